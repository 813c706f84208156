"""What Hydra's launchers leave undone: sharing out CPUs, watching jobs, and stopping them."""

import contextlib
import multiprocessing
import os
import signal
import sys
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from sparsebench.commands import slurm
from sparsebench.config.hydra_keys import HydraKeys
from sparsebench.config.overrides import quoted, without_keys
from sparsebench.execution.machine import allowed_cpus
from sparsebench.execution.progress import Progress, notify
from sparsebench.execution.signals import STOPS, handling, interrupt

# The `hydra.launcher` section.
Launcher = Mapping[str, Any]

_KINDS = {"JoblibLauncher": "joblib", "SlurmLauncher": "slurm", "LocalLauncher": "local"}
_GRACE_SECONDS = 2
_LONGEST_BETWEEN_QUERIES = 60


def with_preset(arguments: Sequence[str], keys: HydraKeys) -> list[str]:
    """The plugin's own name for Slurm gets our preset, which a file of that name could not do."""
    preset = ["hydra/launcher=slurm"] * (keys.launcher_name == "submitit_slurm")
    return [*without_keys(arguments, preset), *preset]


def _kind(launcher: Launcher) -> str:
    return _KINDS.get(launcher["_target_"].rpartition(".")[2], "")


def check(launcher: Launcher) -> None:
    for key in ("nodes", "tasks_per_node", "ntasks", "ntasks_per_node"):
        if str(count := slurm.requested(launcher, key) or 1) != "1":
            raise ValueError(
                f"hydra.launcher.{key}={count} would repeat each job's trials; "
                "raise cpus_per_task, or sweep over more values"
            )


@contextlib.contextmanager
def log_folder(logs: Path, launcher: Launcher) -> Iterator[list[str]]:
    """Overrides that put the launcher's files in `logs`.

    submitit and Slurm read % in a path as a pattern, and submitit has no way to escape it. So
    they reach such a folder through a link, in the home folder that a cluster's nodes share.
    """
    patterned = set(str(logs.absolute())) & set("%\\\n")
    if not patterned or _kind(launcher) not in ("slurm", "local"):
        yield [f"hydra.sweep.dir={quoted(str(logs))}"]
        return
    logs.mkdir(parents=True, exist_ok=True)
    link = Path.home() / f".sparsebench-logs-{uuid.uuid4().hex}"
    link.symlink_to(logs.absolute())
    try:
        yield [f"hydra.sweep.dir={quoted(str(link))}"]
    finally:
        link.unlink()


