"""The checked pair (A, Y) that every solver starts from."""

import math
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.arrays import as_array, is_finite, is_ready, not_finite, read_only
from sparsebench.core.matrix.matrix_free import MatrixFree, declared_shapes, with_matvec
from sparsebench.core.matrix.stored import Matrix, Sparse, WithIdentity
from sparsebench.core.result import Array

_WORTH_A_PASS = 2**16


class System(NamedTuple):
    """A and an m×L, C-ordered Y of one dtype. `flat` says that the caller's y was one signal.

    `dims` is the shape of the caller's x, if y came in the shape that an operator declares.
    """

    matrix: Matrix
    Y: Array
    flat: bool
    dims: tuple[int, ...] | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        m, n = self.matrix.shape
        return m, n, self.Y.shape[1]

    def like_y(self, X: Array) -> Array:
        """Give an array of L columns the caller's number of dimensions."""
        return X[:, 0] if self.flat else X

    def like_x(self, X: Array) -> Array:
        """Give an n×L answer the shape that the caller expects."""
        return self.like_y(X) if self.dims is None else X.reshape(self.dims)


def check_system(A: Any, y: Any, *, for_one_solve: bool = False) -> System:
    """`for_one_solve` lets the check keep its work. In a benchmark, every solver does its own."""
    if (shapes := declared_shapes(A)) and _is_shaped(y, shapes[1]):
        y = as_array(y, "y", ndim=(len(shapes[1]),))
        return check_system(with_matvec(A), y.ravel())._replace(dims=shapes[0])
    A, y = with_matvec(A), as_array(y, "y", ndim=(1, 2))
    if for_one_solve and (system := _checked_by_product(A, y)):
        return system
    matrix = as_matrix(A, y.dtype)
    m, n = matrix.shape if matrix.stored else A.shape
    if len(y) != m:
        hint = "; transpose y" if y.shape[-1] == m else "; y needs one row for each row of A"
        raise ValueError(f"y has shape {y.shape} but A has shape {(m, n)}{hint}")
    Y = y.reshape(m, -1)
    if isinstance(matrix, MatrixFree):
        Y = matrix.as_rows(Y)
    if Y.dtype != matrix.dtype or not Y.flags.c_contiguous or Y.flags.writeable:
        Y = read_only(np.ascontiguousarray(Y, dtype=matrix.dtype))
    return System(matrix, Y, y.ndim == 1)


def _is_shaped(y: Any, declared: tuple[int, ...]) -> bool:
    """Whether y has the operator's own shape. A y with a row for each of A's is never that."""
    shape = np.shape(y)
    m = math.prod(declared)
    if shape[:1] == (m,) and len(shape) <= 2:
        return False
    if shape != declared and len(declared) > 1:
        raise ValueError(f"y has shape {shape}, but A gives {declared}, or {m} rows when flattened")
    return shape == declared


def _checked_by_product(A: Any, y: Array) -> System | None:
    """Nearly every solver begins with Aᵀy, and if that is finite, so is A. It saves a pass.

    A zero in y would not do, since BLAS may skip its row.
    """
    single = type(A) is np.ndarray and A.dtype == np.float32 and A.flags.forc
    if not ((single or is_ready(A)) and A.size >= _WORTH_A_PASS and A.ndim == 2 and is_ready(y)):
        return None
    if not (y.size == len(y) == len(A) and np.count_nonzero(y) == len(y)):
        return None
    matrix, Y = Matrix(read_only(A), widen_later=single), y.reshape(-1, 1)
    with np.errstate(all="ignore"):
        # `einsum` widens a few entries at a time.
        matrix.known = Y, np.einsum("ij,i", A, Y[:, 0])[:, None] if single else A.T @ Y
    return System(matrix, Y, y.ndim == 1) if is_finite(matrix.known[1]) else None


def as_matrix(A: Any, dtype: np.dtype[Any], name: str = "A") -> Matrix:
    """Wrap A, made complex if y is."""
    if isinstance(A, WithIdentity):
        return A if np.can_cast(dtype, A.dtype) else WithIdentity(A.data.astype(dtype))
    if hasattr(A, "tocsc"):
        return _as_sparse(A, dtype, name)
    if hasattr(A, "matvec"):
        # A counted operator has been checked already, and would charge for the probe.
        return MatrixFree(A, dtype.kind == "c", not hasattr(A, "is_matrix_free"), name)
    array = as_array(A, name, ndim=(2,))
    return Matrix(array if dtype.kind == "f" else read_only(array.astype(dtype, copy=False)))


def _as_sparse(A: Any, dtype: np.dtype[Any], name: str) -> Sparse:
    from scipy.sparse import csc_array

    if A.ndim != 2 or 0 in A.shape:
        raise ValueError(f"{name} must be 2-D and not empty; its shape is {A.shape}")
    data = csc_array(A, dtype=complex if "c" in (A.dtype.kind, dtype.kind) else float)
    # SciPy remembers the answer on the caller's matrix, which must not be changed.
    if not (A if A.format == "csc" else data).has_canonical_format:
        data = data.copy()
        data.sum_duplicates()
    if not is_finite(data.data):
        entries = data.tocsr().tocoo()
        first = np.flatnonzero(~np.isfinite(entries.data))[0]
        position = [int(entries.row[first]), int(entries.col[first])]
        raise not_finite(name, entries.data[first], position)
    return Sparse(data)
