"""An intercept, scales, weights, a ridge and unpenalised columns, against outside solvers."""

import tracemalloc

import clarabel
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn.linear_model import ElasticNet, Ridge

from sparsebench import ConvergenceWarning, TotalVariation, path, solve, solve_each, solvers
from sparsebench.core.transform import reduction
from tests.solvers import table

M, N = 18, 24
FORMS = {"dense": np.array, "sparse": sparse.csr_array, "operator": aslinearoperator}
EVERYTHING = "intercept standardize sample_weight ridge"


def case(kinds):
    """A with unequal, uncentred and partly empty columns; Y with an offset; and the options."""
    rng, kinds = np.random.default_rng(0), kinds.split()
    phase = np.exp(2j * np.pi * rng.random((M, N))) if "complex" in kinds else 1
    A = (rng.standard_normal((M, N)) + 1) * (rng.random((M, N)) < 0.6) * rng.uniform(0.3, 3, N)
    A[:, 5] = 20 + rng.standard_normal(M)
    A, L = A * phase, 1 + ("mmv" in kinds)
    Y = A[:, [1, 4, 7, 9]] @ ([[1], [-1], [2], [1]] * rng.uniform(1, 2, (4, L)))
    Y = Y - 7 + 0.1 * rng.standard_normal((M, L))
    count = 8 if {"groups", "blocks"} & set(kinds) else N
    weights = rng.uniform(0.5, 2, count)
    weights[[1, 4]], weights[[2, 7]] = 0, np.inf
    options = {
        "intercept": {"intercept": True},
        "standardize": {"standardize": True},
        "sample_weight": {"sample_weight": rng.uniform(0.2, 3, M) * (np.arange(M) != 3)},
        "ridge": {"ridge": 0.7},
        "weights": {"weights": weights},
        "signs": {"nonnegative": True},
        "groups": {"groups": np.arange(N) % 8},
        "blocks": {"block_size": 3},
    }
    return A, Y, {name: value for kind in kinds for name, value in options.get(kind, {}).items()}


