"""What a user with a problem of their own calls: auto, debias, cross-validation, the estimator."""

import warnings

import numpy as np
import pytest
from scipy.sparse import csr_array, random_array
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Lasso, LassoCV, MultiTaskLasso
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from sparsebench import ConvergenceWarning, cross_validate, solve
from sparsebench.estimators import SparseRegressor

RNG = np.random.default_rng(0)
A = RNG.standard_normal((40, 80))
X = np.zeros((80, 2))
X[[3, 40, 71]] = [[1, 2], [-2, 1], [1.5, -1]]
x, y = X[:, 0], A @ X[:, 0]
NOISY = y + 0.1 * RNG.standard_normal(40)


@pytest.mark.parametrize(
    ("matrix", "truth", "options", "method"),
    [
        (A, x, {}, "homotopy"),
        (A, X, {}, "spgl1"),
        (A, 1j * x, {}, "spgl1"),
        (csr_array(A), x, {"k": 3}, "omp"),
        (A, X, {"k": 3}, "ra_ormp"),
        (aslinearoperator(A), X, {"k": 3}, "sp"),
        (A, x, {"sigma": 1e-6}, "spgl1"),
        (A, x, {"lam": 1e-3}, "coordinate_descent"),
        (aslinearoperator(A), x, {"lam": 1e-3}, "fista"),
        (A, abs(x), {"nonnegative": True}, "homotopy"),
    ],
)
def test_auto_names_its_choice(matrix, truth, options, method):
    result = solve(matrix, A @ truth, **options)
    assert (result.info["method"], result.status) == (method, "converged")
    np.testing.assert_allclose(result.x, truth, atol=1e-3)


@pytest.mark.parametrize("truth", [x, X])
def test_auto_ignores_the_units_of_the_columns(truth):
    scales = np.logspace(-4, 4, 80)
    result = solve(A * scales, A @ truth)
    np.testing.assert_allclose((result.x.T * scales).T, truth, atol=1e-4)


def test_auto_fits_a_noisy_blur():
    blur = np.exp(-(np.subtract.outer(np.arange(80), np.arange(80)) ** 2) / 18)
    measured = blur @ abs(x) + 0.003 * np.random.default_rng(1).standard_normal(80)
    result = solve(blur, measured, sigma=0)
    assert result.status == "converged"
    assert np.linalg.norm(blur @ result.x - measured) < 0.003 * np.linalg.norm(measured)


def test_a_missing_option_is_refused_with_those_that_have_it():
    with pytest.raises(TypeError, match=r"'weights' is not supported by sp; .*fista.*spgl1"):
        solve(A, y, "sp", k=3, weights=np.ones(80))
    with pytest.raises(ValueError, match="k and lam ask for different problems"):
        solve(A, y, k=3, lam=1)


@pytest.mark.parametrize("method", ["fista", "l1ls", "socp"])
def test_debias_refits_the_support(method):
    expected = np.zeros(80)
    expected[x != 0] = np.linalg.lstsq(A[:, x != 0], NOISY)[0]
    np.testing.assert_allclose(solve(A, NOISY, method, lam=5, debias=True).x, expected)


def test_only_a_surprise_warns():
    def worse(A, y):
        return -np.linalg.lstsq(A, y)[0]

    def slow(A, y, callback, max_iter=1):
        callback(x)
        return x

    with pytest.warns(ConvergenceWarning, match="stalled: its residual is 2 times") as caught:
        assert solve(A, y, worse).status == "stalled"
    assert caught[0].filename == __file__
    with pytest.warns(ConvergenceWarning, match="default limit.*unequal scales.*homotopy"):
        solve(A * np.logspace(-3, 3, 80), y, slow)
    with warnings.catch_warnings(action="error"):
        assert solve(A, y, "fista", max_iter=2).status == "max_iter"
        assert solve(A, y, "fista", sweeps=2).status == "budget"


def test_a_functions_own_options_keep_their_names():
    def mine(A, y, count, debias, weights):
        return x * count * debias * weights

    assert np.array_equal(solve(A, y, mine, count=2, debias=0.25, weights=2).x, x)


@pytest.mark.parametrize("form", [np.asarray, csr_array, aslinearoperator])
def test_cross_validation_is_scikit_learns(form):
    labels, lams = np.arange(40) % 4, np.geomspace(30, 0.3, 8)
    with pytest.warns(UserWarning, match="edge of the grid"):
        ours = cross_validate(form(A), NOISY, folds=labels, lams=lams, tol=1e-10)
    theirs = LassoCV(alphas=lams / 40, cv=PredefinedSplit(labels), fit_intercept=False, tol=1e-12)
    theirs.set_params(max_iter=10**5).fit(A, NOISY)
    np.testing.assert_allclose(ours.errors, theirs.mse_path_.mean(axis=1), rtol=1e-4)
    np.testing.assert_allclose(ours.standard_errors, theirs.mse_path_.std(axis=1, ddof=1) / 2, 1e-3)
    assert ours.lam == pytest.approx(40 * theirs.alpha_)
    np.testing.assert_allclose(ours.x, theirs.coef_, atol=1e-6)


def test_the_one_standard_error_rule_takes_the_sparsest_that_is_close():
    least, sparse = (cross_validate(A, NOISY, one_standard_error=rule) for rule in (False, True))
    best = least.errors.argmin()
    close = least.values[least.errors <= least.errors[best] + least.standard_errors[best]]
    assert least.lam < sparse.lam == close.max()
    assert cross_validate(A, NOISY, "omp", one_standard_error=True).k == 3


def test_the_estimator_passes_scikit_learns_checks():
    # The checks compare predictions to 1e-7, which the default gap of 1e-6 does not promise.
    check_estimator(SparseRegressor(lam=0.1, tol=1e-12), on_skip=None)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(("outputs", "peer"), [(0, Lasso), (slice(None), MultiTaskLasso)])
def test_the_estimator_is_the_lasso_with_an_intercept(sparse, outputs, peer):
    features = random_array((40, 80), density=0.3, random_state=0)
    targets = features @ X[:, outputs] + 5
    ours = SparseRegressor(lam=0.4, tol=1e-10).fit(
        features if sparse else features.toarray(), targets
    )
    theirs = peer(alpha=0.01, tol=1e-12, max_iter=10**5).fit(features.toarray(), targets)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    np.testing.assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-6)


def test_the_estimator_works_in_a_pipeline_and_a_search():
    pipeline = make_pipeline(StandardScaler(), SparseRegressor("sp"))
    search = GridSearchCV(pipeline, {"sparseregressor__k": [1, 3, 12]}, cv=4).fit(A, NOISY + 7)
    assert search.best_params_ == {"sparseregressor__k": 3}
