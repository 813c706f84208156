"""One experiment from start to finish: plan, compute what is missing, write the output."""

import contextlib
import importlib.util
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sparsebench.commands.collect import collect, trials_wanted
from sparsebench.config.overrides import folder_name
from sparsebench.config.schema import Experiment, Settings
from sparsebench.execution.backends import worker_count, workers_for
from sparsebench.execution.plan import Entry, make_plan
from sparsebench.execution.progress import Progress, notify
from sparsebench.execution.provenance import provenance
from sparsebench.execution.rehearsal import check_repeatable, note_unkeyed, rehearse, supported
from sparsebench.execution.runner import Listener, compute
from sparsebench.execution.sandbox import kept_between_runs
from sparsebench.execution.stored import Missing, explain, find_missing, next_generations
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.output.html_page import Section
from sparsebench.report.output.run_folder import check_folder, write_output
from sparsebench.report.run_data import RunData
from sparsebench.store.fingerprints import keys_kept
from sparsebench.store.shards import Store
from sparsebench.trials import shared_work
from sparsebench.util.files import check_writable

NEEDS_CLUSTER_EXTRA = (
    "needs the cluster extra: pip install distributed hydra-submitit-launcher hydra-joblib-launcher"
)


@dataclass(frozen=True)
class Job:
    """An experiment that has passed every check."""

    experiment: Experiment
    plan: list[Entry]
    specs: FiguresAndTables
    store: Store
    missing: list[Missing]
    folder: Path
    # For each key that `recompute` names, the generation of rows that this job is to write.
    generations: dict[str, int]
    # The folder of the report that this job is a part of, if any.
    report: Path | None = None

    @property
    def missing_trials(self) -> int:
        return _count(self.missing)

    def refreshed(self) -> "Job":
        """The same job, with what is missing looked up again."""
        settings, plan, store = self.experiment.settings, self.plan, self.store
        counts = trials_wanted(self.experiment, plan, store)
        return replace(self, missing=find_missing(plan, settings, store, counts, self.generations))


def _keys_kept(plan: Sequence[Entry]) -> contextlib.AbstractContextManager[None]:
    codes = {code for entry in plan for code in entry.reads.codes}
    return keys_kept({place for code in codes for place in code.globals})


def _count(missing: Sequence[Missing]) -> int:
    return sum(int(item.trials.sum()) for item in missing)


def outline(experiment: Experiment, in_multirun: bool = False) -> Job:
    """The job with its plan, before the store is asked what is missing."""
    settings = experiment.settings
    if settings.scheduler and settings.n_jobs not in (None, -1):
        raise ValueError("n_jobs has no effect with scheduler: every Dask thread takes trials")
    if settings.scheduler and not importlib.util.find_spec("distributed"):
        raise ValueError(f"scheduler {NEEDS_CLUSTER_EXTRA}")
    plan = make_plan(experiment)
    with _keys_kept(plan):
        plan = supported(plan) if settings.skip_unsupported else plan
    store = Store(settings.store_dir)
    folder = Path(settings.output_dir or "results").expanduser()
    if settings.output_dir is None or in_multirun:
        folder /= folder_name(experiment.name, experiment.overrides)
    generations = next_generations(plan, settings, store)
    return Job(experiment, plan, FiguresAndTables(experiment), store, [], folder, generations)


def checked(outlined: Job) -> Job:
    job = outlined.refreshed()
    success = job.experiment.settings.success
    metrics = job.specs.metrics() + ([success.metric] if success else [])
    with _keys_kept(job.plan):
        rehearse([item.entry for item in job.missing] or job.plan[:1], metrics)
        check_repeatable(job.plan)
    note_unkeyed(job.plan)
    return job


def prepare(experiment: Experiment, in_multirun: bool = False) -> Job:
    """Raise ValueError or TypeError for whatever can be known to be wrong. Writes nothing."""
    return checked(outline(experiment, in_multirun))


