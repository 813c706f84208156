"""`solve_each`, against a loop over `solve` and against scikit-learn."""

import tracemalloc
import warnings

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator
from sklearn.linear_model import orthogonal_mp

from sparsebench import ConvergenceWarning, WithIdentity, solve
from sparsebench.solving.each import _Problems, solve_each


def signals(N=40, noise=0.01):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 40)) * rng.uniform(0.5, 2, 40)
    X = rng.permuted(np.eye(40, 3).sum(axis=1)[:, None] * rng.standard_normal((40, N)), axis=0)
    return A, A @ X + noise * rng.standard_normal((20, N))


def assert_like_a_loop(A, Y, method, atol=1e-8, **options):
    many = solve_each(A, Y, method, **options)
    options.pop("n_jobs", None)
    each = [solve(A, y, method, **options) for y in Y.T]
    np.testing.assert_allclose(many.x, np.column_stack([one.x for one in each]), atol=atol)
    assert many.status.tolist() == [one.status for one in each]
    return many, each


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("options", [{"k": 5}, {"tol": 0.1}, {}, {"k": 30, "n_jobs": 2}])
@pytest.mark.parametrize("method", ["omp", "lsmp"])
def test_a_batch_pursuit_takes_the_steps_of_the_solver(method, options, noise):
    A, Y = signals(noise=noise)
    A[:, 0], A[:, 1], Y[:, 3] = 0, -4 * A[:, 2], 0
    many, each = assert_like_a_loop(A, Y, method, **options)
    assert many.iterations.tolist() == [one.iterations for one in each]


def test_batch_omp_agrees_with_scikit_learn():
    A, Y = signals()
    A /= np.linalg.norm(A, axis=0)
    many = solve_each(A, Y, k=4)
    assert many.info == {"method": "omp"}
    np.testing.assert_allclose(many.x, orthogonal_mp(A, Y, n_nonzero_coefs=4), atol=1e-10)


@pytest.mark.parametrize("method", ["omp", "lsmp"])
def test_a_batch_pursuit_hands_over_what_the_gram_matrix_cannot_resolve(method):
    rng = np.random.default_rng(0)
    A = np.tile(rng.standard_normal((20, 3)), 2) + 1e-5 * rng.standard_normal((20, 6))
    X = rng.standard_normal((6, 20))
    np.testing.assert_allclose(solve_each(A, A @ X, method, tol=1e-12).x, X, atol=1e-8)


def test_ties_end_as_they_do_for_one_signal():
    rng = np.random.default_rng(0)
    A, Y = rng.standard_normal((20, 5)) @ rng.standard_normal((5, 40)), signals(60)[1]
    assert_like_a_loop(A, Y, "lsmp")
    orthogonal = np.linalg.qr(rng.standard_normal((20, 20)))[0]
    assert_like_a_loop(orthogonal, Y[:, :20], "fista", atol=1e-12, lam=0.5)


@pytest.fixture
def only_batch(monkeypatch):
    """A wrong batch path could hide behind the solves of the signals that it gives up."""
    monkeypatch.setattr(_Problems, "_solve_one", lambda *_: pytest.fail("solved alone"))


def test_batch_lsmp_adds_the_atom_that_leaves_the_least_residual(only_batch):
    A, Y = signals(8, noise=0.5)
    X = solve_each(A, Y, "lsmp", k=5).x
    for x, y in zip(X.T, Y.T, strict=True):
        chosen = []
        for _ in range(5):
            others = [j for j in range(40) if j not in chosen]
            chosen += [min(others, key=lambda j: np.linalg.lstsq(A[:, [*chosen, j]], y)[1][0])]
        np.testing.assert_allclose(x[chosen], np.linalg.lstsq(A[:, chosen], y)[0], atol=1e-10)
    assert not np.allclose(X, solve_each(A, Y, "omp", k=5).x)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"nonnegative": True, "n_jobs": 2},
        {"weights": np.linspace(0.5, 3, 40), "tol": 1e-9},
        {"max_iter": 12, "tol": 0},
    ],
)
def test_batch_fista_takes_the_steps_of_fista(options, only_batch):
    A, Y = signals(20)
    Y[:, 3], Y[:, 4] = 0, 1e-4 * Y[:, 4]
    many, each = assert_like_a_loop(A, Y, "fista", atol=1e-10, lam=0.5, **options)
    assert many.iterations.tolist() == [one.iterations for one in each]


@pytest.mark.parametrize("options", [{"method": "lsmp", "k": 4}, {"method": "fista", "lam": 0.5}])
def test_threads_share_a_batch_path(options):
    A, Y = signals(3000)
    one, two = (solve_each(A, Y, n_jobs=n_jobs, **options).x for n_jobs in (1, 2))
    assert np.array_equal(one, two)
    np.testing.assert_allclose(two[:, -1], solve(A, Y[:, -1], **options).x, atol=1e-10)


