"""The counted operator: A, with every product charged to the solve's budget."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import read_only
from sparsebench.core.matrix.matrix_free import MatrixFree
from sparsebench.core.matrix.stored import Matrix, WithIdentity, check_dense_size
from sparsebench.core.result import Array
from sparsebench.core.run import Run


class Operator:
    """A matrix that counts its products: `A @ x`, `A.H @ r` and `A.T @ r` cost m units a column.

    A product that the budget cannot cover ends the solve instead. `matvec` and `rmatvec` let
    SciPy's iterative solvers take it. Solvers receive one; callers need never make one.
    `matrix` is A uncounted: a solver pays for whatever it does with that.
    """

    # Makes NumPy hand `r @ A` to __rmatmul__.
    __array_ufunc__ = None

    def __init__(self, matrix: Matrix, run: Run) -> None:
        self.matrix = matrix
        self._run = run
        self.shape = matrix.shape
        self.dtype = matrix.dtype
        self.is_matrix_free = not matrix.stored
        self.is_dense = type(matrix) is Matrix
        self._correlated: tuple[Array, Array] | None = None

    def _product(self, X: ArrayLike, adjoint: bool) -> Array:
        X = np.asarray(X)
        length = self.shape[0 if adjoint else 1]
        if X.ndim not in (1, 2) or len(X) != length:
            raise ValueError(f"the operator needs {length} rows, not an array of shape {X.shape}")
        product = self.matrix.adjoint_times if adjoint else self.matrix.times
        self._run.spend(self.shape[0] * (X.size // length))
        return product(X) if X.ndim == 2 else product(X[:, None])[:, 0]

    def matvec(self, X: ArrayLike) -> Array:
        return self._product(X, False)

    def rmatvec(self, R: ArrayLike) -> Array:
        return self._product(R, True)

    __matmul__ = matvec

    def correlate(self, Y: Array) -> Array:
        """AᴴY for the read-only measurements. Only the first to ask in a solve pays for it."""
        if self._correlated is None or self._correlated[0] is not Y:
            self._correlated = Y, self.rmatvec(Y)
        return self._correlated[1]

    def __rmatmul__(self, R: ArrayLike) -> Array:
        return (self.T @ np.transpose(R)).T

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError("the counted operator is no array; use A @ x, A.H @ r or A.columns(index)")

    @property
    def H(self) -> "_Transposed":
        return _Transposed(self, conjugate=True)

    @property
    def T(self) -> "_Transposed":
        return _Transposed(self, conjugate=False)

    def spend(self, multiply_adds: float) -> None:
        """Pay for other linear algebra, such as a factorisation, before doing it."""
        self._run.spend_multiplies(multiply_adds)

    def _spend_if_matrix_free(self, products: int) -> None:
        if self.is_matrix_free:
            self._run.spend(self.shape[0] * products)

    def columns(self, index: ArrayLike) -> Array:
        """The columns with these numbers, dense. Free unless A is matrix-free."""
        index = np.asarray(index, dtype=np.intp)
        self._spend_if_matrix_free(len(index))
        return self.matrix.columns(index)

    def column_norms(self) -> Array:
        """Free of cost, like all elementwise work, unless A is matrix-free.

        A large operator that does not offer its norms has them estimated from 32 products.
        """
        if isinstance(self.matrix, MatrixFree):
            self._spend_if_matrix_free(self.matrix.products_for_norms)
        else:
            self._run.spend_passes(self.shape[0])
        return self.matrix.column_norms()

    def row_gram(self) -> Array:
        """The dense m×m matrix A·Aᴴ."""
        m = self.shape[0]
        check_dense_size((m, m), self.dtype, "A·Aᴴ")
        self._run.spend(2 * m * m if self.is_matrix_free else m * m / 2)
        return self.matrix.row_gram()

    def dense(self, order: Literal["C", "F", "K"] = "C") -> Array:
        """A itself, read-only. The solver must pay for whatever it computes with it."""
        if self.is_dense and order == "K" and not self.matrix.data.flags.writeable:
            return self.matrix.data
        if not self.is_dense:
            check_dense_size(self.shape, self.dtype, "A")
        self._spend_if_matrix_free(self.shape[0])
        return read_only(np.asarray(self.matrix.dense(), order=order))

    def without_identity(self) -> "Operator":
        """For [A, I], the operator A; otherwise this one. The missing columns are e₁ … eₘ."""
        if isinstance(self.matrix, WithIdentity):
            return Operator(self.matrix.left, self._run)
        return self


class _Transposed:
    def __init__(self, operator: Operator, conjugate: bool) -> None:
        self._operator = operator
        self._conjugate = conjugate
        self.shape = operator.shape[::-1]

    def __matmul__(self, R: ArrayLike) -> Array:
        if self._conjugate or self._operator.dtype.kind != "c":
            return self._operator.rmatvec(R)
        return self._operator.rmatvec(np.conj(R)).conj()

    def conj(self) -> "_Transposed":
        return _Transposed(self._operator, not self._conjugate)
