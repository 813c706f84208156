"""`reuse=reference`: only the user's solver runs, beside rows that ship in the package."""

import numpy as np
import pandas as pd
import pytest

from sparsebench.commands import shipping
from sparsebench.commands.job import execute, outline, prepare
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
    job = outline(experiment(tmp_path, "solver=[sp,palm]"))
    assert not shipping.is_stale(job)
    assert shipping.is_stale(outline(experiment(tmp_path, "solver=[sp,palm,htp]")))
    assert "out of date for htp;" in capsys.readouterr().out
    (edited := tmp_path / "palm.py").write_text("# edited")
    for code in job.plan[-1].reads.codes:
        for name in [name for name in code.files if name.endswith("/palm.py")]:
            monkeypatch.setitem(code.files, name, edited)
    assert shipping.is_stale(job) and "out of date for palm;" in capsys.readouterr().out
