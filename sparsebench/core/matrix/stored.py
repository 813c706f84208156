"""The forms that A can take, behind one interface. Nothing here counts cost."""

import os
import weakref
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array, read_only
from sparsebench.core.result import Array


def check_dense_size(shape: tuple[int, ...], dtype: Any, what: str) -> None:
    """Refuse to form a dense array past the limit, 2 GiB unless the environment says otherwise."""
    limit = float(os.environ.get("SPARSEBENCH_MAX_GIB", 2))
    size = float(np.prod(shape, dtype=float)) * np.dtype(dtype).itemsize / 2**30
    if size > limit:
        raise ValueError(
            f"{what} would be a dense {'×'.join(map(str, shape))} array of {size:.3g} GiB, "
            f"above the limit of {limit:g} GiB; set SPARSEBENCH_MAX_GIB to raise it"
        )


class Matrix:
    """A dense matrix, and the interface of the other forms."""

    stored = True
    # How many vectors it has multiplied. Only a matrix-free A counts them.
    products = 0
    # A read-only Y and AᴴY, where the check of the input has made that product.
    known: tuple[Array, Array] | None = None
    # The caller's float32 array. It is widened only for a solver that asks for all of `data`.
    single: Array | None = None

    def __init__(self, data: Any, *, widen_later: bool = False) -> None:
        self.shape: tuple[int, int] = data.shape
        self.dtype: np.dtype[Any] = np.dtype(float) if widen_later else data.dtype
        if widen_later:
            self.single = data
        else:
            self.data = data

    @cached_property
    def data(self) -> Any:
        assert self.single is not None
        return read_only(self.single.astype(float))

    def times(self, X: Array) -> Array:
        return self.data @ X

    def adjoint_times(self, R: Array) -> Array:
        if self.known and R is self.known[0]:
            return self.known[1].copy()
        if R.shape[1] == 1 and self.dtype.kind == R.dtype.kind == "f":
            return self.data.T @ R
        # With several columns, BLAS is up to twice as fast with A on the right.
        return np.ascontiguousarray((R.conj().T @ self.data).conj().T)

    def columns(self, index: Array) -> Array:
        return self.data[:, index] if self.single is None else self.single[:, index].astype(float)

    def column_norms(self) -> Array:
        return np.sqrt(np.einsum("ij,ij->j", self.data.conj(), self.data).real)

    def row_gram(self) -> Array:
        return self.data @ self.data.conj().T

    def dense(self) -> Array:
        return self.data

    def remember(self) -> None:
        """Keep the column norms and A·Aᴴ from one solve to the next.

        A benchmark must not: the second solver would seem faster than the first.
        """
        for name in ("column_norms", "row_gram"):
            # A cycle of strong references would keep A in memory until a garbage collection.
            setattr(self, name, _once(partial(getattr(type(self), name), weakref.proxy(self))))


def _once(compute: Callable[[], Array]) -> Callable[[], Array]:
    return cache(lambda: read_only(compute()))


class Sparse(Matrix):
    """A `scipy.sparse` array in compressed-column form."""

    def adjoint_times(self, R: Array) -> Array:
        return (self.data.T @ R.conj()).conj()

    def columns(self, index: Array) -> Array:
        return self.data[:, index].toarray()

    def column_norms(self) -> Array:
        return np.sqrt(self.squared_norms(np.ones(self.shape[0])))

    def squared_norms(self, weights: Array) -> Array:
        """Σᵢ wᵢ·|aᵢⱼ|² for each column, with one copy of the values and none of the indices."""
        squares = abs(self.data.data)
        squares *= squares
        parts = squares, self.data.indices, self.data.indptr
        return type(self.data)(parts, shape=self.shape).T @ weights

    def row_gram(self) -> Array:
        return super().row_gram().toarray()  # type: ignore[attr-defined]

    def dense(self) -> Array:
        return self.data.toarray(order="C")


class WithIdentity(Matrix):
    """The cross-and-bouquet operator [A, I] for a dense m×n A, of shape m×(n + m), never formed."""

    def __init__(self, A: ArrayLike) -> None:
        self.data = as_array(A, "A", ndim=(2,))
        self.left = Matrix(self.data)
        m, self.split = self.data.shape
        self.shape = (m, self.split + m)
        self.dtype = self.data.dtype

    def __matmul__(self, X: Array) -> Array:
        return self.times(X)

    def times(self, X: Array) -> Array:
        return self.left.times(X[: self.split]) + X[self.split :]

    def adjoint_times(self, R: Array) -> Array:
        return np.concatenate([self.left.adjoint_times(R), R])

    def columns(self, index: Array) -> Array:
        out = np.zeros((self.shape[0], len(index)), self.dtype)
        inside = index < self.split
        out[:, inside] = self.data[:, index[inside]]
        out[index[~inside] - self.split, np.flatnonzero(~inside)] = 1
        return out

    def column_norms(self) -> Array:
        return np.concatenate([self.left.column_norms(), np.ones(self.shape[0])])

    def row_gram(self) -> Array:
        return self.left.row_gram() + np.eye(self.shape[0])

    def dense(self) -> Array:
        return np.hstack([self.data, np.eye(self.shape[0])])
