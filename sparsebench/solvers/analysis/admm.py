"""The alternating direction method of multipliers, for a penalty on DX."""

import math

import numpy as np

from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.analysis._preconditioners import (
    Cholesky,
    Preconditioner,
    Weights,
    preconditioner,
)
from sparsebench.solvers.analysis._problem import AnalysisProblem, check_goal, rebalanced, windows

_RELAXATION = 1.8
# Conjugate gradients stop when a bound on their error is this multiple of their move.
_ERROR, _MAX_STEPS = 1.5, 50
# The maximum factor on the penalty parameter of a group that stays at zero.
_MAX_BOOST = 1e4
# The maximum ratio of the term of D to the term of A, in the matrix that is inverted.
_MAX_RATIO = 1e9


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    solves="lasso",
    takes=("analysis", "nonnegative", "x0"),
    passes=10,
    check=check_goal,
)
def admm(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    sigma: NonNegative = 0.0,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖(DX)_g‖₂, or that penalty within sigma of Y, by ADMM.

    Boyd et al. (Foundations and Trends in Machine Learning 3, 2011), section 6.4.1, with the
    over-relaxation of section 3.4.3. It splits off Z = DX; without `lam`, also V = Y − AX; and with
    `nonnegative`, also W = X. Their multipliers are P, Q and N. An iteration

    1. minimises the augmented Lagrangian over X, roughly, by conjugate gradients;
    2. shrinks the groups of Z, and projects V onto the ball and W onto W ≥ 0;
    3. updates the multipliers. By Moreau's identity, steps 2 and 3 are one projection each.

    A step of conjugate gradients costs a sweep, and one or two are usual. Their preconditioner is
    a Cholesky factor if A and D are stored, and small or banded. Otherwise it is an FFT for a
    `TotalVariation`, or else the diagonal. Without `lam`, an iteration costs half a sweep more.

    Each penalty parameter follows the ratio of its multiplier's move to its variable's move, at
    ever longer intervals. Unlike Boyd's balance of residuals, that ratio is free of units. With a
    Cholesky factor, the parameter of a group of Z also doubles while the group is zero, and halves
    otherwise. Such a group acts as a constraint, which a larger parameter enforces sooner.

    Args:
        lam: The weight of the penalty. Without it, the fit is a constraint.
        sigma: The residual norm allowed without `lam`.
        tol: Stop when feasibility, stationarity and the duality gap all hold to this relative
            error. They are tested every tenth iteration.
    """
    problem = AnalysisProblem(A, Y, run, lam, sigma, tol, equilibration=0.5)
    if answer := problem.zero_answer():
        return answer
    D, rows, columns = problem.D, problem.rows, problem.columns
    rho = 2 * problem.estimate_scales()
    gain_A, gain_D = problem.gain_A, problem.gain_D
    X, R, Z, P = problem.start(rho)
    AhR = problem.AhY.copy() if run.start is None else A.H @ R
    V, Q = np.zeros((2, *Y.shape), Y.dtype) if not lam else np.zeros((2, 1))
    W, N = (X.copy(), np.zeros_like(X)) if problem.nonnegative else np.zeros((2, 1))
    inverse = preconditioner(problem)
    # A heavier fit is met sooner, but only a factorisation copes with its condition number.
    heaviest = 1e6 if isinstance(inverse, Cholesky) else 30

    def bounded(mu: float, rho: float, gamma: float) -> Weights:
        """Weights whose terms in the matrix of step 1 do not drown each other."""
        rho = min(max(rho, 1e-12 * mu * gain_A / gain_D), _MAX_RATIO * mu * gain_A / gain_D)
        mu = 1.0 if lam else min(mu, heaviest * rho * gain_D / gain_A)
        terms = rho * gain_D, mu * gain_A
        gamma = min(max(gamma, 1e-6 * min(terms)), heaviest * max(terms))
        return Weights(mu, rho, gamma * problem.nonnegative)

    weights = bounded(1.0 if lam else 10 * rho * gain_D / gain_A, rho, 0.3 * rho * gain_D)
    DX, boost, unboosted = Z.copy(), np.ones((1, 1)), rows
    for end in windows(3):
        inverse.update(weights)
        mu, rho, gamma = weights
        rhos, gammas = rho * rows**2, gamma * columns**2
        Z0, P0, V0, Q0, W0, N0 = Z, P, V, Q, W, N
        while run.iterations < min(end, max_iter):
            problem.spend_products(2)
            # 1. G is the augmented Lagrangian's descent direction in X.
            G = D.adjoint_times(rhos * (Z - DX) - P)
            del DX
            G += AhR if lam else mu * AhR + A.H @ (Q - mu * V)
            if gamma:
                G += gammas * (W - X) - N
            X = _conjugate_gradients(problem, weights, inverse, X, R, AhR, G)
            del G  # each `del` saves a few copies of a large image
            DX = D.times(X)

            # 2 and 3.
            Z = _relaxed(DX, Z)
            Z *= rhos
            Z += P
            P = D.project(Z.copy(), problem.radius)
            Z -= P
            Z *= 1 / rhos
            if not lam:
                V = Q + mu * _relaxed(R, V)
                Q = problem.fit_multiplier(V, mu)
                V = (V - Q) / mu
            if gamma:
                W = N + gammas * _relaxed(X, W)
                N = np.minimum(W, 0)
                W = (W - N) / gammas

            run.report(reported := np.maximum(X, 0) if gamma else X)
            if answer := problem.verdict(X, R, Q, P):
                return answer
        if end >= max_iter:
            break
        weights = bounded(
            rebalanced(mu, norm(Q - Q0), norm(V - V0)),
            rebalanced(rho, norm((P - P0) / rows), norm(rows * (Z - Z0))),
            gamma and rebalanced(gamma, norm((N - N0) / columns), norm(columns * (W - W0))),
        )
        if isinstance(inverse, Cholesky):
            is_zero = np.tile(D.group_norms(Z) == 0, D.components)[:, None]
            room = _MAX_RATIO * weights.mu * gain_A / (weights.rho * gain_D)
            boost = np.clip(boost * np.where(is_zero, 2, 0.5), 1, min(room, _MAX_BOOST))
            problem.rows = rows = unboosted * np.sqrt(boost)
            inverse.read_rows(problem)
    return reported, "max_iter"


def _relaxed(new: Array, old: Array) -> Array:
    mixed = new - old
    mixed *= _RELAXATION
    mixed += old
    return mixed


def _conjugate_gradients(
    problem: AnalysisProblem,
    weights: Weights,
    inverse: Preconditioner,
    X: Array,
    R: Array,
    AhR: Array,
    G: Array,
) -> Array:
    """The next X. R = Y − AX, AᴴR and the residual G of the normal equations change in place."""
    A, D, (mu, rho, gamma) = problem.A, problem.D, weights
    rhos, gammas = rho * problem.rows**2, gamma * problem.columns**2
    # Error and move are both measured by the terms of Z and W, which a heavy fit would hide.
    gain, moved = rho * problem.gain_D + gamma, 0.0
    direction, previous = None, 0.0
    for _ in range(_MAX_STEPS):
        S = inverse.solve(G)
        size = inner(G, S)
        direction = S if direction is None else S + size / previous * direction
        del S
        problem.spend_products(2)
        image = A @ direction
        back = A.H @ image
        product = D.times(direction)
        product *= rhos
        product = D.adjoint_times(product)
        if gamma:
            product += gammas * direction
        of_splits = inner(direction, product)
        product += mu * back
        curvature = inner(direction, product)
        if not curvature > 1e-4 * size > 0:
            break  # What is left of G is rounding error, along a null vector of both A and D.
        length, previous = size / curvature, size
        X = X + length * direction
        R -= length * image
        AhR -= length * back
        G -= length * product
        del back, product
        moved += length**2 * of_splits
        if norm(G / problem.columns) <= _ERROR * math.sqrt(gain * moved):
            break
    return X
