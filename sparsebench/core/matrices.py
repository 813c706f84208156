"""The forms that A can take, behind one interface. Nothing here counts cost."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array, check_finite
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

    def __init__(self, data: Any) -> None:
        self.data = data
        self.shape: tuple[int, int] = data.shape
        self.dtype: np.dtype[Any] = data.dtype

    def times(self, X: Array) -> Array:
        return self.data @ X

    def adjoint_times(self, R: Array) -> Array:
        # With several columns, BLAS is up to twice as fast with A on the right.
        return np.ascontiguousarray((R.conj().T @ self.data).conj().T)

    def columns(self, index: Array) -> Array:
        return self.data[:, index]

    def column_norms(self) -> Array:
        return np.sqrt(np.einsum("ij,ij->j", self.data.conj(), self.data).real)

    def row_gram(self) -> Array:
        return self.data @ self.data.conj().T

    def dense(self) -> Array:
        return self.data


class Sparse(Matrix):
    """A `scipy.sparse` array in compressed-column form."""

    def adjoint_times(self, R: Array) -> Array:
        return (self.data.T @ R.conj()).conj()

    def columns(self, index: Array) -> Array:
        return self.data[:, index].toarray()

    def column_norms(self) -> Array:
        return np.sqrt(abs(self.data).power(2).sum(axis=0))

    def row_gram(self) -> Array:
        return super().row_gram().toarray()  # type: ignore[attr-defined]

    def dense(self) -> Array:
        return self.data.toarray(order="C")


class MatrixFree(Matrix):
    """A SciPy `LinearOperator`: everything comes from its products."""

    stored = False

    def __init__(self, data: Any, dtype: np.dtype[Any]) -> None:
        super().__init__(data)
        self.dtype = dtype

    def _apply(self, product: Any, X: Array) -> Array:
        # A real operator need not be written for complex input.
        if X.dtype.kind == "c" and self.data.dtype.kind != "c":
            return self._apply(product, X.real) + 1j * self._apply(product, X.imag)
        out = np.array(product(X), dtype=np.result_type(self.data.dtype, X))
        check_finite(out, "the product of the operator A", unless=X)
        return out

    def times(self, X: Array) -> Array:
        if X.shape[1] == 1:
            return self._apply(self.data.matvec, X[:, 0])[:, None]
        return self._apply(self.data.matmat, X)

    def adjoint_times(self, R: Array) -> Array:
        try:
            if R.shape[1] == 1:
                return self._apply(self.data.rmatvec, R[:, 0])[:, None]
            return self._apply(self.data.rmatmat, R)
        except NotImplementedError:
            raise TypeError("the LinearOperator A has no adjoint; give it rmatvec") from None

    def columns(self, index: Array) -> Array:
        selector = np.zeros((self.shape[1], len(index)), self.dtype)
        selector[index, np.arange(len(index))] = 1
        return self.times(selector) if len(index) else np.zeros((self.shape[0], 0), self.dtype)

    def _rows(self) -> Any:
        """The conjugated rows of A, a few at a time, as the columns of n×b arrays."""
        m = self.shape[0]
        for start in range(0, m, 64):
            yield self.adjoint_times(np.eye(m, min(64, m - start), -start, dtype=self.dtype))

    def column_norms(self) -> Array:
        return np.sqrt(sum((abs(rows) ** 2).sum(axis=1) for rows in self._rows()))

    def row_gram(self) -> Array:
        return np.hstack([self.times(rows) for rows in self._rows()])

    def dense(self) -> Array:
        return np.vstack([rows.conj().T for rows in self._rows()])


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
