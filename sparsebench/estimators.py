"""Any method as a scikit-learn regressor."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import issparse

from sparsebench.core.advice import explain, warn
from sparsebench.core.matrix.system import check_system
from sparsebench.core.options.labels import by_column
from sparsebench.core.options.validation import build
from sparsebench.core.result import Array, ConvergenceWarning, Result
from sparsebench.core.transform import front
from sparsebench.core.transform.settings import Transform
from sparsebench.core.user_function import as_method
from sparsebench.solving.registry import find_solver

try:
    from sklearn import exceptions
    from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "sparsebench.estimators needs scikit-learn 1.6 or later: pip install -U scikit-learn"
    ) from error

__all__ = ["SparseRegressor"]
_OFF = (None, False, np.False_)


class _ConvergenceWarning(ConvergenceWarning, exceptions.ConvergenceWarning):
    """A filter on scikit-learn's class silences it, as does a filter on ours."""


class SparseRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A linear model with few nonzero coefficients, fitted by any of our methods.

    `lam` is that of ½‖y − Xw‖² + lam·‖w‖₁. scikit-learn's `Lasso` divides the first term by the
    number of samples, so lam = alpha·n_samples. For its `ElasticNet`, that product is split:
    `lam` is the fraction l1_ratio, and `ridge` the rest. With sample weights, their sum takes the
    place of n_samples. Without `lam`, `k` or `sigma`, the default method gives the least-squares
    fit of least ℓ1 norm.

    Args:
        method: As for `sparsebench.solve`.
        lam: The weight of the penalty, for a method that takes it.
        k: The number of nonzero groups, for a method that takes it.
        sigma: The residual norm allowed, for a method that takes it.
        fit_intercept: Also fit an unpenalised constant. Sparse input stays sparse.
        joint: With several outputs, give them one support, as `MultiTaskLasso` does. If false,
            each is fitted by itself; so too, with a warning, if the method takes one signal alone.
        standardize: Penalise the coefficients of standardised features. `coef_` is in X's units.
        ridge: Add ½·ridge·‖w‖² to the objective.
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

    # By this, `SelectFromModel` knows to keep every nonzero coefficient.
    penalty = "l1"

    def __init__(
        self,
        method: str | Callable[..., Any] = "auto",
        *,
        lam: float | None = None,
        k: int | None = None,
        sigma: float | None = None,
        fit_intercept: bool = True,
        joint: bool = True,
        standardize: bool = False,
        ridge: float = 0.0,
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
        self.standardize = standardize
        self.ridge = ridge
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
        ours = {"method", "joint", "options", "random_state"}
        ours |= {"fit_intercept", "standardize", "ridge"}
        given = {n: v for n, v in self.get_params(deep=False).items() if n not in ours}
        seed = self.random_state
        given["rng"] = seed.randint(2**31) if isinstance(seed, np.random.RandomState) else seed
        given = {n: v for n, v in given.items() if not any(v is off for off in _OFF)}
        given |= self.options or {}
        # An estimate of the noise would tell a weight of 2 from a repeated row.
        is_bare = self.method == "auto" and not any(goal in given for goal in ("k", "lam", "sigma"))
        return given | {"lam": 0.0} if is_bare else given

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "SparseRegressor":
        """Fit the model to the rows of X, and return it. A weight of 2 is a repeated row."""
        name = self.method
        method = as_method(name) if callable(name) else find_solver(str(name)).method
        options = by_column(X, self._options(), method.owns)
        # Not by their names, which a user's function may have for options of its own.
        asked: dict[str, Any] = {"intercept": bool(self.fit_intercept), "ridge": self.ridge}
        asked |= {"standardize": self.standardize, "sample_weight": sample_weight}
        options[front.KEY] = build(Transform, asked)
        X, y = validate_data(
            self, X, y, accept_sparse="csc", dtype=np.float64, multi_output=True, y_numeric=True
        )
        Y = np.asarray(y.toarray() if issparse(y) else y, float).reshape(X.shape[0], -1)
        is_joint = self.joint and Y.shape[1] > 1
        if is_joint and not method.traits.mmv:
            warn(
                f"{method.name} takes one output at a time, so joint=True is ignored and the "
                "outputs do not share a support. Set joint=False, or choose another method.",
                UserWarning,
            )
        self.results_: list[Result] = []
        for part in [Y] if is_joint and method.traits.mmv else Y.T:
            self.results_.append(
                result := method.solve_system(system := check_system(X, part), options)
            )
            if method.should_warn(result, options):
                warn(explain(method.name, system, result), _ConvergenceWarning)
        W = np.column_stack([result.x for result in self.results_])
        intercepts = np.zeros(Y.shape[1]) + np.hstack([r.intercept for r in self.results_])
        self.coef_, self.intercept_ = (W[:, 0], intercepts[0]) if y.ndim == 1 else (W.T, intercepts)
        self.n_iter_ = max(1, *(result.iterations for result in self.results_))
        return self

    def predict(self, X: Any) -> Array:
        """The model's value at each row of X."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc"], reset=False)
        return X @ self.coef_.T + self.intercept_
