"""Gram matrices, whose Cholesky factors stand in for the long columns of a tall A."""

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array
from sparsebench.linalg.vectors import add_gram_rows

# A is tall if it has this many rows for each column, and too many entries for the cache.
_TALL, _LARGE = 4, 2**17


def is_tall(matrix: Matrix) -> bool:
    m, n = matrix.shape
    return type(matrix) is Matrix and m >= _TALL * n and m * n > _LARGE


def compress(matrix: Matrix, Y: Array) -> tuple[Matrix, Array]:
    """A and Y with n + L rows and nearly the same residual norms."""
    A = matrix.data
    columns, data = _factorise(A.conj().T @ A, matrix.adjoint_times(Y), Y.conj().T @ Y)
    return Matrix(columns.T), np.ascontiguousarray(data.T)


def _factorise(gram: Array, products: Array, corner: Array) -> tuple[Array, Array]:
    """Short columns and data, both as rows, with these inner products: a Cholesky factor.

    It raises the diagonal as little as rounding allows, so any rank will do.
    """
    n, size = len(gram), len(gram) + len(corner)
    bordered = np.empty((size, size), gram.dtype)
    bordered[:n, :n], bordered[n:, :n], bordered[n:, n:] = gram.conj(), products.T, corner.conj()
    diagonal, jitter = np.maximum(bordered.diagonal().real, 1e-300), 1e-15
    while True:
        np.fill_diagonal(bordered, (1 + jitter) * diagonal)
        try:
            factor = np.linalg.cholesky(bordered)
            return factor[:n], factor[n:]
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

    def of(self, stored: Array, slots: Array) -> Array:
        """The Gram matrix of these columns."""
        if len(new := slots[self._places[slots] < 0]):
            self._extend(stored, new)
        places = self._places[slots]
        return self._products[places][:, places]

    def compress_columns(
        self, stored: Array, slots: Array, G: Array, R: Array
    ) -> tuple[Array, Array]:
        """Vectors of length s + L, as rows, that can replace these s columns and the residual R.

        They are the Cholesky factor of the columns' Gram matrix bordered by G = AᴴR, so they have
        the same inner products, and descent takes the same steps on them. G comes from A itself,
        so each round corrects the rounding error of the round before.
        """
        gram = self.of(stored, slots)
        self._A.spend((len(gram) + R.shape[1]) ** 3 / 6)
        return _factorise(gram, G, 2 * inner(R, R) * np.eye(R.shape[1]))

    def _extend(self, stored: Array, new: Array) -> None:
        old, size = len(self), len(self) + len(new)
        self._A.spend(stored.shape[1] * len(new) * (old + size + 1) / 2)
        self._places[new], self._slots = np.arange(old, size), np.concatenate([self._slots, new])
        # The kernel takes four columns at a time, so the last is repeated.
        padded = np.concatenate([self._slots, new[-1:].repeat(3)])
        rows = np.zeros((len(padded) - old, len(padded)), stored.dtype)
        add_gram_rows(stored, padded, old, rows)
        products = np.zeros((size, size), stored.dtype)
        products[:old, :old], products[old:] = self._products, rows[: len(new), :size]
        self._products = np.where(np.tri(size, dtype=bool), products, products.conj().T)
