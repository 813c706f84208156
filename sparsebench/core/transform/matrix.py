"""The matrix that a solver sees under a transform, and its dense, sparse and matrix-free forms."""

from collections.abc import Iterator
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.matrix.matrix_free import MatrixFree
from sparsebench.core.matrix.stored import Matrix, Sparse
from sparsebench.core.result import Array

_ENTRIES_AT_ONCE = 2**16
# A sparse form is built in at most this many blocks, each of which is copied several times.
_BLOCKS = 40
# A column that a projection shortens to this fraction of its norm is rounding error.
_SPANNED = 1e-12
# A squared norm that a subtraction has cut to this fraction is computed again, from the column.
_CANCELLED = 1e-4
# Centring a sparse column that is this full adds few entries.
_NEARLY_FULL = 0.75


class Transformed(Matrix):
    """(I − QQᴴ)·[√W·A·S; D], which is never formed unless a solver needs that.

    W holds the weights of the rows, of which those with the weight 0 are left out. S and D are
    diagonal, and D is there only with a ridge.

    Attributes:
        rows, roots: The rows of A that are kept, and the square roots of their weights.
        scales, ridges: The diagonals of S and D.
        basis: Q, whose columns are orthonormal.
    """

    def __init__(self, base: Matrix, weights: Array) -> None:
        self.base, self.data, self.dtype, self._weights = base, base.data, base.dtype, weights
        self.rows = slice(None) if weights.all() else np.flatnonzero(weights)
        self.roots = np.sqrt(weights[self.rows])[:, None]
        self.shape = m, n = len(self.roots), base.shape[1]
        self.scales, self.ridges = np.ones(n), np.zeros(0)
        self.basis = np.zeros((m, 0), self.dtype)
        # For each column before the projection, its inner products with Q.
        self._overlaps = np.zeros((n, 0), self.dtype)

    def scale(self, factors: Array) -> None:
        """Multiply each column by its factor."""
        self.scales, self._overlaps = self.scales * factors, self._overlaps * factors[:, None]
        self.ridges = self.ridges * factors[: len(self.ridges)]

    def add_ridge(self, diagonal: Array) -> None:
        self.ridges, self.shape = diagonal, (self.shape[0] + len(diagonal), len(diagonal))
        self.basis = self._padded(self.basis)

    def project_out(self, U: Array) -> Array:
        """Add these orthonormal columns to Q, and return their inner products Uᴴ·B with this B.

        A column in the span of Q becomes exactly zero, or its rounding error would pass for a
        feature. Such a column is orthogonal to random vectors that are orthogonal to Q.
        """
        overlaps = self.adjoint_times(U)
        self.basis = np.hstack([self.basis, U])
        self._overlaps = np.hstack([self._overlaps, overlaps])
        probes = np.random.default_rng(0).standard_normal((self.shape[0], 2))
        outside = np.linalg.norm(self.adjoint_times(probes), axis=1)
        self.scale(outside > _SPANNED * np.linalg.norm(self._overlaps, axis=1))
        return overlaps.conj().T

    def projected(self, V: Array) -> Array:
        """(I − QQᴴ)·V. A second pass removes the rounding error that a large mean leaves."""
        for _ in range(2 if self.basis.size else 0):
            V = V - np.dot(self.basis, self.basis.conj().T @ V)
        return V

    def weighted(self, V: Array) -> Array:
        """√W·V, for an array that has the rows of A."""
        return self.roots * V[self.rows]

    def measurements(self, Y: Array) -> Array:
        """The caller's Y, transformed as the columns of A are."""
        return self.projected(self._padded(self.weighted(Y)))

    def _padded(self, V: Array) -> Array:
        return np.pad(V, ((0, len(self.ridges)), (0, 0))) if len(self.ridges) else V

    def times(self, X: Array) -> Array:
        V = self.weighted(self.base.times(self.scales[:, None] * X))
        return self.projected(np.vstack([V, self.ridges[:, None] * X]) if len(self.ridges) else V)

    def adjoint_times(self, R: Array) -> Array:
        R, m = self.projected(R), len(self.roots)
        spread = np.zeros((self.base.shape[0], R.shape[1]), R.dtype)
        spread[self.rows] = self.roots * R[:m]
        G = self.scales[:, None] * self.base.adjoint_times(spread)
        return G + self.ridges[:, None] * R[m:] if len(self.ridges) else G

    def columns(self, index: Array) -> Array:
        V = self._padded(self.weighted(self.base.columns(index)) * self.scales[index])
        if len(self.ridges):
            V[len(self.roots) + index, np.arange(len(index))] = self.ridges[index]
        return self.projected(V)

    def column_norms(self) -> Array:
        whole = self._squared_norms * self.scales**2 + (self.ridges**2 if len(self.ridges) else 0)
        left = whole - np.vecdot(self._overlaps, self._overlaps).real
        for index in _chunks(np.flatnonzero(left < _CANCELLED * whole), self.shape[0]):
            left[index] = np.linalg.norm(self.columns(index), axis=0) ** 2
        return np.sqrt(left)

    @property
    def _has_offered_norms(self) -> bool:
        return hasattr(self.data, "column_norms") and bool(np.ptp(self._weights) == 0)

    @cached_property
    def _squared_norms(self) -> Array:
        """Those of the columns of √W·A. An operator may pay a product for each row or column."""
        base, weights, (m, n) = self.base, self._weights, self.base.shape
        if isinstance(base, Sparse):
            return base.squared_norms(weights)
        if type(base) is Matrix and self.dtype.kind == "f":
            return np.einsum("i,ij,ij->j", weights, base.data, base.data)
        if self._has_offered_norms:
            return weights[0] * base.column_norms() ** 2
        if base.stored or n <= m:
            blocks = map(base.columns, _chunks(np.arange(n), m))
            return np.concatenate([weights @ abs(block) ** 2 for block in blocks])
        total = np.zeros(n)
        for rows in _chunks(np.arange(m), n):
            total += abs(base.adjoint_times(np.eye(m, len(rows), -rows[0]))) ** 2 @ weights[rows]
        return total

    def row_gram(self) -> Array:
        m = self.shape[0]
        units = (np.eye(m, len(rows), -rows[0]) for rows in _chunks(np.arange(m), max(self.shape)))
        return np.hstack([self.times(self.adjoint_times(E)) for E in units])

    def dense(self) -> Array:
        by_columns = type(self.base) is Matrix and not self.data.flags.c_contiguous
        out = np.empty(self.shape, self.dtype, order="F" if by_columns else "C")
        for index in _chunks(np.arange(self.shape[1]), self.shape[0]):
            out[:, index[0] : index[-1] + 1] = self.columns(index)
        return read_only(out)

    def as_operator(self) -> MatrixFree:
        """For a matrix-free A, whose columns and norms a solver must still pay for."""
        operator = SimpleNamespace(
            shape=self.shape,
            dtype=self.dtype,
            matvec=lambda x: self.times(x[:, None]),
            rmatvec=lambda r: self.adjoint_times(r[:, None]),
        )
        if self._has_offered_norms or "_squared_norms" in vars(self):
            operator.column_norms = self.column_norms()
        return MatrixFree(operator, self.dtype.kind == "c", probe=False)

    def as_sparse(self, extra: Array, centred: bool) -> Sparse:
        """[√W·A·S; D] without the projection, and then the `extra` columns.

        If Q begins with the intercept's column, the columns that are nearly full are `centred`,
        since a large mean makes a column nearly parallel to the intercept's.
        """
        from scipy.sparse import csc_array

        (height, n), m = self.shape, self.base.shape[0]
        counts = np.diff(self.data.indptr) if isinstance(self.base, Sparse) else np.full(n, m)
        is_full = centred & (counts > _NEARLY_FULL * m)
        size = int(np.where(is_full, m, counts).sum()) + len(self.ridges) + extra.size
        integer = np.int32 if max(size, height) < 2**31 else np.int64
        values, indices, starts = np.empty(size, self.dtype), np.empty(size, integer), [0]
        for block in self._sparse_blocks(is_full, extra):
            block.sort_indices()
            place = slice(starts[-1], starts[-1] + block.nnz)
            values[place], indices[place] = block.data, block.indices
            starts += (block.indptr[1:].astype(integer) + place.start).tolist()
        parts = values[: starts[-1]], indices[: starts[-1]], np.array(starts, integer)
        return Sparse(csc_array(parts, shape=(height, len(starts) - 1)))

    def _sparse_blocks(self, is_full: Array, extra: Array) -> Iterator[Any]:
        from scipy.sparse import csc_array, diags_array

        (height, n), m, kept = self.shape, self.base.shape[0], np.arange(len(self.roots))
        weigh = csc_array((self.roots[:, 0], (kept, np.arange(m)[self.rows])), shape=(height, m))
        for index in np.array_split(np.arange(n), min(n, _BLOCKS, self.data.size // 4096 + 1)):
            block = self.data[:, index] if isinstance(self.base, Sparse) else None
            block = csc_array(self.base.columns(index)) if block is None else block
            block = weigh @ block @ diags_array(self.scales[index])
            if len(self.ridges):
                places = len(kept) + index, index - index[0]
                block = block + csc_array((self.ridges[index], places), shape=block.shape)
            if is_full[index].any():
                means = (self._overlaps[index, 0].conj() * is_full[index])[None]
                block = block - csc_array(self.basis[:, :1]) @ csc_array(means)
            yield csc_array(block)
        yield csc_array(extra)


def _chunks(index: Array, entries: int) -> Iterator[Array]:
    """A few of these columns at a time, given the entries in each, to keep temporaries small."""
    width = _ENTRIES_AT_ONCE // entries + 1
    return (index[first : first + width] for first in range(0, len(index), width))


def image(matrix: Matrix, X: Array) -> Array:
    """A·X, from only the columns that X uses if they are few."""
    used = np.flatnonzero(X.any(axis=1))
    if type(matrix) in (Matrix, Sparse) and 4 * len(used) < len(X):
        return matrix.data[:, used] @ X[used]
    return matrix.times(X)
