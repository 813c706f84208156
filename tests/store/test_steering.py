"""No stale row is served, and the user can see why trials are computed and ask for more."""

import importlib
import os
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest

import sparsebench
from sparsebench.report.output.manifest import Folder
from tests.workbench import Lab

MINE = """
import importlib, time
STEP = 1
def f(A, y, weights="w.txt", helper="late"):
    time.sleep(0.02)
    return A[0] * 0 + STEP * float(open(weights).read()) * importlib.import_module(helper).STEP
"""
RUN = ("solver=[mine]", "trials=2", "n_jobs=1", "output_dir=out", "save_solutions=true")


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    (lab / "conf/solver").mkdir()
    files = {"mine.py": MINE, "late.py": "STEP = 1", "w.txt": "1"}
    for name, text in (files | {"conf/solver/mine.yaml": "_target_: mine.f"}).items():
        (lab / name).write_text(text)
    return lab


def answer(lab):
    return sparsebench.load(lab / "out").solutions["mine"][0]


def test_each_change_is_named_and_its_rows_replace_the_old(lab):
    lab.run(*RUN)
    (lab / "late.py").write_text("STEP = 10")
    assert "computing 2, because late.py changed" in lab.run(*RUN).err and answer(lab) == 10
    (lab / "w.txt").write_text("3")
    assert "computing 2, because w.txt changed" in lab.run(*RUN).err and answer(lab) == 30
    first = pd.read_parquet(lab / "out/trials.parquet")["seconds"]

    assert "recompute asks" in lab.run(*RUN, "recompute=[mine]", "trials=1", "n_jobs=2").err
    outcome = lab.run(*RUN)
    assert list(pd.read_parquet(lab / "out/trials.parquet")["seconds"] == first) == [False, True]
    assert "Computed 0" in outcome.out and "different loads" in " ".join(outcome.out.split())

    assert "Computed 0" in lab.run(*RUN, "timeout=0.01", code=1).out
    rows = lab.rows()
    assert set(rows["status"]) == {"timeout"} and rows["error"].isna().all()


def test_an_edit_during_a_run_stops_it(lab):
    lab.hold(3)
    running = lab.start("n_jobs=1")
    lab.waiting()
    (lab / "lab_helper.py").write_text("def jitter(rng, n): return 0")
    outcome = running.finish()
    assert outcome.code == 2 and "lab_helper.py changed during the run" in outcome.err
    assert set(lab.store.read()["trial"]) <= {0, 1, 2}


def test_a_solver_may_write_a_file_that_its_option_names(lab):
    (lab / "mine.py").write_text(
        "def f(A, y, log='w.txt'):\n    open(log, 'a').write('0')\n"
        "    raise OSError(b'\\xff'.decode(errors='surrogateescape'))"
    )
    assert "OSError: \\udcff" in lab.run(*RUN, code=1).err


def test_workers_use_the_values_in_memory_and_refuse_other_code(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    monkeypatch.syspath_prepend(lab.folder)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    mine = importlib.import_module("mine")
    del sys.modules["mine"]
    monkeypatch.setitem(sys.modules, "mine", mine)
    run = {"problem": ([[1.0]], [1.0]), "solver": {"mine": mine.f}, "n_jobs": 1}
    mine.STEP = 22
    assert sparsebench.run(**run).solutions["mine"] == [22]
    Path("mine.py").write_text(MINE.replace("* 0 +", "* 0 - 1 +"))
    with pytest.raises(ValueError, match=r"mine\.f differs in memory"):
        sparsebench.run(**run)


def like_windows():
    """Python behind a launcher that hides its exit status, and without interval timers."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("import signal\ndel signal.setitimer, signal.SIGALRM")
    Path("launcher").write_text(f'#!/bin/sh\n"{sys.executable}" "$@" || exit 1\n')
    Path("launcher").chmod(0o755)
    os.environ["PYTHONPATH"] = str(Path("site").absolute())
    sys.executable = str(Path("launcher").absolute())
    del signal.SIGALRM, os.killpg


def test_a_timeout_needs_neither_signals_nor_a_direct_child(lab):
    run = "experiment=faults", "solver=[hangs]", "solver.timeout=0.5", "trials=3", "n_jobs=1"
    lab.run(*run, "output_dir=out", before=like_windows, code=1)
    assert list(lab.rows()["status"]) == ["converged", "converged", "timeout"]


def test_a_run_refuses_the_users_files_before_it_computes(lab):
    (lab / "out").mkdir()
    (lab / "out/index.html").write_text("mine")
    assert "holds index.html" in lab.run("output_dir=out", code=2).err
    assert not lab.calls() and (lab / "out/index.html").read_text() == "mine"


def test_a_folder_removes_only_its_own_outdated_files(tmp_path):
    with Folder(tmp_path) as out:
        for name in ("kept", "dropped", "edited"):
            out.write(name, name)
        out.remember("stamp", ["kept"])
    for name in ("edited", "theirs"):
        (tmp_path / name).write_text("by the user")
    with Folder(tmp_path) as out:
        assert out.keep("another") is None and out.keep("stamp") is not None
        with pytest.raises(ValueError, match="holds edited"):
            out.write("edited", "again")
    assert {path.name for path in tmp_path.glob("[a-z]*")} == {"kept", "edited", "theirs"}