def room_for(n_jobs: int, launcher: Launcher) -> dict[str, int]:
    """The launcher's keys that give each job the CPUs for the `n_jobs` that the user chose."""
    if _kind(launcher) == "joblib" and launcher["n_jobs"] == -1:
        return {"n_jobs": max(1, allowed_cpus() // n_jobs)}
    if _kind(launcher) == "slurm" and (launcher["cpus_per_task"] or 1) < n_jobs:
        return {"cpus_per_task": n_jobs}
    return {}


def cpus_of_a_job(launcher: Launcher, jobs: int) -> int:
    """One job's share of this machine, when the multirun has `jobs` in all."""
    cpus, at_once = allowed_cpus(), 1
    if _kind(launcher) == "joblib":
        at_once = min(
            jobs, launcher["n_jobs"] if launcher["n_jobs"] > 0 else cpus + 1 + launcher["n_jobs"]
        )
    elif _kind(launcher) == "local":
        if launcher["cpus_per_task"]:
            return min(cpus, launcher["cpus_per_task"])
        at_once = jobs
    return max(1, cpus // max(1, at_once))


@contextlib.contextmanager
def inside_job(launcher: Launcher) -> Iterator[None]:
    """Make SIGTERM save the job's work and end it; submitit would ignore it."""

    def unless_requeued(number: int) -> None:
        # Slurm does not requeue a job that ends by itself. It signals again when the time is up.
        if _kind(launcher) == "slurm" and slurm.in_grace_time():
            return
        # A site may send submitit's own signal too, whose handler requeues the job and exits.
        time.sleep(_GRACE_SECONDS)
        sys.exit("Stopped. Finished trials are stored.")

    submitted = _kind(launcher) in ("slurm", "local")
    with handling(unless_requeued if submitted else interrupt, signal.SIGTERM):
        yield


@contextlib.contextmanager
def supervising(launcher: Launcher) -> Iterator[None]:
    """Around a launch: every job is waited for, and Ctrl-C and SIGTERM reach them all."""
    with contextlib.ExitStack() as stack:
        if _kind(launcher) == "joblib":
            stack.enter_context(handling(_let_children_save, *STOPS))
        elif _kind(launcher):
            stack.enter_context(_watching_submissions(launcher))
        yield


def _let_children_save(number: int) -> NoReturn:
    """joblib kills its processes outright once it is interrupted."""
    for child in multiprocessing.active_children():
        child.terminate()
    time.sleep(_GRACE_SECONDS)
    interrupt(number)


@contextlib.contextmanager
def _watching_submissions(launcher: Launcher) -> Iterator[None]:
    """Hydra's launcher hides its jobs, gives up at the first that fails, and cancels none."""
    from submitit import AutoExecutor

    submit = AutoExecutor.map_array
    queue = slurm.Queue(launcher) if _kind(launcher) == "slurm" else None

    def submit_and_wait(executor: Any, function: Any, *columns: Sequence[Any]) -> list[Any]:
        total, jobs = len(columns[0]), []
        size = queue.array_limit() if queue else total
        if queue:
            executor.update_parameters(slurm_srun_args=slurm.srun_arguments(launcher))
        with contextlib.closing(Progress("multirun", total, unit="jobs")) as progress:
            for start in range(0, total, size):
                with queue.submitting() if queue else contextlib.nullcontext():
                    batch = submit(executor, function, *(c[start : start + size] for c in columns))
                try:
                    _wait(batch, queue, progress)
                except KeyboardInterrupt:
                    (queue.cancel if queue else _cancel)(batch)
                    raise
                jobs += batch
        for job in jobs:
            if not job.paths.result_pickle.exists():
                log = job.paths.stderr.resolve()
                notify(f"Job {job.job_id} was ended before it finished; see {log}")
        if lost := sum(not job.paths.result_pickle.exists() for job in jobs):
            raise OSError(f"{lost} of {len(jobs)} jobs did not finish; run it again to resume")
        return jobs

    AutoExecutor.map_array = submit_and_wait  # type: ignore[method-assign,assignment]
    try:
        yield
    finally:
        del AutoExecutor.map_array


def _wait(jobs: Sequence[Any], queue: slurm.Queue | None, progress: Progress) -> None:
    started = queried = time.monotonic()
    waiting, alive = list(jobs), True
    if queue:
        logs = jobs[0].paths.folder.parent.resolve()
        notify(f"Submitted Slurm job {queue.name(jobs)}. Logs: {logs}")
    while waiting and alive:
        time.sleep(1 if queue else 0.1)
        now = time.monotonic()
        if not queue:
            alive = not all(job.done() for job in waiting)
        elif now - queried > min(_LONGEST_BETWEEN_QUERIES, (now - started) / 10):
            alive, queried = queue.holds(jobs), now
            # A network file system may show the last results late.
            time.sleep(0 if alive else 5)
        left = [job for job in waiting if not job.paths.result_pickle.exists()]
        progress.advance(len(waiting) - len(left))
        waiting = left


def _cancel(jobs: Sequence[Any]) -> None:
    for job in jobs:
        if not job.done():
            os.kill(int(job.job_id), signal.SIGTERM)
    deadline = time.monotonic() + 2 * _GRACE_SECONDS
    while time.monotonic() < deadline and not all(job.done() for job in jobs):
        time.sleep(0.1)
    for job in jobs:
        job.cancel()
