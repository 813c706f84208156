"""FISTA, DALM and GPSR-BB as Yang et al. (ICIP 2010) ran them, without our improvements.

The paper gives the iterations. The constants and stopping rules are those of the authors' MATLAB
programs, and several are absolute, so that the answers depend on the scale of the data.
"""

import math

import numpy as np

from sparsebench.core.groups import group_norms, inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.linalg.ridge import ridge_system
from sparsebench.solvers._shared.zero_solution import zero_is_optimal


def _start(A: Operator, Y: Array, run: Run) -> tuple[Array, Array]:
    run.own_stopping_rule = True
    if run.start is None:
        return np.zeros((A.shape[1], Y.shape[1]), A.dtype), Y
    return run.start, Y - A @ run.start


def published_fista(
    A: Operator, Y: Array, run: Run, lam: float | None, tol: float, max_iter: int
) -> Answer:
    """Equation 11. L grows from 1 by factors of 1.5, and lam falls from lam_max / 2 by 0.95.

    Their program multiplies by AᵀA, formed beforehand. This takes the same steps for one sweep.
    For [A, I] they have another program. It starts from e = y, and lowers lam from 0.99·lam_max by
    0.99 a step, to 1e-5 of that start.
    """
    X, R = _start(A, Y, run)
    G = A.H @ R
    lam_max = run.penalty.dual_norm(G)
    if R is Y and run.penalty.free_rows is None and zero_is_optimal(lam_max, lam, run):
        return run.converged(X, R, G)
    first, decay, final = lam_max / 2, 0.95, lam or 1e-6
    if A.without_identity() is not A:
        first, decay, final = 0.99 * lam_max, 0.99, lam or 0.99e-5 * lam_max
        if run.start is None:
            X[-len(Y) :], R, G = Y, np.zeros_like(R), np.zeros_like(G)
    lam, lipschitz, t = max(first, final), 1.0, 1.0
    X_ahead, R_ahead, G_ahead = X, R, G
    while run.iterations < max_iter:
        X_new = run.penalty.shrink(X_ahead + G_ahead / lipschitz, lam / lipschitz)
        D = X_new - X_ahead
        AD = A @ D
        if inner(AD, AD) > lipschitz * inner(D, D):
            lipschitz *= 1.5
            continue
        run.report(X_new)
        R_new = R_ahead - AD
        G_new = A.H @ R_new
        if norm(G_ahead - G_new - lipschitz * D) <= tol * lipschitz * max(1, norm(X_new)):
            return run.converged(X_new, R_new, G_new)
        lam, earlier, t = max(decay * lam, final), t, (1 + math.sqrt(1 + 4 * t * t)) / 2
        X_ahead, R_ahead, G_ahead = (
            new + (earlier - 1) / t * (new - old)
            for new, old in ((X_new, X), (R_new, R), (G_new, G))
        )
        X, R, G = X_new, R_new, G_new
    return X, "max_iter"


def published_dalm(
    A: Operator, Y: Array, run: Run, lam: float, tol: float, max_iter: int
) -> Answer:
    """Alternating directions on the dual, with β = ‖y‖₁/10m, or ‖y‖₁/(√2·m) for [A, I]."""
    X, _ = _start(A, Y, run)
    beta = float(group_norms(Y).mean()) * (0.1 if A.without_identity() is A else math.sqrt(0.5))
    system = ridge_system(A, lam / beta)
    G = np.zeros_like(X)  # β·Aᴴz
    while run.iterations < max_iter:
        V = X + G
        S = run.penalty.shrink(V, beta)
        # V − S is β times the slack: the projection of V / β onto the unit ball.
        G = A.H @ system.solve(Y + A @ (G - S))
        previous, X = X, X - (V - S) + G
        run.report(X)
        if norm(X - previous) < tol * norm(previous):
            return X, "converged"
    return X, "max_iter"


def published_gpsr(
    A: Operator, Y: Array, run: Run, lam: float, tol: float, max_iter: int
) -> Answer:
    """The monotone GPSR-BB of Figueiredo, Nowak and Wright, from a first step of 1."""
    X, R = _start(A, Y, run)
    signs, step = np.array([1.0, -1.0])[:, None, None], 1.0
    while True:
        G = A.H @ R
        parts, gradient = np.maximum(signs * X, 0), lam - signs * G
        if np.abs(np.minimum(parts, gradient)).max() <= tol * max(parts.max(), 1e-6):
            return run.converged(X, R, G)
        if run.iterations == max_iter:
            return X, "max_iter"
        moves = np.maximum(-step * gradient, -parts)
        D = moves[0] - moves[1]
        AD = A @ D
        length, step = 1.0, 1e30
        if curvature := inner(AD, AD):
            length = min(-inner(gradient, moves) / curvature, 1.0)
            step = min(max(inner(moves, moves) / curvature, 1e-30), 1e30)
        X, R = X + length * D, R - length * AD
        run.report(X)
