"""One experiment from start to finish: plan, compute what is missing, write the output."""

import contextlib
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from sparsebench.analysis.findings import Findings, collect
from sparsebench.harness.config import Experiment
from sparsebench.harness.files import check_writable
from sparsebench.harness.machine import allowed_cpus
from sparsebench.harness.overrides import folder_name
from sparsebench.harness.plan import Entry, make_plan, rehearse
from sparsebench.harness.progress import Counter, Progress
from sparsebench.harness.provenance import provenance
from sparsebench.harness.runner import Missing, compute, find_missing
from sparsebench.harness.store import Store
from sparsebench.report.exhibits import Exhibits
from sparsebench.report.output import write_output


@dataclass(frozen=True)
class Job:
    """An experiment that has passed every check."""

    experiment: Experiment
    plan: list[Entry]
    exhibits: Exhibits
    store: Store
    missing: list[Missing]
    folder: Path

    @property
    def missing_trials(self) -> int:
        return sum(int(item.trials.sum()) for item in self.missing)


def prepare(experiment: Experiment, in_sweep: bool = False) -> Job:
    """Raise ValueError or TypeError for whatever can be known to be wrong. Writes nothing."""
    settings = experiment.settings
    plan = make_plan(experiment)
    exhibits = Exhibits(experiment)
    store = Store(settings.store_dir)
    missing = find_missing(plan, settings.trials, store)
    metrics = exhibits.metrics() + ([settings.success.metric] if settings.success else [])
    rehearse([item.entry for item in missing] or plan[:1], metrics)
    folder = Path(settings.output_dir or "results").expanduser()
    if settings.output_dir is None or in_sweep:
        folder /= folder_name(experiment.name, experiment.overrides)
    return Job(experiment, plan, exhibits, store, missing, folder)


def execute(job: Job, progress: Counter | None = None) -> Findings:
    """Compute what is missing and write the output. `progress` replaces the job's own bar."""
    experiment, started = job.experiment, time.monotonic()
    settings = experiment.settings
    n_jobs = allowed_cpus() if settings.n_jobs in (None, -1) else settings.n_jobs or 1
    check_writable(job.folder)
    for path, reason in job.store.damaged.items():
        notice = f"Skipped the damaged shard {path} ({reason}); its trials are computed again."
        print(notice, file=sys.stderr)
    if job.missing:
        check_writable(job.store.folder)
        with contextlib.ExitStack() as stack:
            if progress is None:
                progress = Progress(experiment.name, job.missing_trials)
                stack.callback(progress.close)
            compute(job.missing, job.store, n_jobs, progress)
    findings = collect(experiment, job.plan, job.store)
    record = provenance(
        experiment,
        n_jobs=n_jobs,
        trials_computed=job.missing_trials,
        wall_seconds=round(time.monotonic() - started, 2),
        timed_on=findings.cpus,
    )
    write_output(job.folder, findings, job.exhibits, record)
    return findings
