"""Other packages' solvers under our conventions, for the configs of the `peers` extra.

They solve the same problems as our own methods: `lam` is that of ½‖y − Ax‖² + lam·Σ‖xᵢ‖₂, `tol`
is relative, and there is no intercept. Each package is imported on first use. A Lasso package that
stops by a rule of its own is held to that rule, and not to our duality gap.
"""

import importlib.util
import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver


def _needs(module: str, package: str) -> Callable[[Any, Mapping[str, Any]], None]:
    def check(shape: Any, options: Mapping[str, Any]) -> None:
        if importlib.util.find_spec(module) is None:
            raise ValueError(f"it needs {package}; install it with: pip install {package}")

    return check


_SKLEARN = _needs("sklearn", "scikit-learn")
_SPAMS = _needs("spams", "spams-bin")


def _normalised(A: Operator, Y: Array) -> tuple[Array, Array, Array]:
    """Unit columns and a unit Y, in Fortran order, and the factors that turn an answer into X."""
    norms, size = A.column_norms(), np.linalg.norm(Y)
    norms = np.where(norms > 0, norms, 1)
    return (
        np.divide(A.dense(), norms, order="F"),
        np.divide(Y, size, order="F"),
        size / norms[:, None],
    )


@solver(noise=True, counts_cost=False, greedy=True, check=_SKLEARN)
def sklearn_omp(A: Operator, Y: Array, run: Run, *, k: Sparsity) -> Answer:
    """scikit-learn's `orthogonal_mp`, on the unit columns and unit y that it assumes."""
    from sklearn.linear_model import orthogonal_mp

    columns, y, units = _normalised(A, Y)
    with warnings.catch_warnings():
        # It warns when it fits y with fewer than k columns.
        warnings.simplefilter("ignore", RuntimeWarning)
        x, run.iterations = orthogonal_mp(
            columns, y[:, 0], n_nonzero_coefs=k, copy_X=False, return_n_iter=True
        )
    return units * x.reshape(-1, 1), "converged"


@solver(noise=True, counts_cost=False, solves="lasso", check=_SKLEARN)
def sklearn_lars(
    A: Operator, Y: Array, run: Run, *, lam: NonNegative = 0.0, max_iter: Count = 10_000
) -> Answer:
    """scikit-learn's `lars_path` with the Lasso modification; basis pursuit for lam = 0."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    # Its tolerances are absolute, so the longest column and the path's start are scaled to 1.
    longest = float(A.column_norms().max()) or 1.0
    matrix, m = A.dense() / longest, A.shape[0]
    start = np.abs(matrix.T @ Y).max() / m or 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        _, _, x, run.iterations = lars_path(
            matrix,
            Y[:, 0] / start,
            method="lasso",
            alpha_min=lam / m / start / longest,
            copy_X=False,
            max_iter=max_iter,
            return_path=False,
            return_n_iter=True,
        )
    X = start / longest * x[:, None]
    return X, "max_iter" if run.iterations >= max_iter else "converged"


def _fit_lasso(package: Any, A: Operator, Y: Array, run: Run, lam: float, **settings: Any) -> Any:
    """A fitted estimator of a package that follows scikit-learn, whose loss is divided by m."""
    from sklearn.exceptions import ConvergenceWarning

    run.own_stopping_rule = True
    single = Y.shape[1] == 1
    kind = package.Lasso if single else package.MultiTaskLasso
    estimator = kind(alpha=lam / A.shape[0], fit_intercept=False, **settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # Their compiled code refuses read-only arrays.
        return estimator.fit(np.array(A.dense(), order="F"), np.array(Y[:, 0] if single else Y))


def _coefficients(estimator: Any, Y: Array) -> Array:
    return estimator.coef_.reshape(Y.shape[1], -1).T


def _by_duality_gap(estimator: Any, Y: Array, tol: float) -> Answer:
    met = estimator.dual_gap_ * len(Y) <= tol * np.linalg.norm(Y) ** 2
    return _coefficients(estimator, Y), "converged" if met else "max_iter"


@solver(mmv=True, noise=True, counts_cost=False, solves="lasso", check=_SKLEARN)
def sklearn_lasso(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    tol: NonNegative = 1e-8,
    max_iter: Count = 10_000,
) -> Answer:
    """scikit-learn's `Lasso` or `MultiTaskLasso`. `tol` bounds the duality gap over ‖y‖²."""
    from sklearn import linear_model

    estimator = _fit_lasso(linear_model, A, Y, run, lam, tol=tol, max_iter=max_iter, copy_X=False)
    run.iterations = estimator.n_iter_
    return _by_duality_gap(estimator, Y, tol)


