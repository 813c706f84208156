"""The penalty Σ‖(DX)_g‖₂ of an analysis operator D, and the test of an answer's optimality."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.matrix_free import MatrixFree, with_matvec
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.matrix.system import System, as_matrix
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array

# Relative to the terms that it is computed from, a quantity this small is rounding error.
_ROUNDING = 1e-13
# An operator with no more entries than this may be read in full.
_MAX_READ = 2**18


class _Differences(Matrix):
    """A `TotalVariation`, which needs none of the checks on a caller's operator."""

    stored = False

    def times(self, X: Array) -> Array:
        return self.data.matmat(X)

    def adjoint_times(self, R: Array) -> Array:
        return self.data.rmatmat(R)


class AnalysisOperator:
    """A checked p×n operator D. With a complex D, x is still real if A and y are.

    Attributes:
        components: The rows of D form this many consecutive parts of equal length, and a group has
            one row of each. An operator may declare the number, as `TotalVariation` does.
        grid: The image's shape if D is a `TotalVariation`, and otherwise None.
    """

    def __init__(self, D: Any, system: System, check_adjoint: bool = True) -> None:
        from sparsebench.core.total_variation import TotalVariation

        n, self._real = system.shape[1], system.Y.dtype.kind == "f"
        self.grid = D.dims if type(D) is TotalVariation else None
        self._matrix = (
            _Differences(D) if self.grid else as_matrix(with_matvec(D), np.dtype(float), "analysis")
        )
        self.shape, self.components = self._matrix.shape, getattr(D, "components", 1)
        if self.shape[1] != n:
            raise ValueError(f"analysis acts on {self.shape[1]} unknowns, but A has {n} columns")
        dims = tuple(getattr(getattr(system.matrix, "data", None), "dims", ()))
        if self.grid and len(self.grid) == len(dims) > 1 and self.grid != dims:
            raise ValueError(f"analysis is for the shape {self.grid}, but A is for {dims}")
        count = self.components
        if not isinstance(count, int | np.integer) or count < 1 or self.shape[0] % count:
            raise ValueError(f"analysis.components={count!r} must divide its {self.shape[0]} rows")
        if isinstance(matrix := self._matrix, MatrixFree):
            if not matrix.has_adjoint:
                raise TypeError("the operator analysis has no adjoint; give it rmatvec")
            if matrix.fault and check_adjoint:
                raise ValueError(f"in the operator analysis, {matrix.fault}")
            if matrix.real_linear and not self._real:
                raise ValueError("the operator analysis takes only a real x, but A or y is complex")
            self.components *= 1 + matrix.real_linear

    def times(self, X: Array) -> Array:
        return self._matrix.times(X)

    def adjoint_times(self, P: Array) -> Array:
        product = self._matrix.adjoint_times(P)
        return np.ascontiguousarray(product.real) if self._real else product

    @property
    def passes(self) -> float:
        """The multiplies of a product, over n. An operator is taken to need two for each row."""
        entries = self._matrix.data.size if self._matrix.stored else 2 * self.shape[0]
        return entries / self.shape[1]

    def entries(self) -> Any:
        """D as a sparse matrix, or None for a large operator."""
        from scipy.sparse import csr_array

        matrix, (p, n) = self._matrix, self.shape
        if self.grid:
            return matrix.data.tosparse()
        if isinstance(matrix, MatrixFree):
            return csr_array(matrix.columns(np.arange(n))) if p * n <= _MAX_READ else None
        return csr_array(matrix.data if type(matrix) is not Matrix else matrix.dense())

    @cached_property
    def column_norms(self) -> Array:
        """As a column, with a single entry if all are alike. An operator's are estimates."""
        if self.grid:
            return np.full((1, 1), math.sqrt(2 * len(self.grid)))
        return self._matrix.column_norms()[:, None]

    def by_groups(self, Z: Array) -> Array:
        """A view of a p×L array, whose middle axis counts the groups."""
        return Z.reshape(self.components, -1, Z.shape[1])

    def group_norms(self, Z: Array) -> Array:
        parts = self.by_groups(Z)
        squares = np.square(parts[0].real)
        for part in (*parts[1:].real, *(parts.imag if Z.dtype.kind == "c" else ())):
            squares += np.square(part)
        return np.sqrt(squares[:, 0] if Z.shape[1] == 1 else squares.sum(axis=1))

    def project(self, P: Array, radius: float) -> Array:
        """Shorten each group of P to at most `radius`, in place."""
        self.by_groups(P)[:] *= (radius / np.maximum(self.group_norms(P), radius))[:, None]
        return P


class AnalysisPenalty(Penalty):
    """Σ‖(DX)_g‖₂, perhaps over X ≥ 0 alone. It has a value, but no shrinkage and no dual norm."""

    def __init__(self, D: AnalysisOperator, nonnegative: bool) -> None:
        super().__init__(nonnegative=nonnegative)
        self.D, self.is_plain = D, False

    def norms(self, X: Array) -> Array:
        return self.D.group_norms(self.D.times(X))

    def without_lam(self, X: Array) -> float:
        return self.value(X)


@dataclass(frozen=True)
class OptimalityTest:
    """The Karush–Kuhn–Tucker conditions, for X with R = Y − AX and multipliers Q and P.

    With `lam`, Q is R and no group of P is longer than lam. Without it, none is longer than 1.
    """

    penalty: AnalysisPenalty
    Y: Array
    AhY: Array
    lam: float
    sigma: float

    def error(self, X: Array, R: Array, Q: Array, AhQ: Array, P: Array) -> float:
        """The largest relative violation of any condition."""
        objective, error = self.slackness(X, R, Q, P)
        if not objective:
            return error
        # Stationarity is DᴴP = AᴴQ, or DᴴP ≥ AᴴQ under X ≥ 0. Each row is measured against its
        # column of D, so that the units of X do not matter.
        D = self.penalty.D
        gradient = D.adjoint_times(P) - AhQ
        units = np.where(D.column_norms > 0, D.column_norms, D.column_norms.max() or 1)
        violation = norm(
            (np.minimum(gradient, 0) if self.penalty.nonnegative else gradient) / units
        )
        if self.lam and violation <= _ROUNDING * norm(self.AhY / units):
            return error
        stationarity = violation / max(norm(AhQ / units), 1e-300)
        return max(error, stationarity, abs(inner(gradient, X)) / objective)

    def slackness(self, X: Array, R: Array, Q: Array, P: Array) -> tuple[float, float]:
        """The objective, and the error in feasibility and complementary slackness.

        No objective is below zero, so one that is zero to rounding needs no multipliers.
        """
        D, lam, sigma, size = self.penalty.D, self.lam, self.sigma, norm(self.Y)
        excess = 0.0 if lam else max(norm(R) - sigma - _ROUNDING * size, 0) / (sigma or size)
        DX, rounding = D.times(X), _ROUNDING * float((D.column_norms * abs(X)).sum())
        value = float(D.group_norms(DX).sum())
        if value <= 1e3 * rounding and (not lam or norm(R) <= 1e3 * _ROUNDING * size):
            return 0.0, excess
        gap = max((lam or 1) * (value - rounding) - inner(P, DX), 0)
        if lam:
            objective = inner(R, R) / 2 + lam * value
            return objective, gap / objective
        return value, max(excess, (gap + abs(sigma * norm(Q) - inner(Q, R))) / value)
