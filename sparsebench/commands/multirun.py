"""A multirun: check every job, launch them, and gather what the store holds into one output."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from hydra.core.hydra_config import HydraConfig

from sparsebench.commands import launchers
from sparsebench.commands.collect import collect, trials_wanted
from sparsebench.commands.combine import combine
from sparsebench.commands.job import Job, fill, prepare, publish
from sparsebench.commands.terminal import any_encoding
from sparsebench.commands.working_folder import anchored, working_in
from sparsebench.config import session
from sparsebench.config.compose import Composed
from sparsebench.config.library import Library
from sparsebench.config.limits import check_trials
from sparsebench.config.multirun_jobs import MultirunJobs, parse_values
from sparsebench.config.overrides import Override, folder_name, is_for_hydra_itself, without_keys
from sparsebench.execution.backends import worker_count
from sparsebench.execution.progress import notify
from sparsebench.execution.provenance import config_dir_words, provenance
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.output import console
from sparsebench.report.output.manifest import Folder
from sparsebench.report.output.run_folder import check_folder, write_output
from sparsebench.report.run_data import RunData
from sparsebench.util.files import check_writable

# What Hydra must leave alone when it launches, since the jobs see to it.
_DONE_HERE = (
    "hydra.mode=MULTIRUN",
    "hydra.sweeper.params=null",
    "hydra.sweep.subdir=''",
    "hydra.job.chdir=false",
)


def shared_config(arguments: Sequence[str], library: Library) -> Composed:
    """The config from which Hydra launches: that of the experiment, if there is only one."""
    chosen = [argument for argument in arguments if Override.parse(argument).key == "experiment"]
    jobs = MultirunJobs(chosen, library).jobs()
    return Composed(
        [*jobs[0] * (len(jobs) == 1), *filter(is_for_hydra_itself, arguments)], library, 0
    )


def _prepare_job(composed: Composed, cpus: int | None = None) -> Job:
    """The job with its own folder. `cpus` is its part of the machine."""
    experiment, keys = composed.experiment(), composed.hydra
    settings = experiment.settings
    if cpus and not settings.scheduler:
        n_jobs = worker_count(settings.n_jobs, cpus)
        experiment = replace(experiment, settings=replace(settings, n_jobs=n_jobs))
    job = prepare(anchored(experiment, keys.chdir, in_multirun=True), in_multirun=True)
    if keys.subdir:
        return replace(job, folder=job.folder.parent / str(composed.value("hydra.sweep.subdir")))
    return job


def _run_job(library: Library, for_hydra: list[str], jobs: int, config: object) -> int:
    """One job, wherever the launcher has put it. Returns the number of trials computed."""
    hydra = HydraConfig.get()
    with any_encoding(), launchers.inside_job(hydra.launcher):
        composed = Composed([*hydra.overrides.task, *for_hydra], library, hydra.job.num)
        job = _prepare_job(composed, launchers.cpus_of_a_job(hydra.launcher, jobs))
        words = " ".join([job.experiment.name, *job.experiment.overrides])
        notify(f"Job {hydra.job.num + 1} of {jobs}: {words}")
        with working_in(job.folder, composed.hydra.chdir):
            run = fill(job)
            run_data, _ = publish(job, run)
        console.print_files(run_data, job.specs, job.folder, run["trials_computed"])
    return run["trials_computed"]


class Multirun:
    """With `or_single`, arguments that ask for no sweep stand for a single run."""

    def __init__(self, arguments: Sequence[str], library: Library, or_single: bool = False) -> None:
        self._library, self._arguments = library, list(arguments)
        MultirunJobs(arguments, library)  # its limits come first
        self._shared = shared_config(arguments, library)
        keys = self._shared.hydra
        typed = [argument for argument in arguments if not is_for_hydra_itself(argument)]
        self._typed = [*without_keys(keys.params, typed), *typed]
        self._for_hydra = launchers.with_preset([*filter(is_for_hydra_itself, arguments)], keys)
        if self._for_hydra != [*filter(is_for_hydra_itself, arguments)]:
            self._shared = shared_config([*self._typed, *self._for_hydra], library)
        self._jobs_asked = MultirunJobs(self._typed, library)
        expanded = self._jobs_asked.jobs()
        single = or_single and not (self._jobs_asked.varied or keys.multirun or keys.sweep_dir)
        if keys.run_dir and not (single or keys.sweep_dir):
            library.note("hydra.run.dir is for a single run; a multirun takes hydra.sweep.dir")
        self._first = Composed([*expanded[0], *self._for_hydra], library, None if single else 0)
        self.jobs = [self._checked(self._first, len(expanded))]
        for number, own in enumerate(expanded[1:], 1):
            composed = Composed([*own, *self._for_hydra], library, number)
            self.jobs.append(self._checked(composed, 1))
        values = [parse_values(own) for own in expanded]
        varied = [key for key in values[0] if any(own[key] != values[0][key] for own in values)]
        self._values = [{key: own[key] for key in varied} for own in values]
        chosen = self._first.experiment().settings.output_dir
        self._chosen = Path(chosen).expanduser() if chosen else None
        self._root = self._chosen or Path("results")
        self._overrides = [
            str(o) for o in map(Override.parse, self._typed) if o.key != "experiment"
        ]
        self._alone = len({job.experiment.name for job in self.jobs}) == 1

    def _folder(self, name: str) -> Path:
        """Where the jobs of one experiment are combined."""
        return (self._alone and self._chosen) or self._root / folder_name(name, self._overrides)

    def _joint_folder(self) -> Folder:
        return Folder(self._chosen or self._root / folder_name("sweep", self._typed))

    def _checked(self, composed: Composed, like_it: int) -> Job:
        """One job, which with `like_it` jobs of its size must stay within the limit on trials."""
        shared, own = (config.hydra.for_multiruns() for config in (self._shared, composed))
        for key in (key for key in own if own[key] != shared.get(key)):
            raise ValueError(f"{key} is set in one of several experiments; run that one alone")
        job = _prepare_job(composed)
        check_trials(job.experiment.settings.trials, like_it * len(job.plan))
        return job

    def launch(self) -> int:
        """Run every job, and return the number of trials computed."""
        launcher, keys = self._shared.value("hydra.launcher"), self._shared.hydra
        launchers.check(launcher)
        for name, job in {job.experiment.name: job for job in self.jobs}.items():
            check_folder(self._folder(name), job.experiment)
        if not self._alone:
            self._joint_folder().check(["summary.csv"])
        check_writable(self._root)
        if any(job.missing for job in self.jobs):
            check_writable(self.jobs[0].store.folder)
        for report in self.jobs[0].store.report_damage(set_aside=True):
            notify(report)
        logs = self._root / "multirun" / f"{self._library.opened:%Y-%m-%d_%H-%M-%S_%f}"
        if keys.sweep_dir:
            logs = Path(self._first.value("hydra.sweep.dir")).expanduser()
        n_jobs = max(job.experiment.settings.n_jobs or 0 for job in self.jobs)
        typed = {Override.parse(argument).key for argument in self._for_hydra}
        room = launchers.room_for(n_jobs, launcher) if n_jobs > 0 else {}
        room = {key: value for key, value in room.items() if f"hydra.launcher.{key}" not in typed}
        launcher |= room
        task = partial(_run_job, self._library, self._for_hydra, len(self.jobs))
        try:
            with launchers.log_folder(logs, launcher) as placed, launchers.supervising(launcher):
                ours = [*placed, *(f"hydra.launcher.{k}={v}" for k, v in room.items()), *_DONE_HERE]
                arguments = [
                    *self._jobs_asked.spelled_out(),
                    *without_keys(self._for_hydra, ours),
                    *ours,
                ]
                return sum(session.launch(arguments, self._library, task, keys.logging))
        except RuntimeError as error:
            lines = [line for line in str(error).splitlines() if line.strip("- ")]
            raise OSError(f"the launcher failed: {' '.join(lines[:2])}") from None

    def gather(self, computed: int | None) -> int:
        """Write and print the combined output. Returns the number of trials failed or missing."""
        by_name = defaultdict(list)
        for job, varied in zip(self.jobs, self._values, strict=True):
            by_name[job.experiment.name].append((job.refreshed(), varied))
        for report in self.jobs[0].store.report_damage(set_aside=False):
            notify(report)
        overrides, alone = self._overrides, self._alone
        lacking, summaries = 0, {}
        for name, members in by_name.items():
            folder = self._folder(name)
            jobs, values = zip(*members, strict=True)
            parts = [collect(job.experiment, job.plan, job.store) for job in jobs]
            if any(len(part.trials) for part in parts):
                run_data = parts[0] if len(parts) == 1 else combine(parts, values, overrides)
                self._publish(run_data, folder, computed if alone else None)
                summaries[name] = folder / "summary.csv"
            wanted = [trials_wanted(job.experiment, job.plan, job.store) for job in jobs]
            console.print_missing(list(zip(parts, wanted, values, strict=True)))
            lacking += sum(
                max(job.missing_trials, len(part.failures))
                for job, part in zip(jobs, parts, strict=True)
            )
        if summaries and not alone:
            self._join(summaries)
        return lacking

    def _publish(self, run_data: RunData, folder: Path, computed: int | None) -> None:
        specs = FiguresAndTables(run_data.experiment)
        words = ["python", "-m", "sparsebench", "-m", *self._arguments]
        words += config_dir_words(self._library.folders)
        record = provenance(
            run_data.experiment,
            command=shlex.join(words),
            n_jobs=run_data.experiment.settings.n_jobs,
            trials_computed=computed,
            timed_on=run_data.cpus,
        )
        write_output(folder, run_data, specs, record)
        console.print_results(run_data, specs, folder, computed)

    def _join(self, summaries: dict[str, Path]) -> None:
        """Different experiments share no figure, but they can share a summary."""
        frames = {n: pd.read_csv(p, dtype=str, keep_default_na=False) for n, p in summaries.items()}
        joined = pd.concat(frames, names=["experiment"]).droplevel(1)
        with self._joint_folder() as folder:
            folder.write("summary.csv", joined.to_csv())
        print(f"All experiments: {folder.path / 'summary.csv'}")
