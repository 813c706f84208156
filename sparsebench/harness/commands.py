"""What the command line can do. Each command returns the number of failed trials."""

from collections.abc import Sequence
from functools import partial

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from sparsebench.harness import compose
from sparsebench.harness.job import Job, execute, prepare
from sparsebench.harness.library import Library
from sparsebench.harness.overrides import Override, is_for_hydra_itself
from sparsebench.report.console import print_findings


def _run(job: Job) -> int:
    findings = execute(job)
    print_findings(findings, job.exhibits, job.folder, job.missing_trials)
    return len(findings.failures)


def run_one(arguments: Sequence[str], library: Library) -> int:
    for argument in filter(is_for_hydra_itself, arguments):
        raise ValueError(f"{argument} has no effect on a single run; add -m, or set output_dir")
    if len(compose.expand_sweep(arguments, library)) > 1:
        raise ValueError("a,b asks for one job for each value: add -m, or write a list as [a,b]")
    return _run(prepare(compose.load_experiment(arguments, library)))


def _sweep_job(library: Library, config: DictConfig) -> int:
    arguments = list(HydraConfig.get().overrides.task)
    return _run(prepare(compose.from_config(config, arguments, library), in_sweep=True))


def run_sweep(arguments: Sequence[str], library: Library) -> int:
    for job in compose.expand_sweep(arguments, library):
        prepare(compose.load_experiment(job, library), in_sweep=True)
    return sum(compose.launch(arguments, library, partial(_sweep_job, library)))


def run_all(arguments: Sequence[str], library: Library) -> int:
    """Every experiment that needs no input from the user."""
    for override in map(Override.parse, arguments):
        if override.key == "experiment":
            raise ValueError("figures runs every experiment; drop it to run one")
    names = [
        n for n in library.paths("experiment") if "???" not in str(library.read("experiment", n))
    ]
    experiments = [compose.load_experiment([f"experiment={n}", *arguments], library) for n in names]
    return sum(_run(prepare(experiment, in_sweep=True)) for experiment in experiments)


def show_config(arguments: Sequence[str], library: Library, part: str) -> int:
    if part != "hydra":
        print(OmegaConf.to_yaml(compose.load_experiment(arguments, library).document))
    if part != "job":
        print(OmegaConf.to_yaml(compose.compose(arguments, library, with_hydra=True).hydra))
    return 0
