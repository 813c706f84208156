"""Iteratively reweighted least squares on blocks."""

import math

import numpy as np

from sparsebench.core.groups import group_norms, largest_norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import kernel
from sparsebench.linalg.weighted import weighted_solve
from sparsebench.solvers._shared.warm_start import solved_start
from sparsebench.solvers._shared.zero_solution import zero_is_optimal
from sparsebench.solvers.block._descent import ridge_start, smoothing

# The lengths that the line search tries, in ridge steps.
_LENGTHS = (1.0, 2.0, 4.0, 8.0)
# A longer step must gain more than rounding error, or it would stir up a converged iterate.
_HANDICAP = 1 - 1e-13


@solver(mmv=True, complex=True, noise=True, solves="lasso", takes=("x0",), passes=10)
def block_irls(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    delta: NonNegative = 0.0,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂; without lam, minimise Σ‖x_g‖₂ among the best fits.

    IRLS of Zelinski, Goyal and Adalsteinsson (SIAM J. Sci. Comput. 31, 2010). An iteration solves
    the ridge problem (4.7) with the weights 1 / (‖x_g‖ + ε), then searches along that step. It
    costs a Gram matrix and a Cholesky factorisation of order min(m, n), a product with A and, near
    the end, one with Aᴴ. Unused blocks end near ε, not at zero.

    Departures. The paper prints weights twice as large, which solve the problem with 2·lam. The
    ridge problem is solved directly, not by LSQR. That exact step never overshoots, so the line
    search looks beyond it, not short of it. The start is that of `rbrs`.

    Args:
        tol: Stop at this relative duality gap, which `info["gap"]` reports. It also sets ε.
        delta: The paper's rule: also stop when an iteration lowers the objective by less than this.
    """
    ridge = lam or 0.0
    if zero_is_optimal(largest_norm(A.H @ Y, block_size), lam, run):
        return np.zeros((A.shape[1], Y.shape[1]), A.dtype), "converged"
    matrix = A.dense()
    X, run.own_stopping_rule = ridge_start(matrix, Y, run, ridge, block_size), delta > 0
    if X is run.start and lam is None:
        if solved_start(A, Y, run, tol) is not None:
            return X, "converged"
        # The iterates must fit Y, which the caller's start need not.
        sizes = group_norms(X, block_size)
        X = weighted_solve(matrix, (sizes + 1e-3 * sizes.max()).repeat(block_size), Y, run)
    run.report(X, 0)
    R, groups = Y - A @ X, len(X) // block_size
    # Where the last line search ended.
    base, base_residual, objective = _reals(X, groups).copy(), _reals(R, 1).copy(), np.inf
    variances, sizes = np.ones(groups), np.empty((len(_LENGTHS), groups))

    while True:
        before = objective
        best, objective = _search(
            base, base_residual, _reals(X, groups), _reals(R, 1), ridge, sizes
        )
        decrease = before - objective
        stalled, last = delta > 0 and decrease < delta, run.iterations == max_iter
        # The gap bounds the decrease that is left, so it need not be paid for until that is small.
        if decrease <= tol * objective or stalled or last:
            if lam is None:
                # x_g / variance is Aᴴ times the step's multipliers, which give a dual bound.
                dual = sizes[0] / variances
                gap = float(1 - sizes[0] @ dual / dual.max() / sizes[0].sum())
            else:
                gap = run.penalty.relative_gap(X, Y, R, A.H @ R, lam)
            run.info["gap"] = gap
            if gap <= tol or stalled:
                return run.converged(X, R)
            if last:
                return X, "max_iter"
        variances = sizes[best] + smoothing(objective, lam or 1.0, groups, tol)
        X = weighted_solve(matrix, variances.repeat(block_size), Y, run, ridge)
        run.report(X)
        R = Y - A @ X


def _reals(M: Array, rows: int) -> Array:
    return M.ravel().view(float).reshape(rows, -1)


@kernel
def _search(
    base: Array, base_residual: Array, G: Array, R: Array, lam: float, sizes: Array
) -> tuple[int, float]:
    """Move the base along its step to G. Returns which length was best, and its objective.

    A block is a row of G. `sizes` gets their norms at each length.
    """
    best, least, to_beat = 0, math.nan, math.nan
    for place, length in enumerate(_LENGTHS):
        objective = misfit = 0.0
        for g in range(len(G)):
            squared_norm = 0.0
            for p in range(G.shape[1]):
                squared_norm += (base[g, p] + length * (G[g, p] - base[g, p])) ** 2
            sizes[place, g] = math.sqrt(squared_norm)
            objective += sizes[place, g]
        if lam:
            for i in range(R.shape[1]):
                misfit += (base_residual[0, i] + length * (R[0, i] - base_residual[0, i])) ** 2
            objective = misfit / 2 + lam * objective
        if place == 0 or objective < to_beat:
            best, least, to_beat = place, objective, objective * (1 if place else _HANDICAP)
    for start, end in ((base, G), (base_residual, R)):
        for g in range(len(end)):
            for p in range(end.shape[1]):
                start[g, p] += _LENGTHS[best] * (end[g, p] - start[g, p])
    return best, least
