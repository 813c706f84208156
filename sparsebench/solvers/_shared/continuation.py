"""The loops round an iterative Lasso solver: stopping, continuation and multipliers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.penalty import PLAIN, Penalty
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers._shared.warm_start import origin, solves_basis_pursuit
from sparsebench.solvers._shared.zero_solution import zero_is_optimal

CONTINUATION = 0.2
STAGE_GAP = 0.03
# Below these fractions of lam_max, rounding error hides the duality gap. Small columns need the
# second to enter at all.
_SMALLEST_LAM, _SMALLEST_SCALED_LAM = 1e-7, 1e-10
_FIRST_LAM_RANGE = (1e-4, CONTINUATION)
_ROUNDING = 1e-13


class Iterate(NamedTuple):
    """X with R = Y − AX and G = AᴴR, and a step length to carry to the next subproblem."""

    X: Array
    R: Array
    G: Array
    step: float


@dataclass(frozen=True)
class Lasso:
    """Minimise ½‖Y − AX‖² + lam·`run.penalty`, to a relative gap `tol` or the solve's limit."""

    A: Operator
    Y: Array
    run: Run
    lam: float
    tol: float
    max_iter: int
    scales: Scales

    def gap(self, point: Iterate) -> float:
        """The relative duality gap. With unpenalised rows, a value above `tol` is an estimate."""
        X, R, G, _ = point
        return self.run.penalty.relative_gap(X, self.Y, R, G, self.lam, self.A, self.tol)


# An algorithm: it reports its iterations, and yields whenever it knows R and G.
Steps = Callable[[Lasso, Iterate], Iterator[Iterate]]


def pursuit_error(
    X: Array, Y: Array, R: Array, Z: Array, AhZ: Array, penalty: Penalty = PLAIN
) -> float:
    """The stopping rule of basis pursuit: the larger of the relative residual and duality gap.

    R is Y − AX. The dual point Z may have any scale, since it is scaled to be feasible.
    """
    primal, dual_norm = penalty.value(X), penalty.dual_norm(AhZ)
    if primal == 0 or dual_norm == 0:
        return 1.0
    return max(norm(R) / norm(Y), abs(primal - inner(Y, Z) / dual_norm) / primal)


def minimise(
    steps: Steps,
    A: Operator,
    Y: Array,
    run: Run,
    lam: float | None,
    tol: float,
    max_iter: int,
    *,
    stage_gap: float | None = STAGE_GAP,
    first_lam: float = np.inf,
) -> Answer:
    """Solve the Lasso with `steps`, or basis pursuit if there is no `lam`, from `run.start`.

    The Lasso starts by continuation, with each larger lam solved to `stage_gap`, unless that is
    None. It begins at the lam that the start would suit, so a good start skips it. `first_lam` is
    the inverse of the first penalty of basis pursuit.
    """
    penalty, scales, AhY = run.penalty, Scales(A, run), A.correlate(Y)
    X, R = origin(A, Y, run)
    G = AhY if R is Y else A.H @ R
    lam_max = penalty.dual_norm(G)
    fits = R is not Y and not lam and norm(R) <= max(tol, _ROUNDING) * norm(Y)
    if fits or zero_is_optimal(lam_max, lam, run):
        return run.converged(X, R, G)
    point = Iterate(X, R, G, inner(R, R) / inner(G, G))
    first_lam = lam or lam_max * float(np.clip(first_lam / lam_max, *_FIRST_LAM_RANGE))
    lasso = Lasso(A, Y, run, first_lam, tol, max_iter, scales)
    if (start := run.start) is not None:
        R = Y - A @ start
        point = Iterate(start, R, A.H @ R, point.step)
        if lasso.gap(point) <= tol if lam else solves_basis_pursuit(A, Y, start, R, run, tol, 0.0):
            return run.converged(*point[:3])
    if not lam:
        return _multipliers(steps, lasso, point, AhY, lam_max)
    stage = lam_max if start is None else min(lam_max, penalty.dual_norm(point.G))
    while stage_gap and (stage := CONTINUATION * stage) > lam:
        point, _ = _descend(steps, Lasso(A, Y, run, stage, stage_gap, max_iter, scales), point)
    point, solved = _descend(steps, lasso, point)
    return run.converged(*point[:3]) if solved else (point.X, "max_iter")


def _descend(steps: Steps, lasso: Lasso, point: Iterate) -> tuple[Iterate, bool]:
    """Take at least one step, if the limit allows, and say whether the gap was reached."""
    iterates = steps(lasso, point)
    while lasso.run.iterations < lasso.max_iter:
        if lasso.scales.review():
            iterates = steps(lasso, point := point._replace(step=1.0))
        point = next(iterates)
        if lasso.gap(point) <= lasso.tol:
            return point, True
    return point, False


def _multipliers(steps: Steps, lasso: Lasso, point: Iterate, AhY: Array, lam_max: float) -> Answer:
    """The method of multipliers for AX = Y (Yang et al., ICIP 2010, equation 14).

    With the penalty 1/lam and multipliers Z, the augmented Lagrangian is the Lasso objective for
    the data Y + lam·Z, and the next Z is that Lasso's residual over lam. Subproblems are solved
    about as well as the constraint is met, and lam halves whenever the misfit does not. If no X
    fits Y, the answer is a least-squares fit and `info["infeasible"]` is true.
    """
    A, Y, run, tol, scales = lasso.A, lasso.Y, lasso.run, lasso.tol, lasso.scales
    misfit = 1.0
    lasso = replace(lasso, tol=STAGE_GAP)
    while run.iterations < lasso.max_iter:
        (X, R, G, step), _ = _descend(steps, lasso, point)
        residual = R - (lasso.Y - Y)
        previous, misfit = misfit, norm(residual) / norm(Y)
        if misfit <= tol:
            Z, AhZ = run.penalty.dual_point(X, R, G, A)
            if pursuit_error(X, Y, residual, Z, AhZ, run.penalty) <= tol:
                return run.converged(X, residual)
        correlation, unscaled = A.H @ residual, scales.rows is None
        if misfit > tol and scales.fits_best(X, residual, correlation, Y, AhY):
            run.info["infeasible"] = True
            return run.converged(X, residual, correlation)
        if unscaled and scales.rows is not None:
            step = 1.0
        smallest = _SMALLEST_LAM if scales.rows is None else _SMALLEST_SCALED_LAM
        slow = misfit > max(previous / 2, tol) and lasso.lam > smallest * lam_max
        ratio = 0.5 if slow else 1.0
        gap = max(min(STAGE_GAP, misfit), lasso.tol / 10, tol / 2)
        lasso = replace(lasso, Y=Y + ratio * R, lam=ratio * lasso.lam, tol=gap)
        point = Iterate(X, residual + ratio * R, correlation + ratio * G, step)
    return point.X, "max_iter"
