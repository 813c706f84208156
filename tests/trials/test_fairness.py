"""The rules that make a comparison fair: seeds, budgets and searches."""

import numpy as np
import pytest

from sparsebench import Operator, solve
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.core.run import Budget, BudgetSpent, Run
from sparsebench.execution.plan import make_plan
from sparsebench.trials.trial import run_trials

SMALL = ["problem=gaussian", "problem.m=8", "problem.n=12", "problem.k=2"]
SEEN = []


def cell(*overrides):
    (entry,) = make_plan(load_experiment([*SMALL, *overrides], Library()))
    return entry.cell


def scaled_truth(A, y, *, support, factor=1.0):
    """Its relative error is |1 − factor|."""
    SEEN.append(y.tobytes())
    x = np.zeros(A.shape[1])
    x[support] = factor * np.linalg.lstsq(A[:, support], y)[0]
    return x


def searching(**search):
    keys = {"option": "factor", "values": "[0.2,1.5,0.9,1.3,0.5]"} | search
    return cell(
        f"solver.mine._target_={__name__}.scaled_truth",
        "solver.mine.given=[support]",
        *(f"solver.mine.search.{key}={value}" for key, value in keys.items()),
    )


def test_the_seed_decides_the_instances():
    first, again, other = (cell("solver=[omp]", f"seed={seed}").source for seed in (1, 1, 2))
    assert np.array_equal(first.draw(0).problem.A, again.draw(0).problem.A)
    assert not np.array_equal(first.draw(0).problem.A, other.draw(0).problem.A)
    assert not np.array_equal(first.draw(0).problem.A, first.draw(1).problem.A)


def test_the_seed_is_part_of_the_key():
    first, again, other = (cell("solver=[omp]", f"seed={seed}").key for seed in (1, 1, 2))
    assert first == again != other


def test_a_budget_covers_its_last_unit_and_no_more():
    run = Run((5, 7, 1), Budget(sweeps=2))
    run.spend(19)
    with pytest.raises(BudgetSpent):
        run.spend(2)
    run.spend(1)
    with pytest.raises(BudgetSpent):
        run.spend(1)
    assert run.cost == 20


@pytest.mark.parametrize("units", [19, 20, 21, 39, 40, 41])
def test_a_solve_takes_every_step_that_it_can_pay_for(units):
    def endless(A: Operator, y):
        while True:
            A.H @ y

    A, y = np.random.default_rng(0).standard_normal((10, 30)), np.ones(10)
    assert solve(A, y, endless, sweeps=units / 20).cost == units // 10 * 10
    assert solve(A, y, "kaczmarz", sweeps=units / 20).cost == units // 2 * 2


@pytest.mark.parametrize("by", ["oracle", "pilot"])
@pytest.mark.parametrize(("goal", "best"), [("min", 0.9), ("max", 0.2)])
def test_a_search_keeps_the_best_run(by, goal, best):
    (row,) = run_trials([(searching(by=by, goal=goal), 0)])
    assert (row["searched"], row["error"]) == pytest.approx((best, 1 - best))


def test_tuning_never_sees_a_scored_instance():
    tuned = searching(by="pilot", pilots=4)
    SEEN.clear()
    list(run_trials([(tuned, 9)]))
    scored = {tuned.source.draw(trial).problem.y.tobytes() for trial in range(10)}
    pilots = set(SEEN[:-1])
    assert len(pilots) == 4
    assert not pilots & scored
    assert SEEN[-1] in scored


def drawing(A, y, rng):
    SEEN.append(rng.random())
    return np.zeros(A.shape[1])


def test_a_solver_draws_anew_in_each_trial_and_alike_when_it_is_repeated():
    own = cell("solver=[spgl1_package]", f"solver.spgl1_package._target_={__name__}.drawing")
    draws = [(list(run_trials([(own, trial)])), SEEN[-1])[1] for trial in (0, 1, 0)]
    assert draws[0] == draws[2] != draws[1]