def by_clarabel(A, Y, lam, intercept=False, standardize=False, ridge=0.0, **options):
    """X and b, from the objective as the manual states it, over (X, b, the groups' norms)."""
    (m, n), L, parts = A.shape, Y.shape[1], 1 + np.iscomplexobj(A)
    w = options.get("sample_weight", np.ones(m))
    owners = options.get("groups", np.arange(n) // options.get("block_size", 1))
    weights = options.get("weights", np.ones(owners.max() + 1))
    centred = A - intercept * np.average(A, 0, w)
    scales = np.sqrt(np.average(abs(centred) ** 2, 0, w)) if standardize else np.ones(n)
    B, y = np.kron(np.c_[A, np.full(m, intercept)], np.eye(L)), Y.ravel()
    if parts == 2:
        B, y = np.block([[B.real, -B.imag], [B.imag, B.real]]), np.r_[y.real, y.imag]
    w, labels = np.tile(w.repeat(L), parts), np.tile(np.append(owners, -1).repeat(L), parts)
    x, t = np.split(np.eye(len(labels) + len(weights)), [len(labels)])
    z = np.tile(np.append(scales, 0).repeat(L), parts)[:, None] * x
    rows, cones = [], []
    for g, weight in enumerate(weights):
        rows.append(-np.vstack([t[g], z[labels == g]]))
        kind = clarabel.SecondOrderConeT if weight < np.inf else clarabel.ZeroConeT
        cones.append(kind(len(rows[-1])))
    if options.get("nonnegative"):
        rows, cones = [*rows, -x[labels >= 0]], [*cones, clarabel.NonnegativeConeT(n * L)]
    fit, G = B @ x, sparse.csc_matrix(np.vstack(rows))
    P = sparse.csc_matrix(np.triu(fit.T * w @ fit + ridge * z.T @ z))
    q = lam * np.where(weights < np.inf, weights, 0) @ t - fit.T @ (w * y)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel, settings.tol_gap_abs = False, 1e-13, 1e-13
    found = x @ clarabel.DefaultSolver(P, q, G, np.zeros(G.shape[0]), cones, settings).solve().x
    found = ([1, 1j][:parts] @ found.reshape(parts, -1)).reshape(n + 1, L)
    return found[:n], found[n] * intercept


def assert_same(x, intercept, expected):
    np.testing.assert_allclose(x, expected[0], atol=2e-4)
    np.testing.assert_allclose(intercept, expected[1], atol=2e-3)


KINDS = [
    *EVERYTHING.split(),
    "weights",
    "weights ridge",
    "intercept weights signs",
    f"{EVERYTHING} weights",
    f"{EVERYTHING} weights signs blocks",
    f"{EVERYTHING} weights groups mmv complex",
]


@pytest.mark.parametrize("kinds", KINDS)
def test_solve_and_path_match_clarabel_on_every_form(kinds, monkeypatch):
    A, Y, options = case(kinds)
    monkeypatch.setattr(reduction, "_SMALL", 0)  # so that a ridge leaves a wide array implicit
    expected = [by_clarabel(A, Y, lam, **options) for lam in (8.0, 1.0)]
    options = {"intercept": False, "standardize": False, "tol": 1e-10} | options
    for form in FORMS.values():
        for name in ("fista", "coordinate_descent"):
            result = solve(form(A), Y, name, lam=1.0, **options)
            assert result.status == "converged"
            assert_same(result.x, result.intercept, expected[1])
        again = solve(form(A), Y, name, lam=1.0, x0=result.x, **options | {"tol": 1e-6})
        assert again.iterations == 0 or "signs" in kinds
        found = path(form(A), Y, [8.0, 1.0], **options)
        for x, intercept, best in zip(found.xs, found.intercepts, expected, strict=True):
            assert_same(x, intercept, best)


def test_an_unpenalised_column_whose_sign_comes_to_bind_is_solved_again():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((M, 6))
    A[:, 0] += 2 * A[:, 1]
    Y, options = A[:, :2] @ [[-1], [8]], {"weights": np.arange(6) > 0, "nonnegative": True}
    assert (A[:, 0] @ Y > 0) and by_clarabel(A, Y, 0.5, **options)[0][0] < 1e-6
    for x in (solve(A, Y, lam=0.5, **options).x, path(A, Y, [0.5], **options).xs[0]):
        assert_same(x, 0, by_clarabel(A, Y, 0.5, **options))


@pytest.mark.parametrize("form", FORMS.values())
def test_the_elastic_net_is_scikit_learns(form):
    A, Y, options = case("intercept sample_weight ridge")
    y, w = Y[:, 0], options["sample_weight"]
    peer = ElasticNet(2 / w.sum(), l1_ratio=0.65, tol=1e-13, max_iter=10**5).fit(A, y, w)
    result = solve(form(A), y, "homotopy", lam=1.3, **options)
    np.testing.assert_allclose(result.x, peer.coef_, atol=1e-8)
    assert result.intercept == pytest.approx(peer.intercept_, abs=1e-7)


@pytest.mark.parametrize("form", FORMS.values())
@pytest.mark.parametrize("goal", [{"lam": 1.0, "ridge": 0.5}, {"k": 3}, {"sigma": 2.0}])
def test_a_weight_of_two_is_a_repeated_row(goal, form):
    A, Y, options = case("intercept standardize")
    counts, options = np.arange(M) % 3, options | goal | {"tol": 1e-10}
    weighted = solve(form(A), Y, sample_weight=counts, **options)
    repeated = solve(A.repeat(counts, axis=0), Y.repeat(counts, axis=0), **options)
    assert_same(weighted.x, weighted.intercept, (repeated.x, repeated.intercept))


@pytest.mark.parametrize("name", solvers.__all__)
@pytest.mark.filterwarnings("ignore::sparsebench.ConvergenceWarning")
def test_every_solver_sees_neither_offsets_nor_units(name):
    A, y, _, _ = problem = table.case("plain")
    options = table.options_for(name, problem, "lam" in table.method(name).options.required)
    options |= {"intercept": True, "standardize": True, "rng": 0}
    options |= {"max_iter": 30} if "max_iter" in table.method(name).options else {}
    units = 2.0 ** (np.arange(A.shape[1]) % 9)
    plain, moved = solve(A, y, name, **options), solve(A * units + 3, y + 50, name, **options)
    np.testing.assert_allclose(moved.x * units, plain.x, atol=1e-3 * abs(plain.x).max())
    assert moved.x.any() and moved.intercept == pytest.approx(
        np.mean(y + 50 - (A * units + 3) @ moved.x)
    )


@pytest.mark.parametrize("form", FORMS.values())
@pytest.mark.parametrize("extra", [{}, {"nonnegative": True}, {"free": 40}])
def test_no_tolerance_grows_with_what_unpenalised_columns_absorb(extra, form):
    g, options = np.random.default_rng(0), dict(extra)
    A = np.c_[np.ones(90), g.standard_normal((90, 100))]
    y = 2 * A[:, 50] + 5 + 0.1 * g.standard_normal(90)
    options |= {"sigma": 1.0, "weights": np.arange(101) >= options.pop("free", 1)}
    near, far = (solve(form(A), y + offset, **options) for offset in (0, 1e6))
    assert far.status == "converged"
    assert np.linalg.norm(y + 1e6 - A @ far.x) == pytest.approx(1.0, rel=1e-3)
    np.testing.assert_allclose(far.x[1:], near.x[1:], atol=1e-4)


@pytest.mark.parametrize("form", FORMS.values())
@pytest.mark.parametrize("goal", [{"k": 2}, {"lam": 0.01, "standardize": True}])
def test_a_constant_column_is_no_feature_but_a_timestamp_is(goal, form):
    A = np.random.default_rng(0).standard_normal((40, 5))
    y = A[:, 1] + A[:, 2] + 3
    A[:, 0], A[:, 1] = 0.1, 1.7e9 + 100 * A[:, 1]
    result = solve(form(A), y, intercept=True, **goal)
    assert result.status == "converged" and result.x[0] == 0
    np.testing.assert_allclose(result.x, [0, 0.01, 1, 0, 0], rtol=1e-3, atol=1e-4)


def test_a_greedy_solver_takes_weights_that_force_columns_in_or_out():
    A, Y, _ = case("")
    weights = np.ones(N)
    weights[[0, 5]], weights[7] = 0, np.inf
    x = solve(A, Y[:, 0], k=3, weights=weights).x
    assert x[0] and x[5] and not x[7] and np.count_nonzero(x) == 5
    np.testing.assert_allclose(x[x != 0], np.linalg.lstsq(A[:, x != 0], Y[:, 0])[0])


def test_a_mapping_is_read_by_its_labels():
    A, Y, _ = case("")
    names, weights = ["treatment", "age", "site"], {"treatment": 0, "age": 1, "site": 1}
    frame, y = pd.DataFrame(A[:, :3], columns=names), Y[:, 0]
    for given in (weights, pd.Series(weights), pd.Series(weights).sort_index()):
        assert np.flatnonzero(solve(A[:, :3], y, lam=1e4, groups=names, weights=given).x) == [0]
        assert np.flatnonzero(solve(frame, y, lam=1e4, weights=given).x) == [0]
    # A Series without labels is in the order of the sorted labels, like a list.
    assert np.flatnonzero(
        solve(frame, y, lam=1e4, groups=names, weights=pd.Series([0, 1, 1])).x
    ) == [1]
    with pytest.raises(ValueError, match="weights has no value for 'site'"):
        solve(frame, y, lam=1, weights=pd.Series({"treatment": 0, "age": 1, "sight": 1}))


def test_an_answer_that_the_callers_data_do_not_bear_out_has_stalled(monkeypatch):
    A, Y, options = case(EVERYTHING)
    restore = reduction.Reduction.restore
    monkeypatch.setattr(reduction.Reduction, "restore", lambda self, Z: 1.001 * restore(self, Z))
    with pytest.warns(ConvergenceWarning, match="for the caller's A"):
        assert solve(A, Y, lam=1.0, **options).status == "stalled"
    with pytest.warns(ConvergenceWarning, match="1 of the path's 1 points"):
        path(A, Y, [1.0], **options)


def test_callbacks_budgets_and_separate_signals_are_in_the_callers_terms():
    (A, Y, options), seen = case(f"{EVERYTHING} mmv"), []
    result = solve(A, Y, "fista", lam=1.0, sweeps=20, callback=seen.append, **options)
    np.testing.assert_allclose(seen[-1], result.x)
    assert result.status == "budget" and 18 <= result.cost / (2 * Y.size) <= 20
    many = solve_each(A, Y, lam=1.0, tol=1e-10, **options)
    assert_same(many.x[:, 1:], many.intercepts[1], by_clarabel(A, Y[:, 1:], 1.0, **options))


def test_a_functions_own_options_of_these_names_are_its_own():
    def mine(A, y, ridge):
        return np.linalg.solve(A.T @ A + ridge * np.eye(N), A.T @ y)

    def open_ended(A, y, **options):
        assert options == {"intercept": "mine"} and len(A) == M
        return np.zeros(N)

    A, Y, _ = case("")
    peer = Ridge(2).fit(A, Y[:, 0])
    result = solve(A, Y[:, 0], mine, ridge=2, intercept=True)
    assert_same(result.x, result.intercept, (peer.coef_, peer.intercept_))
    assert solve(A, Y[:, 0], open_ended, intercept="mine").intercept == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 1, "ridge": 1}, "ridge would change what sigma bounds"),
        ({"method": "sbl", "ridge": 1}, "sbl: ridge is not supported"),
        ({"ridge": -1}, "ridge must be at least 0"),
        ({"intercept": "yes"}, "intercept must be true or false"),
        ({"sample_weight": np.ones(3)}, "a value for each of the 18 rows"),
        ({"sample_weight": -np.ones(M)}, "real and at least 0"),
        ({"sample_weight": np.zeros(M)}, "all zero"),
        ({"weights": np.r_[np.inf, np.full(N - 1, np.nan)]}, "weights holds nan"),
        ({"method": "stoiht", "k": 2, "loss": "logistic", "intercept": True}, "least_squares"),
        ({"lam": 1, "analysis": TotalVariation((N,)), "standardize": True}, "analysis"),
    ],
)
def test_what_cannot_be_right_is_refused_by_name(options, message):
    A, Y, _ = case("")
    with pytest.raises((TypeError, ValueError), match=message):
        solve(A, Y, **options)


