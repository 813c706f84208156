"""The columns that coordinate descent works on, and the curvatures that set its steps."""

from typing import Any

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.groups import rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Sparse, check_dense_size
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array
from sparsebench.linalg.vectors import add_cross_products, multiply_few, products
from sparsebench.solvers.coordinate._epochs import (
    ColumnStore,
    Groups,
    dense_store,
    squared_column_norms,
    subtract_image,
)
from sparsebench.solvers.coordinate._gram import Gram

# In a group whose squared column norms differ by more than this, each column has its own step.
_UNEQUAL = 100
# The curvature of a zero column: any bound will do, and this one sends its entry to zero at once.
_FLAT = 1e-150
_ENTRIES_AT_ONCE = 2**16
_FEW_SIGNALS = 32


class WorkingColumns:
    """The groups that have been in a working set.

    A sparse or column-major A is read where it lies. Of any other, and of a float32 A, those
    columns are copied.
    """

    _last: tuple[Array, Groups]

    def __init__(self, A: Operator, penalty: Penalty) -> None:
        self._A, self._left, self._penalty = A, A.without_identity(), penalty
        (m, self._split), n, self._single = self._left.shape, A.shape[1], A.matrix.single
        data: Any = self._left.matrix.data if self._single is None else self._single
        self._data = data
        # The unit vector eᵢ of [B, I] has the slot −1 − i.
        self._slots = np.arange(n)
        self._slots[self._split :] = self._split - 1 - self._slots[self._split :]
        self._curvatures, self._count = np.zeros(n), 0
        self._buffer, self._last_key = np.zeros((0, m), A.dtype), b""
        self.store = dense_store(self._buffer)
        self.is_sparse = isinstance(self._left.matrix, Sparse)
        self._by_columns = self._left.is_dense and data.flags.f_contiguous
        self._in_place = self.is_sparse or (self._by_columns and self._single is None)
        if self.is_sparse:
            # Unsigned indices spare the kernels a test for negative ones.
            places = (
                np.ascontiguousarray(a).view(f"u{a.itemsize}") for a in (data.indptr, data.indices)
            )
            indptr, indices, values = map(read_only, (*places, np.ascontiguousarray(data.data)))
            self.store = ColumnStore(read_only(self._buffer), indptr, indices, values)
        elif self._in_place:
            self.store = dense_store(data.T)
        if penalty.owners is not None:
            self._order, self._sizes = (
                penalty.owners.argsort(kind="stable"),
                np.bincount(penalty.owners),
            )
            self._firsts = self._sizes.cumsum() - self._sizes

    def take(self, chosen: Array, gram: Gram | None = None) -> tuple[Array, Groups]:
        """The rows of X that make up these groups, and the groups as the kernels take them.

        A `gram` that is going to hold them spares a pass for their norms.
        """
        if (key := chosen.tobytes()) != self._last_key:
            self._last_key, self._last = key, self._describe(chosen, gram)
        return self._last

    def _describe(self, chosen: Array, gram: Gram | None) -> tuple[Array, Groups]:
        penalty, (rows, starts) = self._penalty, self._rows(chosen)
        if len(new := chosen[self._curvatures[rows[starts[:-1]]] == 0]):
            self._load(*self._rows(new), gram)
        weights = np.ones(len(chosen)) if penalty.weights is None else penalty.weights[chosen]
        return rows, Groups(
            starts, self._slots[rows], self._curvatures[rows], weights, penalty.nonnegative
        )

    def residual(self, Y: Array, groups: Groups, W: Array) -> Array:
        """Y − AX, for an X that is W on these groups and zero elsewhere."""
        self._left.spend(self._count * Y.size)
        # For several signals, BLAS repays a copy of the columns.
        if Y.shape[1] > 3 and not self.is_sparse and self._split == len(self._slots):
            return Y - self.store.dense[groups.slots].T @ W
        Rt = Y.T.copy()
        subtract_image(self.store, groups.slots, W, Rt)
        return np.ascontiguousarray(Rt.T)

    def correlations(self, R: Array) -> Array:
        """AᴴR, for all the columns of A."""
        if self._single is None or R.shape[1] > 1:
            return self._A.H @ R
        # The product is bound by memory, so it reads float32. The kernels sum in double precision.
        self._A.spend(self._single.size)
        G = np.empty((self._split, 1))
        if self._by_columns:
            products(self._single.T, R.ravel(), G.ravel())
        else:
            multiply_few(R.reshape(1, -1), self._single, G.reshape(1, -1))
        return G

    def stacked_correlations(self, R: Array) -> Array:
        """The same for the residuals of several answers, side by side."""
        A, L = self._A, R.shape[1]
        if not (A.is_dense and self._in_place and 1 < L <= _FEW_SIGNALS):
            return self.correlations(R)
        A.spend(R.size * A.shape[1])
        G = np.zeros((A.shape[1], L), A.dtype)
        add_cross_products(self.store.dense, np.ascontiguousarray(R.T), G)
        return G

    def _rows(self, chosen: Array) -> tuple[Array, Array]:
        if self._penalty.owners is None:
            size = self._penalty.block_size
            return rows_of(chosen, size), np.arange(0, size * len(chosen) + 1, size)
        sizes = self._sizes[chosen]
        starts = np.concatenate([[0], sizes.cumsum()])
        places = np.arange(starts[-1]) + (self._firsts[chosen] - starts[:-1]).repeat(sizes)
        return self._order[places], starts

    def _load(self, rows: Array, starts: Array, gram: Gram | None) -> None:
        stored = rows[rows < self._split]
        if not self._in_place:
            self._copy(stored)
        self._count += len(stored)
        curvatures = np.empty(len(rows))
        if gram is None:
            squared_column_norms(self.store, self._slots[rows], curvatures)
        else:
            curvatures[:] = gram.squared_norms(self.store.dense, self._slots[rows])
        if len(rows) >= len(starts):
            sizes = starts[1:] - starts[:-1]
            for size in set(sizes.tolist()) - {1}:
                places = starts[:-1][sizes == size, None] + np.arange(size)
                curvatures[places] = self._bounds(rows[places], curvatures[places])
        self._curvatures[rows] = np.maximum(curvatures, _FLAT)

    def _copy(self, rows: Array) -> None:
        start, stop, m = self._count, self._count + len(rows), self._left.shape[0]
        if stop > len(self._buffer):
            check_dense_size((m, stop), self._left.dtype, "the working columns")
            grown = np.empty((min(4 * stop, self._split), m), self._left.dtype)
            grown[:start] = self._buffer[:start]
            self._buffer, self.store = grown, dense_store(grown)
        self._slots[rows] = np.arange(start, stop)
        if self._by_columns:
            self._buffer[start:stop] = self._data.T[rows]
            return
        if not self._left.is_dense:
            self._buffer[start:stop] = self._left.columns(rows).T
            return
        # A few rows of A at a time, which stay in the cache while they are transposed.
        height = _ENTRIES_AT_ONCE // self._split + 32
        for top in range(0, m, height):
            part = self._data[top : top + height]
            self._buffer[start:stop, top : top + height] = part.take(rows, axis=1).T

    def _bounds(self, rows: Array, squared_norms: Array) -> Array:
        """For groups of one size, diagonals that bound their Gram matrices: mostly ‖A_g‖₂²·I."""
        (count, size), m, inside = rows.shape, self._left.shape[0], rows < self._split
        self._left.spend(np.count_nonzero(inside) * size * (m + size))
        units, scales, largest = np.ones((count, size)), None, np.zeros(count)
        if squared_norms.max() > _UNEQUAL * squared_norms.min() or not inside.all():
            unequal = squared_norms.max(axis=1) > _UNEQUAL * squared_norms.min(axis=1)
            units[unequal] = np.maximum(squared_norms[unequal], _FLAT)
            # Columns of I are left out here, and add 1 to the bound.
            scales, largest = inside / np.sqrt(units), np.where(inside.all(axis=1), 0.0, 1.0)
        step = max(_ENTRIES_AT_ONCE // (size * min(m, 1024)), 1)
        for first in range(0, count if self._count else 0, step):
            part = slice(first, first + step)
            slots = np.maximum(self._slots[rows[part].ravel()], 0)
            blocks = self._dense(slots).reshape(len(slots) // size, size, -1)
            blocks = blocks if scales is None else blocks * scales[part, :, None]
            blocks = blocks if size <= blocks.shape[2] else blocks.mT
            largest[part] += np.linalg.eigvalsh(blocks.conj() @ blocks.mT).max(axis=1, initial=0)
        return largest[:, None] * units

    def _dense(self, slots: Array) -> Array:
        """These columns as rows. Of a sparse A, only the rows in which they have entries."""
        if not self.is_sparse:
            return self.store.dense[slots]
        columns = self._data[:, slots]
        return columns[np.unique(columns.indices)].toarray().T
