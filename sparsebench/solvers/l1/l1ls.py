"""L1LS: the truncated Newton interior-point method."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.continuation import Iterate, Lasso, minimise

_BARRIER_GROWTH = 2
_SUFFICIENT_DECREASE = 0.01
_MAX_HALVINGS = 60
_MAX_CG_STEPS = 500
_CG_ACCURACY = 0.1


@solver(matrix_free=True, noise=True, solves="lasso", takes=("x0",), passes=30)
def l1ls(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    tol: NonNegative = 1e-6,
    max_iter: Count = 2000,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·Σuᵢ subject to |xᵢ| ≤ uᵢ, along the central path of a log barrier.

    The method of Kim, Koh, Lustig, Boyd and Gorinevsky (IEEE J. Sel. Top. Signal Process. 1, 2007);
    equations 4 to 6 of Yang et al. (ICIP 2010). An iteration is one Newton step, which conjugate
    gradients find inexactly with AᵀA's diagonal in the preconditioner. It costs a sweep for each
    of their steps, and one more. The answer has tiny entries where the optimum has zeros.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    steps = partial(_steps, A.column_norms()[:, None] ** 2)
    # Each subproblem starts a new central path, so few with a large penalty are best.
    first_lam = float(np.abs(Y).mean()) / 10
    return minimise(steps, A, Y, run, lam, tol, max_iter, stage_gap=None, first_lam=first_lam)


def _steps(diagonal: Array, lasso: Lasso, start: Iterate) -> Iterator[Iterate]:
    A, lam, point = lasso.A, lasso.lam, start
    X, R, G, _ = start
    t, length, U = 0.0, 1.0, None
    while True:
        gap = max(lasso.gap(point), np.finfo(float).eps)
        # The point of the central path at t has the absolute gap 2n/t.
        central = 2 * len(X) / (gap * lasso.run.penalty.objective(X, R, lam))
        if U is None:
            t = central
            U = (1 + np.hypot(1, t * lam * X)) / (t * lam)
        elif length >= 0.5:
            t = max(_BARRIER_GROWTH * min(central, t), t)

        lower, upper = 1 / (U + X), 1 / (U - X)
        descent_x, descent_u = t * G + lower - upper, lower + upper - t * lam
        same, mixed = lower**2 + upper**2, lower**2 - upper**2
        # The Newton equations for u are diagonal, and are eliminated.
        barrier = 4 * (lower * upper) ** 2 / same
        target = descent_x - mixed / same * descent_u
        D, AD = _conjugate_gradients(lasso, barrier / t, diagonal, target / t)
        E = (descent_u - mixed * D) / same

        slope = inner(descent_x, D) + inner(descent_u, E)
        linear, curvature = t * (lam * E.sum() - inner(G, D)), t * inner(AD, AD)
        slack_rates = np.concatenate([(E + D) * lower, (E - D) * upper])
        length = _backtrack(slope, linear, curvature, slack_rates)
        X, U, R = X + length * D, U + length * E, R - length * AD
        lasso.run.report(X)
        G = A.H @ R
        yield (point := Iterate(X, R, G, start.step))


def _backtrack(slope: float, linear: float, curvature: float, slack_rates: Array) -> float:
    """A step that keeps the slacks positive and lowers the barrier objective enough.

    The change is computed directly: at large t it is lost in the objective's rounding error.
    """
    length = 0.99 / max(0.99, -slack_rates.min())
    for _ in range(_MAX_HALVINGS):
        change = length * (linear + length * curvature / 2) - np.log1p(length * slack_rates).sum()
        if change <= -_SUFFICIENT_DECREASE * length * slope:
            return length
        length /= 2
    return 0.0


def _conjugate_gradients(
    lasso: Lasso, barrier: Array, diagonal: Array, target: Array
) -> tuple[Array, Array]:
    """D and A·D, with (AᵀA + diag(barrier))·D ≈ target."""
    A, scaling = lasso.A, 1 / (diagonal + barrier)
    D, AD = np.zeros_like(target), np.zeros((A.shape[0], 1))
    residual, direction = target, scaling * target
    rho = inner(residual, direction)
    goal = _CG_ACCURACY**2 * rho
    for _ in range(_MAX_CG_STEPS):
        if rho <= goal:
            break
        lasso.run.spend_passes(7)
        image = A @ direction
        product = A.H @ image + barrier * direction
        length = rho / inner(direction, product)
        D += length * direction
        AD += length * image
        residual = residual - length * product
        scaled = scaling * residual
        previous, rho = rho, inner(residual, scaled)
        direction = scaled + rho / previous * direction
    return D, AD
