"""The active-set method, against Clarabel and a duality gap."""

import numpy as np
import pytest

from sparsebench import solve
from tests.solvers.table import lasso_gap
from tests.solvers.test_lasso import assert_optimal, instance, optimum


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("lam", [3.0, 0.03])
def test_it_matches_clarabel_even_when_the_active_columns_span_the_space(lam, nonnegative):
    for seed in range(4):
        A, y = instance(seed=seed)
        options = {"weights": np.linspace(0.5, 2, 36), "nonnegative": nonnegative}
        result = solve(A, y, "active_set", lam=lam, **options)
        assert result.status == "converged"
        assert_optimal(A, y, result.x, lam, optimum(A, y, lam, **options), options)


def test_it_outgrows_its_first_working_set():
    A, y = instance(m=300, n=700)
    x = solve(A, y, "active_set", lam=0.1).x
    assert np.count_nonzero(x) > 256 and lasso_gap(A, y, x, 0.1) < 1e-6


@pytest.mark.parametrize("count", ["cost", "work"])
def test_every_budget_is_kept_and_more_never_gives_a_worse_objective(count):
    (A, y), objectives = instance(), []
    for sweeps in np.geomspace(0.3, 100, 60):
        result = solve(A, y, "active_set", lam=0.01, sweeps=sweeps, count=count)
        assert getattr(result, count) <= 40 * sweeps
        objectives.append(np.sum((y - A @ result.x) ** 2) / 2 + 0.01 * abs(result.x).sum())
    assert (np.diff(objectives) <= 1e-12).all() and result.status == "converged"


def test_an_unpenalised_column_is_projected_out():
    options = {"lam": 1.0, "weights": np.arange(36)}
    ours, exact = (solve(*instance(), name, **options).x for name in ("active_set", "homotopy"))
    np.testing.assert_allclose(ours, exact, atol=1e-8)
