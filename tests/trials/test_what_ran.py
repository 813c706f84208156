"""Rows, captions and labels name the algorithm that ran."""

import numpy as np
import pytest

import sparsebench
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.execution.plan import make_plan
from sparsebench.report import captions
from sparsebench.trials.trial import run_trials

COHERENT = [
    *("problem=correlated_gaussian", "problem.m=300", "problem.n=600", "problem.k=10"),
    *("problem.correlation=0.999", "solver=[coordinate_descent]"),
    "solver.coordinate_descent.given.lam=0.001*lam_max",
]


def first_cell(*overrides):
    return make_plan(load_experiment(overrides, Library()))[0].cell


def test_descent_is_descent_traced_or_not_unless_the_config_asks():
    cells = [first_cell(*COHERENT, extra) for extra in ("trace=false", "trace=true")]
    cells.append(first_cell(*COHERENT, "solver.hand_over=true"))
    plain, traced, asked = run_trials((cell, 0) for cell in cells)
    assert plain["_finished_by"] == traced["_finished_by"] == "coordinate_descent"
    assert plain["sweeps"] == pytest.approx(traced["sweeps"])
    assert asked["_finished_by"] == "active_set" and asked["sweeps"] < plain["sweeps"] / 3
    assert cells[2].key != cells[0].key
    assert cells[2].setup.entropy == cells[0].setup.entropy


def relay(A, y, hand_over=True):
    info = {"finished_by": "runner-up"} if hand_over else {}
    return sparsebench.Result(np.zeros(A.shape[1]), info=info)


def infeasible(x, problem):
    return 7


def tall_run(folder, **settings):
    own = {"_target_": f"{__name__}.relay"}
    sparsebench.run(
        problem={"generator": "gaussian", "m": 12, "n": 6, "k": 2, "noise": 0.1},
        solver={"homotopy": {}, "mine": own, "auto": {"k": 2}},
        tables={"errors": {"kind": "columns", "values": ["error_median"]}},
        **{"trials": 2, "n_jobs": 1, "output_dir": folder, "store_dir": folder / "store"},
        **settings,
    )
    return sparsebench.load(folder).trials.groupby("solver", sort=False).first()


def test_rows_and_captions_say_who_finished_and_whether_any_x_fits(tmp_path):
    rows = tall_run(tmp_path)
    assert rows["finished_by"].tolist() == ["homotopy", "runner-up", "omp"]
    assert rows["infeasible"].tolist() == [True, False, False]
    notes = (tmp_path / "errors.md").read_text("utf-8")
    assert "Handed over to runner-up: mine in 100% of trials." in notes
    assert "Handed over to homotopy" not in notes and "budget" not in notes


def test_captions_count_stops_on_the_budget_and_a_metric_keeps_its_name(tmp_path):
    metrics = {"infeasible": f"{__name__}.infeasible"}
    rows = tall_run(tmp_path, budget={"sweeps": 0.1}, skip_unsupported=True, metrics=metrics)
    assert set(rows["infeasible"]) == {7}
    assert "Stopped on the budget: Homotopy in 100%" in (tmp_path / "errors.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("overrides", "label"),
    [
        ("solver=[fista]", "FISTA"),
        ("solver=[fista] solver.published=true", "FISTA (as published)"),
        ("solver=[lsmp] solver.published=counted", "LSMP (cost as published)"),
        ("solver=[spg_mmv_published]", "SPG-MMV (as published)"),
        ("solver=[spg_mmv_published] solver.published=false", "SPG-MMV (our variant)"),
        ("solver=[spg_mmv_published] grid.solver.published=[true,false]", "SPG-MMV"),
        ("solver=[iht]", "IHT (our variant)"),
        ("solver=[iht] solver.published=true", "IHT (as published)"),
    ],
)
def test_a_label_follows_the_options_in_force(overrides, label):
    problem = ["problem=gaussian", "problem.m=8", "problem.n=12", "problem.k=2"]
    experiment = load_experiment([*problem, *overrides.split()], Library())
    assert captions.solver_label(experiment.solvers[0], experiment) == label
