"""Trials on a Dask cluster on loopback, whose workers cannot import the user's code."""

import os
import signal
import socket
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import psutil
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import sparsebench
from sparsebench.execution import remote, shipment
from tests.workbench import MULTIRUN, Lab, gone, same, until


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """The folder through which the tests steer the solver on the workers."""
    return Lab(tmp_path_factory.mktemp("dask"))


@pytest.fixture(scope="module")
def cluster(shared):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(shared / "scratch"),
        env={"LAB_FOLDER": str(shared.folder)},
    ) as cluster:
        yield cluster


@pytest.fixture
def scheduler(cluster, shared):
    yield f"scheduler={cluster.scheduler_address}"
    for path in [*shared.folder.glob("waiting-*"), *shared.folder.glob("hold")]:
        path.unlink()


def test_a_partial_is_shipped_with_the_files_that_it_reads(scheduler, tmp_path):
    lab = Lab(tmp_path)
    (tmp_path / "far.txt").write_text("2")
    (lab / "near.txt").write_text("3")
    (lab / "lib.py").write_text(
        "def g(A, y, step, far):\n"
        "    return A[0] * 0 + step * int(open(far).read() + open('near.txt').read())"
    )
    (lab / "mine.py").write_text("import functools, lib\nf = functools.partial(lib.g, step=2)")
    (lab / "conf/solver").mkdir()
    (lab / "conf/solver/mine.yaml").write_text(
        f"{{_target_: mine.f, far: {tmp_path / 'far.txt'}, files: [near.txt]}}"
    )
    lab.run("solver=[mine]", "trials=1", "save_solutions=true", "output_dir=out", scheduler)
    assert list(np.load(lab / "out/solutions/mine.npy")) == [46] * 3


def on_dask(address):
    joblib.parallel_config(backend="dask", client=Client(address, set_as_default=False))


def test_under_parallel_config_a_crash_is_a_row_and_spares_the_cluster(cluster, shared, tmp_path):
    lab = Lab(tmp_path)
    workers, calls = set(cluster.scheduler.workers), len(shared.calls())
    run = "experiment=faults", "solver=[steady,raises,segfaults]", "output_dir=out"
    lab.run(*run, before=partial(on_dask, cluster.scheduler_address), code=1)
    assert list(lab.rows().query("not success")["status"]) == ["error", "crashed"]
    assert not lab.calls() and len(shared.calls()) > calls
    assert workers and workers <= set(cluster.scheduler.workers)


def test_a_client_runs_the_trials_and_stays_open(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = {"ancestry": lambda A, y: [psutil.Process().ppid()]}
    with Client(cluster, set_as_default=False) as client:
        results = sparsebench.run(problem=([[1.0]], [1.0]), solver=own, scheduler=client)
        assert results.solutions["ancestry"][0] in client.run(os.getpid).values()


def test_ctrl_c_ends_the_solves_on_the_workers(scheduler, shared, tmp_path):
    lab = Lab(tmp_path)
    shared.hold(0)
    running = lab.start(scheduler)
    stuck = shared.waiting()
    outcome = running.stop(signal.SIGINT)
    assert outcome.code == 130 and "Traceback" not in outcome.err
    until(lambda: gone(stuck))


def pretend_other_code():
    shipment.code_digest = lambda module: "another"


def test_workers_with_other_code_are_refused(scheduler, tmp_path):
    lab = Lab(tmp_path)
    assert "another version" in lab.run(scheduler, code=2, before=pretend_other_code).err
    assert not lab.store.shards()


def be_impatient():
    remote._CONNECT_SECONDS = 0.2


def test_an_absent_scheduler_gets_a_message(tmp_path):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        errors = Lab(tmp_path).run(f"scheduler={address}", code=2, before=be_impatient).err
    assert f"cannot reach the Dask scheduler {address}" in errors


# Last, so that no other test waits for the worker to be replaced.
def test_a_sweep_ships_its_code_and_files_and_a_killed_worker_loses_nothing(
    scheduler, shared, tmp_path
):
    lab = Lab(tmp_path)
    (lab / "scale.txt").write_text("1000")
    sweep = *MULTIRUN, "problem.scale=scale.txt"
    shared.hold(3)
    running = lab.start(*sweep, scheduler)
    sandbox = psutil.Process(shared.waiting()[0])
    folder = Path(sandbox.cwd())
    sandbox.parent().kill()
    until(lambda: gone([sandbox.pid]))
    shared.release()
    assert running.finish().code == 0
    assert not lab.calls() and set(shared.calls()) == set(range(6))
    assert sum(pq.read_metadata(path).num_rows for path in lab.store.shards()) == 12
    # Only the killed worker could not remove its copy.
    assert {path.parent for path in (shared / "scratch").rglob("scale.txt")} <= {folder}
    rows = lab.rows()
    lab.run(*sweep, "n_jobs=1", "store_dir=another")
    same(rows, lab.rows())
