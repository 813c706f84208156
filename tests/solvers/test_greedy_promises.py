"""What the greedy, stochastic and row-action solvers promise alike: answers, starts and work."""

import numpy as np
import pytest
from scipy.fft import dct, idct
from scipy.sparse.linalg import LinearOperator

from sparsebench import solve
from sparsebench.problems.gaussian import gaussian

THRESHOLDING = ["sp", "cosamp", "htp", "iht", "niht"]
STOCHASTIC = ["stoiht", "stogradmp"]
PURSUITS = ["mp", "omp", "lsmp", "ra_ormp"]


def cosines(seed):
    rng = np.random.default_rng(seed)
    A = np.cos(2 * np.pi * rng.random(30)[:, None] * np.arange(150) / 10)
    return A, A[:, rng.choice(150, 3, replace=False)] @ rng.standard_normal(3)


@pytest.mark.filterwarnings("ignore::sparsebench.core.result.ConvergenceWarning")
@pytest.mark.parametrize("limit", [{"max_iter": 100}, {"max_iter": 2}, {"sweeps": 3}])
@pytest.mark.parametrize("name", THRESHOLDING + STOCHASTIC + PURSUITS)
def test_on_coherent_columns_the_answer_is_the_best_iterate_or_zero(name, limit):
    for seed in range(6):
        (A, y), seen = cosines(seed), [np.zeros(150)]
        result = solve(A, y, name, k=3, rng=0, callback=seen.append, **limit)
        misfits = [np.linalg.norm(y - A @ x) for x in seen]
        # StoIHT never sees the whole residual, and StoGradMP keeps a point that it settles on.
        last = name == "stoiht" or (name, result.status) == ("stogradmp", "converged")
        bound = min(misfits[0], misfits[-1]) if last else min(misfits)
        assert np.linalg.norm(y - A @ result.x) <= bound + 1e-9
        assert result.x.any() or result.status != "converged"


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("name", THRESHOLDING + STOCHASTIC)
def test_from_its_own_answer_a_solver_stops_almost_at_once(name, noise):
    rng = np.random.default_rng(0)
    p = gaussian(rng, m=50, n=100, k=8, L=2, noise=noise, amplitudes="sign")
    A = p.A * rng.uniform(0.1, 10, 100)
    first = solve(A, p.y, name, k=8, rng=0)
    again = solve(A, p.y, name, k=8, rng=0, x0=first.x)
    assert again.status == "converged" and again.iterations <= 3
    np.testing.assert_allclose(again.x, first.x, atol=1e-6)
    if not noise:
        near = solve(A, p.y, name, k=8, rng=0, x0=first.x + 1e-3 * rng.random(first.x.shape))
        np.testing.assert_allclose(near.x, first.x, atol=1e-6)


def test_kaczmarz_ends_at_the_solution_nearest_its_start():
    rng = np.random.default_rng(0)
    A, y, x0 = rng.standard_normal((10, 30)), rng.standard_normal(10), rng.standard_normal(30)
    x = solve(A, y, "kaczmarz", x0=x0, rng=0).x
    np.testing.assert_allclose(x, x0 + np.linalg.pinv(A) @ (y - A @ x0), atol=1e-6)
    assert solve(A, y, "kaczmarz", x0=x).iterations == solve(A, y, "srk", k=2, x0=x).iterations == 0


@pytest.mark.parametrize("name", [*THRESHOLDING, *STOCHASTIC, *PURSUITS, "srk"])
def test_a_budget_of_work_is_kept_and_used(name):
    p = gaussian(np.random.default_rng(0), m=40, n=80, k=14, L=2)
    options = {"k": 14, "rng": 0, "max_iter": 40}
    full = solve(p.A, p.y, name, **options)
    assert full.work > full.cost
    for share in (0.31, 0.62, 0.93):
        short = solve(p.A, p.y, name, sweeps=share * full.work / 160, count="work", **options)
        assert short.status == "budget"
        assert (share - 2 / full.iterations) * full.work <= short.work <= share * full.work + 1e-9
    enough = solve(p.A, p.y, name, sweeps=1.2 * full.work / 160, count="work", **options)
    assert (enough.work, enough.status) == (pytest.approx(full.work), full.status)


def subsampled_dct(m, n, k, block_size=1, spread=0):
    """An operator that lists its products, with column norms over `spread` decades; and x."""
    rng, calls = np.random.default_rng(0), []
    rows, scales = rng.choice(n, m, replace=False), 10 ** rng.uniform(0, spread, n)

    def forward(x):
        calls.append(1)
        return dct(scales * x, norm="ortho")[rows]

    def backward(r):
        calls.append(1)
        return scales * idct(np.bincount(rows, r, n), norm="ortho")

    kept = rng.permutation(np.arange(n // block_size) < k).repeat(block_size)
    A = LinearOperator((m, n), forward, backward, dtype=float)
    return A, kept * rng.standard_normal(n) / scales, calls


@pytest.mark.parametrize("spread", [0, 2])
@pytest.mark.parametrize("name", ["niht", "htp", "omp", "sp", "cosamp", "lsmp"])
def test_a_large_transform_takes_few_products(name, spread):
    A, x, calls = subsampled_dct(4096, 16384, 100, spread=spread)
    result = solve(A, A @ x, name, k=100)
    assert np.linalg.norm(result.x - x) <= 1e-6 * np.linalg.norm(x)
    assert len(calls) <= 700


@pytest.mark.parametrize("name", THRESHOLDING + PURSUITS)
def test_blocks_of_an_operator_need_no_long_set_up(name):
    (A, x, calls), first = subsampled_dct(200, 320, 3, block_size=4), []
    result = solve(A, A @ x, name, k=3, block_size=4, callback=lambda x: first.append(len(calls)))
    assert first[0] <= 72
    np.testing.assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("name", ["omp", "htp"])
def test_columns_that_would_fill_memory_are_fitted_by_iteration(name, monkeypatch):
    monkeypatch.setattr("sparsebench.solvers.greedy.omp._MAX_ENTRIES", 0)
    monkeypatch.setattr("sparsebench.linalg.least_squares._MAX_ENTRIES", 1000)
    A, x, _ = subsampled_dct(300, 600, 20)
    result = solve(A, A @ x, name, k=None if name == "omp" else 20)
    assert result.status == "converged" and np.count_nonzero(result.x) == 20
    np.testing.assert_allclose(result.x, x, atol=1e-8)
