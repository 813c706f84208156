"""Weights, signs, groups and starts in the convex solvers, against Clarabel."""

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import aslinearoperator

from sparsebench import solve, solvers
from sparsebench.core.matrix.matrix_free import MatrixFree
from sparsebench.problems.gaussian import gaussian
from tests.solvers.test_l1 import draw

M, N = 16, 36


def conic_optimum(A, Y, groups, weights, nonnegative, lam=None, sigma=0.0):
    """The least objective, over the unknowns (X, a bound on each group's norm, R)."""
    if A.dtype.kind == "c":
        A, Y = np.block([[A.real, -A.imag], [A.imag, A.real]]), np.vstack([Y.real, Y.imag])
        groups = np.tile(groups, 2)
    labels, owners = np.unique(np.repeat(groups, Y.shape[1]), return_inverse=True)
    x, t, r = np.split(np.eye(len(owners) + len(labels) + Y.size), [len(owners), -Y.size])
    rows, cones = [np.kron(A, np.eye(Y.shape[1])) @ x + r], [clarabel.ZeroConeT(Y.size)]
    for g in range(len(labels)):
        rows.append(-np.vstack([t[g], x[owners == g]]))
        cones.append(clarabel.SecondOrderConeT(len(rows[-1])))
    if nonnegative:
        rows, cones = [*rows, -x], [*cones, clarabel.NonnegativeConeT(len(x))]
    if not lam:
        rows.append(np.vstack([0 * r[0], r]))
        cones.append((clarabel.SecondOrderConeT if sigma else clarabel.ZeroConeT)(len(r) + 1))
    b = np.zeros(sum(map(len, rows)))
    b[: Y.size], b[-len(r) - 1] = Y.ravel(), sigma
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P, constraints = sparse.csc_matrix(r.T @ r * bool(lam)), sparse.csc_matrix(np.vstack(rows))
    q = (lam or 1) * weights @ t
    return clarabel.DefaultSolver(P, q, constraints, b, cones, settings).solve().obj_val


def case(kinds):
    """A as the caller passes it, A, Y, the options, and the whole penalty."""
    rng, L, complex_data = np.random.default_rng(0), 1 + ("mmv" in kinds), "complex" in kinds
    A = draw(rng, (M, N), complex_data) / np.sqrt(M)
    Y = A @ (rng.random((N, L)) * (np.arange(N)[:, None] % 9 == 2))
    Y = Y - A[:, :1] if "signs" not in kinds else Y
    groups = 3 * rng.integers(0, 20, N) if "groups" in kinds else np.arange(N)
    weights = np.ones(len(set(groups)))
    options = {"groups": groups} if "groups" in kinds else {}
    if "weights" in kinds or "free" in kinds:
        options["weights"] = weights = rng.uniform(0.3, 3, len(weights))
        weights[[1, 4]] *= "free" not in kinds
    if "signs" in kinds:
        options["nonnegative"] = True
    form = aslinearoperator if "operator" in kinds else sparse.csr_array
    given = form(A) if {"operator", "sparse"} & set(kinds.split()) else A
    return given, A, Y, options, (groups, weights, "signs" in kinds)


def assert_optimal(name, kinds, **goal):
    given, A, Y, options, (groups, weights, signed) = case(kinds)
    tight = {} if name == "basis_pursuit" else {"tol": 2e-7, "max_iter": 50_000}
    result = solve(given, Y, name, **options, **goal, **tight)
    assert result.status == "converged"
    X, misfit = result.x, np.linalg.norm(Y - A @ result.x)
    value = weights @ [np.linalg.norm(X[groups == label]) for label in np.unique(groups)]
    if "lam" in goal:
        value = misfit**2 / 2 + goal["lam"] * value
    else:
        assert misfit <= goal.get("sigma", 0) + 2e-7 * np.linalg.norm(Y)
    assert value == pytest.approx(conic_optimum(A, Y, groups, weights, signed, **goal), rel=1e-6)
    assert not signed or X.min() >= 0


