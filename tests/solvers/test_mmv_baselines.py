"""FOCUSS, sparse Bayesian learning and split Bregman against independent answers."""

import clarabel
import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import MultiTaskLasso

from sparsebench import solve
from sparsebench.problems.gaussian import gaussian


def instance(**parameters):
    parameters = {"m": 20, "n": 40, "k": 4, "L": 3, "columns": "unit"} | parameters
    problem = gaussian(np.random.default_rng(0), **parameters)
    return problem.A, problem.y, problem.x


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def conic_basis_pursuit(A, Y, block_size):
    """Each group is a cone (t, x_g), and the objective is Σ t."""
    groups, width = A.shape[1] // block_size, block_size * Y.shape[1]
    select = sparse.kron(sparse.eye(groups), np.eye(width, width + 1, 1))
    size = groups * (width + 1)
    constraints = sparse.vstack([sparse.kron(A, np.eye(Y.shape[1])) @ select, -sparse.eye(size)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((size, size)),
        np.tile(np.eye(width + 1)[0], groups),
        sparse.csc_matrix(constraints),
        np.append(Y, np.zeros(size)),
        [clarabel.ZeroConeT(Y.size), *[clarabel.SecondOrderConeT(width + 1)] * groups],
        settings,
    ).solve()
    return (select @ solution.x).reshape(A.shape[1], -1)


@pytest.mark.parametrize(("k", "block_size"), [(4, 1), (18, 1), (9, 2)])
def test_split_bregman_agrees_with_a_conic_solver(k, block_size):
    A, Y, _ = instance(k=k, block_size=block_size)
    result = solve(A, Y, "split_bregman", block_size=block_size)
    assert result.status == "converged"
    assert error(result.x, conic_basis_pursuit(A, Y, block_size)) < 2e-4
    assert error(A @ result.x, Y) < 1e-6
    each = 2 * 20 * 3 + 20**2 * 3 / 40
    assert result.cost == pytest.approx(20**2 / 2 + 20**3 / 6 / 40 + result.iterations * each)


def test_split_bregman_fits_an_inconsistent_system():
    A, Y, _ = instance(n=10, noise=0.1)
    assert error(solve(A, Y, "split_bregman").x, np.linalg.lstsq(A, Y)[0]) < 1e-5


def test_focuss_at_p_1_is_the_lasso():
    A, Y, _ = instance(noise=0.05)
    peer = MultiTaskLasso(0.2 / 20, fit_intercept=False, tol=1e-12).fit(A, Y)
    assert (
        error(solve(A, Y, "focuss", p=1, lam=0.2, tol=1e-9, max_iter=5000).x, peer.coef_.T) < 1e-5
    )
    assert not solve(A, Y, "focuss", p=1, lam=100).x.any()


def test_regularised_focuss_is_stationary_and_scales():
    A, Y, _ = instance(noise=0.05, complex=True)
    X = solve(A, Y, "focuss", lam=0.1, tol=1e-10).x
    sizes = np.linalg.norm(X, axis=1, keepdims=True)
    on = sizes[:, 0] > 1e-6
    weight = 0.1 * np.linalg.norm(A.conj().T @ Y, axis=1).max() ** 0.2
    assert error((A.conj().T @ (Y - A @ X))[on], weight * X[on] * sizes[on] ** -1.2) < 1e-6
    assert error(solve(A, 1e6 * Y, "focuss", lam=1e5, tol=1e-10).x, 1e6 * X) < 1e-6


def test_focuss_matches_a_transcription():
    A, Y, _ = instance()
    weights = np.ones(40)
    for _ in range(3):
        X = weights[:, None] * (np.linalg.pinv(A * weights) @ Y)
        weights = np.linalg.norm(X, axis=1) ** 0.6
    result = solve(A, Y, "focuss", max_iter=3)
    assert error(result.x, X) < 1e-10
    assert result.cost == pytest.approx(3 * (40 * 20**2 / 2 + 20**3 / 6 + 3 * (800 + 400)) / 40)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize("m", [20, 60])
@pytest.mark.parametrize("update", ["em", "mackay"])
def test_sbl_matches_a_transcription(update, m, complex):
    A, Y, _ = instance(m=m, noise=0.05, complex=complex)
    gamma = np.full(40, np.linalg.norm(Y) ** 2 / (3 * 40))
    for _ in range(3):
        gain = gamma[:, None] * A.conj().T @ np.linalg.inv(A * gamma @ A.conj().T + np.eye(m) / 400)
        X = gain @ Y
        squares, determined = np.mean(abs(X) ** 2, axis=1), np.diag(gain @ A).real
        gamma = squares + gamma * (1 - determined) if update == "em" else squares / determined
    result = solve(A, Y, "sbl", noise=0.05, update=update, max_iter=3)
    assert error(result.x, X) < 1e-9
    short, long = sorted((m, 40))
    solves = 3 * (m * 40 + short**2 * (2 if m > 40 else 1))
    each = long * short**2 / 2 + short**3 / 3 + 40 * short**2 + solves + 3 * m * 40
    assert result.cost == pytest.approx(3 * each / 40)


def test_sbl_recovers_where_basis_pursuit_fails():
    A, Y, X = instance(k=16, L=8)
    assert error(conic_basis_pursuit(A, Y, 1), X) > 0.05
    for noise in (None, 0):
        assert error(solve(A, Y, "sbl", noise=noise).x, X) < 1e-5


def test_sbl_learns_the_noise():
    A, Y, _ = instance(m=200, L=10, noise=0.05)
    assert solve(A, Y, "sbl").info["noise"] == pytest.approx(0.05, rel=0.1)