def test_batch_fista_leaves_the_scaling_of_columns_to_fista():
    A, Y = signals(4)
    many, each = assert_like_a_loop(A * np.geomspace(0.1, 10, 40), Y, "fista", lam=0.5)
    assert many.iterations.tolist() == [one.iterations for one in each]
    assert many.iterations.max() > 100


def test_batch_fista_warns_at_the_default_limit():
    A, Y = np.vander(np.linspace(0.9, 1, 6), 5), np.eye(6, 1)
    with pytest.warns(ConvergenceWarning, match="1 of 1 signals"):
        assert solve_each(A, Y, "fista", lam=1e-9).status.tolist() == ["max_iter"]


@pytest.mark.parametrize(
    ("form", "method", "options"),
    [
        (csr_array, "omp", {"k": 3}),
        (WithIdentity, "omp", {"k": 3}),
        (lambda A: 1j * A, "sp", {"k": 3}),
        (np.array, "omp", {"k": 3, "nonnegative": True}),
        (np.array, "omp", {"k": 3, "max_iter": 2}),
        (np.array, "omp", {"k": 3, "sweeps": 1.2}),
        (np.array, "stoiht", {"k": 3, "rng": 5, "batch_size": 10, "max_iter": 9, "n_jobs": 2}),
        (np.array, "lsmp", {"k": 3, "block_size": 2}),
        (np.array, "homotopy", {"lam": 0.5}),
        (csr_array, "fista", {"lam": 0.5}),
        (WithIdentity, "fista", {"lam": 0.5}),
        (np.array, "fista", {"lam": 0.5, "published": True, "max_iter": 20}),
        (np.array, "auto", {"lam": 0.5, "tol": 1e-12, "debias": True}),
        (np.array, lambda A, y, ridge: np.linalg.pinv(A, ridge) @ y, {"ridge": 0.1}),
    ],
)
def test_any_method_gives_what_a_loop_would(form, method, options):
    A, Y = signals(6)
    assert_like_a_loop(form(A), Y, method, **options)


def test_each_signal_has_its_own_start_and_draws():
    A, Y = signals(6, noise=0)
    X = solve_each(A, Y, "omp").x
    assert not solve_each(A, Y, "niht", k=20, x0=X).iterations.any()
    one, two = (
        solve_each(A, Y[:, [0] * 4], "kaczmarz", max_iter=9, rng=np.random.default_rng(0), n_jobs=n)
        for n in (1, 2)
    )
    assert np.array_equal(one.x, two.x) and not np.array_equal(one.x[:, 0], one.x[:, 1])


def test_an_operator_is_probed_and_measured_once():
    (A, Y), adjoints = signals(10), []
    operator = LinearOperator(A.shape, A.dot, lambda r: adjoints.append(r) or r @ A, dtype=float)
    many = solve_each(operator, Y, "htp", k=3, max_iter=1)
    np.testing.assert_allclose(many.x, solve_each(A, Y, "htp", k=3, max_iter=1).x, atol=1e-10)
    assert len(adjoints) <= 2 + len(A) + 10


def test_failures_give_one_warning():
    A, Y = signals(5)
    Y[:, 0] = 0
    with warnings.catch_warnings(record=True, action="always") as caught:
        many = solve_each(A, Y, "iht", k=3, step=50)
    assert many.status.tolist() == ["converged"] + ["diverged"] * 4
    assert [w.category for w in caught] == [ConvergenceWarning]
    assert "4 of 5 signals" in str(caught[0].message) and caught[0].filename == __file__


def test_memory_is_that_of_the_answers():
    A, Y = signals(50_000)
    solve_each(A, Y[:, :50], "omp", k=3)
    tracemalloc.start()
    size = solve_each(A, Y, "omp", k=3).x.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * size


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"Y": np.ones((6, 20))}, r"shape \(6, 20\).*transpose"),
        ({"Y": np.ones(20)}, "Y must be 2-D"),
        ({"Y": np.full((20, 2), np.nan)}, "Y holds nan"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"k": 41}, "k must be at most 40"),
        ({"method": "htp", "x0": np.zeros((6, 40))}, "x0 has shape"),
        ({"method": lambda A, y, k: y, "n_jobs": 2}, "must give x"),
    ],
)
def test_bad_input_is_named(change, words):
    A, Y = signals(6)
    with pytest.raises((TypeError, ValueError), match=words):
        solve_each(**{"A": A, "Y": Y, "method": "omp", "k": 3} | change)
