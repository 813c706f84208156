"""Reducing the caller's problem to one that every solver takes, and mapping answers back.

Rows are multiplied by the square roots of their weights, and a ridge is n further rows. Whatever
the penalised coefficients are, the intercept and the unpenalised columns fit the rest of y by
least squares. So their span is projected out of A and y, and no tolerance sees what they absorb.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.matrix.system import System
from sparsebench.core.penalty import PLAIN, Penalty
from sparsebench.core.result import Array
from sparsebench.core.transform.matrix import Transformed, image
from sparsebench.core.transform.settings import Transform

# More unpenalised columns than this would make a sparse or matrix-free A too dear to project.
_MAX_PROJECTED = 32
# An array is stacked on a ridge's rows if that adds at most half, or gives this few entries.
_SMALL = 2**18
_ROUNDING = 1e-13
# How far the residual for the caller's A and y may be from the solver's, relative to its y.
_AGREEMENT = 1e-6


@dataclass(frozen=True)
class Needs:
    """What the reduced problem must suit in its solver.

    Attributes:
        takes_weights: It can be left unpenalised columns.
        reads_columns: It is coordinate descent, which is fast only on columns that it reads in
            place. A sparse A then gets the projection's basis as unpenalised columns.
    """

    takes_weights: bool = False
    reads_columns: bool = False


_NO_NEEDS = Needs()


class Reduction:
    """The reduced `system`, whose answer Z has a row for each column of A, and perhaps more.

    A column that is projected out, or has an infinite weight, stays in its place as zeros.
    """

    def __init__(
        self,
        original: System,
        transform: Transform,
        penalty: Penalty = PLAIN,
        needs: Needs = _NO_NEEDS,
        bounded: Array | None = None,
    ) -> None:
        """Under X ≥ 0, projecting a column out ignores its sign. `bounded` rows of X are left in.

        By default, those are the rows that are zero in the fit of the unpenalised columns alone.
        """
        self.original, self.transform = original, transform
        self._penalty, self._needs = penalty, needs
        n, row_weights = original.shape[1], transform.row_weights(original)
        weights = np.ones(n) if penalty.weights is None else penalty.for_each_row(penalty.weights)
        self._B = B = Transformed(original.matrix, row_weights)

        # 1. Centre, scale, and add the ridge's rows.
        if transform.intercept:
            B.project_out(B.roots / np.linalg.norm(B.roots))
        self._units = np.isfinite(weights).astype(float)
        if transform.standardize:
            deviations = B.column_norms() / np.sqrt(row_weights.sum())
            self._units /= np.where(deviations > 0, deviations, np.inf)
        B.scale(self._units)
        if transform.ridge:
            B.add_ridge(np.sqrt(transform.ridge) * (self._units > 0))

        # 2. Project the unpenalised columns out.
        self._free = np.flatnonzero(weights == 0)
        is_dear = len(self._free) > _MAX_PROJECTED and type(original.matrix) is not Matrix
        if is_dear and needs.takes_weights:
            self._free = self._free[:0]
        elif penalty.nonnegative and len(self._free):
            bounded = self._at_their_bound() if bounded is None else bounded
            self._free = np.setdiff1d(self._free, bounded)
        self._left_free = np.setdiff1d(np.flatnonzero(weights == 0), self._free)
        if len(self._free):
            self._project_out_free_columns()
        Y = B.measurements(original.Y)

        # 3. Take from y what the unpenalised columns that are left can absorb.
        self._shift: Array | None = None
        if len(self._left_free) and not penalty.nonnegative:
            matrix = B if original.matrix.stored else B.as_operator()
            left = Penalty(weights=1.0 - np.isin(np.arange(n), self._left_free), matrix=matrix)
            self._shift, Y = left.fit_free_rows(np.zeros((n, Y.shape[1]), Y.dtype), Y)
        Y = Y * (_norms(Y) > _ROUNDING * _norms(B.weighted(original.Y)))
        self.system = System(self._form(), read_only(np.ascontiguousarray(Y)), original.flat)

    def _at_their_bound(self) -> Array:
        from scipy.optimize import nnls

        columns, Y = self._B.columns(self._free), self._B.measurements(self.original.Y)
        columns /= np.where(columns.any(axis=0), _norms(columns), 1)
        fits = np.array([nnls(columns, y, maxiter=30 * len(self._free))[0] for y in Y.T])
        return self._free[~fits.all(axis=0)]

    def _project_out_free_columns(self) -> None:
        """Also keep the map from the other coefficients to theirs, which is affine."""
        B, columns = self._B, self._B.columns(self._free)
        sizes = np.where(columns.any(axis=0), _norms(columns), 1)
        U, values, Vh = np.linalg.svd(columns / sizes, full_matrices=False)
        rank = np.count_nonzero(values > max(columns.shape) * np.finfo(float).eps * values[0])
        U, self._inverse = U[:, :rank], Vh[:rank].conj().T / values[:rank] / sizes[:, None]
        self._absorbed = U.conj().T @ B.measurements(self.original.Y)
        B.scale(~np.isin(np.arange(B.shape[1]), self._free))
        self._overlaps = B.project_out(U)

    def _form(self) -> Matrix:
        B, matrix = self._B, self.original.matrix
        if not matrix.stored:
            return B.as_operator()
        (m, n), height = matrix.shape, B.shape[0]
        if type(matrix) is Matrix and height * n <= max(1.5 * m * n, _SMALL):
            return Matrix(B.dense())
        if self._needs.reads_columns and B.basis.shape[1] <= _MAX_PROJECTED + 1:
            extra = np.hstack([B.basis, -B.basis]) if self._penalty.nonnegative else B.basis
            return B.as_sparse(extra, self.transform.intercept)
        return B

    def options(self, given: Mapping[str, Any], shared: Mapping[str, Any]) -> dict[str, Any]:
        """The solver's options for the reduced system. `shared` have passed `check_shared`."""
        options, penalty = {**given, **shared}, self._penalty
        n, extra = self._B.shape[1], self.system.shape[1] - self._B.shape[1]
        if penalty.weights is not None:
            weights = penalty.weights
            is_left = penalty.largest_in_group(1.0 * np.isin(np.arange(n), self._left_free)) > 0
            # Zero columns can have any weight.
            weights = np.where(is_left | ((weights > 0) & (weights < np.inf)), weights, 1.0)
            options["weights"] = weights
            if not self._needs.takes_weights and (weights == 1).all():
                del options["weights"]
        if extra:
            count = len(penalty.norms(np.zeros((n, 1))))
            weights = np.ones(count) if penalty.weights is None else weights
            options["weights"] = np.append(weights, np.zeros(extra))
            if penalty.owners is not None or penalty.block_size > 1:
                owners = np.append(penalty.for_each_row(np.arange(count)), count + np.arange(extra))
                options |= {"groups": owners, "block_size": 1}
        if shared.get("x0") is not None:
            options["x0"] = self._reduced_start(shared["x0"], extra)
        return options

    def _scaled(self, X: Array) -> Array:
        """The coefficients of the scaled columns."""
        return X / np.where(self._units > 0, self._units, np.inf)[:, None]

    def _reduced_start(self, X: Array, extra: int) -> Array:
        Z = self._scaled(X)
        Z[self._free] = 0
        Z = Z if self._shift is None else Z - self._shift
        if not extra:
            return Z
        Z, basis = np.pad(Z, ((0, extra), (0, 0))), self._B.basis
        fit = -basis.conj().T @ self.system.matrix.times(Z)
        # A solver clips its start at zero, which leaves the right one of each pair.
        return np.vstack([Z[:-extra], fit, *[-fit] * self._penalty.nonnegative])

    def restore(self, Z: Array) -> Array:
        """The caller's X. Z may hold several answers, side by side."""
        X = Z[: len(self._units)] + (0 if self._shift is None else _tiled(self._shift, Z))
        if len(self._free):
            X[self._free] = self._inverse @ (_tiled(self._absorbed, Z) - self._overlaps @ X)
        return X * self._units[:, None]

    def finish(self, Z: Array) -> tuple[Array, Array, Array]:
        """X and its intercepts, and for each column whether the caller's own A and y bear it out.

        They do if they leave the residual that the solver saw.
        """
        B, X = self._B, self.restore(Z)
        Y, reduced = _tiled(self.original.Y, Z), _tiled(self.system.Y, Z)
        R = B.weighted(Y - (fitted := image(self.original.matrix, X)))
        intercepts = np.zeros(Z.shape[1], R.dtype)
        if self.transform.intercept:
            intercepts = B.roots[:, 0] @ R / np.vdot(B.roots, B.roots)
        seen = B.projected(reduced - image(self.system.matrix, Z))[: len(R)]
        rounding = 10 * _ROUNDING * (_norms(B.weighted(Y)) + _norms(B.weighted(fitted)))
        allowed = _AGREEMENT * np.maximum(_norms(reduced), _norms(seen)) + rounding
        return X, intercepts, _norms(R - B.roots * intercepts - seen) <= allowed

    def wrong_signs(self, X: Array) -> Array:
        """The rows that were projected out, and break X ≥ 0."""
        if not self._penalty.nonnegative:
            return self._free[:0]
        return self._free[(X[self._free] < 0).any(axis=1)]

    def bounding(self, rows: Array) -> "Reduction":
        """The reduction that leaves these rows to the solver too."""
        bounded = np.union1d(self._left_free, rows)
        return Reduction(self.original, self.transform, self._penalty, self._needs, bounded)

    def scores(self, X: Array, intercepts: Any, lam: float) -> dict[str, float]:
        """The weighted residual's norm over that of y, and the whole objective of a Lasso."""
        matrix, Y, penalty = self.original.matrix, self.original.Y, self._penalty
        misfit = float(np.linalg.norm(self._B.weighted(Y - intercepts - matrix.times(X))))
        sizes = penalty.norms(Z := self._scaled(X))
        weights = 1 if penalty.weights is None else np.where(sizes > 0, penalty.weights, 0)
        squares = misfit**2 + self.transform.ridge * np.vdot(Z, Z).real
        objective = squares / 2 + lam * np.sum(weights * sizes) if lam else penalty.without_lam(X)
        size = float(np.linalg.norm(self._B.weighted(Y)))
        return {"residual": misfit / (size or 1), "objective": float(objective)}


def _norms(V: Array) -> Array:
    return np.linalg.norm(V, axis=0)


def _tiled(V: Array, Z: Array) -> Array:
    """V, with its L columns once for each answer in Z."""
    return np.tile(V, Z.shape[1] // V.shape[1])
