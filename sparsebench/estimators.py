"""Any method as a scikit-learn regressor."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse
from scipy.sparse.linalg import LinearOperator

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.result import Array, Result
from sparsebench.core.user_function import as_method
from sparsebench.solving.registry import find_solver

try:
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "sparsebench.estimators needs scikit-learn 1.6 or later: pip install -U scikit-learn"
    ) from error

__all__ = ["SparseRegressor"]


class SparseRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A linear model with few nonzero coefficients, fitted by any of our methods.

    `lam` is that of ½‖y − Xw‖² + lam·‖w‖₁. scikit-learn's `Lasso` divides the first term by the
    number of samples, so lam = alpha·n_samples. Without `lam`, `k` or `sigma`, the default method
    gives the least-squares fit of least ℓ1 norm.

    Args:
        method: As for `sparsebench.solve`.
        lam: The weight of the penalty, for a method that takes it.
        k: The number of nonzero groups, for a method that takes it.
        sigma: The residual norm allowed, for a method that takes it.
        fit_intercept: Also fit an unpenalised constant. Sparse input stays sparse.
        joint: With several outputs, give them one support, as `MultiTaskLasso` does. If false,
            or if the method takes one signal alone, each is fitted by itself.
        block_size: As for `solve`, and so are the parameters below.
        weights: One for each group.
        nonnegative: Allow no negative coefficient.
        groups: A label for each feature.
        debias: Refit the support by least squares.
        tol: By default the method's own.
        max_iter: By default the method's own.
        options: Any further options of the method, by name.
        random_state: A seed, for the methods that draw random numbers.

    Attributes:
        coef_: Shape (n_features,), or (n_outputs, n_features) for a 2-D y.
        intercept_: A number, or one for each output.
        n_iter_: The largest number of iterations in a solve.
        results_: The `Result` of each solve.

    Example:
        >>> X, y = [[0, 1], [1, 0], [2, 1], [3, 0]], [5, 7, 9, 11]
        >>> model = SparseRegressor(k=1).fit(X, y)
        >>> model.coef_.round(6).tolist(), round(float(model.intercept_), 6)
        ([2.0, 0.0], 5.0)
    """

    def __init__(
        self,
        method: str | Callable[..., Any] = "auto",
        *,
        lam: float | None = None,
        k: int | None = None,
        sigma: float | None = None,
        fit_intercept: bool = True,
        joint: bool = True,
        block_size: int | None = None,
        weights: Any = None,
        nonnegative: bool = False,
        groups: Any = None,
        debias: bool = False,
        tol: float | None = None,
        max_iter: int | None = None,
        options: dict[str, Any] | None = None,
        random_state: Any = None,
    ) -> None:
        self.method = method
        self.lam = lam
        self.k = k
        self.sigma = sigma
        self.fit_intercept = fit_intercept
        self.joint = joint
        self.block_size = block_size
        self.weights = weights
        self.nonnegative = nonnegative
        self.groups = groups
        self.debias = debias
        self.tol = tol
        self.max_iter = max_iter
        self.options = options
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _options(self) -> dict[str, Any]:
        """Those that are set, so that a method refuses only what was asked of it."""
        ours = ("method", "fit_intercept", "joint", "options", "random_state")
        given = {n: v for n, v in self.get_params(deep=False).items() if n not in ours}
        seed = self.random_state
        given["rng"] = seed.randint(2**31) if isinstance(seed, np.random.RandomState) else seed
        given = {name: v for name, v in given.items() if v is not None and v is not False}
        return given | (self.options or {})

    def fit(self, X: Any, y: Any) -> "SparseRegressor":
        """Fit the model to the samples in the rows of X, and return it."""
        X, y = validate_data(
            self, X, y, accept_sparse="csc", dtype=np.float64, multi_output=True, y_numeric=True
        )
        name = self.method
        method = as_method(name) if callable(name) else find_solver(str(name)).method
        Y = np.asarray(y.toarray() if issparse(y) else y, float).reshape(X.shape[0], -1)
        X_mean, Y_mean = np.zeros(X.shape[1]), np.zeros(Y.shape[1])
        if self.fit_intercept:
            X_mean, Y_mean = np.asarray(X.mean(axis=0)).ravel(), Y.mean(axis=0)
            X = _centred(X, X_mean, method.traits.matrix_free)
        parts = (
            [Y - Y_mean] if self.joint and method.traits.mmv and Y.shape[1] > 1 else (Y - Y_mean).T
        )
        self.results_: list[Result] = [method.solve(X, part, **self._options()) for part in parts]
        W = np.column_stack([result.x for result in self.results_])
        intercepts = Y_mean - X_mean @ W
        self.coef_, self.intercept_ = (W[:, 0], intercepts[0]) if y.ndim == 1 else (W.T, intercepts)
        self.n_iter_ = max(1, *(result.iterations for result in self.results_))
        return self

    def predict(self, X: Any) -> Array:
        """The model's value at each row of X."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return X @ self.coef_.T + self.intercept_


def _centred(X: Any, mean: Array, matrix_free: bool) -> Any:
    """X less its column means. A sparse X becomes an operator, if the method takes one."""
    if not issparse(X):
        centred = X - mean
        centred[:, np.ptp(X, axis=0) == 0] = 0  # rounding error would pass for a feature
        return centred
    if not matrix_free:
        check_dense_size(X.shape, float, "this method's centred copy of X")
        return _centred(X.toarray(), mean, False)
    X = csc_array(X, copy=not X.has_canonical_format)
    X.sum_duplicates()
    counts = np.diff(X.indptr)
    owners = np.repeat(np.arange(len(mean)), counts)
    squared_norms = np.bincount(owners, (X.data - mean[owners]) ** 2, len(mean))
    varies = (X.max(axis=0) - X.min(axis=0)).toarray().ravel() > 0
    operator = LinearOperator(
        X.shape,
        lambda w: X @ (varies * w) - mean @ (varies * w),
        lambda r: varies * (X.T @ r - mean * r.sum()),
        dtype=float,
    )
    operator.column_norms = varies * np.sqrt(squared_norms + (X.shape[0] - counts) * mean**2)
    return operator
