"""Small products and copies for kernels, at sizes where a call to BLAS may cost too much."""

from functools import partial
from typing import Any

import numpy as np

from sparsebench.core.jit import kernel, squared, stage
from sparsebench.core.result import Array

_CACHE_LINE = 64


@kernel
def aligned_zeros(size: int, dtype: Any) -> Array:
    """Zeros that start on a cache line. A vector load across two lines costs nearly double."""
    room = np.zeros(size + _CACHE_LINE, dtype)
    first = -np.intp(room.ctypes.data) % _CACHE_LINE // room.itemsize
    return room[first : first + size]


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


@partial(stage, _nrt=True)  # np.dot returns an array
def blas_product(left: Array, right: Array, out: Array) -> None:
    np.dot(left, right, out)


@stage
def multiply(left: Array, right: Array, out: Array) -> None:
    """out = left·right. BLAS pays for its overhead only if neither factor is a vector."""
    if len(left) > 1 and len(right) > 1:
        blas_product(left, right, out)
        return
    for i in range(len(left)):
        for j in range(right.shape[1]):
            out[i, j] = left[i, 0] * right[0, j]
        for inner in range(1, len(right)):
            factor = left[i, inner]
            for j in range(right.shape[1]):
                out[i, j] += factor * right[inner, j]


@stage
def take(V: Array, columns: Array, out: Array) -> None:
    """out = V[:, columns]."""
    for i in range(len(V)):
        for place in range(len(columns)):
            out[i, place] = V[i, columns[place]]


@stage
def gather(V: Array, columns: Array, out: Array) -> None:
    """out = V[:, columns]ᵀ."""
    for place in range(len(columns)):
        for i in range(len(V)):
            out[place, i] = V[i, columns[place]]


@stage
def energy(V: Array) -> float:
    total = 0.0
    for signal in range(len(V)):
        for j in range(V.shape[1]):
            total += squared(V[signal, j])
    return total
