"""Vector operations for kernels, at sizes where a call to BLAS costs too much."""

from typing import Any

import numpy as np

from sparsebench.core.jit import stage
from sparsebench.core.result import Array


@stage
def dot(u: Array, v: Array) -> Any:
    """uᴴ·v."""
    total = u.dtype.type(0)
    for i in range(len(u)):
        total += np.conj(u[i]) * v[i]
    return total


@stage
def subtract(u: Array, weight: complex, v: Array) -> None:
    """u −= weight·v, over the length of v."""
    for i in range(len(v)):
        u[i] -= weight * v[i]


@stage
def products(M: Array, v: Array, out: Array) -> None:
    """out = M·v̄. Four rows share each load of v."""
    rows, zero = len(M), M.dtype.type(0)
    for i in range(0, rows - 3, 4):
        a = b = c = d = zero
        for j in range(len(v)):
            w = np.conj(v[j])
            a += M[i, j] * w
            b += M[i + 1, j] * w
            c += M[i + 2, j] * w
            d += M[i + 3, j] * w
        out[i], out[i + 1], out[i + 2], out[i + 3] = a, b, c, d
    for i in range(rows - rows % 4, rows):
        out[i] = dot(v, M[i])