def test_an_operator_is_not_made_dense():
    calls, A = [], sparse.random_array((2000, 3000), density=0.002, random_state=0).tocsr()
    operator = LinearOperator(A.shape, A.dot, lambda r: calls.append(1) or A.T @ r, dtype=float)
    options = {"intercept": True, "ridge": 1, "sample_weight": np.arange(2000) % 3}
    assert solve(operator, A[:, :5].sum(axis=1) + 4, lam=0.1, **options).x.any()
    assert len(calls) < 200


@pytest.mark.parametrize("name", ["coordinate_descent", "fista"])
@pytest.mark.parametrize("form", ["dense", "dense with ridge", "sparse with ridge"])
def test_memory_stays_within_twice_the_inputs(form, name):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((300, 3000))
    size = A.nbytes
    if "sparse" in form:
        A = sparse.csc_array(
            (A.ravel(), (rng.integers(5000, size=A.size), np.arange(A.size) % 3000))
        )
        size = A.data.nbytes + A.indices.nbytes
    y = A[:, :3] @ np.ones(3) + 5
    options = {"intercept": True, "standardize": True, "ridge": float("ridge" in form), "lam": 100}
    solve(A[:100, :2000], y[:100], name, **options)  # compiling takes memory too
    tracemalloc.start()
    result = solve(A, y, name, sample_weight=1 + np.arange(len(y)) % 2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.x.any() and peak < 2 * size
