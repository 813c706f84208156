"""Repeated solves with AAᴴ + ridge·I, charged to the budget."""

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs, pinvh

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array

_SMALLEST_RECIPROCAL_CONDITION = 1e-14
# A·Aᴴ takes two products for each row of an operator.
_MAX_OPERATOR_ROWS, _MAX_ENTRIES = 32, 2**24
_REDUCTION, _ROUNDING, _MAX_STEPS = 0.01, 1e-14, 200


def row_gram(A: Operator, factors: Array | None) -> Array:
    """A·diag(factors)·Aᴴ."""
    if factors is None:
        return A.row_gram()
    B = A.dense() * np.sqrt(factors.T)
    A.spend(len(B) * B.size / 2)
    return B @ B.conj().T


class RidgeSystem:
    """The map R ↦ (AAᴴ + ridge·I)⁺·R, by an explicit inverse: the fastest form for one vector.

    For [B, I] with a tall B, Woodbury's identity leaves only BᴴB to invert. With an n×1 array of
    `factors`, A·diag(factors)·Aᴴ takes the place of AAᴴ.

    Attributes:
        singular: True if A's rows are dependent and there is no ridge to speak of.
        error: The part of the last R that its solve left unexplained; here, none to speak of.
    """

    error: Array | float = 0.0

    def __init__(self, A: Operator, ridge: float, factors: Array | None = None) -> None:
        self._A, left = A, A.without_identity()
        m, n = left.shape
        self._tall = left.dense() if left is not A and 2 * n < m and factors is None else None
        if self._tall is None:
            self._gram = row_gram(A, factors)
        else:
            A.spend(m * n * n / 2)
            self._gram = self._tall.conj().T @ self._tall
        self._times_vector = get_blas_funcs(
            "hemv" if A.dtype.kind == "c" else "symv", (self._gram,)
        )
        self._shift = -1.0
        self.set_ridge(ridge)

    def set_ridge(self, ridge: float) -> None:
        shift = ridge if self._tall is None else 1 + ridge
        if shift == self._shift:
            return
        self._shift, size = shift, len(self._gram)
        shifted = np.array(self._gram, order="F")
        shifted[np.diag_indices(size)] += shift
        potrf, pocon, potri = get_lapack_funcs(("potrf", "pocon", "potri"), (shifted,))
        self._A.spend(size**3 / 6)
        factor, failed = potrf(shifted)
        one_norm = np.abs(shifted).sum(axis=0).max()
        self.singular = failed or pocon(factor, one_norm)[0] < _SMALLEST_RECIPROCAL_CONDITION
        if self.singular:
            self._A.spend(5 * size**3)
            self._inverse = np.asfortranarray(pinvh(shifted, check_finite=False))
        else:
            self._A.spend(size**3 / 3)
            upper = potri(factor, overwrite_c=True)[0]
            self._inverse = np.asfortranarray(upper + np.triu(upper, 1).conj().T)

    def _invert(self, R: Array) -> Array:
        self._A.spend(self._inverse.size * R.shape[1])
        if R.shape[1] == 1:
            return self._times_vector(1.0, self._inverse, R[:, 0])[:, None]
        return self._inverse @ R

    def solve(self, R: Array) -> Array:
        if (B := self._tall) is None:
            return self._invert(R)
        self._A.spend(2 * B.size * R.shape[1])
        return (R - B @ self._invert((B.T @ R.conj()).conj())) / self._shift


class IterativeRidgeSystem:
    """The same map by conjugate gradients, each solve starting from the last answer.

    A step costs a sweep. With orthonormal rows, as in a subsampled transform, one step is exact.
    """

    # Dependent rows would not be noticed, so the caller must look for an infeasible Y.
    singular = True
    error: Array | float = 0.0

    def __init__(self, A: Operator, ridge: float, factors: Array | None = None) -> None:
        self._A, self._ridge, self._factors = A, ridge, 1.0 if factors is None else factors
        self._last: tuple[Array, Array] | None = None  # Z and AAᴴZ

    def set_ridge(self, ridge: float) -> None:
        self._ridge = ridge

    def solve(self, R: Array) -> Array:
        A, ridge = self._A, self._ridge
        Z, image = self._last or (np.zeros_like(R), np.zeros_like(R))
        direction = residual = R - image - ridge * Z
        rho, gain = inner(residual, residual), 0.0
        # The change since the last solve falls as the caller converges, and the error with it.
        goal = max(_REDUCTION**2 * rho, _ROUNDING**2 * inner(R, R))
        for _ in range(_MAX_STEPS):
            if rho <= goal:
                break
            product = A @ (self._factors * (A.H @ direction))
            size = inner(direction, direction)
            curvature = inner(direction, product) + ridge * size
            gain = max(gain, curvature / size)
            if curvature <= 1e-12 * gain * size:
                break  # What is left of R is outside the range of A.
            length = rho / curvature
            Z, image = Z + length * direction, image + length * product
            residual = residual - length * (product + ridge * direction)
            previous, rho = rho, inner(residual, residual)
            direction = residual + rho / previous * direction
        self._last, self.error = (Z, image), residual
        return Z


def is_costly_to_factorise(A: Operator, factors: Array | None) -> bool:
    """Whether A·Aᴴ would take an operator too many products, or a sparse A too much memory."""
    m, n = A.shape
    if A.is_matrix_free:
        return m > _MAX_OPERATOR_ROWS
    entries = m * (m if factors is None else max(m, n))
    return not A.without_identity().is_dense and entries > _MAX_ENTRIES


def ridge_system(
    A: Operator, ridge: float, factors: Array | None = None
) -> RidgeSystem | IterativeRidgeSystem:
    """The form that suits A."""
    form = IterativeRidgeSystem if is_costly_to_factorise(A, factors) else RidgeSystem
    return form(A, ridge, factors)
