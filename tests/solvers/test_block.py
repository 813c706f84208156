"""The four solvers of the block relaxation, against its optimality conditions."""

import sys

import numpy as np
import pytest

from sparsebench import solve
from sparsebench.problems.msso import msso

SOLVERS = ["block_irls", "rbrs", "cbcs", "socp"]
ITERATIVE = SOLVERS[:3]


def instance(M=25, P=3, **options):
    return msso(np.random.default_rng(1), M=M, N=30, P=P, k=3, **options)


def rows(x, P):
    return np.linalg.norm(x.reshape(len(x) // P, -1), axis=1)


def objective(p, x, lam):
    return np.linalg.norm(p.y - p.A @ x) ** 2 / 2 + lam * rows(x, p.block_size).sum()


def assert_optimal(p, x, lam):
    """Cᴴr is lam times the direction of a used block, and no longer than lam for the others."""
    P = p.block_size
    correlation = (p.A.conj().T @ (p.y - p.A @ x)).reshape(30, -1)
    sizes = rows(x, P)
    used = sizes > 1e-3 * sizes.max()
    directions = x.reshape(30, -1)[used] / sizes[used, None]
    np.testing.assert_allclose(correlation[used], lam * directions, atol=1e-3 * lam)
    assert rows(correlation, 1).max() <= lam * (1 + 1e-4)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(("M", "P"), [(25, 3), (10, 8), (40, 1), (6, 8), (70, 2)])
def test_all_four_reach_the_optimum(M, P, complex):
    p = instance(M, P, snr=20, complex=complex)
    objectives = []
    for name in SOLVERS:
        result = solve(p.A, p.y, name, lam=0.2, block_size=P, tol=1e-10)
        assert result.status == "converged", name
        assert_optimal(p, result.x, 0.2)
        objectives.append(objective(p, result.x, 0.2))
    assert max(objectives) <= min(objectives) * (1 + 1e-9)


def test_irls_takes_several_observations():
    p = instance(L=4, snr=20)
    assert_optimal(p, solve(p.A, p.y, "block_irls", lam=0.3, block_size=3, tol=1e-10).x, 0.3)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("name", ["block_irls", "socp"])
def test_no_lam_means_basis_pursuit(name, complex):
    p = instance(M=40, complex=complex)
    result = solve(p.A, p.y, name, block_size=3, tol=1e-8)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, p.x, atol=1e-5)


@pytest.mark.parametrize("name", ["block_irls", "socp"])
def test_basis_pursuit_of_an_inconsistent_system_is_least_squares(name):
    p = instance(M=70, P=2, snr=10)
    best = np.linalg.lstsq(p.A, p.y)[0]
    np.testing.assert_allclose(solve(p.A, p.y, name, block_size=2).x, best, atol=1e-4)


@pytest.mark.parametrize("name", SOLVERS)
def test_a_large_lam_gives_exactly_zero(name):
    p = instance()
    result = solve(p.A, p.y, name, lam=1.001 * rows(p.A.T @ p.y, 3).max(), block_size=3)
    assert result.status == "converged" and not result.x.any()


@pytest.mark.parametrize("name", SOLVERS)
def test_the_gap_bounds_the_excess(name):
    p = instance(snr=20)
    least = objective(p, solve(p.A, p.y, "socp", lam=0.1, block_size=3, tol=1e-10).x, 0.1)
    result = solve(p.A, p.y, name, lam=0.1, block_size=3, max_iter=3)
    assert result.status == "max_iter" and result.iterations == 3
    assert 0 < 1 - least / objective(p, result.x, 0.1) <= result.info["gap"]


@pytest.mark.parametrize("name", ["rbrs", "cbcs"])
def test_delta_stops_at_the_first_small_decrease(name):
    p, iterates = instance(snr=20), []
    options = {"lam": 0.1, "block_size": 3, "tol": 0, "delta": 1e-5}
    watched = solve(p.A, p.y, name, callback=iterates.append, **options)
    decreases = -np.diff([objective(p, x, 0.1) for x in iterates])
    assert decreases[-1] < 1e-5 <= decreases[:-1].min()
    assert solve(p.A, p.y, name, **options).iterations == watched.iterations == len(decreases)


def test_delta_stops_irls_short_of_the_gap():
    p = instance(snr=20)
    result = solve(p.A, p.y, "block_irls", lam=0.1, block_size=3, tol=0, delta=1e-5)
    assert result.status == "converged" and 0 < result.info["gap"] < 0.1


@pytest.mark.parametrize("complex", [False, True])
def test_an_rbrs_pass_is_the_fixed_point_of_the_papers_update(complex):
    p, iterates = instance(complex=complex), []
    solve(p.A, p.y, "rbrs", lam=0.2, block_size=3, tol=1e-12, max_iter=1, callback=iterates.append)
    x = iterates[0]
    for block in np.arange(90).reshape(30, 3):
        C, h = p.A[:, block], x[block]
        b, gram = C.conj().T @ (p.y - p.A @ x + C @ h), C.conj().T @ C
        for _ in range(600):
            h = np.linalg.solve(gram + 0.2 / (np.linalg.norm(h) + 1e-15) * np.eye(3), b)
        x[block] = h
    np.testing.assert_allclose(iterates[1], x, atol=1e-4)


@pytest.mark.parametrize("name", ITERATIVE)
def test_cost_is_the_sum_of_its_parts(name):
    m, n, N, P, steps = 25, 90, 30, 3, 5
    p = instance()
    ridge = (n * m**2 / 2 + m**3 / 6 + m * n + m**2) / n
    # The test for zero, the start, its residual and the last gap.
    shared = m + ridge + m + m
    own = {
        "block_irls": steps * (ridge + m),
        "rbrs": m * P / 2 + 4 * P**2 / 3 + m + steps * (2 * m + 3 * P),
        "cbcs": P * (N * m**2 / 2 + 2 * m**3 / 3) / n + m + steps * 4 * m,
    }
    result = solve(p.A, p.y, name, lam=0.1, block_size=P, max_iter=steps)
    assert result.cost == pytest.approx(shared + own[name], rel=1e-12)


def test_socp_keeps_to_a_budget_in_seconds():
    p = instance()
    assert solve(p.A, p.y, "socp", lam=0.1, block_size=3, seconds=1e-9).status == "budget"


def test_joining_the_rows_of_a_cone_changes_no_iterate(monkeypatch):
    p = instance(M=24, P=5)
    plain = solve(p.A, p.y, "socp", lam=0.1, block_size=5)
    monkeypatch.setattr(sys.modules["sparsebench.solvers.block.socp"], "_TALL", 1)
    joined = solve(p.A, p.y, "socp", lam=0.1, block_size=5)
    assert joined.iterations == plain.iterations
    np.testing.assert_allclose(joined.x, plain.x, atol=1e-7)
