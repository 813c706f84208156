"""What Slurm needs beyond Hydra's launcher: its CPUs, its array limit, and its queue."""

import contextlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from unittest.mock import patch

from sparsebench.execution.progress import notify

_DEFAULT_ARRAY_LIMIT = 1001
# What Slurm tells a job of itself. The exceptions say how to reach Slurm.
_OF_A_JOB = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT|DEBUG_FLAGS)|SLURMD_|SRUN_|SBATCH_MEM_BIND")


def requested(launcher: Mapping[str, Any], *names: str) -> Any:
    """The first of these that is set, as an option of sbatch or else as a key of the launcher."""
    further = launcher.get("additional_parameters") or {}
    values = {**launcher, **{key.replace("-", "_"): value for key, value in further.items()}}
    return next((values[name] for name in names if values.get(name)), None)


def srun_arguments(launcher: Mapping[str, Any]) -> list[str]:
    """Since Slurm 22.05, srun does not inherit the CPUs that sbatch was asked for."""
    cpus = requested(launcher, "cpus_per_task")
    return [f"--cpus-per-task={cpus}"] * bool(cpus) + list(launcher.get("srun_args") or ())


def _ask(cluster: str, program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Without the user's default filters, such as SQUEUE_STATES, which would hide our jobs."""
    plain = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    command = [program, *[f"--clusters={cluster}"] * bool(cluster), *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=plain)


def in_grace_time() -> bool:
    """Whether the job that this process is in has been chosen for pre-emption, but may run on."""
    from submitit import JobEnvironment

    if not shutil.which("squeue"):
        return False
    options = "--noheader", "--Format=State,PreemptTime", f"--jobs={JobEnvironment().job_id}"
    return bool(re.search(r"RUNNING +(?!N/A)\S", _ask("", "squeue", *options).stdout))


class Queue:
    """Follows the latest array that was submitted, on whichever cluster took it."""

    def __init__(self, launcher: Mapping[str, Any]) -> None:
        # As for sbatch, the environment outranks the script.
        chosen = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
        self._asked = str(chosen or requested(launcher, "clusters", "cluster") or "")
        self._cluster = self._asked

    def array_limit(self) -> int:
        """The most jobs that the site takes in one array."""
        # scontrol takes one cluster, by name.
        clusters = ["" if name == "all" else name for name in self._asked.split(",")]
        clusters *= bool(shutil.which("scontrol"))
        config = "".join(_ask(name, "scontrol", "show", "config").stdout for name in clusters)
        limits = re.findall(r"(?:MaxArraySize *= *|max_array_tasks=)(\d+)", config)
        # A limit of 0 turns arrays off, and one job is submitted without one.
        return max(1, min(map(int, limits), default=_DEFAULT_ARRAY_LIMIT))

    @contextlib.contextmanager
    def submitting(self) -> Iterator[None]:
        """Hide the job that this process may be in, and hear which cluster sbatch chooses.

        submitit's `clean_env` would also hide SLURM_CONF, and the user's SBATCH_ACCOUNT.
        """
        from submitit import SlurmExecutor

        read_id = SlurmExecutor._get_job_id_from_submission_command

        def hear(output: str | bytes) -> str:
            named = re.search(r"on cluster (\S+)", os.fsdecode(output))
            self._cluster = named[1] if named else self._asked
            return read_id(output)

        with (
            patch.dict(os.environ),
            patch.object(SlurmExecutor, read_id.__name__, staticmethod(hear)),
        ):
            if "SLURM_JOB_ID" in os.environ:
                for name in filter(_OF_A_JOB.match, list(os.environ)):
                    del os.environ[name]
            yield

    def name(self, jobs: Sequence[Any]) -> str:
        return _array_id(jobs) + f" on cluster {self._cluster}" * bool(self._cluster)

    def holds(self, jobs: Sequence[Any]) -> bool:
        """submitit asks Slurm's accounting, and waits for ever on a cluster that keeps none."""
        options = "--noheader", "--format=%i", f"--jobs={_array_id(jobs)}"
        answer = _ask(self._cluster, "squeue", *options)
        # Slurm forgets old jobs. Any other error is a busy controller, and tells nothing.
        if answer.returncode:
            return "Invalid job id" not in answer.stderr
        # Even without a header, squeue may print the cluster's name.
        return bool(re.search(r"(?m)^\s*\d", answer.stdout))

    def cancel(self, jobs: Sequence[Any]) -> None:
        if (answer := _ask(self._cluster, "scancel", _array_id(jobs))).returncode:
            notify(f"Could not cancel Slurm job {self.name(jobs)}: {answer.stderr.strip()}")


def _array_id(jobs: Sequence[Any]) -> str:
    return jobs[0].job_id.partition("_")[0]
