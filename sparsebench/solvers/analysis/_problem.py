"""What both analysis solvers need to know of their problem: its scales, and when to stop."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from sparsebench.core.analysis_penalty import AnalysisOperator, AnalysisPenalty, OptimalityTest
from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.system import System
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run

# Scales that are within this factor of each other are taken to be equal.
_ALIKE = 10
_TEST_EVERY, _TEST_FEASIBILITY_EVERY = 10, 50
# A residual at this cosine with the range of A belongs to a least-squares fit.
_ORTHOGONAL = 1e-9
_POWER_STEPS = 10


def check_goal(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options.get("lam") and options.get("sigma"):
        raise ValueError("lam and sigma ask for different problems; give one of them")


class AnalysisProblem:
    """Minimise ½‖R‖² + lam·Σ‖(DX)_g‖₂, or that sum with ‖R‖ ≤ sigma, where R = Y − AX.

    Q is the multiplier of the fit, with the sign of R. P is that of the penalty.

    Attributes:
        radius: The bound on each group of P.
        columns: The norms of A's columns over their median, to the power `equilibration`.
        rows: The factors that bring the groups of D·diag(1/columns) to one size. Like `columns`,
            it is the number 1 if they are alike already, or belong to a large operator.
        gain_A, gain_D: Estimates of ‖A‖² and ‖D‖², after those scalings.
    """

    def __init__(
        self,
        A: Operator,
        Y: Array,
        run: Run,
        lam: float | None,
        sigma: float,
        tol: float,
        equilibration: float,
    ) -> None:
        if not isinstance(run.penalty, AnalysisPenalty):
            identity = sparse.eye_array(A.shape[1], format="csc")
            D = AnalysisOperator(identity, System(A.matrix, Y, flat=False))
            run.penalty = AnalysisPenalty(D, run.penalty.nonnegative)
        self.A, self.Y, self.run, self.D = A, Y, run, run.penalty.D
        self.lam, self.sigma, self.tol = lam or 0.0, sigma, tol
        self.nonnegative, self.radius = run.penalty.nonnegative, lam or 1.0
        self.AhY = A.correlate(Y)
        self._test = OptimalityTest(run.penalty, Y, self.AhY, self.lam, sigma)
        self.columns: Any = 1.0 if A.is_matrix_free else _unequal(A.column_norms()) ** equilibration
        self.rows: Any = 1.0
        if not (self.D.grid and np.isscalar(self.columns)) and self.entries is not None:
            scaled = sparse.csr_array(abs(self.entries) * np.ravel(1 / self.columns))
            largest = scaled.max(axis=1).toarray().reshape(self.D.components, -1).max(axis=0)
            self.rows = 1 / _unequal(np.tile(largest, self.D.components))

    @cached_property
    def entries(self) -> Any:
        """D as a sparse matrix, or None for a large operator."""
        return self.D.entries()

    def spend_products(self, count: int) -> None:
        """Pay for products with D or Dᴴ, which count as `work` alone."""
        self.run.spend_passes(count * self.D.passes * self.Y.shape[1])

    def zero_answer(self) -> Answer | None:
        """X = 0, if the fit allows that or no other X improves on its fit."""
        descent = np.maximum(self.AhY, 0) if self.nonnegative else self.AhY
        if norm(self.Y) > self.sigma and descent.any():
            return None
        X = np.zeros_like(self.AhY)
        if not self.lam and norm(self.Y) > self.sigma:
            return self._infeasible(X, self.Y)
        self.run.multipliers = self.Y, self.D.times(X)
        return X, "converged"

    def estimate_scales(self) -> float:
        """Set the two gains, and return a guess at the ratio of P to DX."""
        D, columns, rows = self.D, self.columns, self.rows
        U = self.AhY / columns**2
        AU = self.A @ U
        self.gain_A = inner(AU, AU) / norm(columns * U) ** 2
        U *= inner(AU, self.Y) / inner(AU, AU)  # the best fit along the first gradient

        known = 4.0 * len(D.grid) if D.grid and np.isscalar(columns) else None
        self.gain_D = known or self._power_iteration()
        self.spend_products(1)
        DU = D.times(U)
        typical = norm(rows * DU) ** 2 / (D.group_norms(DU).sum() or 1)
        floor = 1e-3 * math.sqrt(self.gain_D / U.size) * norm(U)  # U may be constant
        return self.radius / max(typical, floor)

    def _power_iteration(self) -> float:
        D, V = self.D, np.random.default_rng(0).standard_normal((self.A.shape[1], 1))
        for _ in range(_POWER_STEPS):
            self.run.spend_passes(2 * D.passes)
            V = D.adjoint_times(self.rows**2 * D.times(V / self.columns)) / self.columns
            if not (gain := norm(V)):
                return 1.0
            V /= gain
        return gain

    def start(self, rho: float) -> tuple[Array, Array, Array, Array]:
        """The first X, R and DX, and a P that is near a subgradient of the penalty there."""
        if (X := self.run.start) is None:
            X, R = np.zeros_like(self.AhY), self.Y.copy()
        else:
            R = self.Y - self.A @ X
        self.spend_products(1)
        DX = self.D.times(X)
        return X, R, DX, self.D.project(rho * self.rows**2 * DX, self.radius)

    def fit_multiplier(self, V: Array, step: float) -> Array:
        """The proximal map of `step` times the conjugate of ½‖R‖², or of the ball's indicator."""
        if self.lam:
            return V / (1 + step)
        return V * max(1 - step * self.sigma / (norm(V) or 1), 0)

    def verdict(self, X: Array, R: Array, Q: Array, P: Array) -> Answer | None:
        """The answer, if the solve ends at this iteration. Most iterations are not tested."""
        A, run, test = self.A, self.run, self._test
        if run.iterations % _TEST_EVERY:
            return None
        if self.nonnegative and X.min() < 0:
            X = np.maximum(X, 0)
            R = self.Y - A @ X
        Q = R if self.lam else Q
        self.spend_products(1)
        if test.slackness(X, R, Q, P)[1] <= self.tol:
            self.spend_products(2)
            if test.error(X, R, Q, A.H @ Q, P) <= self.tol:
                run.multipliers = Q, P
                return X, "converged"
        outside = not self.lam and norm(R) > self.sigma + self.tol * norm(self.Y)
        if outside and run.iterations % _TEST_FEASIBILITY_EVERY == 0:
            G = A.H @ R / self.columns
            G = np.where(X > 0, G, np.maximum(G, 0)) if self.nonnegative else G
            if norm(G) <= _ORTHOGONAL * math.sqrt(self.gain_A) * norm(R):
                return self._infeasible(X, R)
        return None

    def _infeasible(self, X: Array, R: Array) -> Answer:
        self.run.info["infeasible"] = True
        reason = f"no x has a residual below {norm(R):.4g}, so give lam or a sigma above that"
        return self.run.stalled(X, reason)


def _unequal(scales: Array) -> Array | float:
    """The scales over their median, as a column with 1 in place of 0; just 1 if they are alike."""
    positive = scales[scales > 0]
    if not len(positive) or positive.max() <= _ALIKE * positive.min():
        return 1.0
    return np.where(scales > 0, scales / np.median(positive), 1)[:, None]


def windows(shortest: int) -> Iterator[int]:
    """The iterations after which the steps may change. They grow ever further apart."""
    end = 0
    while True:
        yield (end := end + max(shortest, int(0.3 * end)))


def rebalanced(step: float, dual_move: float, primal_move: float) -> float:
    """The geometric mean of a dual step and the ratio of the moves that it led to.

    This is the primal weight of Applegate et al. (NeurIPS, 2021), within a factor of 10.
    """
    if not primal_move:
        return 10 * step if dual_move else step
    return step * min(max(math.sqrt(dual_move / primal_move / step), 0.1), 10)
