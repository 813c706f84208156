"""Reweighted ℓ1 and the minimax concave penalty."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from sparsebench.problems.gaussian import gaussian
from sparsebench.solvers import fista, homotopy, mcp, reweighted_l1


def draw(seed, **parameters):
    return gaussian(np.random.default_rng(seed), **parameters)


def error(result, problem):
    return np.linalg.norm(result.x - problem.x) / np.linalg.norm(problem.x)


def test_reweighted_l1_follows_the_papers_linear_programmes():
    p = draw(0, m=15, n=40, k=8)
    weights, answers = np.ones(40), []
    for _ in range(3):
        parts = linprog(np.tile(weights, 2), A_eq=np.hstack([p.A, -p.A]), b_eq=p.y).x
        answers.append(parts[:40] - parts[40:])
        weights = 1 / (abs(answers[-1]) + 0.3)
    assert np.linalg.norm(answers[2] - answers[0]) > 0.01
    for rounds in (0, 2):
        result = reweighted_l1(p.A, p.y, rounds=rounds, epsilon=0.3)
        assert_allclose(result.x, answers[rounds], atol=1e-3)


def test_reweighted_l1_beats_basis_pursuit_near_its_transition():
    problems = [draw(seed, m=100, n=256, k=36) for seed in range(12)]
    plain = sum(error(homotopy(p.A, p.y), p) < 1e-3 for p in problems)
    reweighted = sum(error(reweighted_l1(p.A, p.y, max_iter=8000), p) < 1e-3 for p in problems)
    assert reweighted >= plain + 4


def test_reweighted_l1_takes_one_measure_of_fit_and_shrinks_less():
    p = draw(0, m=40, n=80, k=4, columns="unit", amplitudes="sign", noise=0.01)
    assert error(reweighted_l1(p.A, p.y, lam=0.1), p) < error(fista(p.A, p.y, lam=0.1), p) / 2
    result = reweighted_l1(p.A, p.y, sigma=0.1)
    assert np.linalg.norm(p.y - p.A @ result.x) == pytest.approx(0.1, rel=1e-3)
    with pytest.raises(ValueError, match="give one of them"):
        reweighted_l1(p.A, p.y, lam=0.1, sigma=0.1)


# 900 columns are more than a working set holds.
@pytest.mark.parametrize("n", [60, 900])
@pytest.mark.parametrize(("L", "complex"), [(1, False), (3, True)])
def test_mcp_is_stationary_whatever_the_column_norms(L, complex, n):
    p = draw(1, m=30, n=n, k=8, L=L, complex=complex, columns="unit", noise=0.1)
    norms = np.geomspace(0.3, 3, n)
    A, Y, lam, gamma = p.A * norms, p.y.reshape(30, L), 0.3, 4
    X = mcp(A, Y, lam=lam, gamma=gamma, tol=1e-10).x
    pulls, sizes = A.conj().T @ (Y - A @ X), np.linalg.norm(X, axis=1)
    slopes, on = np.maximum(lam - norms**2 * sizes / gamma, 0), sizes > 0
    assert (n > 60 or slopes[on].any()) and not slopes[on].all()
    assert_allclose(pulls[on], (slopes[on] / sizes[on])[:, None] * X[on], atol=1e-8)
    assert np.linalg.norm(pulls[~on], axis=1).max() <= lam
    assert mcp(A, Y, lam=lam, gamma=gamma, x0=X).iterations == 1


def test_mcp_finds_a_row_that_no_working_set_of_its_start_holds():
    # The last column is orthogonal to y, until the first has entered.
    A = np.hstack([np.tile([[1.0], [1.0]], 300), [[1.0], [0.0]]])
    A /= np.linalg.norm(A, axis=0)
    x = mcp(A, [0.0, 1.0], lam=0.01, x0=np.zeros(301)).x
    assert x[-1] == pytest.approx(-1)


def test_mcp_renews_its_working_set_often_enough_to_recover_many_nonzeros():
    problems = [draw(seed, m=200, n=1000, k=75, columns="unit") for seed in range(4)]
    assert all(error(mcp(p.A, p.y, max_iter=600), p) < 1e-3 for p in problems)


def test_mcp_is_unbiased_where_the_lasso_shrinks():
    p = draw(0, m=60, n=120, k=5, columns="unit", amplitudes="sign", noise=0.02)
    support, lam = p.facts["support"], 0.1
    oracle = np.linalg.lstsq(p.A[:, support], p.y)[0]
    assert_allclose(mcp(p.A, p.y, lam=lam).x[support], oracle, atol=1e-6)
    assert abs(fista(p.A, p.y, lam=lam).x[support]).mean() < abs(oracle).mean() - lam / 2


def test_mcp_agrees_with_skglm():
    pytest.importorskip("skglm")
    from skglm.utils.prox_funcs import prox_MCP

    # Its estimator takes many seconds to compile, so its own step is iterated here. This A is
    # tall enough for the problem to be convex.
    p, lam, gamma = draw(0, m=100, n=12, k=6, columns="unit", noise=0.1), 0.3, 3.0
    x = np.zeros(12)
    for j in list(range(12)) * 60:
        x[j] = prox_MCP.py_func(x[j] + p.A[:, j] @ (p.y - p.A @ x), 1.0, lam, gamma)
    assert_allclose(mcp(p.A, p.y, lam=lam, gamma=gamma, tol=1e-10).x, x, atol=1e-8)
