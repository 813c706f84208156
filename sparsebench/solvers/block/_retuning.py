"""Turning any answer into one of exactly K groups: rank them, then refit the first K."""

import numpy as np
from scipy.linalg import lstsq

from sparsebench.core.groups import group_norms, norm, rows_of
from sparsebench.core.matrix.system import System
from sparsebench.core.result import Array

# Directions weaker than this, relative to the strongest, would need meaningless weights.
_WEAKEST = 1e-12


def ranked_groups(system: System, X: Array, block_size: int) -> Array:
    """All groups, strongest first. Zero groups follow by their correlation with the residual."""
    correlation = system.matrix.adjoint_times(system.Y - system.matrix.times(X))
    return np.lexsort([-group_norms(part, block_size) for part in (correlation, X)])


def _fit(B: Array, Y: Array) -> Array:
    return lstsq(B, Y, cond=_WEAKEST, lapack_driver="gelsy", check_finite=False)[0]


def refit(system: System, groups: Array, block_size: int) -> Array:
    """The n×L least-squares answer on these groups."""
    rows = rows_of(np.unique(groups), block_size)
    X = np.zeros(system.shape[1:], system.Y.dtype)
    if len(rows):
        X[rows] = _fit(system.matrix.columns(rows), system.Y)
    return X


def refit_residuals(system: System, groups: Array, block_size: int, count: int) -> Array:
    """‖Y − AX‖ after refitting the first K groups, for K = 1 to `count`."""
    columns = system.matrix.columns(rows_of(groups[:count], block_size))
    # One QR factorisation makes every fit as small as its own number of columns.
    triangle = np.asarray(np.linalg.qr(np.hstack([columns, system.Y]), mode="r"))
    Z = triangle[:, columns.shape[1] :]
    residuals = np.full(count, norm(Z))
    for K in range(1, min(len(groups), count) + 1):
        size = K * block_size
        B = triangle[:size, :size]
        residuals[K - 1 :] = np.hypot(norm(Z[:size] - B @ _fit(B, Z[:size])), norm(Z[size:]))
    return residuals
