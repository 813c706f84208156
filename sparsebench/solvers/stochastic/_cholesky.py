"""Small normal equations, for use inside a kernel."""

import math

import numpy as np

from sparsebench.core.jit import stage
from sparsebench.core.result import Array
from sparsebench.solvers.stochastic._stages import blas_product

# Below this share of its diagonal entry, a pivot has lost too many digits.
_SMALLEST_PIVOT = 1e-5
# Rows of the Gram matrix for each BLAS call: panels cover little more than its triangle.
_PANEL = 16
# From this many right-hand sides, loops across them beat loops along them.
_MANY = 8


@stage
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


@stage
def substitute(U: Array, V: Array, buffer: Array) -> None:
    """Replace V by V·(Uᵀ·Ū)⁻¹."""
    count, size = V.shape
    if count < _MANY:
        for signal in range(count):
            for j in range(size):
                row, tail = U[j, j + 1 :], V[signal, j + 1 :]
                V[signal, j] = value = V[signal, j] / U[j, j].real
                for i in range(len(row)):
                    tail[i] -= value * np.conj(row[i])
            for j in range(size - 1, -1, -1):
                row, tail, value = U[j, j + 1 :], V[signal, j + 1 :], V[signal, j]
                for i in range(len(row)):
                    value -= tail[i] * row[i]
                V[signal, j] = value / U[j, j].real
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
