"""Homotopy, coordinate descent, their batch path and `path`, against independent references."""

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import lars_path

from sparsebench import ConvergenceWarning, path, solve
from sparsebench.core.matrix.stored import Matrix, WithIdentity
from sparsebench.core.matrix.system import check_system
from sparsebench.problems.faces import faces
from sparsebench.solvers import coordinate_descent
from sparsebench.solvers.coordinate._working_sets import Descent
from sparsebench.solvers.parametric._driver import Homotopy
from sparsebench.solvers.parametric.homotopy import solve_batch
from sparsebench.testing._hard import hard_problems, lasso_complaint

BOTH = ["homotopy", "coordinate_descent"]
FORMS = [np.array, np.asfortranarray, sparse.csr_array, aslinearoperator]


def instance(m=20, n=36, L=1, complex_data=False, seed=0):
    rng = np.random.default_rng(seed)
    data = rng.standard_normal((m, n + L)) + 1j * rng.standard_normal((m, n + L))
    data = data if complex_data else data.real
    A, Y = data[:, :n] * (rng.random((m, n)) < 0.6), data[:, n:]
    Y = Y + A[:, :3].sum(axis=1, keepdims=True)
    return A, Y[:, 0] if L == 1 else Y


def penalty_options(names, n=36):
    """Groups are unsorted and of unequal sizes, and two weights are 0."""
    rng = np.random.default_rng(1)
    options = {"nonnegative": True} if "nonnegative" in names else {}
    if "groups" in names:
        options["groups"] = 7 * rng.integers(0, n // 3, n)
    if "weights" in names:
        options["weights"] = 0.2 + rng.random(len(set(options.get("groups", range(n)))))
        options["weights"][[1, 4]] = 0
    return options


def members(n, weights=None, groups=None, **unused):
    labels = np.arange(n) if groups is None else groups
    rows = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return rows, np.ones(len(rows)) if weights is None else weights


def objective(A, Y, X, lam, **options):
    rows, weights = members(A.shape[1], **options)
    sizes = [np.linalg.norm(X[group]) for group in rows]
    return np.linalg.norm(Y - A @ X) ** 2 / 2 + lam * weights @ sizes


def optimum(A, Y, lam, nonnegative=False, **options):
    """Clarabel's answer, with a cone for each group and the unknowns (vec X, bounds)."""
    (m, n), (rows, weights) = A.shape, members(A.shape[1], **options)
    B, b = np.kron(A, np.eye(Y.size // m)), Y.ravel()
    if np.iscomplexobj(B):
        B, b = np.kron(B.real, np.eye(2)) + np.kron(B.imag, [[0, -1], [1, 0]]), b.view(float)
    size, places = B.shape[1], np.arange(B.shape[1]).reshape(n, -1)
    cones = [[size + g, *places[group].ravel()] for g, group in enumerate(rows) if weights[g]]
    picked = [*np.concatenate(cones), *range(size * nonnegative)]
    kinds = [clarabel.SecondOrderConeT(len(cone)) for cone in cones]
    kinds += [clarabel.NonnegativeConeT(size)] * nonnegative
    P = sparse.triu(sparse.block_diag([B.T @ B, np.diag(1.0 * (weights == 0))]), format="csc")
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    constraints = sparse.csc_matrix(-np.eye(size + len(rows))[picked]), np.zeros(len(picked))
    q = np.r_[-B.T @ b, lam * weights]
    x = np.array(clarabel.DefaultSolver(P, q, *constraints, kinds, settings).solve().x[:size])
    X = (x.view(complex) if np.iscomplexobj(A) else x).reshape(n, *Y.shape[1:])
    return objective(A, Y, X, lam, **options)


def gap(A, Y, X, lam):
    R = Y - A @ X
    Z = R * min(1, lam / np.linalg.norm((A.conj().T @ R).reshape(len(X), -1), axis=1).max())
    return 1 - (np.vdot(Y, Z).real - np.vdot(Z, Z).real / 2) / objective(A, Y, X, lam)


def assert_optimal(A, Y, X, lam, best, options):
    assert objective(A, Y, X, lam, **options) == pytest.approx(best, rel=1e-6)
    assert not options.get("nonnegative") or X.min() >= 0


@pytest.mark.parametrize(
    ("name", "names", "L", "complex_data"),
    [
        ("homotopy", "weights", 1, False),
        ("homotopy", "nonnegative", 1, False),
        ("homotopy", "weights nonnegative", 1, False),
        ("coordinate_descent", "weights", 1, False),
        ("coordinate_descent", "weights nonnegative", 1, False),
        ("coordinate_descent", "groups", 1, False),
        ("coordinate_descent", "nonnegative", 3, False),
        ("coordinate_descent", "weights nonnegative groups", 2, False),
        ("coordinate_descent", "weights groups", 2, True),
    ],
)
def test_penalties_match_clarabel_in_every_form_of_matrix(name, names, L, complex_data):
    (A, Y), options = instance(L=L, complex_data=complex_data), penalty_options(names)
    best = optimum(A, Y, 1.0, **options)
    for form in FORMS:
        result = solve(form(A), Y, name, lam=1.0, **options)
        assert (result.status, result.info) == ("converged", {})
        assert_optimal(A, Y, result.x, 1.0, best, options)
    A[:, 16:] = np.eye(20)
    X = solve(WithIdentity(A[:, :16]), Y, name, lam=1.0, **options).x
    assert_optimal(A, Y, X, 1.0, optimum(A, Y, 1.0, **options), options)


@pytest.mark.parametrize("names", ["weights", "nonnegative", "weights nonnegative"])
@pytest.mark.parametrize("name", BOTH)
def test_weighted_and_signed_basis_pursuit_matches_highs(name, names):
    for seed in range(5):
        A, options = instance(m=12, seed=seed)[0], penalty_options(names)
        y, weights = A[:, 10:20].sum(axis=1), options.get("weights", np.ones(36))
        sides = [A] if "nonnegative" in options else [A, -A]
        best = linprog(np.tile(weights, len(sides)), A_eq=np.hstack(sides), b_eq=y).fun
        result = solve(A, y, name, tol=1e-7, **options)
        assert result.status == "converged"
        np.testing.assert_allclose(A @ result.x, y, atol=1e-5)
        assert weights @ abs(result.x) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("name", BOTH)
def test_unpenalised_columns_may_be_dependent_zero_or_all(name, nonnegative):
    A, y = instance(n=12)
    A[:, 1], A[:, 2] = 2 * A[:, 0], 0
    for weights in (1.0 * (np.arange(12) > 4), np.zeros(12)):
        options = {"weights": weights, "nonnegative": nonnegative}
        result = solve(A, y, name, lam=1.0, **options)
        assert result.status == "converged"
        tiny = options | {"weights": weights + 1e-9}
        assert_optimal(A, y, result.x, 1.0, optimum(A, y, 1.0, **tiny), options)


def test_descent_from_its_own_answer_makes_no_pass_and_from_a_bad_start_recovers():
    (A, Y), options = instance(L=2), penalty_options("weights groups nonnegative")
    A[:, 0] = 0
    X = solve(A, Y, "coordinate_descent", lam=1.0, **options).x
    assert solve(A, Y, "coordinate_descent", lam=1.0, x0=X, **options).iterations == 0
    again = solve(A, Y, "coordinate_descent", lam=1.0, x0=50 - X, **options).x
    assert_optimal(A, Y, again, 1.0, objective(A, Y, X, 1.0, **options), options)


def test_descent_copes_with_unequal_units_inside_a_group():
    (A, y), options = instance(m=60), penalty_options("groups")
    A *= np.logspace(-3, 3, 36)
    result = solve(A, y, "coordinate_descent", lam=0.1, max_iter=500, **options)
    assert result.status == "converged"
    assert_optimal(A, y, result.x, 0.1, optimum(A, y, 0.1, **options), options)


@pytest.mark.parametrize("name", BOTH)
def test_hard_matrices_are_solved(name):
    for seed in range(3):
        for family, A, y in hard_problems(seed):
            for share in (1e-2, 1e-5):
                lam = share * abs(A.T @ y).max()
                result = solve(A, y, name, lam=lam)
                assert result.status == "converged", family
                assert lasso_complaint(A, y, result.x, lam) is None, family


@pytest.mark.parametrize("name", BOTH)
def test_an_exact_fit_does_not_depend_on_the_units_of_the_columns(name):
    rng = np.random.default_rng(0)
    B, powers = rng.standard_normal((60, 10)), np.vander(np.linspace(0, 10, 50), 8, increasing=True)
    units = np.logspace(-7, 7, 10)
    for A, x in (B * units, B[0] / units), (powers, np.array([1, 0, -2, 0.3, 0, 0, 0, 0])):
        result = solve(A, A @ x, name, tol=1e-10)
        assert result.status == "converged"
        np.testing.assert_allclose((result.x - x) * np.linalg.norm(A, axis=0), 0, atol=1e-7)


def test_descent_hands_over_on_faces_unless_told_not_to_or_under_a_budget():
    problem = faces(np.random.default_rng(0), height=12, width=10, train=2)
    A, y = problem.A.data, problem.y
    lam = 0.01 * abs(A.T @ y).max()
    for options in ({}, {"hand_over": False}, {"sweeps": 1e6}):
        result = solve(A, y, "coordinate_descent", lam=lam, **options)
        assert result.info == ({} if options else {"finished_by": "homotopy"})
        assert gap(A, y, result.x, lam) <= 1.01e-6


@pytest.mark.parametrize("tol", [1e-6, 0.05])
@pytest.mark.parametrize("share", [2, 0.3, 1e-3, 1e-8])
@pytest.mark.parametrize("shape", [(20, 36), (36, 20)])
def test_a_small_homotopy_is_the_same_with_a_budget_that_it_does_not_reach(shape, share, tol):
    A, y = instance(*shape)
    for extra in ({}, {"nonnegative": True, "weights": np.linspace(0.5, 2, shape[1])}):
        options = {"lam": share * abs(A.T @ y).max(), "tol": tol, **extra}
        free, limited = (solve(A, y, "homotopy", **options, sweeps=s) for s in (None, 1e9))
        assert (free.status, free.iterations) == (limited.status, limited.iterations)
        assert (free.cost, free.work) == pytest.approx((limited.cost, limited.work))
        np.testing.assert_allclose(free.x, limited.x, atol=1e-10)


@pytest.mark.parametrize("shape", [(700, 200), (60, 2300)])
@pytest.mark.parametrize("share", [2, 0.05, 1e-4])
@pytest.mark.parametrize("kind", ["plain", "weights", "nonnegative", "repeated"])
def test_many_parallel_columns_are_solved_by_the_active_set_method(shape, share, kind):
    rng = np.random.default_rng(0)
    A = 1 + 0.2 * rng.standard_normal(shape)
    if kind == "repeated":
        A[:, 1::2] = A[:, ::2]
    y = A[:, :4] @ [2, 1, -0.5, 1] + 0.1 * rng.standard_normal(shape[0])
    weights = 0.5 + rng.random(shape[1]) if kind == "weights" else np.ones(shape[1])
    options = {"weights": weights, "nonnegative": kind == "nonnegative"}
    lam = share * (A.T @ y / weights).max()
    exact = solve(A, y, "homotopy", lam=lam, tol=0, **options).x
    result = solve(A, y, "coordinate_descent", lam=lam, **options)
    assert (result.status, result.info) == ("converged", {"finished_by": "active_set"})
    best = objective(A, y, exact, lam, weights=weights)
    assert objective(A, y, result.x, lam, weights=weights) == pytest.approx(best, rel=1e-9)
    assert kind != "nonnegative" or result.x.min() >= 0
    if share < 1e-3:
        limited = solve(A, y, "coordinate_descent", lam=lam, max_iter=3, **options)
        assert (limited.status, limited.iterations) == ("max_iter", 3)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("entry_of_y", [0.0, 1.0])
def test_a_large_matrix_is_checked_whatever_y_holds(value, entry_of_y):
    A, y = np.ones((400, 200)), np.ones(400)
    A[7, 3], y[7] = value, entry_of_y
    with pytest.raises(ValueError, match=r"A holds .* at \[7, 3\]"):
        solve(A, y, "homotopy", lam=1.0)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(131, 601), (1500, 90)])
def test_a_float32_matrix_is_solved_in_double_precision_without_a_wide_copy(shape, order):
    A, y = instance(*shape)
    A, wide = A.astype(np.float32, order), A.astype(np.float32).astype(float)
    system, options = check_system(A, y, for_one_solve=True), {"lam": 10.0, "tol": 1e-11}
    x = coordinate_descent.method.solve_system(system, options).x
    assert gap(wide, y, x, 10.0) <= 2e-11
    assert "data" not in vars(system.matrix)
    for name in ("homotopy", "fista"):
        np.testing.assert_allclose(solve(A, y, name, **options).x, x, atol=1e-6)
    np.testing.assert_allclose(path(A, y, [12, 10], method=BOTH[1]).xs[1], x, atol=1e-4)
    A[7, 5] = np.nan
    with pytest.raises(ValueError, match=r"A holds nan at \[7, 5\]"):
        solve(A, y, lam=10.0)


def test_a_few_of_many_parallel_columns_need_no_gram_matrix():
    A = 1 + 0.1 * np.random.default_rng(0).standard_normal((1200, 120))
    result = solve(A, A[:, :2].sum(axis=1), "coordinate_descent", lam=10.0)
    assert result.info == {"finished_by": "active_set"}
    assert result.cost < A.size / 4


@pytest.mark.parametrize("L", [1, 2])
def test_a_tall_matrix_of_deficient_rank_is_compressed(L):
    A, Y = instance(m=5000, n=28, L=L)
    A = A + 0.4 * A[:, [0]]
    A[:, 9], A[:, 10] = A[:, 8], 0
    result = solve(A, Y, "coordinate_descent", lam=5.0, hand_over=False)
    assert gap(A, Y, result.x, 5.0) <= 1.01e-6
    assert result.cost < result.iterations * len(A) * L, "most passes should be over the factor"
    found = path(A, Y, points=5)
    assert max(map(lambda x, lam: gap(A, Y, x, lam), found.xs, found.lams)) <= 1.01e-6


@pytest.mark.parametrize(
    ("names", "L", "complex_data", "shared"),
    [("weights nonnegative", 1, False, 0), ("groups", 2, False, 1), ("weights groups", 2, True, 0)],
)
def test_a_tall_matrix_has_the_answer_of_its_triangular_factor(names, L, complex_data, shared):
    (A, Y), options = instance(1100, 121, L, complex_data), penalty_options(names, 121)
    A = A + shared * A[:, [0]]
    Q, T = np.linalg.qr(A)
    expected = solve(T, Q.conj().T @ Y, "coordinate_descent", lam=20.0, tol=1e-9, **options).x
    for form, budget in (np.array, {}), (np.asfortranarray, {}), (np.array, {"sweeps": 1e4}):
        result = solve(form(A), Y, "coordinate_descent", lam=20.0, **options, **budget)
        assert (result.status, result.info) == ("converged", {})
        np.testing.assert_allclose(result.x, expected, atol=1e-5)
    assert solve(A, Y, "coordinate_descent", lam=20.0, sweeps=10, **options).iterations


def test_repeated_columns_of_a_tall_matrix_do_not_slow_descent_at_a_small_lam():
    B = instance(m=1400, n=50)[0]
    A, y = np.hstack([B, B]), B[:, :30] @ np.linspace(-2, 3, 30)
    lam = 1e-6 * abs(A.T @ y).max()
    result = solve(A, y, "coordinate_descent", lam=lam, hand_over=False, max_iter=200)
    assert gap(A, y, result.x, lam) <= 1.01e-6


def test_fista_takes_the_same_steps_at_the_same_cost_in_either_order_of_memory():
    A, y = instance(m=200, n=700)
    rows, columns = (solve(form(A), y, "fista", lam=20.0, sweeps=20) for form in FORMS[:2])
    assert (rows.cost, rows.iterations) == (columns.cost, columns.iterations)
    assert 0 < np.count_nonzero(columns.x) < 350
    np.testing.assert_allclose(columns.x, rows.x, atol=1e-12)


def test_homotopy_outgrows_its_buffers_and_forgets_inactive_columns(monkeypatch):
    A, y = instance(m=220, n=700)
    monkeypatch.setattr("sparsebench.solvers.parametric._driver._ALWAYS_ALLOWED_ENTRIES", 0)
    monkeypatch.setattr("sparsebench.solvers.parametric._driver._INITIAL_ENTRIES", 0)
    for form, dense in (A, A), (WithIdentity(A), np.hstack([A, np.eye(220)])):
        x = solve(form, y, "homotopy", lam=0.01).x
        assert np.count_nonzero(x) > 200
        assert gap(dense, y, x, 0.01) <= 1.01e-6


@pytest.mark.parametrize("lam", [None, 5.0])
def test_published_homotopy_stops_when_the_objective_is_flat(lam):
    problem = faces(np.random.default_rng(0), corruption=0.3, height=12, width=10, train=2)
    A, y, tol = problem.A.dense(), problem.y, 3e-3
    breakpoints = lars_path(A, y, method="lasso", max_iter=100)[2].T
    objectives = [np.sum((y - A @ x) ** 2) / 2 + (lam or 0) * abs(x).sum() for x in breakpoints]
    steps = 1
    while abs(objectives[steps - 1] - objectives[steps]) > tol * objectives[steps - 1]:
        steps += 1
    result = solve(problem.A, y, "homotopy", lam=lam, tol=tol, published=True)
    assert (result.status, result.iterations) == ("converged", steps)
    np.testing.assert_allclose(result.x, breakpoints[steps], atol=1e-7)
    assert 1 < steps < solve(problem.A, y, "homotopy", lam=lam, tol=tol).iterations


@pytest.mark.parametrize("nonnegative", [False, True])
def test_the_batch_path_certifies_only_answers_that_are_optimal(nonnegative):
    A, Y = instance(L=6)
    Y[:, 0], X = 0, np.empty((36, 6))
    options = {"weights": np.linspace(0.5, 2, 36), "nonnegative": nonnegative}
    settings = options | {"lam": 1.0, "tol": 1e-6}
    assert solve_batch(Matrix(A), Y, settings)(Y, X)[0].all()
    assert not X[:, 0].any()
    for x, y in zip(X.T[1:], Y.T[1:], strict=True):
        assert_optimal(A, y, x, 1.0, optimum(A, y, 1.0, **options), options)
    certified, steps = solve_batch(Matrix(A), Y, settings | {"max_iter": 2})(Y, X)
    assert (certified.tolist(), steps.max()) == ([True] + [False] * 5, 2)
    for other in ({"lam": None}, {"block_size": 2}, {"weights": np.arange(36)}):
        assert solve_batch(Matrix(A), Y, settings | other) is None


@pytest.mark.parametrize(
    ("method", "L", "used"),
    [
        ("auto", 1, "homotopy"),
        ("auto", 2, "coordinate_descent"),
        ("coordinate_descent", 1, "coordinate_descent"),
        ("fista", 1, "fista"),
    ],
)
def test_every_point_of_a_path_meets_the_tolerance(method, L, used):
    A, Y = instance(L=L)
    found = path(A, Y, method=method, **({"points": 4, "ratio": 0.1} if used == "fista" else {}))
    assert (found.method, set(found.status)) == (used, {"converged"})
    assert len(found.lams) == (4 if used == "fista" else 100)
    assert (np.diff(found.lams) < 0).all()
    assert not found.xs[0].any()
    assert found.xs[1].any()
    assert max(map(lambda x, lam: gap(A, Y, x, lam), found.xs, found.lams)) <= 1.01e-6


@pytest.mark.parametrize(
    ("form", "m", "L", "complex_data"),
    [
        (np.asfortranarray, 90, 1, False),
        (np.asfortranarray, 90, 4, True),
        (sparse.csc_array, 30, 1, False),
    ],
)
def test_a_group_path_is_optimal_and_seldom_needs_a_round_of_its_own(
    form, m, L, complex_data, monkeypatch
):
    """The tests of a stretch would hide wrong covariance updates, by having every answer mended."""
    (A, Y), rounds, choose = instance(m, 120, L, complex_data), [], Descent._choose
    monkeypatch.setattr(Descent, "_choose", lambda *a: rounds.append(a[1].lam) or choose(*a))
    found = path(form(A), Y, block_size=3, ratio=0.05)
    assert len(set(rounds)) <= 10
    for X, lam in zip(found.xs, found.lams, strict=True):
        R = Y - A @ X
        pulls, X = (A.conj().T @ R).reshape(40, -1), X.reshape(40, -1)
        sizes = np.linalg.norm(X, axis=1)
        assert np.linalg.norm(pulls, axis=1).max() <= lam * (1 + 1e-4)
        on = sizes > 0
        np.testing.assert_allclose(pulls[on], lam * X[on] / sizes[on, None], atol=1e-4 * lam)


@pytest.mark.parametrize("names", ["weights nonnegative", "weights groups"])
def test_a_path_takes_the_penalty_options_and_values_in_any_order(names):
    (A, y), options, lams = instance(), penalty_options(names), [1e3, 4.0, 1.0, 1.0]
    bests = [optimum(A, y, lam, **options) for lam in lams]
    for form in FORMS:
        found = path(form(A), y, lams[::-1], **options)
        assert found.lams.tolist() == lams
        for x, lam, best in zip(found.xs, lams, bests, strict=True):
            assert_optimal(A, y, x, lam, best, options)
    first, second = path(A, y, points=2, ratio=0.99, **options).xs
    assert np.count_nonzero(first) < np.count_nonzero(second)


@pytest.mark.parametrize("names", ["", "nonnegative", "weights"])
def test_a_path_solves_again_the_points_that_the_homotopy_got_wrong(names, monkeypatch):
    (A, y), options, lams = instance(), penalty_options(names), [8.0, 6.0, 4.0]
    options |= {"weights": options["weights"] + 0.5} if names == "weights" else {}
    exact, visit = path(A, y, lams, **options).xs, Homotopy.visit

    def spoil(tracer, lams, xs):
        visit(tracer, lams, xs)
        xs[1] *= 1.0001

    monkeypatch.setattr(Homotopy, "visit", spoil)
    xs = path(A, y, lams, **options).xs
    np.testing.assert_array_equal(xs[::2], exact[::2])
    np.testing.assert_allclose(xs[1], exact[1], atol=1e-5 * abs(exact[1]).max())


def test_a_path_reports_limits_and_refuses_bad_input():
    A, y = instance()
    assert path(A, y, [1.0], max_iter=1).status.tolist() == ["max_iter"]
    assert not path(A, 0 * y).xs.any()
    with pytest.warns(ConvergenceWarning, match="1 of the path's 2 points"):
        path(1 + 1e-4 * A[:3, :4], y[:3], [1e3, 1e-9], tol=0, hand_over=False)
    for bad in ({"lams": [-1.0]}, {"ratio": 2}, {"points": 0}, {"lam": 1.0}):
        with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
            path(A, y, **bad)
