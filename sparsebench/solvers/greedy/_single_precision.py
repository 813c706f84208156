"""Choosing a real column in single precision, with a proof that double would choose the same.

The product with A is bound by memory, so half the bytes take half the time.
"""

import math

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.jit import allocating_kernel, kernel
from sparsebench.linalg.vectors import blas_product

_ROUNDING = 2.0**-24
# So many neighbours in a row are moved as one item.
_RUN = 8
_AS_RUN = np.dtype([("entries", np.float32, _RUN)])


def to_single_precision(A: Array, scales: Array) -> Array:
    """A's scaled columns in single precision, stored by rows, which gives the faster product.

    Columns of zeros may follow them.
    """
    return (_round_rows if A.flags.c_contiguous else _round_columns)(A, scales)


@allocating_kernel
def _round_rows(A: Array, scales: Array) -> Array:
    (m, n), A32 = A.shape, np.empty(A.shape, np.float32)
    for i in range(m):
        for j in range(n):
            A32[i, j] = A[i, j] * scales[j]
    return A32


@allocating_kernel
def _round_columns(A: Array, scales: Array) -> Array:
    """Interleaving a few columns in a strip vectorises, as a plain transposition does not."""
    m, n = A.shape
    A32 = np.empty((m, -(-n // _RUN) * _RUN), np.float32)
    strip = np.empty((1, m * _RUN), np.float32)
    runs, strip_runs = A32.view(_AS_RUN), strip.view(_AS_RUN)
    # Unsigned indices cannot wrap round, which keeps their strides plain.
    for block in range(n // _RUN):
        for i in range(m):
            for place in range(_RUN):
                j = np.uint64(block * _RUN + place)
                strip[0, np.uint64(i * _RUN + place)] = A[i, j] * scales[j]
        for i in range(m):
            runs[i, block] = strip_runs[0, i]
    for last in range(n - n % _RUN, A32.shape[1]):
        for i in range(m):
            A32[i, last] = A[i, last] * scales[last] if last < n else 0.0
    return A32


@kernel
def clear_winner(
    A32: Array, residual: Array, squared_residual: float, negligible: float, scratch: Array
) -> int:
    """The unit column of `A32` that best matches the residual; −1 if rounding could decide it.

    `scratch` has room for m + n numbers in single precision.
    """
    m, n = A32.shape
    unit, cosines = scratch[n : n + m], scratch[:n]
    scale = 1 / math.sqrt(squared_residual)
    for i in range(m):
        unit[i] = residual[i] * scale
    blas_product(unit, A32, cosines)
    # Without their signs, floats sort as their bits do, and integer comparisons vectorise.
    keys, top = cosines.view(np.int32), np.int32(0)
    for j in range(n):
        key = np.int32(keys[j] & 0x7FFFFFFF)
        top = key if key > top else top
    # An inner product of rounded unit vectors is off by at most about m + 2 roundings.
    runner_up_bound = np.float32(np.int32(top).view(np.float32) - 2 * (m + 8) * _ROUNDING)
    close = best = np.int32(0)
    for j in range(n):
        is_close = abs(cosines[j]) >= runner_up_bound
        close, best = np.int32(close + is_close), np.int32(best + (j if is_close else 0))
    return (
        int(best)
        if close == 1
        and runner_up_bound > 0
        and runner_up_bound * runner_up_bound * squared_residual > negligible
        else -1
    )
