"""The penalty Σ w_g·‖x_g‖₂, perhaps over X ≥ 0 alone: its value, shrinkage and dual norm."""

import math
from typing import Any, Protocol

import numpy as np

from sparsebench.core import groups
from sparsebench.core.groups import inner
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array

# An operator pays a product for each column, so more unpenalised ones are fitted iteratively.
_MAX_OPERATOR_COLUMNS = 32
# Of this many unpenalised columns, an intercept of either sign, the products with Aᴴ are kept.
_MAX_CORRELATED_COLUMNS = 2


class Products(Protocol):
    """The counted operator, through which a solver pays for the fit of unpenalised rows."""

    def matvec(self, X: Array) -> Array: ...
    def rmatvec(self, R: Array) -> Array: ...
    def columns(self, index: Array) -> Array: ...
    def spend(self, multiply_adds: float) -> None: ...


class _Uncounted:
    """The same for checks and scores, which are outside the budget."""

    def __init__(self, matrix: Matrix) -> None:
        self.matvec, self.rmatvec, self.columns = matrix.times, matrix.adjoint_times, matrix.columns

    def spend(self, multiply_adds: float) -> None:
        pass


class Penalty:
    """Groups of the rows of an n×L array, each with a weight.

    Attributes:
        block_size: Groups are this many consecutive rows, unless there are `owners`.
        owners: The number of each row's group, counted from 0.
        weights: One for each group, or None if all are 1.
        free_rows: The rows of the groups whose weight is 0, or None if there are none.
        is_plain: True if there is nothing but a `block_size`.
    """

    def __init__(
        self,
        block_size: int = 1,
        owners: Array | None = None,
        weights: Array | None = None,
        nonnegative: bool = False,
        matrix: Matrix | None = None,
    ) -> None:
        """`matrix` is A, which the dual problem needs only where a weight is 0."""
        self.block_size, self.owners, self.weights = block_size, owners, weights
        self.nonnegative, self._matrix = nonnegative, matrix
        self.is_plain = owners is None and weights is None and not nonnegative
        self.free_rows: Array | None = None
        self._free_columns: tuple[Array, Array, Array] | None = None
        self._free_correlations: Array | None = None
        if weights is not None and not weights.all():
            self.free_rows = np.flatnonzero(self.for_each_row(weights == 0))

    def for_each_row(self, values: Array) -> Array:
        """Each group's value, repeated for its rows."""
        return values.repeat(self.block_size) if self.owners is None else values[self.owners]

    def largest_in_group(self, values: Array) -> Array:
        """For each group, the largest of these values of its rows, which are at least 0."""
        if self.owners is None:
            return values.reshape(-1, self.block_size).max(axis=1)
        largest = np.zeros(self.owners.max() + 1)
        np.maximum.at(largest, self.owners, values)
        return largest

    def norms(self, X: Array) -> Array:
        """‖x_g‖₂ for each group, without the weights."""
        if self.owners is None:
            return groups.group_norms(X, self.block_size)
        return np.sqrt(np.bincount(self.owners, np.vecdot(X, X).real))

    def value(self, X: Array) -> float:
        norms = self.norms(X)
        return float(np.add.reduce(norms) if self.weights is None else norms @ self.weights)

    def shrink(self, X: Array, threshold: float | Array) -> Array:
        """The proximal map of the penalty times `threshold`, which may differ between groups."""
        if self.is_plain and not isinstance(threshold, np.ndarray):
            return groups.shrink(X, threshold, self.block_size)
        X = np.maximum(X, 0) if self.nonnegative else X
        norms = self.norms(X)
        kept = np.maximum(norms - threshold * (1 if self.weights is None else self.weights), 0)
        return X * self.for_each_row(kept / np.where(norms > 0, norms, 1))[:, None]

    def correlations(self, G: Array) -> Array:
        """Each group's norm in G = AᴴR, without weights. Under X ≥ 0, that of its positive part."""
        return self.norms(np.maximum(G, 0) if self.nonnegative else G)

    def dual_norm(self, G: Array) -> float:
        """The largest correlation of a penalised group, over its weight."""
        correlations = self.correlations(G)
        if self.weights is not None:
            correlations = correlations / np.where(self.weights > 0, self.weights, np.inf)
        return float(correlations[correlations.argmax()])  # a fraction of the overhead of `max`

    def dual_point(
        self, X: Array, R: Array, G: Array, A: Products | None = None
    ) -> tuple[Array, Array]:
        """R = Y − AX and G = AᴴR as they would be with the unpenalised rows of X at their best.

        Only such a residual can be scaled to be feasible. At X = 0, its `dual_norm` is lam_max.
        """
        if self.free_rows is None:
            return R, G
        R = self.fit_free_rows(X, R, A)[1]
        return R, self._products(A).rmatvec(R)

    def fit_free_rows(self, X: Array, R: Array, A: Products | None = None) -> tuple[Array, Array]:
        """X with its unpenalised rows at their best, and its residual, given R = Y − AX."""
        if (rows := self.free_rows) is None:
            return X, R
        assert self._matrix is not None
        A, fitted = self._products(A), X.copy()
        if not (self._matrix.stored or self.nonnegative) and len(rows) > _MAX_OPERATOR_COLUMNS:
            fitted[rows] += _iterative_fit(A, rows, R, len(X))
            return fitted, R - A.matvec(fitted - X)
        columns, sizes, inverse = self._factorise(A, rows)
        A.spend(2 * columns.size * R.shape[1])
        if self.nonnegative:
            from scipy.optimize import nnls

            A.spend(columns.size * min(columns.shape) * R.shape[1])
            targets = (R + columns @ (sizes * X[rows])).T
            fitted[rows] = np.column_stack([nnls(columns, y)[0] for y in targets]) / sizes
        else:
            fitted[rows] += inverse @ R / sizes
        return fitted, R - columns @ (sizes * (fitted[rows] - X[rows]))

    def _products(self, A: Products | None) -> Any:
        assert self._matrix is not None
        return _Uncounted(self._matrix) if A is None else A

    def _factorise(self, A: Products, rows: Array) -> tuple[Array, Array, Array]:
        """The unpenalised columns at unit norm, their norms, and their pseudoinverse."""
        if self._free_columns is None:
            columns = A.columns(rows)
            sizes = np.linalg.norm(columns, axis=0)
            sizes[sizes == 0] = 1
            A.spend(3 * columns.size * min(columns.shape))
            inverse = np.linalg.pinv(columns / sizes, rtol=max(columns.shape) * np.finfo(float).eps)
            self._free_columns = columns / sizes, sizes[:, None], inverse
        return self._free_columns

    def objective(self, X: Array, R: Array, lam: float) -> float:
        """½‖R‖² + lam times the penalty."""
        return inner(R, R) / 2 + lam * self.value(X)

    def without_lam(self, X: Array) -> float:
        """The objective of a solve without `lam`. It is unknown, since the solver may be greedy."""
        return math.nan

    def relative_gap(
        self,
        X: Array,
        Y: Array,
        R: Array,
        G: Array,
        lam: float,
        A: Products | None = None,
        tol: float = math.inf,
    ) -> float:
        """The Lasso's duality gap over its objective, given R = Y − AX and G = AᴴR.

        The dual point is R, scaled to be feasible. The gap bounds the relative excess of the
        objective, and does not change when Y and lam are scaled together. Unpenalised rows need a
        `dual_point`, which is not paid for while an estimate without it is above `tol`.
        """
        primal = self.objective(X, R, lam)

        def gap(Z: Array, AhZ: Array) -> float:
            return float(duality_gap(primal, inner(Y, Z), inner(Z, Z), self.dual_norm(AhZ), lam))

        if (rows := self.free_rows) is None:
            return gap(R, G) / max(primal, 1e-300)
        # Unpenalised rows may fit Y exactly, which leaves only rounding error to compare with.
        size = max(primal, 1e-8 * inner(Y, Y), 1e-300)
        estimate = (gap(R, G) - abs(inner(X[rows], G[rows]))) / size
        if estimate > tol:
            return estimate
        if len(rows) > _MAX_CORRELATED_COLUMNS:
            return gap(*self.dual_point(X, R, G, A)) / size
        # Along a path, the correlations with an intercept's column spare a product at each lam.
        fitted, Z = self.fit_free_rows(X, R, A)
        if self._free_correlations is None:
            columns, sizes, _ = self._factorise(self._products(A), rows)
            self._free_correlations = self._products(A).rmatvec(columns * sizes.T)
        return gap(Z, G - np.dot(self._free_correlations, fitted[rows] - X[rows])) / size

    def relative_gaps(self, Xs: Array, Ys: Array, Rs: Array, Gs: Array, lams: Array) -> Array:
        """`relative_gap` for many problems, which are stacked along a first axis."""
        scalar_groups = self.owners is None and self.block_size == Xs.shape[2] == 1
        if not scalar_groups or self.free_rows is not None or Xs.dtype.kind == "c":
            return np.array(list(map(self.relative_gap, Xs, Ys, Rs, Gs, lams.tolist())))
        xs, ys, rs, gs = (stack[:, :, 0] for stack in (Xs, Ys, Rs, Gs))
        weights = np.ones(xs.shape[1]) if self.weights is None else self.weights
        gs = gs if self.weights is None else gs / weights
        dual_norms = gs.max(axis=1) if self.nonnegative else np.abs(gs).max(axis=1)
        squared_residuals = np.vecdot(rs, rs)
        primal = squared_residuals / 2 + lams * (np.abs(xs) @ weights)
        gaps = duality_gap(primal, np.vecdot(ys, rs), squared_residuals, dual_norms, lams)
        return gaps / np.maximum(primal, 1e-300)


