"""The fast ℓ1 solvers against duality certificates, HiGHS and scikit-learn."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator
from sklearn.linear_model import lars_path

from sparsebench import solve
from sparsebench.core.matrix.stored import WithIdentity
from sparsebench.problems.faces import faces

GROUPED = ["fista", "sparsa", "dalm", "coordinate_descent"]
LASSO = [*GROUPED, "l1ls", "gpsr", "homotopy"]
ALL = [*LASSO, "palm", "pdipa"]


def draw(rng, shape, complex_data=False):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if complex_data else values


def gaussian(m=30, n=120, L=1, complex_data=False, seed=0):
    """Data that no very sparse X fits, so that the optimum is not simply the truth."""
    rng = np.random.default_rng(seed)
    A = draw(rng, (m, n), complex_data) / np.sqrt(m)
    X = draw(rng, (n, L), complex_data) * (rng.random((n, 1)) < 0.1)
    Y = A @ X + 0.05 * draw(rng, (m, L), complex_data)
    return A, Y[:, 0] if L == 1 else Y


def degenerate(kind, seed):
    """Small integers, so that correlations tie and columns depend on each other."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(4, 16), rng.integers(8, 40)
    if kind == "signs":
        A = rng.choice([-1.0, 1.0], (m, n))
    elif kind == "binary":
        A = 1.0 * (rng.random((m, n)) < rng.choice([0.2, 0.5]))
    else:
        A = 1.0 * rng.integers(-1, 2, (m, m // 2)) @ rng.integers(-1, 2, (m // 2, n))
        A = np.hstack([A, -A[:, :2], (A[:, :1] + A[:, -1:]) / 2])
    return A, A @ (rng.random(A.shape[1]) < 0.5)


def small_faces():
    problem = faces(np.random.default_rng(0), corruption=0.3, height=8, width=6, train=1)
    return problem.A, problem.y


def norms(X, block_size=1):
    return np.linalg.norm(X.reshape(len(X) // block_size, -1), axis=1)


def lam_max(A, Y, block_size=1):
    return norms(A.conj().T @ Y, block_size).max()


def gap(A, Y, X, lam, block_size=1):
    R = Y - A @ X
    primal = np.linalg.norm(R) ** 2 / 2 + lam * norms(X, block_size).sum()
    Z = R * min(1, lam / lam_max(A, R, block_size))
    return 1 - (np.linalg.norm(Y) ** 2 - np.linalg.norm(Y - Z) ** 2) / 2 / primal


def assert_matches_highs(result, A, y, accuracy=1e-5):
    optimum = linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y).fun
    assert result.status == "converged"
    assert np.linalg.norm(A @ result.x - y) <= accuracy * np.linalg.norm(y)
    assert np.abs(result.x).sum() == pytest.approx(optimum, rel=accuracy)


def counting(A):
    """A as a LinearOperator, and a list that gains an entry with each product."""
    products = []

    def times(matrix):
        return lambda vector: (products.append(1), matrix @ vector)[1]

    return LinearOperator(A.shape, times(A), times(A.T), dtype=float), products


@pytest.mark.parametrize("shape", [(30, 120), (60, 20)])
@pytest.mark.parametrize("name", LASSO)
def test_lasso_reaches_the_gap_asked_for(name, shape):
    A, y = gaussian(*shape)
    lam = 0.02 * lam_max(A, y)
    loose, tight = (solve(A, y, name, lam=lam, tol=tol) for tol in (1e-2, 1e-8))
    assert loose.status == tight.status == "converged"
    assert gap(A, y, loose.x, lam) <= 1e-2
    assert gap(A, y, tight.x, lam) <= 1.01e-8
    assert loose.cost <= tight.cost


@pytest.mark.parametrize("name", LASSO)
def test_lam_max_gives_zero(name):
    A, y = gaussian()
    result = solve(A, y, name, lam=1.0001 * lam_max(A, y))
    assert result.status == "converged"
    assert not result.x.any()


@pytest.mark.parametrize(
    ("L", "block_size", "complex_data"),
    [(1, 1, True), (4, 1, False), (1, 3, False), (3, 2, False), (3, 2, True)],
)
@pytest.mark.parametrize("name", GROUPED)
def test_groups_and_complex_data(name, L, block_size, complex_data):
    A, Y = gaussian(n=240, L=L, complex_data=complex_data)
    lam = 0.1 * lam_max(A, Y, block_size)
    result = solve(A, Y, name, lam=lam, block_size=block_size, tol=1e-8)
    assert result.status == "converged"
    assert gap(A, Y, result.x, lam, block_size) <= 1.01e-8


@pytest.mark.parametrize("name", [*GROUPED, "palm"])
def test_basis_pursuit_recovers_complex_blocks_from_several_observations(name):
    rng = np.random.default_rng(0)
    A, X = draw(rng, (24, 60), True), np.zeros((60, 2), complex)
    X[6:12] = draw(rng, (6, 2), True)
    result = solve(A, A @ X, name, block_size=3)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, X, atol=1e-4)


@pytest.mark.parametrize("kind", ["gaussian", "signs", "binary", "dependent"])
@pytest.mark.parametrize("name", ALL)
def test_basis_pursuit_matches_highs(name, kind):
    A, y = gaussian(15, 40) if kind == "gaussian" else degenerate(kind, 0)
    assert_matches_highs(solve(A, y, name), A, y)


@pytest.mark.parametrize("name", ["homotopy", "pdipa", "dalm", "palm"])
def test_basis_pursuit_matches_highs_on_faces(name):
    A, y = small_faces()
    assert_matches_highs(solve(A, y, name), A.dense(), y)


@pytest.mark.parametrize("n", [8, 45])
@pytest.mark.parametrize("name", ALL)
def test_identity_is_never_formed(name, n, monkeypatch):
    B, y = gaussian(20, n)
    y[:3] += 5
    A = np.hstack([B, np.eye(20)])
    columns = WithIdentity.columns
    # The test for nearly parallel columns reads three.
    monkeypatch.setattr(WithIdentity, "columns", lambda A, index: columns(A, index.reshape(3)))
    monkeypatch.setattr(WithIdentity, "dense", None)
    if name in LASSO:
        assert gap(A, y, solve(WithIdentity(B), y, name, lam=0.05).x, 0.05) <= 1.01e-6
    else:
        assert_matches_highs(solve(WithIdentity(B), y, name), A, y)


@pytest.mark.parametrize("name", GROUPED)
def test_a_block_may_straddle_the_identity(name):
    B, Y = gaussian(20, 7, L=2, complex_data=True)
    Y += 3 * B[:, -1:]
    X = solve(WithIdentity(B), Y, name, lam=0.2, block_size=3).x
    assert X[6:9].all()
    assert gap(np.hstack([B, np.eye(20)]), Y, X, 0.2, 3) <= 1.01e-6


# l1ls does not get close enough to the least-squares fit to tell, and says "max_iter".
@pytest.mark.parametrize("name", [name for name in ALL if name != "l1ls"])
def test_data_that_nothing_fits_is_flagged(name):
    A, y = gaussian(30, 6)
    result = solve(A, y, name)
    assert result.info["infeasible"]
    np.testing.assert_allclose(result.x, np.linalg.lstsq(A, y)[0], atol=1e-5)
    orthogonal = solve(np.eye(3, 2), np.array([0.0, 0, 1]), name)
    assert orthogonal.info["infeasible"]
    assert not orthogonal.x.any()


@pytest.mark.parametrize("scale", [1e-4, 1e4])
@pytest.mark.parametrize("name", ALL)
def test_the_scale_of_the_matrix_needs_no_tuning(name, scale):
    A, y = degenerate("signs", 1)
    result = solve(scale * A, y, name)
    assert result.status == "converged"
    assert np.abs(result.x).sum() * scale == pytest.approx(
        np.abs(solve(A, y, "homotopy").x).sum(), rel=1e-5
    )


@pytest.mark.parametrize("name", ALL)
def test_zero_tolerance_ends_at_the_answer(name):
    A, y = np.eye(3), np.array([1.0, -2.0, 0.0])
    np.testing.assert_allclose(solve(A, y, name, tol=0, max_iter=300).x, y, atol=1e-6)
    if name in LASSO:
        x = solve(A, y, name, lam=0.3, tol=0, max_iter=300).x
        np.testing.assert_allclose(x, [0.7, -1.7, 0], atol=1e-6)


@pytest.mark.parametrize("kind", ["signs", "binary", "dependent"])
def test_homotopy_on_ties_and_dependent_columns(kind):
    for seed in range(60):
        A, y = degenerate(kind, seed)
        assert_matches_highs(solve(A, y, "homotopy", tol=0), A, y, 1e-9)
        lam = 0.1 * lam_max(A, y)
        assert gap(A, y, solve(A, y, "homotopy", lam=lam, tol=0).x, lam) <= 1e-10


def test_homotopy_certifies_exact_fits_by_nearly_parallel_columns():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        A = 1 + 0.01 * rng.standard_normal((20, 40))
        y = A[:, :4].sum(axis=1)
        result = solve(A, y, "homotopy", tol=0)
        assert result.status == "converged"
        assert np.abs(result.x).sum() <= 4 + 1e-8


def test_homotopy_visits_the_breakpoints_of_lars():
    A, y = gaussian()
    lam, visited = 1e-3 * lam_max(A, y), []
    solve(A, y, "homotopy", lam=lam, tol=0, callback=visited.append)
    path = lars_path(A, y, method="lasso", alpha_min=lam / len(y))[2].T[1:]
    assert len(path) > np.count_nonzero(path[-1]), "the path should have removals"
    np.testing.assert_allclose(visited, path, atol=1e-8)


@pytest.mark.parametrize("lam", [None, 0.05])
@pytest.mark.parametrize("name", ["fista", "sparsa", "gpsr", "l1ls", "palm"])
def test_cost_is_the_number_of_products(name, lam):
    A, y = gaussian()
    operator, products = counting(A)
    options = {} if name == "palm" else {"lam": lam}
    result = solve(operator, y, name, max_iter=40, **options)
    # Two products test the adjoint, and one whether an unfinished answer has blown up.
    checks = 2 + (result.status == "max_iter")
    assert result.cost == 30 * result.products == 30 * (len(products) - checks)


def test_cost_of_dalm():
    (m, n), (A, y) = (30, 120), gaussian()
    setup = m + m * m / 2 + m**3 / 2 / n
    # The last iterate is checked too; the first is zero, and needs no product with A.
    iterations = 8 * (2 * m + m * m / n) - m
    assert solve(A, y, "dalm", max_iter=7).cost == pytest.approx(setup + iterations)


def test_cost_of_a_pdipa_iteration():
    (m, n), (A, y) = (30, 120), gaussian()
    two, three = (solve(A, y, "pdipa", max_iter=limit).cost for limit in (2, 3))
    assert three - two == pytest.approx(5 * m + (m * m * n / 2 + m**3 / 6 + 2 * m * m) / n)


def test_cost_of_homotopy():
    (m, n), (A, y) = (30, 120), gaussian()
    result = solve(A, y, "homotopy", max_iter=3)
    assert np.count_nonzero(result.x) == 3
    steps = sum(m + (s * (m + n) + (s - 1) ** 2 / 2 + s**2 / 2) / n for s in (1, 2, 3))
    fetched_ahead = m  # the third column brings a fourth along
    assert result.cost == pytest.approx(m + steps + fetched_ahead)


def test_cost_of_coordinate_descent():
    result = solve(np.eye(4), np.array([2.0, -2, 0, 0]), "coordinate_descent", lam=1)
    # Two passes of four inner products, two updates, and three products with the whole matrix.
    assert (result.iterations, result.cost) == (2, 2 * 4 + 2 + 3 * 4)


def test_dalm_without_acceleration_is_plain_alternating_directions():
    A, y = gaussian(20, 50)
    beta = np.abs(y).mean() / 2
    x, slack, expected = np.zeros(50), np.zeros(50), []
    for _ in range(30):
        z = np.linalg.solve(beta * A @ A.T, beta * A @ slack - (A @ x - y))
        slack = np.clip(A.T @ z + x / beta, -1, 1)
        x = x - beta * (slack - A.T @ z)
        expected.append(x)
    found = []
    solve(A, y, "dalm", accelerate=False, max_iter=30, callback=found.append)
    np.testing.assert_allclose(found, expected, atol=1e-10)