@solver(noise=True, counts_cost=False, solves="lasso", check=_needs("celer", "celer"))
def celer_lasso(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    tol: NonNegative = 1e-8,
    max_iter: Count = 100,
) -> Answer:
    """celer's `Lasso`. `tol` bounds the duality gap over ‖y‖².

    Its `MultiTaskLasso` is left out: it fails with recent releases of scikit-learn.
    """
    import celer

    return _by_duality_gap(_fit_lasso(celer, A, Y, run, lam, tol=tol, max_iter=max_iter), Y, tol)


@solver(mmv=True, noise=True, counts_cost=False, solves="lasso", check=_needs("skglm", "skglm"))
def skglm_lasso(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    tol: NonNegative = 1e-6,
    max_iter: Count = 100,
) -> Answer:
    """skglm's `Lasso` or `MultiTaskLasso`. `tol` bounds the optimality violation over lam."""
    import skglm

    allowed = tol * lam / A.shape[0]
    estimator = _fit_lasso(skglm, A, Y, run, lam, tol=allowed, max_iter=max_iter)
    run.iterations = estimator.n_iter_
    return _coefficients(estimator, Y), "max_iter" if run.iterations >= max_iter else "converged"


@solver(noise=True, counts_cost=False, greedy=True, check=_SPAMS)
def spams_omp(A: Operator, Y: Array, run: Run, *, k: Sparsity) -> Answer:
    """SPAMS's `omp`, on one thread. It chooses by the fall in the residual, so it is our `lsmp`."""
    import spams

    columns, y, units = _normalised(A, Y)
    x = spams.omp(y, columns, L=k, eps=1e-24, numThreads=1)
    run.iterations = x.nnz
    return units * x.toarray(), "converged"


@solver(noise=True, counts_cost=False, solves="lasso", check=_SPAMS)
def spams_lasso(A: Operator, Y: Array, run: Run, *, lam: Positive) -> Answer:
    """SPAMS's `lasso`, which follows the homotopy path to its end, on one thread."""
    import spams

    # Its tolerances are absolute.
    size, longest = float(np.linalg.norm(Y)), float(A.column_norms().max()) or 1.0
    y, matrix = np.divide(Y, size, order="F"), np.divide(A.dense(), longest, order="F")
    x = spams.lasso(y, D=matrix, lambda1=lam / size / longest, mode=2, numThreads=1)
    return size / longest * x.toarray(), "converged"


@solver(mmv=True, noise=True, counts_cost=False, greedy=True, check=_needs("abess", "abess"))
def abess_subset(A: Operator, Y: Array, run: Run, *, k: Sparsity) -> Answer:
    """abess's `LinearRegression` or `MultiTaskRegression`: k columns, improved by exchanges."""
    import abess

    columns, y, units = _normalised(A, Y)
    single, root = Y.shape[1] == 1, len(Y) ** 0.5
    kind = abess.LinearRegression if single else abess.MultiTaskRegression
    estimator = kind(support_size=[k], fit_intercept=False)
    # Its own normalisation would centre the columns, so they get the norm √m that it expects.
    estimator.fit(root * columns, root * (y[:, 0] if single else y), is_normal=False)
    return units * estimator.coef_.reshape(len(units), -1), "converged"


