"""SPGL1 as van den Berg and Friedlander published it, with the constants of their program."""

from collections import deque

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.l1._ball import Ball

_MEMORY = 3
_SUFFICIENT_DECREASE = 1e-4
_SMALLEST_STEP, _LARGEST_STEP = 1e-16, 1e5
_MAX_HALVINGS = 10


def published_spgl1(
    A: Operator, Y: Array, run: Run, sigma: float, tol: float, max_iter: int
) -> Answer:
    """Their Algorithm 1 on each ball, and a Newton step for τ whenever ½‖R‖² changes little.

    It starts from τ = 0, where the ball holds no other start. If the search along the projected
    arc fails, their program backtracks along one direction; this takes the least point on it.
    """
    run.own_stopping_rule = True
    ball, penalty, tight = Ball.of(run.penalty, A.shape[1]), run.penalty, min(tol, 1e-6)
    X, R = np.zeros((A.shape[1], Y.shape[1]), A.dtype), Y
    if norm(Y) <= sigma:
        return run.converged(X, R)
    G, tau, step, updated = A.H @ R, 0.0, _LARGEST_STEP, False
    f = previous = inner(R, R) / 2
    recent = deque([f], maxlen=_MEMORY)

    while True:
        residual, largest_correlation = norm(R), penalty.dual_norm(G)
        gap = abs(inner(R, R - Y) + tau * largest_correlation) / max(1, f)
        solved = gap <= max(tol, abs(f - sigma**2 / 2) / max(1, f))
        at_root = abs(residual - sigma) <= tol * max(1, residual)
        if at_root or (solved and residual <= max(sigma, tight * norm(Y))):
            return run.converged(X, R, G)
        if largest_correlation <= tight * residual:
            run.info["infeasible"] = True
            return run.converged(X, R, G)
        if run.iterations == max_iter:
            return X, "max_iter"

        little = 1e-4 * f if residual > 2 * sigma else 0.1 * f * abs(residual - sigma)
        if updated := abs(f - previous) <= little and not updated:
            tau = max(0.0, tau + residual * (residual - sigma) / largest_correlation)
            if residual < sigma:
                X = ball.nearest(X, tau)
                R = Y - A @ X
                G, f = A.H @ R, inner(R, R) / 2
                recent = deque([f], maxlen=_MEMORY)

        X_new, R = _search(A, Y, run, ball, X, R, step * G, tau, max(recent))
        run.report(X_new)
        G_new = A.H @ R
        S = X_new - X
        curvature = inner(S, G - G_new)
        step = inner(S, S) / curvature if curvature > 0 else _LARGEST_STEP
        step = min(max(step, _SMALLEST_STEP), _LARGEST_STEP)
        X, G, previous, f = X_new, G_new, f, inner(R, R) / 2
        if f > sigma**2 / 2:
            recent.append(f)


def _search(
    A: Operator,
    Y: Array,
    run: Run,
    ball: Ball,
    X: Array,
    R: Array,
    move: Array,
    tau: float,
    highest: float,
) -> tuple[Array, Array]:
    """The next X and its residual, by halving the move before it is projected."""
    scale, distance, rescalings = 1.0, 0.0, 0
    for halvings in range(_MAX_HALVINGS + 1):
        length = 0.5**halvings
        X_new = ball.nearest(X + length * scale * move, tau)
        R_new = Y - A @ X_new
        if (slope := scale * inner(move, X_new - X)) <= 0:
            break
        if inner(R_new, R_new) / 2 < highest - _SUFFICIENT_DECREASE * length * slope:
            return X_new, R_new
        run.spend_passes(5 * Y.shape[1])
        # A very long move projects to one point however it is halved.
        earlier, distance = distance, norm(X_new - X)
        if abs(distance - earlier) <= 1e-6 * distance:
            scale, rescalings = distance / norm(move) / 2**rescalings, rescalings + 1
    D = ball.nearest(X + move, tau) - X
    AD = A @ D
    length = min(max(inner(R, AD) / (inner(AD, AD) or 1), 0), 1)
    return X + length * D, R - length * AD
