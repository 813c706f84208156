"""`reuse=reference`: only the user's solver runs, beside rows that ship in the package."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sparsebench.commands import shipping
from sparsebench.commands.collect import collect
from sparsebench.commands.job import execute, fill, outline, prepare
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.store import shipped

SMALL = ["problem=gaussian", "problem.m=12", "problem.n=20", "problem.k=2", "trials=3", "n_jobs=1"]
SMALL += ["grid.problem.L=[1,2]", "skip_unsupported=true"]
MINE = f"solver.mine._target_={__name__}.one_signal"


def one_signal(A, y):
    return A.T @ y.reshape(len(A)) / 100


def experiment(folder, *overrides):
    places = [f"store_dir={folder}/store", f"output_dir={folder}/out"]
    return load_experiment([*SMALL, *places, *overrides], Library())


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """The trials of a small leaderboard, which now ships."""
    folder = tmp_path_factory.mktemp("shipped")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shipped, "FILE", folder / "rows.parquet")
        job = prepare(experiment(folder, "solver=[sp,palm]"))
        trials = execute(job).trials
        shipping.refresh(job)
        yield trials


def test_only_the_users_solver_runs_and_only_on_one_signal(computed, tmp_path):
    job = prepare(experiment(tmp_path, "solver=[sp,palm,mine]", MINE, "reuse=reference"))
    assert {item.entry.solver.name for item in job.missing} == {"mine"}
    run_data = execute(job)
    theirs, mine = (run_data.trials[run_data.trials["shipped"] == flag] for flag in (True, False))
    for column in ("error", "cost", "trial", "L"):
        np.testing.assert_allclose(theirs[column], computed[column], rtol=1e-6)
    assert theirs["seconds"].isna().all() and mine["seconds"].gt(0).all()
    assert (set(mine["solver"]), set(mine["L"])) == ({"mine"}, {1}) and run_data.failures.empty
    notes = (job.folder / "overview.md").read_text()
    assert "12 trials of 2 built-in solvers" in notes and "mine is left out" in notes
    assert "different loads" not in notes
    assert pd.read_parquet(job.folder / "trials.parquet")["shipped"].sum() == 12


@pytest.mark.parametrize(
    ("change", "missing"),
    [
        ("trials=3", 0),
        ("trials=4", 4),
        ("seed=1", 12),
        ("solver.sp.tol=0.1", 6),
        ("recompute=[sp]", 6),
    ],
)
def test_what_the_shipped_rows_lack_is_computed(computed, tmp_path, change, missing):
    job = prepare(experiment(tmp_path, "solver=[sp,palm]", "reuse=reference", change))
    assert job.missing_trials == missing


def test_rows_are_stale_once_the_config_or_the_code_changes(
    computed, tmp_path, monkeypatch, capsys
):
    def job(*overrides):
        return outline(experiment(tmp_path, "solver=[sp,palm]", "reuse=reference", *overrides))

    assert shipping.is_stale(job("solver=[sp,palm,htp]"))
    assert "out of date for htp;" in capsys.readouterr().out
    assert shipping.is_stale(job("trials=4"))
    read = Path.read_bytes
    for edit, stale in ((b"# A comment", False), (b"STEP = 2", True)):
        monkeypatch.setattr(Path, "read_bytes", lambda p, e=edit: read(p) + e * (p.name == "sp.py"))
        assert shipping.is_stale(job()) == stale
    assert "out of date for sp;" in capsys.readouterr().out
    edited = job()
    caveat = collect(edited.experiment, edited.plan, edited.store).caveats[0]
    assert caveat.startswith("Other versions of the code computed 6 of the trials (reuse=ref")


def test_a_refined_and_tuned_leaderboard_ships_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "FILE", tmp_path / "rows.parquet")
    words = ["problem=gaussian", "problem.m=12", "problem.n=20", "grid.problem.k=${range:1,12}"]
    words += ["trials=3", "refine={along:k,first:1,rate:0.9}", "solver=[sp]", "n_jobs=1"]
    words += ["solver.sp.search={option:tol,values:[1e-6,1e-7],by:pilot,pilots:1}"]
    job = prepare(load_experiment([*words, f"store_dir={tmp_path}/store"], Library()))
    fill(job := replace(job, folder=tmp_path / "out"))
    shipping.refresh(job)
    assert shipped.read_shipped()["cell"].nunique() < len(job.plan) and not shipping.is_stale(job)
    new = prepare(
        load_experiment([*words, f"store_dir={tmp_path}/new", "reuse=reference"], Library())
    )
    ours, theirs = (collect(j.experiment, j.plan, j.store).summary for j in (job, new))
    assert not new.missing and ours["search_edge"].eq("tol highest").any()
    for column in ("trials", "success_rate", "search_edge"):
        assert ours[column].equals(theirs[column])


def test_the_rows_in_the_package_are_small():
    files = Path(shipped.__file__).parent.glob("*.parquet")
    assert sum(file.stat().st_size for file in files) <= 3e6
