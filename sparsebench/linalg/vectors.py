"""Small products and copies for kernels, at sizes where a call to BLAS may cost too much."""

from typing import Any

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.jit import allocating_kernel, kernel, squared

# The entries of each row that are multiplied at once, and so stay in the cache.
_PANEL = 512

_CACHE_LINE = 64


@allocating_kernel
def aligned_empty(size: int, dtype: Any) -> Array:
    """An array that starts on a cache line. A vector load across two lines costs nearly double."""
    room = np.empty(size + _CACHE_LINE, dtype)
    first = -np.intp(room.ctypes.data) % _CACHE_LINE // room.itemsize
    return room[first : first + size]


def aligned_matrix(rows: int, columns: int) -> Array:
    """An empty real matrix that starts on a cache line."""
    return aligned_empty(rows * columns, np.float64).reshape(rows, columns)


@kernel
def dot(u: Array, v: Array) -> Any:
    """uᴴ·v."""
    total = u.dtype.type(0)
    for i in range(len(u)):
        total += np.conj(u[i]) * v[i]
    return total


@kernel
def subtract(u: Array, weight: complex, v: Array) -> None:
    """u −= weight·v, over the length of v."""
    for i in range(len(v)):
        u[i] -= weight * v[i]


@kernel
def largest(v: Array) -> float:
    """The largest of 0 and the entries of a contiguous v, in double precision."""
    # Positive floats sort as their bits do, and integer comparisons vectorise.
    keys, top = v.view(np.int64), 0
    for j in range(len(keys)):
        top = keys[j] if keys[j] > top else top
    return np.int64(top).view(np.float64)  # type: ignore[return-value]


@kernel
def combine_rows(v: Array, M: Array, out: Array, support: Array) -> None:
    """out = v·M, from only the rows at which v is nonzero. `support` gets their numbers."""
    count = 0
    for i in range(len(v)):
        support[count] = i
        count += v[i] != 0
    for j in range(len(out)):
        out[j] = 0.0
    # Four rows share each pass over `out`.
    for place in range(0, count - 3, 4):
        p, q, r, s = support[place], support[place + 1], support[place + 2], support[place + 3]
        a, b, c, d = v[p], v[q], v[r], v[s]
        for j in range(len(out)):
            out[j] += a * M[p, j] + b * M[q, j] + c * M[r, j] + d * M[s, j]
    for place in range(count - count % 4, count):
        subtract(out, -v[support[place]], M[support[place]])


@kernel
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


@allocating_kernel
def blas_product(left: Array, right: Array, out: Array) -> None:
    np.dot(left, right, out)


@kernel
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


@kernel
def multiply_few(V: Array, B: Array, out: Array) -> None:
    """out = V·B, for so few rows that BLAS would spend its time repacking B."""
    m, n = B.shape
    for row in range(len(V)):
        for j in range(n):
            out[row, j] = 0.0
    # Four rows of B share each pass over `out`, and stay in the cache for all its rows.
    for i in range(0, m - 3, 4):
        for row in range(len(V)):
            a, b, c, d = V[row, i], V[row, i + 1], V[row, i + 2], V[row, i + 3]
            for j in range(n):
                out[row, j] += a * B[i, j] + b * B[i + 1, j] + c * B[i + 2, j] + d * B[i + 3, j]
    for i in range(m - m % 4, m):
        for row in range(len(V)):
            subtract(out[row], -V[row, i], B[i])


@kernel
def take(V: Array, columns: Array, out: Array) -> None:
    """out = V[:, columns]."""
    for i in range(len(V)):
        for place in range(len(columns)):
            out[i, place] = V[i, columns[place]]


@kernel
def gather(V: Array, columns: Array, out: Array) -> None:
    """out = V[:, columns]ᵀ."""
    for place in range(len(columns)):
        for i in range(len(V)):
            out[place, i] = V[i, columns[place]]


@kernel
def squared_norm(V: Array) -> float:
    total = 0.0
    for signal in range(len(V)):
        for j in range(V.shape[1]):
            total += squared(V[signal, j])
    return total


@kernel
def add_gram_rows(M: Array, slots: Array, first: int, out: Array) -> None:
    """Add the lower triangle of the Gram matrix of M[slots], from row `first` on, to `out`.

    BLAS would need the rows copied together, and for a few dozen takes twice as long. It works
    on four rows at a time, so `slots` and both sides of `out` end with three spare places.
    """
    zero = M.dtype.type(0)
    for top in range(0, M.shape[1], _PANEL):
        for row in range(first, len(slots) - 3, 4):
            for column in range(0, min(row + 4, len(slots) - 3), 4):
                p, q, r, s = slots[row], slots[row + 1], slots[row + 2], slots[row + 3]
                t, u, v = slots[column], slots[column + 1], slots[column + 2]
                w = slots[column + 3]
                a = b = c = d = (zero, zero, zero, zero)
                for i in range(np.uint64(top), np.uint64(min(top + _PANEL, M.shape[1]))):
                    right = M[t, i], M[u, i], M[v, i], M[w, i]
                    a, b = _plus(a, M[p, i], right), _plus(b, M[q, i], right)
                    c, d = _plus(c, M[r, i], right), _plus(d, M[s, i], right)
                for down, sums in enumerate((a, b, c, d)):
                    for across in range(4):
                        out[row - first + down, column + across] += sums[across]


@kernel
def add_cross_products(M: Array, N: Array, out: Array) -> None:
    """out += M̄·Nᵀ, for an N of so few rows that BLAS would spend its time repacking M."""
    zero, last, end = M.dtype.type(0), len(M) - 1, len(N) - 1
    for top in range(0, M.shape[1], _PANEL):
        for p in range(0, len(M), 4):
            for t in range(0, len(N), 4):
                # Four rows of each at a time. Past the end, the last row is repeated.
                q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
                u, v, w = min(t + 1, end), min(t + 2, end), min(t + 3, end)
                a = b = c = d = (zero, zero, zero, zero)
                for i in range(np.uint64(top), np.uint64(min(top + _PANEL, M.shape[1]))):
                    right = N[t, i], N[u, i], N[v, i], N[w, i]
                    a, b = _plus(a, M[p, i], right), _plus(b, M[q, i], right)
                    c, d = _plus(c, M[r, i], right), _plus(d, M[s, i], right)
                for down, sums in enumerate((a, b, c, d)):
                    for across in range(4):
                        if p + down <= last and t + across <= end:
                            out[p + down, t + across] += sums[across]


@kernel
def _plus(sums: Any, left: complex, right: Any) -> Any:
    z = np.conj(left)
    return (
        sums[0] + z * right[0],
        sums[1] + z * right[1],
        sums[2] + z * right[2],
        sums[3] + z * right[3],
    )
