"""Sweeps on a real Slurm. `make test-cluster` starts one and runs these; `make test` does not."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.workbench import MULTIRUN, Lab, gone, same, until

SLURM = "hydra/launcher=submitit_slurm"


@pytest.fixture(scope="module", autouse=True)
def on_our_own_cluster():
    if "sparsebench-slurm" not in os.environ.get("SLURM_CONF", ""):
        pytest.fail("run these with `make test-cluster`")


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("serial"))
    lab.run(*MULTIRUN, "n_jobs=1")
    return lab.rows()


def job_of(worker):
    return psutil.Process(worker).environ()["SLURM_JOB_ID"]


def queue():
    return subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()


def start_now():
    """Slurm would hold a requeued job back for two minutes."""

    def pending():
        command = ["squeue", "--noheader", "--states=PD", "--format=%i", "--array"]
        return subprocess.check_output(command, text=True).split()

    until(pending)
    for job in pending():
        changes = "StartTime=now", "TimeLimit=60"
        subprocess.run(["scontrol", "update", f"JobId={job}", *changes], check=True)


def each_job(lab):
    return [lab.provenance(job) for job in (lab / "out").glob("lab-*")]


def test_a_sweep_gives_the_same_rows_with_a_worker_for_each_cpu(serial, tmp_path):
    lab = Lab(tmp_path)
    lab.run(*MULTIRUN, SLURM, "hydra.launcher.cpus_per_task=2", fresh=True)
    same(lab.rows(), serial)
    assert [job["threads"]["n_jobs"] for job in each_job(lab)] == [2, 2]


def test_a_sweep_past_the_array_limit_goes_in_batches_and_its_path_stays_text(tmp_path):
    lab, out = Lab(tmp_path), "out 100%j%a"
    errors = lab.run("-m", "problem.n=2,3,4", f"output_dir={out}", SLURM).err
    assert errors.count("Submitted Slurm job") == 2 and len(lab.rows(out)) == 18
    assert [path.name for path in lab.folder.glob("out*")] == [out]
    assert len([*(lab / out).rglob("*_log.err")]) == 3


@pytest.mark.parametrize(
    "command", [["scontrol", "requeue"], ["scancel", "--signal=USR2"]], ids=["requeued", "warned"]
)
def test_a_requeued_job_resumes(serial, tmp_path, command):
    lab = Lab(tmp_path)
    lab.hold(4)
    running = lab.start(*MULTIRUN, SLURM)
    worker = lab.waiting(2)[0]
    environment = psutil.Process(worker).environ()
    job = f"{environment['SLURM_ARRAY_JOB_ID']}_{environment['SLURM_ARRAY_TASK_ID']}"
    subprocess.run([*command, job], check=True)
    until(lambda: gone([worker]))
    lab.release()
    start_now()
    assert running.finish().code == 0
    same(lab.rows(), serial)
    assert sorted(job["trials_computed"] for job in each_job(lab)) == [2, 6]
    assert [job["threads"]["n_jobs"] for job in each_job(lab)] == [1, 1]


def test_a_job_that_runs_out_of_time_resumes(serial, tmp_path):
    lab = Lab(tmp_path)
    lab.hold(4)
    running = lab.start("-m", "problem.n=2", "output_dir=out", SLURM)
    (worker,) = lab.waiting()
    subprocess.run(["scontrol", "update", f"JobId={job_of(worker)}", "TimeLimit=1"], check=True)
    until(lambda: gone([worker]))
    lab.release()
    start_now()
    assert running.finish().code == 0
    same(lab.rows(), serial.query("n == 2").drop(columns="n"))
    assert each_job(lab)[0]["trials_computed"] == 2


def preempt(lab, partition):
    """One job of the sweep, held after four trials, makes way for an urgent job."""
    lab.hold(4)
    chosen = f"hydra.launcher.partition={partition}"
    running = lab.start("-m", "problem.n=2", "output_dir=out", SLURM, chosen)
    workers = lab.waiting()
    urgent = ["sbatch", "--partition=urgent", "--cpus-per-task=2", "--wrap=true"]
    subprocess.run(urgent, cwd=lab.folder, check=True)
    until(lambda: gone(workers))
    lab.release()
    return running


@pytest.mark.parametrize("partition", ["local", "graceful"])
def test_a_job_that_slurm_preempts_by_requeuing_resumes(serial, tmp_path, partition):
    running = preempt(lab := Lab(tmp_path), partition)
    until(lambda: running.goes_on() and len(queue()) == 1)
    start_now()
    assert running.finish().code == 0
    same(lab.rows(), serial.query("n == 2").drop(columns="n"))
    assert each_job(lab)[0]["trials_computed"] == 2


def test_a_job_that_slurm_preempts_by_cancelling_is_named_and_keeps_its_work(tmp_path):
    outcome = preempt(lab := Lab(tmp_path), "cancelling").finish()
    assert outcome.code == 2 and "1 of 1 jobs did not finish" in outcome.err
    assert list(lab.store.read()["status"]) == ["converged"] * 4


def test_a_sweep_from_inside_a_job_inherits_nothing_of_that_job(tmp_path):
    lab = Lab(tmp_path)
    lab.hold(4)
    outer = ["srun", "--ntasks=1", "--mem-per-cpu=50", "--job-name=outer", sys.executable]
    sweep = "-m", "--config-dir=conf", "experiment=lab", "output_dir=out", SLURM
    command = [*outer, "-m", "sparsebench", *sweep, "hydra.launcher.mem_gb=1"]
    with subprocess.Popen(command, cwd=lab.folder) as running:
        until(lambda: running.poll() is not None or [*lab.folder.glob("waiting-*")])
        environments = [psutil.Process(pid).environ() for pid in lab.waiting(0)]
        lab.release()
    assert running.returncode == 0 and len(lab.rows()) == 6
    assert "SLURM_MEM_PER_CPU" not in environments[0]


def test_failed_trials_are_listed_and_fail_the_sweep(tmp_path):
    lab = Lab(tmp_path)
    assert "10 trials failed" in lab.run(*MULTIRUN, "experiment=faults", SLURM, code=1).err
    assert len(lab.rows()) == 48


def test_ctrl_c_cancels_the_jobs_and_keeps_their_work(tmp_path):
    lab = Lab(tmp_path)
    lab.hold(4)
    running = lab.start(*MULTIRUN, SLURM)
    workers = lab.waiting(2)
    assert running.stop(signal.SIGINT).code == 130
    until(lambda: gone(workers) and not queue(), seconds=20)
    assert list(lab.store.read()["status"]) == ["converged"] * 8


def test_a_job_that_is_killed_outright_is_named(tmp_path):
    lab = Lab(tmp_path)
    lab.hold(0)
    running = lab.start(*MULTIRUN, SLURM)
    psutil.Process(lab.waiting(2)[0]).parent().kill()
    lab.release()
    outcome = running.finish()
    assert outcome.code == 2 and "1 of 2 jobs did not finish" in outcome.err
    assert len(lab.rows()) == 6
