"""Multiruns, their launchers, and their combined output."""

import shutil
import signal

import pandas as pd
import psutil
import pytest

from sparsebench.commands import launchers
from sparsebench.config.compose import Composed
from sparsebench.config.library import Library
from tests.workbench import MULTIRUN, Lab, gone, same, until


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("serial"))
    lab.run(*MULTIRUN, "n_jobs=1")
    return lab


def test_a_sweep_ends_with_one_summary_and_figure(serial):
    summary = pd.read_csv(serial / "out/summary.csv")
    assert summary[["n", "trials"]].to_numpy().tolist() == [[2, 6], [3, 6]]
    assert (serial / "out/sweep.png").stat().st_size > 0
    jobs = sorted((serial / "out").glob("lab-*"))
    own = pd.concat([serial.rows(job) for job in jobs], ignore_index=True)
    same(serial.rows().drop(columns="n"), own)
    assert "-m problem.n=2,3" in serial.provenance()["command"]


def test_joblib_gives_the_same_rows_within_the_cpus(serial, tmp_path):
    lab = Lab(tmp_path)
    lab.run(*MULTIRUN, "hydra/launcher=joblib", fresh=True)
    same(lab.rows(), serial.rows())
    workers = [lab.provenance(job)["threads"]["n_jobs"] for job in (lab / "out").glob("lab-*")]
    assert workers == [max(1, launchers.allowed_cpus() // 2)] * 2


def test_a_requeued_job_resumes_from_the_store(serial, tmp_path):
    lab = Lab(tmp_path)
    lab.hold(4)
    running = lab.start(*MULTIRUN, "hydra/launcher=submitit_local")
    worker = psutil.Process(lab.waiting(2)[0])
    worker.parent().send_signal(signal.SIGUSR2)
    until(lambda: gone([worker.pid]))
    lab.release()
    assert running.finish().code == 0
    same(lab.rows(), serial.rows())
    computed = [lab.provenance(job)["trials_computed"] for job in (lab / "out").glob("lab-*")]
    assert min(computed) < max(computed) == 6


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_sigterm_reaches_every_job_and_keeps_its_work(tmp_path, launcher):
    lab = Lab(tmp_path)
    lab.hold(4)
    both = ["hydra.launcher.n_jobs=2" if launcher == "joblib" else "hydra.launcher.cpus_per_task=1"]
    running = lab.start(
        *MULTIRUN, "n_jobs=1", f"hydra/launcher={launcher}", *both, fresh=launcher == "joblib"
    )
    lab.waiting(2)
    family = [child.pid for child in psutil.Process(running.pid).children(recursive=True)]
    assert running.stop(signal.SIGTERM).code == 128 + signal.SIGTERM
    until(lambda: gone(family))
    assert len(lab.store.read()) == 8


def test_a_lost_job_is_named_and_the_rest_is_combined(tmp_path):
    lab = Lab(tmp_path)
    lab.hold(0)
    running = lab.start(*MULTIRUN, "hydra/launcher=submitit_local", "n_jobs=1")
    psutil.Process(lab.waiting(2)[0]).parent().kill()
    lab.release()
    outcome = running.finish()
    assert outcome.code == 2 and "Traceback" not in outcome.err
    assert "1 of 2 jobs did not finish" in outcome.err and "6 trials are missing" in outcome.err
    assert len(lab.rows()) == 6


def test_failures_of_every_job_are_listed_at_the_end(tmp_path):
    lab = Lab(tmp_path)
    sweep = "-m", "experiment=faults", "solver=steady,raises", "trials=3,4", "output_dir=out"
    errors = lab.run(*sweep, "n_jobs=1", code=1).err.splitlines()
    heading, first, replay, second = errors[-4:]
    assert heading.startswith("2 trials failed") and "To replay it" in replay
    assert all("raises" in line and "on purpose" in line for line in (first, second))
    summary = pd.read_csv(lab / "out/summary.csv")[["solver", "job_trials", "trials"]]
    assert sorted(map(tuple, summary.to_numpy())) == [
        (solver, trials, trials) for solver in ("raises", "steady") for trials in (3, 4)
    ]


def test_collect_says_what_is_missing_and_merges_copied_stores(serial, tmp_path):
    here, there = Lab(tmp_path / "here"), Lab(tmp_path / "there")
    assert "12 trials are missing" in here.run("collect", *MULTIRUN, code=1).err
    here.run("problem.n=2", "trials=4", "n_jobs=1")
    calls, shards = here.calls(), here.store.shards()
    errors = here.run("collect", *MULTIRUN, code=1).err
    assert "problem.n=2, steady: 2 trials" in errors and "problem.n=3, steady: 6 trials" in errors
    same(here.rows(), serial.rows().iloc[:4])
    assert here.store.shards() == shards

    there.run("grid.problem.n=[2,3]", "n_jobs=1")
    shutil.copytree(there / "store", here / "store/there")
    assert "missing" not in here.run("collect", *MULTIRUN[1:]).err
    same(here.rows(), serial.rows())
    assert here.calls() == calls


def test_a_sweep_of_experiments_shares_a_summary(tmp_path):
    lab = Lab(tmp_path)
    lab.run("-m", "experiment=lab,faults", "solver=[steady]", "n_jobs=1", "output_dir=out")
    summary = pd.read_csv(lab / "out/summary.csv")
    assert summary[["experiment", "trials"]].to_numpy().tolist() == [["lab", 6], ["faults", 4]]


def launcher(*arguments):
    preset = launchers.with_preset(arguments, Composed(arguments, Library()).hydra)
    return Composed(preset, Library()).value("hydra.launcher")


def test_the_plugins_name_for_slurm_gets_the_preset():
    slurm = launcher("hydra/launcher=submitit_slurm")
    assert slurm["max_num_timeout"] > 0 and slurm["additional_parameters"]["requeue"]
    assert launchers.room_for(4, slurm) == {"cpus_per_task": 4}


@pytest.mark.parametrize(
    ("arguments", "jobs", "share"),
    [
        ([], 4, 16),
        (["hydra/launcher=joblib"], 3, 5),
        (["hydra/launcher=joblib"], 100, 1),
        (["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"], 100, 8),
        (["hydra/launcher=submitit_local"], 4, 4),
        (["hydra/launcher=submitit_local", "hydra.launcher.cpus_per_task=3"], 4, 3),
    ],
)
def test_jobs_share_the_machine(monkeypatch, arguments, jobs, share):
    monkeypatch.setattr(launchers, "allowed_cpus", lambda: 16)
    assert launchers.cpus_of_a_job(launcher(*arguments), jobs) == share
