"""Refitting the nonzero rows of any solver's answer by least squares."""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import Run

# Interior-point and reweighted methods leave entries below this fraction where they mean zero.
_NEGLIGIBLE = 1e-6
# At a Lasso's optimum, each nonzero group's correlation with the residual equals its lam·w.
_ACTIVE = 0.9
_MAX_COLUMNS_OF_AN_OPERATOR = 64


def debiased(A: Operator, Y: Array, X: Array, run: Run, lam: float | None) -> Array:
    """The best fit on the support of X, within the signs asked for. The work is charged."""
    penalty, norms = run.penalty, A.column_norms()
    sizes = penalty.norms(X * norms[:, None])
    kept = sizes > _NEGLIGIBLE * sizes.max()
    if lam and X.all():
        weights = 1 if penalty.weights is None else penalty.weights
        kept &= penalty.correlations(A.H @ (Y - A @ X)) >= _ACTIVE * lam * weights
    rows = np.flatnonzero(penalty.for_each_row(kept) & (norms > 0))
    refitted, scales = np.zeros_like(X), 1 / norms[rows]
    if len(rows):
        refitted[rows] = scales[:, None] * _fit(A, Y, rows, scales, penalty.nonnegative)
    return refitted


def _fit(A: Operator, Y: Array, rows: Array, scales: Array, nonnegative: bool) -> Array:
    from scipy.optimize import nnls
    from scipy.sparse.linalg import LinearOperator, lsqr

    (m, n), s = A.shape, len(rows)
    if A.is_dense or nonnegative or s <= _MAX_COLUMNS_OF_AN_OPERATOR:
        B = A.columns(rows) * scales
        A.spend(max(m, s) * min(m, s) ** 2 + 2 * m * s * Y.shape[1])
        if nonnegative:
            return np.column_stack([nnls(B, y, maxiter=30 * s)[0] for y in Y.T])
        return np.linalg.lstsq(B, Y)[0]

    def times(z: Array) -> Array:
        x = np.zeros(n, A.dtype)
        x[rows] = scales * z
        return A @ x

    B = LinearOperator((m, s), times, lambda r: scales * (A.H @ r)[rows], dtype=A.dtype)
    return np.column_stack([lsqr(B, y, atol=1e-12, btol=1e-12)[0] for y in Y.T])