@pytest.mark.parametrize(
    "kinds",
    [
        "weights",
        "signs",
        "groups",
        "free sparse",
        "free signs",
        "free signs groups mmv operator",
        "free groups mmv complex operator",
    ],
)
@pytest.mark.parametrize(
    ("name", "goal"),
    [
        ("fista", {"lam": 0.05}),
        ("sparsa", {"lam": 0.05}),
        ("fista", {}),
        ("spgl1", {}),
        ("spgl1", {"sigma": 0.2}),
    ],
)
def test_penalties_match_clarabel(name, goal, kinds):
    assert_optimal(name, kinds, **goal)


def test_sparsa_takes_the_penalty_without_lam():
    assert_optimal("sparsa", "free signs groups")


def test_spgl1_hands_over_where_the_optimum_is_not_sparse():
    rng = np.random.default_rng(0)
    A, Y, groups = rng.standard_normal((M, N)), rng.standard_normal((M, 3)), np.arange(N) // 2
    result = solve(A, Y, "spgl1", block_size=2)
    assert (result.status, result.info["finished_by"]) == ("converged", "fista")
    optimum = conic_optimum(A, Y, groups, np.ones(N // 2), False)
    assert np.linalg.norm(result.x.reshape(-1, 6), axis=1).sum() == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("kinds", ["weights", "signs", "free", "free signs sparse"])
def test_basis_pursuit_takes_weights_and_signs(kinds):
    assert_optimal("basis_pursuit", kinds)


@pytest.mark.parametrize("name", ["fista", "sparsa", "spgl1", "basis_pursuit"])
def test_signs_that_no_fit_has_give_nonnegative_least_squares(name):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((20, 12)), rng.standard_normal(20)
    result = solve(A, y, name, nonnegative=True)
    assert result.info["infeasible"]
    np.testing.assert_allclose(result.x, nnls(A, y)[0], atol=1e-6)


@pytest.mark.parametrize("name", ["fista", "sparsa", "spgl1", "basis_pursuit"])
@pytest.mark.parametrize("shape", [(20, 5), (5, 20)])
def test_no_weight_at_all_gives_least_squares(name, shape):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal(shape), rng.standard_normal(shape[0])
    x = solve(A, y, name, weights=np.zeros(shape[1])).x
    np.testing.assert_allclose(A @ x, A @ np.linalg.lstsq(A, y)[0], atol=1e-9)


def test_many_unpenalised_columns_of_an_operator_are_never_extracted(monkeypatch):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((400, 500)), rng.standard_normal(400)
    options = {"lam": 20, "weights": np.arange(500) >= 40, "tol": 1e-9}
    operator = aslinearoperator(A)
    monkeypatch.setattr(MatrixFree, "columns", None)
    dense, free = (solve(form, y, "fista", **options).x for form in (A, operator))
    np.testing.assert_allclose(free, dense, atol=1e-7)


STARTED = [
    "fista",
    "sparsa",
    "gpsr",
    "l1ls",
    "dalm",
    "spgl1",
    "amp",
    "block_irls",
    "rbrs",
    "cbcs",
    "focuss",
    "sbl",
]
EXACT = ["palm", "split_bregman", "irls", "constraint_removal"]


def starts():
    for name in STARTED + EXACT:
        options = getattr(solvers, name).method.options
        if "lam" not in options.required:
            yield name, 0.0, {"k": 4} if "k" in options else {}
        if name in STARTED:
            goals = {"lam": 0.05, "sigma": 0.06, "noise": 0.01}
            yield name, 0.01, {key: value for key, value in goals.items() if key in options}


@pytest.mark.parametrize(("name", "noise", "options"), list(starts()))
def test_a_solver_stops_at_its_own_answer_and_leaves_a_poor_start(name, noise, options):
    problem = gaussian(np.random.default_rng(3), m=40, n=80, k=4, columns="unit", noise=noise)
    A, y = problem.A, problem.y
    cold = solve(A, y, name, **options)
    warm = solve(A, y, name, x0=cold.x, **options)
    assert warm.status == "converged"
    assert warm.iterations <= max(3, cold.iterations / (2 if name in ("amp", "sbl") else 10))
    np.testing.assert_allclose(warm.x, cold.x, atol=1e-2 if name == "sbl" else 1e-4)
    for start in (np.linalg.pinv(A) @ y, np.zeros(80)):
        x = solve(A, y, name, x0=start, **options).x
        np.testing.assert_allclose(x, cold.x, atol=2e-2 if name in ("sbl", "focuss") else 1e-3)