def duality_gap(primal: Any, y_dot_z: Any, z_dot_z: Any, dual_norm: Any, lam: Any) -> Any:
    """The Lasso's objective less that of its dual, ⟨y, z⟩ − ½‖z‖², with z scaled to be feasible."""
    scale = lam / np.maximum(lam, dual_norm)
    return primal - scale * y_dot_z + scale**2 * z_dot_z / 2


def _iterative_fit(A: Products, rows: Array, R: Array, n: int) -> Array:
    """The least-squares fit of R by these columns of A, by conjugate gradients."""
    Z, direction = np.zeros((len(rows), R.shape[1]), R.dtype), np.zeros((n, R.shape[1]), R.dtype)
    squared_gradient, gain = math.inf, 0.0
    for _ in range(10 * len(rows)):
        G = A.rmatvec(R)[rows]
        previous, squared_gradient = squared_gradient, inner(G, G)
        if squared_gradient <= 1e-24 * gain * inner(R, R):
            break
        direction[rows] = G + squared_gradient / previous * direction[rows]
        image = A.matvec(direction)
        length = squared_gradient / inner(image, image)
        Z, R, gain = Z + length * direction[rows], R - length * image, max(gain, 1 / length)
        if inner(R, R) <= 1e-28 * gain * inner(Z, Z):
            break
    return Z


PLAIN = Penalty()
