"""Cholesky factors for kernels: making them, solving with them and updating them."""

import math

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.jit import allocating_kernel, kernel
from sparsebench.linalg.vectors import blas_product

# A column that projection leaves with less than this fraction of its squared norm is dependent.
DEPENDENT = 1e-13
# Below this fraction of its diagonal entry, a pivot has lost too many digits.
_SMALLEST_PIVOT = 1e-5
# Rows of the Gram matrix for each BLAS call: panels cover little more than its triangle.
_PANEL = 16
# From this many right-hand sides, loops across them beat loops along them.
_MANY = 8


@kernel
def factorise(M: Array, U: Array, buffer: Array, other_buffer: Array) -> bool:
    """Fill the upper triangle of U so that Uᵀ·Ū = M·Mᴴ; false if that is ill-conditioned."""
    size, conjugate = len(M), M
    if isinstance(M[0, 0], complex):
        conjugate = other_buffer[: M.size].reshape(M.shape)
        for i in range(size):
            for j in range(M.shape[1]):
                conjugate[i, j] = np.conj(M[i, j])
    for first in range(0, size, _PANEL):
        height, length = min(_PANEL, size - first), size - first
        panel = buffer[: height * length].reshape(height, length)
        blas_product(conjugate[first : first + height], M[first:].T, panel)
        for j in range(len(panel)):
            for i in range(panel.shape[1]):
                U[first + j, first + i] = panel[j, i]
    for j in range(size):
        row = U[j, j:]
        diagonal = row[0].real
        # Four earlier rows at a time, because the rows are short.
        for i in range(0, j - 3, 4):
            a, b, c, d = U[i, j:], U[i + 1, j:], U[i + 2, j:], U[i + 3, j:]
            p, q, r, s = np.conj(a[0]), np.conj(b[0]), np.conj(c[0]), np.conj(d[0])
            for place in range(len(row)):
                row[place] -= p * a[place] + q * b[place] + r * c[place] + s * d[place]
        for i in range(j - j % 4, j):
            a = U[i, j:]
            p = np.conj(a[0])
            for place in range(len(row)):
                row[place] -= p * a[place]
        if not row[0].real > _SMALLEST_PIVOT * diagonal:
            return False
        scale = 1 / math.sqrt(row[0].real)
        for place in range(len(row)):
            row[place] *= scale
    return True


@kernel
def forward(U: Array, z: Array) -> None:
    """z ← U⁻ᴴ·z, for U's leading upper triangle. Four rows at a time share each pass over z."""
    size = len(z)
    for i in range(0, size - 3, 4):
        for row in range(i, i + 4):
            for earlier in range(i, row):
                z[row] -= z[earlier] * np.conj(U[earlier, row])
            z[row] /= U[row, row].real
        a, b, c, d = z[i], z[i + 1], z[i + 2], z[i + 3]
        # Unsigned indices cannot wrap round, which lets the loop vectorise.
        for j in range(np.uint64(i + 4), np.uint64(size)):
            upper = a * np.conj(U[i, j]) + b * np.conj(U[i + 1, j])
            z[j] -= upper + c * np.conj(U[i + 2, j]) + d * np.conj(U[i + 3, j])
    for row in range(size - size % 4, size):
        for earlier in range(size - size % 4, row):
            z[row] -= z[earlier] * np.conj(U[earlier, row])
        z[row] /= U[row, row].real


@kernel
def backward(U: Array, z: Array) -> None:
    """z ← U⁻¹·z, for U's leading upper triangle, in the manner of `forward`."""
    size = len(z)
    for row in range(size - 1, size - size % 4 - 1, -1):
        for later in range(row + 1, size):
            z[row] -= U[row, later] * z[later]
        z[row] /= U[row, row].real
    for i in range(size - size % 4 - 4, -1, -4):
        a, b, c, d = z[i], z[i + 1], z[i + 2], z[i + 3]
        for j in range(np.uint64(i + 4), np.uint64(size)):
            a -= U[i, j] * z[j]
            b -= U[i + 1, j] * z[j]
            c -= U[i + 2, j] * z[j]
            d -= U[i + 3, j] * z[j]
        z[i], z[i + 1], z[i + 2], z[i + 3] = a, b, c, d
        for row in range(i + 3, i - 1, -1):
            for later in range(row + 1, i + 4):
                z[row] -= U[row, later] * z[later]
            z[row] /= U[row, row].real


@kernel
def substitute(U: Array, V: Array, buffer: Array) -> None:
    """Replace V by V·(Uᵀ·Ū)⁻¹."""
    count, size = V.shape
    if count < _MANY:
        for signal in range(count):
            forward(U, V[signal])
            backward(U, V[signal])
        return
    W = buffer[: V.size].reshape(size, count)
    for j in range(size):
        for signal in range(count):
            W[j, signal] = V[signal, j]
        for i in range(j):
            factor = np.conj(U[i, j])
            for signal in range(count):
                W[j, signal] -= factor * W[i, signal]
        for signal in range(count):
            W[j, signal] /= U[j, j].real
    for j in range(size - 1, -1, -1):
        for i in range(j + 1, size):
            factor = U[j, i]
            for signal in range(count):
                W[j, signal] -= factor * W[i, signal]
        for signal in range(count):
            V[signal, j] = W[j, signal] = W[j, signal] / U[j, j].real


@allocating_kernel
def delete_column(T: Array, values: Array, position: int) -> None:
    """Drop a column of T and restore the triangle by Givens rotations, which `values` shares."""
    size = len(values)
    for i in range(size):
        row = T[i, max(position, i - 1) : size]
        for j in range(len(row) - 1):
            row[j] = row[j + 1]
    for i in range(position, size - 1):
        top, bottom = T[i, i : size - 1], T[i + 1, i : size - 1]
        radius = math.hypot(top[0], bottom[0])
        c, s = top[0] / radius, bottom[0] / radius
        for j in range(len(top)):
            top[j], bottom[j] = c * top[j] + s * bottom[j], c * bottom[j] - s * top[j]
        values[i], values[i + 1] = (
            c * values[i] + s * values[i + 1],
            c * values[i + 1] - s * values[i],
        )


@kernel
def factorise_blocks(grams: Array, squared_norms: Array, factors: Array) -> None:
    """Cholesky factors in which a dependent column is zero, as a pseudoinverse would have it."""
    G, P, _ = grams.shape
    for g in range(G):
        for i in range(P):
            for j in range(i + 1):
                value = grams[g, i, j]
                for p in range(j):
                    value -= factors[g, i, p] * np.conj(factors[g, j, p])
                if j < i:
                    factors[g, i, j] = value * factors[g, j, j]
                elif value.real > DEPENDENT * squared_norms[g * P + i]:
                    factors[g, i, i] = 1 / math.sqrt(value.real)
                else:
                    factors[g, i, i] = 0