def announce(jobs: Sequence[Job]) -> None:
    """Say how many trials are reused and how many computed, and why."""
    reasons, offered, wanted = Counter[str](), 0, 0
    for job in jobs:
        settings = job.experiment.settings
        wanted += sum(trials_wanted(job.experiment, job.plan, job.store).values())
        if job.missing:
            own, usable = explain(job.missing, job.plan, job.store)
            reasons += own
            offered += usable if settings.reuse != "any" and not settings.recompute else 0
    if total := reasons.total():
        why = ", ".join(f"{count} because {reason}" for reason, count in reasons.most_common())
        why = f": {why}" if len(reasons) > 1 else f", because {next(iter(reasons))}"
        notify(f"Reusing {wanted - total} stored trials and computing {total}{why}.")
    if offered:
        notify(
            f"Other versions of the code have stored {offered} of them; reuse=any accepts those."
        )


def local_count(settings: Settings) -> int:
    return worker_count(settings.n_jobs)


def _compute(job: Job, missing: Sequence[Missing], progress: Listener | None) -> int:
    """Returns the number of workers."""
    settings = job.experiment.settings
    workers = workers_for([item.entry for item in missing], settings.n_jobs, settings.scheduler)
    total = 0 if progress else _count(missing)
    with contextlib.closing(Progress(job.experiment.name, total)) as bar:
        compute(missing, job.store, workers, progress or (lambda rows: bar.advance(len(rows))))
    return workers.count


def _further(job: Job, tried: Sequence[Missing]) -> list[Missing]:
    """What `refine` or `until_decided` asks for next. Failed trials wait for a new run."""
    last = {item.entry.cell.key: np.flatnonzero(item.trials)[-1] for item in tried}
    further = []
    for item in job.refreshed().missing:
        untried = np.arange(len(item.trials)) > last.get(item.entry.cell.key, -1)
        further.append(replace(item, trials=item.trials & untried))
    return [item for item in further if item.trials.any()]


def _outdated_work(job: Job) -> set[str]:
    """Where good rows are to be replaced under the same key, so are the training and the tuning."""
    again = [
        item.entry.cell
        for item in job.missing
        if item.entry.cell.key in job.generations
        or any(reason.endswith(" changed") for reason, _ in item.reasons)
    ]
    return {cell.key for cell in again} | {c.setup.prepare.key for c in again if c.setup.prepare}


@kept_between_runs()
def fill(job: Job, progress: Listener | None = None) -> dict[str, Any]:
    """Compute what is missing, and return the facts of the run for its provenance.

    `progress` hears of the finished rows, in place of the job's own bar and announcement.
    """
    settings, started = job.experiment.settings, time.monotonic()
    n_jobs, computed = local_count(settings), job.missing_trials
    check_folder(job.folder, job.experiment, job.plan)
    check_writable(job.folder)
    for report in job.store.report_damage(set_aside=True):
        notify(report)
    if job.missing:
        check_writable(job.store.folder)
        if progress is None:
            announce([job])
        shared_work.forget(job.store.folder, _outdated_work(job))
        n_jobs = _compute(job, job.missing, progress)
        tried = list(job.missing)
        while (settings.refine or settings.until_decided) and (further := _further(job, tried)):
            if settings.until_decided and progress is None:
                notify(f"Open claims need {_count(further)} more trials, in {len(further)} cells.")
            _compute(job, further, progress)
            computed += _count(further)
            tried += further
        job.store.tidy()
    seconds = round(time.monotonic() - started, 2)
    return {"n_jobs": n_jobs, "trials_computed": computed, "wall_seconds": seconds}


def publish(job: Job, run: dict[str, Any]) -> tuple[RunData, Section]:
    run_data = collect(job.experiment, job.plan, job.store)
    record = provenance(job.experiment, **run, timed_on=run_data.cpus)
    with _keys_kept(job.plan):
        return run_data, write_output(job.folder, run_data, job.specs, record, job.report)


def execute(job: Job) -> RunData:
    """Compute what is missing and write the output."""
    return publish(job, fill(job))[0]
