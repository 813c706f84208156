"""FISTA for many real signals that share A, from its Gram matrix alone.

Each signal takes the steps of `fista.accelerated_steps`, under the continuation of `minimise`. But
a step d changes the correlations g = Aᵀ(y − Ax) by AᵀA·d, and d is sparse. So a few rows of the
Gram matrix replace both products with A, and no residual is formed.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.penalty import Penalty, duality_gap
from sparsebench.core.result import Array
from sparsebench.linalg.jit import kernel
from sparsebench.linalg.vectors import aligned_matrix, combine_rows, dot, largest
from sparsebench.solvers._shared.batch import CONVERGED, MAX_ITER, Batch, suits_lasso_batch
from sparsebench.solvers._shared.column_scaling import PATIENCE, are_unequal
from sparsebench.solvers._shared.continuation import CONTINUATION, STAGE_GAP

STEP_GROWTH = 1.05
STEP_CUT = 0.6
# With an orthogonal A, the first step is exactly the longest allowed. Rounding must not reject it.
STEP_SLACK = 1 + 1e-10
# The relative gaps from the Gram matrix and from the residual may differ by this much.
_ROUNDING = 1e-12

_duality_gap = kernel(duality_gap)


class _Lasso(NamedTuple):
    """What the signals have in common."""

    gram: Array
    weights: Array
    inverse_weights: Array
    nonnegative: bool
    lam: float
    tol: float
    max_iter: int


def solve_batch(matrix: Matrix, Y: Array, options: Mapping[str, Any]) -> Batch | None:
    """For `solve_each`: a function that solves for some columns of Y, or None if it cannot."""
    if not suits_lasso_batch(matrix, Y, options) or options.get("x0") is not None:
        return None
    A, n, lam, tol = matrix.dense(), matrix.shape[1], options["lam"], options["tol"]
    penalty = Penalty(1, None, options.get("weights"), bool(options.get("nonnegative")))
    weights = np.ones(n) if penalty.weights is None else np.array(penalty.weights)
    gram = np.matmul(A.T, A, out=aligned_matrix(n, n))
    limit = options["max_iter"]
    if are_unequal(matrix.column_norms()):  # a slower signal needs `fista` to scale its steps
        limit = min(limit, PATIENCE)
    lasso = _Lasso(gram, weights, 1 / weights, penalty.nonnegative, lam, tol, limit)

    def solve(chunk: Array, out: Array) -> tuple[Array, Array]:
        ys, xs = np.ascontiguousarray(chunk.T), out.T
        scratch = aligned_matrix(6, n), np.empty(n, np.intp)
        signals = zip(ys @ A, np.vecdot(ys, ys), xs, strict=True)
        iterations = np.array([_minimise(lasso, *signal, *scratch) for signal in signals])
        # The answers are judged by their true residuals.
        residuals = ys - xs @ A.T
        Xs, Ys, Rs, Gs = (rows[:, :, None] for rows in (xs, ys, residuals, residuals @ A))
        gaps = penalty.relative_gaps(Xs, Ys, Rs, Gs, np.full(len(xs), lam))
        at_limit = (iterations == options["max_iter"]) & (gaps > tol)
        return np.select([at_limit, gaps <= tol + _ROUNDING], [MAX_ITER, CONVERGED]), iterations

    return solve


@kernel
def _minimise(
    lasso: _Lasso, Aty: Array, squared_y: float, x: Array, vectors: Array, support: Array
) -> int:
    """Move x from 0 to the solution for one signal y, and return the number of iterations."""
    gram, weights, n = lasso.gram, lasso.weights, len(x)
    g, x_ahead, g_ahead, x_new = vectors[0], vectors[1], vectors[2], vectors[3]
    d, gram_d = vectors[4], vectors[5]
    for j in range(n):
        g[j] = Aty[j]
    lam, iterations = _dual_norm(lasso, g, d), 0
    if lam <= lasso.lam:
        return 0
    step = squared_y / dot(g, g)
    while lam > lasso.lam and iterations < lasso.max_iter:
        # Each stage of the continuation starts without momentum.
        lam, t = max(CONTINUATION * lam, lasso.lam), 1.0
        tol = STAGE_GAP if lam > lasso.lam else lasso.tol
        for j in range(n):
            x_ahead[j], g_ahead[j] = x[j], g[j]
        while iterations < lasso.max_iter:
            # 1. Shrink a gradient step from the extrapolated point.
            length = uphill = 0.0
            for j in range(n):
                v, threshold = x_ahead[j] + step * g_ahead[j], step * lam * weights[j]
                clipped = threshold if v > threshold else v
                x_new[j] = v - (clipped if lasso.nonnegative or v > -threshold else -threshold)
                d[j] = x_new[j] - x_ahead[j]
                length += d[j] * d[j]
                uphill -= d[j] * (x_new[j] - x[j])
            # 2. Backtrack if the step was too long for the curvature ‖Ad‖².
            combine_rows(d, gram, gram_d, support)
            curvature = dot(d, gram_d)
            if step * curvature > STEP_SLACK * length:
                step *= STEP_CUT
                continue
            iterations += 1
            # 3. Extrapolate x and g, with a restart if the momentum points uphill.
            t = 1.0 if uphill > 0 else t
            t_new = (1 + math.sqrt(1 + 4 * t * t)) / 2
            momentum, t = (t - 1) / t_new, t_new
            for j in range(n):
                x_ahead[j], x[j] = x_new[j] + momentum * (x_new[j] - x[j]), x_new[j]
            for j in range(n):
                g_new = g_ahead[j] - gram_d[j]
                g_ahead[j], g[j] = g_new + momentum * (g_new - g[j]), g_new
            if _relative_gap(lasso, lam, Aty, squared_y, x, g, d) <= tol:
                break
            if STEP_GROWTH * step * curvature < length:
                step *= STEP_GROWTH
    return iterations


@kernel
def _relative_gap(
    lasso: _Lasso, lam: float, Aty: Array, squared_y: float, x: Array, g: Array, scratch: Array
) -> float:
    """With r = y − Ax, it uses yᵀr = ‖y‖² − xᵀAᵀy and ‖r‖² = yᵀr − xᵀg."""
    weights, x_Aty, x_g, penalty = lasso.weights, 0.0, 0.0, 0.0
    for j in range(len(x)):
        x_Aty += x[j] * Aty[j]
        x_g += x[j] * g[j]
        penalty += weights[j] * abs(x[j])
    y_r = squared_y - x_Aty
    primal = (y_r - x_g) / 2 + lam * penalty
    return _duality_gap(primal, y_r, y_r - x_g, _dual_norm(lasso, g, scratch), lam) / primal


@kernel
def _dual_norm(lasso: _Lasso, g: Array, scratch: Array) -> float:
    inverse_weights = lasso.inverse_weights
    for j in range(len(g)):
        scratch[j] = (g[j] if lasso.nonnegative else abs(g[j])) * inverse_weights[j]
    return largest(scratch)
