"""What the command line can do. Each command returns the number of trials failed or missing."""

import contextlib
from collections.abc import Sequence

from omegaconf import OmegaConf

from sparsebench.harness import compose
from sparsebench.harness.job import fill, prepare, publish
from sparsebench.harness.launchers import with_preset
from sparsebench.harness.library import Library
from sparsebench.harness.overrides import is_for_hydra_itself
from sparsebench.harness.sweep import Sweep
from sparsebench.report.console import print_findings


def run_one(arguments: Sequence[str], library: Library) -> int:
    for argument in filter(is_for_hydra_itself, arguments):
        raise ValueError(f"{argument} has no effect on a single run; add -m, or set output_dir")
    if len(compose.expand_sweep(arguments, library)) > 1:
        raise ValueError("a,b asks for one job for each value: add -m, or write a list as [a,b]")
    job = prepare(compose.load_experiment(arguments, library))
    run = fill(job)
    findings, _ = publish(job, run)
    print_findings(findings, job.exhibits, job.folder, run["trials_computed"])
    return len(findings.failures)


def run_sweep(arguments: Sequence[str], library: Library) -> int:
    sweep = Sweep(arguments, library)
    try:
        computed = sweep.launch()
    except OSError:
        # The other jobs' work is still worth showing, if it can be written.
        if any(job.refreshed().missing_trials < job.missing_trials for job in sweep.jobs):
            with contextlib.suppress(OSError):
                sweep.gather(None)
        raise
    return sweep.gather(computed)


def collect(arguments: Sequence[str], library: Library) -> int:
    """Rebuild the output of a run or a sweep from the store, computing nothing."""
    return Sweep(arguments, library).gather(0)


def show_config(arguments: Sequence[str], library: Library, part: str) -> int:
    arguments = with_preset(arguments)
    if part != "hydra":
        print(OmegaConf.to_yaml(compose.load_experiment(arguments, library).document))
    if part != "job":
        print(OmegaConf.to_yaml(compose.compose(arguments, library, with_hydra=True).hydra))
    return 0
