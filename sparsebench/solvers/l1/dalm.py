"""The dual augmented Lagrangian method."""

import math
from typing import NamedTuple

import numpy as np

from sparsebench.core.groups import group_norms, largest_norm, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.ridge import ridge_system
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers._shared.continuation import pursuit_error
from sparsebench.solvers._shared.warm_start import solved_start
from sparsebench.solvers._shared.zero_solution import zero_is_optimal
from sparsebench.solvers.l1._published_yang import published_dalm

_CHECK_EVERY = 10
# With lam, a new β needs a new factorisation, which a smaller change would not repay.
_WORTH_FACTORISING = 3
# On nearly equal columns β would grow until the ridge, and with it the solves' accuracy, is lost.
_LARGEST_GROWTH = 1e4
# The fewest iterations without progress after which the acceleration is given up.
_PATIENCE = 500


@solver(
    mmv=True, complex=True, matrix_free=True, noise=True, solves="lasso", takes=("x0",), passes=8
)
def dalm(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    accelerate: bool = True,
    published: bool = False,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise Σ‖x_g‖₂ subject to AX = Y, or the Lasso objective, through the dual problem.

    The alternating directions of Yang and Zhang (SIAM J. Sci. Comput. 33, 2011): the DALM of Yang
    et al. (ICIP 2010). They project the dual slack onto the unit ball, solve with AAᴴ + (lam/β)·I
    for the dual point z, and update the multiplier X. Written for V = X + β·Aᴴz, the projection is
    a shrinkage whose result S is sparse and has the same limit as X; S is the answer. An iteration
    costs one sweep and a product with the inverse, which takes m²·n/2 + m³/2 multiplies to form.
    For a large operator, conjugate gradients take its place, at a sweep for each of their steps.

    Two departures let it converge on coherent dictionaries, where the plain iteration stalls near
    a gap of 1e-4. Steps are doubled and drawn towards an anchor that moves at each restart (Halpern
    iteration; Chen, Sun, Yuan, Zhang and Zhao, HPR-LP, 2024). And β, which starts at ‖y‖₁/2m, then
    moves towards the ratio of the distances that X and Aᴴz have covered. If they make no
    progress, it goes on from its best iterate without them. Columns of very unequal norms are
    scaled alike.

    Args:
        lam: Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂. Without it, if no X fits Y, the answer is a
            least-squares fit and `info["infeasible"]` is true.
        accelerate: False leaves out both departures, and runs the plain iteration.
        published: Run the DALM of Yang et al.'s benchmark: the plain iteration with their β, whose
            answer is X. It stops when X changes by less than tol·‖X‖; they take tol = 1e-3.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    S, AhY = np.zeros((A.shape[1], Y.shape[1]), A.dtype), A.H @ Y
    if zero_is_optimal(largest_norm(AhY, block_size), lam, run):
        return S, "converged"
    lam = lam or 0.0
    if published:
        return published_dalm(A, Y, run, lam, tol, max_iter)
    if not lam and (solved := solved_start(A, Y, run, tol)) is not None:
        return solved, "converged"
    penalty, scales = run.penalty, Scales(A, run)
    if not A.is_matrix_free:
        scales.measure()
    beta = wanted_beta = first_beta = _first_beta(Y, scales)
    largest_beta = _LARGEST_GROWTH * beta if lam else math.inf
    # Z and G are β·z and its product with Aᴴ. AV follows V, so that the one product with A is A·S.
    V, AV = S, np.zeros_like(Y)
    if (start := run.start) is not None:
        V = start
        if lam:
            R = Y - A @ start
            if penalty.relative_gap(start, Y, R, G := A.H @ R, lam) <= tol:
                return run.converged(start, R, G)
            V = start + beta * scales.apply(G) / max(lam, penalty.dual_norm(G))
        AV, S = A @ V, scales.shrink(V, beta)
    system = ridge_system(A, lam / beta, scales.rows)
    anchor, best = (V, AV), _Best(math.inf, 0, S, np.zeros_like(S))
    X_before, slack_before = S, np.zeros_like(S)
    restarts = _Restarts()

    while True:
        R = Y - A @ S if run.iterations or start is not None else Y
        target = 2 * R - Y + AV
        Z = system.solve(target)
        G = A.H @ Z
        error = math.inf if lam else pursuit_error(S, Y, R, Z, G, penalty)
        if error <= tol:
            return run.converged(S, R)
        if (lam or system.singular) and run.iterations % _CHECK_EVERY == _CHECK_EVERY - 1:
            correlation = A.H @ R
            if lam and (error := penalty.relative_gap(S, Y, R, correlation, lam)) <= tol:
                return run.converged(S, R, correlation)
            if not lam and norm(R) > tol * norm(Y) and scales.fits_best(S, R, correlation, Y, AhY):
                run.info["infeasible"] = True
                return run.converged(S, R, correlation)
        if run.iterations == max_iter:
            return S, "max_iter"

        G = scales.apply(G)
        if error < best.error:
            best = _Best(error, run.iterations, S, G / beta)
        # AV would drift away from A·V if it ignored the error of an iterative solve.
        move, R_of_X = S - V + G, lam / beta * Z + system.error
        if not accelerate:
            V, AV = V + move, AV + R - R_of_X
        elif run.iterations > 2 * best.iteration + _PATIENCE:
            accelerate, beta = False, first_beta
            AV = A @ (V := best.X + beta * best.slack)
            system.set_ridge(lam / beta)
        elif restarts.due(scales.norm(move), run.iterations):
            X, slack, A_slack = S + move, G / beta, (target - R_of_X) / beta
            primal, dual = scales.norm(X - X_before), scales.norm(slack - slack_before)
            if primal > 0 and dual > 0:
                wanted_beta = min(math.sqrt(wanted_beta * primal / dual), largest_beta)
            if not lam or abs(math.log(wanted_beta / beta)) > math.log(_WORTH_FACTORISING):
                beta = wanted_beta
                system.set_ridge(lam / beta)
            V, AV = anchor = X + beta * slack, Y - R_of_X + beta * A_slack
            X_before, slack_before = X, slack
        else:
            anchor_weight = 1 / (restarts.steps + 1)
            V = anchor_weight * anchor[0] + (1 - anchor_weight) * (V + 2 * move)
            AV = anchor_weight * anchor[1] + (1 - anchor_weight) * (AV + 2 * (R - R_of_X))
        S = scales.shrink(V, beta)
        run.report(S)


def _first_beta(Y: Array, scales: Scales) -> float:
    """‖y‖₁/2m, which suits unit columns. Scaled ones have the weights 1/‖aᵢ‖ to allow for."""
    beta = float(group_norms(Y).mean()) / 2
    return beta if scales.groups is None else beta / math.sqrt(np.median(scales.groups))


class _Best(NamedTuple):
    error: float
    iteration: int
    X: Array
    slack: Array


class _Restarts:
    """Restart when the steps have shrunk much, or somewhat and now grow, or after a long time."""

    def __init__(self) -> None:
        self.steps = 0
        self._first = self._last = 0.0

    def due(self, size: float, iterations: int) -> bool:
        if self.steps == 0:
            self._first = self._last = size
        self.steps += 1
        shrunk = size <= 0.2 * self._first or self._last < size <= 0.6 * self._first
        self._last = size
        if shrunk or self.steps >= max(10, 0.2 * iterations):
            self.steps = 0
        return self.steps == 0
