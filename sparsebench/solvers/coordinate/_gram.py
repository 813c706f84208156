"""Gram matrices, which stand in for columns that are long or are passed over many times."""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array
from sparsebench.linalg.vectors import add_gram_rows
from sparsebench.solvers.coordinate._epochs import ColumnStore, Groups, dense_store

# A is tall if it has this many rows for each column, and too many entries for the cache.
_TALL, _LARGE = 4, 2**17


def is_tall(matrix: Matrix) -> bool:
    m, n = matrix.shape
    return type(matrix) is Matrix and m >= _TALL * n and m * n > _LARGE


def compress(matrix: Matrix, Y: Array) -> tuple[Matrix, Array]:
    """A and Y with n + L rows and nearly the same residual norms: a Cholesky factor of [A, Y].

    It raises the diagonal as little as rounding allows, so any rank will do.
    """
    A, AhY, n = matrix.data, matrix.adjoint_times(Y), matrix.shape[1]
    bordered = np.block([[A.conj().T @ A, AhY], [AhY.conj().T, Y.conj().T @ Y]]).conj()
    diagonal, jitter = np.maximum(bordered.diagonal().real, 1e-300), 1e-15
    while True:
        np.fill_diagonal(bordered, (1 + jitter) * diagonal)
        try:
            factor = np.linalg.cholesky(bordered)
            return Matrix(factor[:n].T), np.ascontiguousarray(factor[n:].T)
        except np.linalg.LinAlgError:
            jitter *= 10


class Gram:
    """The inner products of the columns that have been asked for, each computed once.

    A column is named by its slot: its row in the array `stored`.
    """

    def __init__(self, A: Operator) -> None:
        self._A, self._places = A, np.full(A.shape[1], -1)
        self._slots, self._products = np.zeros(0, np.intp), np.zeros((0, 0), A.dtype)

    def __len__(self) -> int:
        return len(self._slots)

    def size_with(self, slots: Array) -> int:
        """How many columns it would hold with these."""
        return len(self) + int(np.count_nonzero(self._places[slots] < 0))

    def of(self, stored: Array, slots: Array) -> Array:
        """The Gram matrix of these columns."""
        places = self._hold(stored, slots)
        return self._products[np.ix_(places, places)].T

    def squared_norms(self, stored: Array, slots: Array) -> Array:
        places = self._hold(stored, slots)
        return self._products[places, places].real

    def stand_in(self, stored: Array, groups: Groups) -> tuple[ColumnStore, Groups]:
        """The store and the groups with which passes take the same steps by covariance updates."""
        places = self._hold(stored, groups.slots)
        return dense_store(self._products, is_gram=True), groups._replace(slots=places)

    def as_residual(self, groups: Groups, G: Array) -> Array:
        """The Rt of those passes, from the rows of AᴴR that belong to those groups.

        G comes from A itself, so each round corrects the rounding error of the round before.
        """
        Rt = np.zeros((G.shape[1], len(self)), G.dtype)
        Rt[:, groups.slots] = G.T
        return Rt

    def _hold(self, stored: Array, slots: Array) -> Array:
        """The places of these columns. Row j of `_products` is Aᴴ·aⱼ, and has room to grow."""
        if len(new := slots[self._places[slots] < 0]):
            self._extend(stored, new)
        return self._places[slots]

    def _extend(self, stored: Array, new: Array) -> None:
        old, size = len(self), len(self) + len(new)
        self._A.spend(stored.shape[1] * len(new) * (old + size + 1) / 2)
        self._places[new], self._slots = np.arange(old, size), np.concatenate([self._slots, new])
        if size > len(self._products):
            grown = np.empty((min(2 * size, len(self._places)),) * 2, stored.dtype)
            grown[:old, :old], self._products = self._products[:old, :old], grown
        # The kernel takes four columns at a time, so the last is repeated.
        padded = np.concatenate([self._slots, new[-1:].repeat(3)])
        rows = np.zeros((len(padded) - old, len(padded)), stored.dtype)
        add_gram_rows(stored, padded, old, rows)
        side, corner = rows[: len(new), :old], rows[: len(new), old:size]
        self._products[:old, old:size], self._products[old:size, :old] = side.T, side.conj()
        lower = np.tri(len(new), dtype=bool)
        self._products[old:size, old:size] = np.where(lower, corner.conj(), corner.T)