@solver(
    complex=True, matrix_free=True, noise=True, solves="lasso", check=_needs("pylops", "pylops")
)
def pylops_fista(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    tol: NonNegative = 1e-8,
    max_iter: Count = 10_000,
) -> Answer:
    """PyLops's `fista` on the counted operator. `tol` bounds the last step over ‖Aᴴy‖ / ‖A‖².

    The step size comes from SciPy's `eigsh`, as in PyLops, and its products are charged.
    """
    import pylops
    from pylops.optimization.sparsity import fista

    run.own_stopping_rule = True
    operator = pylops.FunctionOperator(A.matvec, A.rmatvec, *A.shape, dtype=A.dtype)
    step = 1 / _largest_eigenvalue(A, run)
    fista(
        operator,
        np.array(Y[:, 0]),
        niter=max_iter,
        eps=2 * lam,
        alpha=step,
        tol=tol * step * float(np.linalg.norm(A.H @ Y)),
        callback=lambda x: run.report(x[:, None].copy()),
    )
    assert run.X is not None
    return run.X, "max_iter" if run.iterations >= max_iter else "converged"


def _largest_eigenvalue(A: Operator, run: Run) -> float:
    from scipy.sparse.linalg import LinearOperator, eigsh

    n = A.shape[1]
    if n < 3:  # too small for ARPACK
        return float(np.linalg.norm(A @ np.eye(n), 2) ** 2)
    gram = LinearOperator((n, n), lambda x: A.H @ (A @ x), dtype=A.dtype)
    start = run.rng.standard_normal(n).astype(A.dtype)
    return 1.01 * float(eigsh(gram, 1, v0=start, tol=1e-2, return_eigenvectors=False)[0])


@cache
def _import_spgl1() -> Any:
    """The spgl1 package, with the crashes of its version 0.0.3 mended. No iterate changes."""
    from scipy.sparse.linalg import LinearOperator, aslinearoperator

    def mended(A: Any) -> Any:
        operator = aslinearoperator(A)
        # Its MMV operator skips the base constructor, which SciPy 1.18 needs.
        LinearOperator.__init__(operator, operator.dtype, operator.shape)
        # From NumPy 2.5, its `np.isreal(operator).all()` fails without this. It was always true.
        operator.imag = np.float64(0)
        return operator

    # Its history overflows at an iteration limit of `_allocSize` (10,000) or more.
    vars(importlib.import_module("spgl1.spgl1")).update(aslinearoperator=mended, _allocSize=10**7)
    return importlib.import_module("spgl1")


@solver(
    mmv=True,
    matrix_free=True,
    complex=True,
    complex_mmv=False,
    noise=True,
    solves="fit",
    check=_needs("spgl1", "spgl1"),
)
def spgl1_package(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    sigma: NonNegative = 0.0,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """The spgl1 package's `spgl1` or `spg_mmv`, on the counted operator: ‖y − Ax‖ ≤ sigma.

    It reports no iterates, so a budget ends it at the last point where it took a gradient. It
    cannot solve for several complex signals, since its projection drops their phases.
    """
    from scipy.sparse.linalg import LinearOperator

    spgl1 = _import_spgl1()
    # Some of its tolerances and its bounds on a step are absolute, so y and Aᴴy are scaled to 1.
    size = float(np.linalg.norm(Y))
    y, first_gradient = Y / size, A.correlate(Y) / size
    gain = float(np.linalg.norm(first_gradient)) or 1.0
    latest: list[Array] = []

    def forward(X: Array) -> Array:
        latest[:] = [size / gain * X.reshape(A.shape[1], -1)]
        return A @ X / gain

    def adjoint(R: Array) -> Array:
        if latest:
            run.report(latest.pop())
        # The product that gave the scale is also the package's first, and is paid for once.
        is_first = run.iterations <= 1 and np.array_equal(R.ravel(), y.ravel())
        return (first_gradient if is_first else A.H @ R) / gain

    operator = LinearOperator(A.shape, forward, adjoint, forward, A.dtype, adjoint)
    settings = {"sigma": sigma / size, "opt_tol": tol, "bp_tol": tol, "iter_lim": max_iter}
    settings["iscomplex"] = A.dtype.kind == "c"
    if Y.shape[1] == 1:
        x, _, _, info = spgl1.spgl1(operator, y[:, 0], **settings)
    else:
        with np.errstate(invalid="ignore"):  # it divides zero rows by their norms, then mends them
            x, _, _, info = spgl1.spg_mmv(operator, y, **settings)
    run.iterations = info["niters"]
    # Its exit codes 1 to 4 are the kinds of solution; the others are limits and stalls.
    X = size / gain * x.reshape(A.shape[1], -1)
    return X, "converged" if info["stat"] <= 4 else "max_iter"
