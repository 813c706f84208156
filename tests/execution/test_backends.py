"""The active joblib backend runs the trials, and each gives what the default gives."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import psutil
import pytest

import sparsebench
from sparsebench.commands.job import prepare
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.execution import backends, runner
from tests.workbench import Lab, gone, same, until


class Counting(joblib.ParallelBackendBase):
    """A user's backend of the plainest kind, which returns its results only at the end."""

    submitted = 0

    def effective_n_jobs(self, n_jobs):
        return 2

    def submit(self, func, callback=None):
        Counting.submitted += 1
        self.pool = getattr(self, "pool", None) or ThreadPoolExecutor(1)
        (future := self.pool.submit(func)).add_done_callback(callback)
        return future

    def retrieve_result(self, out, timeout=None):
        return out.result()


@pytest.fixture
def lab(tmp_path, monkeypatch):
    lab = Lab(tmp_path)
    monkeypatch.chdir(lab.folder)
    monkeypatch.syspath_prepend(lab.folder)
    yield lab
    for name in ("lab", "lab_helper"):
        sys.modules.pop(name, None)


def test_a_registered_backend_runs_every_batch_and_backends_agree_on_the_rows(lab, monkeypatch):
    monkeypatch.setitem(joblib.parallel.BACKENDS, "counting", Counting)
    monkeypatch.setattr("sparsebench.execution.runner._BATCH_SECONDS", 0)
    run = {"config_dir": "conf", "trials": 40}
    with joblib.parallel_config(backend="counting"):
        sparsebench.run("lab", output_dir="out", **run)
    assert Counting.submitted == 40 > 2 * backends._BATCHES_PER_CALL
    # Arrow would take this store's name for a URI.
    sparsebench.run("lab", output_dir="default", store_dir="run:1", n_jobs=-99, **run)
    assert Counting.submitted == 40 and lab.provenance("default")["threads"]["n_jobs"] == 1
    same(lab.rows(), lab.rows("default"))
    with joblib.parallel_config(backend="loky", n_jobs=2, idle_worker_timeout=1):
        sparsebench.run("lab", output_dir="loky", store_dir="third", **run)
    same(lab.rows(), lab.rows("loky"))


def test_every_cell_starts_its_tuning_before_any_trial_waits_for_one(lab):
    search = "solver.steady.search={option: pause, by: pilot, values: [0, 0.001]}"
    arguments = ["experiment=lab", "trials=3", "grid.problem.n=[2,3]", search]
    missing = prepare(load_experiment(arguments, Library([lab / "conf"]))).missing
    missing[1].trials[0] = False
    batches = runner._Dispatcher(missing, backends.workers_for([], 1, None)).batches()
    a, b = (item.entry.cell.key for item in missing)
    assert [task[1:] for (task,) in batches] == [(a, 0), (b, 1), (a, 1), (a, 2), (b, 2)]


def on_loky():
    # A forked run waits for idle workers before it exits.
    joblib.parallel_config(backend="loky", n_jobs=2, idle_worker_timeout=1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_on_loky_a_crash_is_a_row_and_no_process_outlives_a_stopped_run(tmp_path, number):
    lab = Lab(tmp_path)
    run = "experiment=faults", "solver=[segfaults,hangs]", "solver.hangs.timeout=900"
    running = lab.start(*run, before=on_loky)
    stuck = lab.waiting(2)
    # The backend's worker stands between the run and the solver.
    assert running.pid in [psutil.Process(pid).parent().ppid() for pid in stuck]
    until(lambda: "crashed" in set(lab.store.read()["status"]))
    family = [child.pid for child in psutil.Process(running.pid).children(recursive=True)]
    assert "Traceback" not in running.stop(number).err
    until(lambda: gone(family), seconds=30)
    assert list(lab.store.read().query("status != 'converged'")["trial"]) == [2]


@pytest.mark.parametrize(
    ("n_jobs", "active", "count"),
    [(None, None, 8), (-1, 3, 8), (-2, None, 7), (-20, None, 1), (None, 3, 3), (None, -3, 6)],
)
def test_n_jobs_means_what_it_means_in_joblib(monkeypatch, n_jobs, active, count):
    monkeypatch.setattr(backends, "allowed_cpus", lambda: 8)
    with joblib.parallel_config(n_jobs=active):
        workers = backends.workers_for([], n_jobs, None)
    assert workers.count == count


def with_a_noisy_python():
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("print('Welcome', flush=True)")
    os.environ["PYTHONPATH"] = str(Path("site").absolute())


def test_neither_a_print_at_start_up_nor_a_users_module_stops_a_worker(tmp_path):
    lab = Lab(tmp_path)
    (lab / "tempfile.py").write_text("raise SystemExit")
    outcome = lab.run("n_jobs=1", "output_dir=out", before=with_a_noisy_python)
    assert "Welcome" in outcome.out and lab.rows()["success"].all()


def test_a_target_in_a_class_runs_and_its_edit_is_noticed(tmp_path):
    lab = Lab(tmp_path)
    (lab / "conf/solver").mkdir()
    (lab / "conf/solver/mine.yaml").write_text("_target_: mine.Child.solve")
    for step in (1, 20):
        (lab / "mine.py").write_text(
            "class Parent:\n    @classmethod\n"
            "    def solve(cls, A, y): return A[0] * 0 + cls.step\n"
            f"class Child(Parent):\n    step = {step}\n"
        )
        lab.run("solver=[mine]", "trials=1", "n_jobs=1", "output_dir=out", "save_solutions=true")
        assert sparsebench.load(lab / "out").solutions["mine"][0] == step
