"""What the command line can do. Each command returns the number of trials failed or missing."""

import contextlib
from collections.abc import Sequence
from typing import Any

from omegaconf import OmegaConf

from sparsebench.commands.job import fill, prepare, publish
from sparsebench.commands.launchers import with_preset
from sparsebench.commands.multirun import Multirun, shared_config
from sparsebench.commands.working_folder import anchored, working_in
from sparsebench.config import session
from sparsebench.config.compose import Composed
from sparsebench.config.library import Library
from sparsebench.config.multirun_jobs import MultirunJobs
from sparsebench.config.overrides import Override, is_for_hydra_itself, quoted, without_keys
from sparsebench.config.tree import lookup
from sparsebench.report.output.console import print_results

_FOR_MULTIRUNS = ("hydra/launcher", "hydra.launcher", "hydra/sweeper", "hydra.sweep")


def run(arguments: Sequence[str], library: Library, multirun: bool | None) -> int:
    """A single run or a multirun: as the flags say, or else as `hydra.mode` does."""
    if multirun:
        return _run_multirun(arguments, library)
    asked = MultirunJobs(arguments, library)
    composed = shared_config(arguments, library) if asked.varied else Composed(arguments, library)
    if multirun is None and composed.hydra.multirun:
        return _run_multirun(arguments, library)
    asked.require_one_job()
    return _run_one(composed, arguments, library)


def _run_one(composed: Composed, arguments: Sequence[str], library: Library) -> int:
    keys = composed.hydra
    for argument in filter(is_for_hydra_itself, arguments):
        if Override.parse(argument).key.startswith(_FOR_MULTIRUNS):
            raise ValueError(f"{argument} has no effect on a single run; add -m")
    if idle := keys.for_multiruns():
        library.note(f"this is a single run; add -m for {' and '.join(idle)} to apply")
    job = prepare(anchored(composed.experiment(), keys.chdir))

    def task(config: object = None) -> int:
        with working_in(job.folder, keys.chdir):
            facts = fill(job)
            run_data, _ = publish(job, facts)
        print_results(run_data, job.specs, job.folder, facts["trials_computed"])
        return len(run_data.failures)

    if not keys.hooks:
        return task()
    ours = ["hydra.mode=RUN", "hydra.job.chdir=false", f"hydra.run.dir={quoted(str(job.folder))}"]
    return session.run([*without_keys(arguments, ours), *ours], library, task, keys.logging)


def _run_multirun(arguments: Sequence[str], library: Library) -> int:
    multirun = Multirun(arguments, library)
    try:
        computed = multirun.launch()
    except OSError:
        # The other jobs' work is still worth showing, if it can be written.
        if any(job.refreshed().missing_trials < job.missing_trials for job in multirun.jobs):
            with contextlib.suppress(OSError):
                multirun.gather(None)
        raise
    return multirun.gather(computed)


def collect(arguments: Sequence[str], library: Library) -> int:
    """Rebuild the output of a run or a multirun from the store, computing nothing."""
    return Multirun(arguments, library, or_single=True).gather(0)


def show_config(
    arguments: Sequence[str], library: Library, part: str, resolved: bool, package: str | None
) -> int:
    MultirunJobs(arguments, library).require_one_job("--cfg shows one job, so choose one")
    composed = Composed(arguments, library)
    if composed.hydra.launcher_name == "submitit_slurm":
        composed = Composed(with_preset(arguments, composed.hydra), library)
    parts: dict[str, Any] = {} if part == "hydra" else composed.document(resolved)
    section = {} if part == "job" else composed.hydra_section(resolved)
    shown = [parts, section]
    if package not in (None, "_global_"):
        if (value := lookup(parts | {"hydra": section}, str(package))) is None:
            raise ValueError(f"--package: the {part} config has no value at {package}")
        shown = [value]
    for value in shown:
        if isinstance(value, dict | list):
            print(OmegaConf.to_yaml(value) if value else "", end="\n" * bool(value))
        else:
            print(value)
    return 0
