"""Submitting to a mock of Slurm's commands, for what one node cannot show: several clusters."""

import os

import pytest
import submitit

from sparsebench.commands import slurm

# Only the cluster `far` knows job 7, and only until it is cancelled.
PROGRAMS = {
    "srun": "",
    "sbatch": "env > submitted; echo Submitted batch job 7 on cluster far",
    "scontrol": '[ "$1" = --clusters=far ] && echo MaxArraySize = 5 || echo MaxArraySize = 9',
    "scancel": '[ "$*" = "--clusters=far 7" ] && touch cancelled',
    "squeue": """[ "$1" = --clusters=far ] || { echo Invalid job id >&2; exit 1; }
        echo CLUSTER: far; [ -e cancelled ] || [ "$SQUEUE_STATES" ] || echo 7_0""",
}


@pytest.fixture(autouse=True)
def mock(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, text in PROGRAMS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)


def submit(queue):
    with queue.submitting():
        return submitit.SlurmExecutor("logs").map_array(abs, [1, 2])


@pytest.mark.parametrize("asked", ["far", "near,far", None])
def test_jobs_are_followed_on_the_cluster_that_took_them(monkeypatch, asked):
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    monkeypatch.setenv("SBATCH_CLUSTERS", "" if asked else "far")
    queue = slurm.Queue({"additional_parameters": {"clusters": asked}})
    assert queue.array_limit() == 5
    jobs = submit(queue)
    assert queue.holds(jobs)
    queue.cancel(jobs)
    assert not queue.holds(jobs)


def test_a_submission_hides_the_job_that_it_is_in_but_not_the_users_settings(tmp_path, monkeypatch):
    hidden = ["SLURM_JOB_ID", "SLURM_CPU_BIND", "SLURM_MEM_PER_CPU", "SLURMD_NODENAME"]
    kept = ["SLURM_CONF", "SBATCH_ACCOUNT"]
    for name in hidden + kept:
        monkeypatch.setenv(name, "1")
    submit(slurm.Queue({}))
    seen = (tmp_path / "submitted").read_text().splitlines()
    assert [name for name in hidden + kept if f"{name}=1" in seen] == kept
    assert all(name in os.environ for name in hidden)


def test_only_a_running_job_with_a_preemption_time_is_in_its_grace_time(tmp_path, monkeypatch):
    monkeypatch.setenv("SUBMITIT_EXECUTOR", "slurm")
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    answers = {"RUNNING   2026-01-01": True, "RUNNING   N/A": False, "COMPLETING   2026-01": False}
    for answer, expected in answers.items():
        (tmp_path / "squeue").write_text(f"#!/bin/sh\necho '{answer}'\n")
        assert slurm.in_grace_time() is expected
