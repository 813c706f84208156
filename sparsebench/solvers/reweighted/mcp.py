"""The minimax concave penalty, by coordinate descent along a path."""

import math
from typing import Annotated

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Range
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel, squared
from sparsebench.linalg.least_squares import least_squares
from sparsebench.linalg.vectors import dot, subtract

_PATH_RATIO = 0.7
# The `tol` of the path's larger lams.
_STAGE_TOL = 0.03
# Moves below this fraction of ‖Y‖ are rounding error.
_ROUNDING = 1e-14
# Passes over the nonzero rows between two over all rows.
_INNER_PASSES = 10


@solver(mmv=True, complex=True, noise=True, takes=("x0",))
def mcp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    gamma: Annotated[float, Range(1, open_low=True)] = 3.0,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Find a local minimum of ½‖Y − AX‖² + Σ ρ(‖xᵢ‖), a Lasso that does not shrink large rows.

    The penalty of Zhang (Ann. Statist. 38, 2010) is ρ(t) = lam·t − ‖aᵢ‖²·t²/(2·gamma) up to its
    peak, and constant beyond. The factor ‖aᵢ‖² gives gamma the meaning that it has for the unit
    columns of the paper. The method is that of Breheny and Huang (Ann. Appl. Stat. 5, 2011): firm
    thresholding of one row at a time, for values of lam that fall from lam_max. An iteration is
    a pass over all rows or over the nonzero ones, at m·L multiplies a row and as many if it moves.

    Two departures serve correlated columns. A pass visits the rows in order of their last
    correlation with the residual. In their own order, a neighbour of the right column would enter
    first and stay, unless lam fell in very small steps. And when the passes are slow, the rows
    beyond the peak are fitted by least squares, which cannot raise the objective.

    Args:
        lam: The slope of the penalty at zero, as in the Lasso. Without it, the path goes on until
            ‖Y − AX‖ ≤ tol·‖Y‖, on unit columns. If no X fits Y, the answer is then a least-squares
            fit and `info["infeasible"]` is true.
        gamma: Near 1 it thresholds hard; as it grows, the problem becomes the Lasso.
        tol: Stop when a pass over all rows moves none by more than this fraction of its threshold.
        x0: Start from this answer, which has the shape of x. With `lam`, there is then no path.
    """
    (m, n), L = A.shape, Y.shape[1]
    run.goal = "approximation" if lam else "fit"
    norms = A.column_norms()
    scales = np.divide(1, norms, out=np.zeros(n), where=norms > 0)
    columns = np.ascontiguousarray((A.dense() * scales).T)
    run.spend_passes(2 * m)
    # Z is X in the units of the unit columns, where row i has the threshold stage_lam·units[i].
    units = np.where(norms > 0, scales, 1.0) if lam else np.ones(n)
    Z = np.zeros((n, L), A.dtype) if run.start is None else norms[:, None] * run.start
    R = Y if run.start is None else Y - A @ run.start
    correlations = group_norms(A.H @ R) * scales
    stage_lam = float((correlations / units).max())
    if lam and run.start is not None:
        stage_lam = lam
    residuals, size = np.array(R.T, order="C"), norm(Y)

    def settles(rows: Array, thresholds: Array, allowed: Array) -> bool:
        run.spend_multiplies(len(rows) * m * L)
        moved, settled = _pass(
            columns, Z, residuals, rows, thresholds, gamma, allowed, correlations
        )
        run.spend_multiplies(moved * m * L)
        run.spend_passes(2 * L * len(rows) / n)
        run.report(scales[:, None] * Z)
        return settled

    while run.iterations < max_iter:
        stage_lam = max(_PATH_RATIO * stage_lam, lam or _ROUNDING * size)
        last = stage_lam == (lam or _ROUNDING * size)
        thresholds = stage_lam * units
        allowed = np.maximum((tol if last else _STAGE_TOL) * thresholds, _ROUNDING * size)
        while not settles(np.argsort(-correlations / units, kind="stable"), thresholds, allowed):
            rows = np.flatnonzero(Z.any(axis=1))
            passes = min(max(_INNER_PASSES, len(rows) // 4), max_iter - run.iterations)
            if not any(settles(rows, thresholds, allowed) for _ in range(passes)):
                if run.iterations == max_iter:
                    return scales[:, None] * Z, "max_iter"
                flat = np.flatnonzero(group_norms(Z) > gamma * thresholds)
                change = least_squares(columns[flat].T, residuals.T, run)
                run.spend_multiplies(len(flat) * m * L)
                Z[flat] += change
                residuals -= change.T @ columns[flat]
            if run.iterations == max_iter:
                return scales[:, None] * Z, "max_iter"
        if last or (not lam and norm(residuals) <= tol * size):
            return run.converged(scales[:, None] * Z, residuals.T)
    return scales[:, None] * Z, "max_iter"


@allocating_kernel
def _pass(
    columns: Array,
    Z: Array,
    residuals: Array,
    rows: Array,
    thresholds: Array,
    gamma: float,
    allowed: Array,
    correlations: Array,
) -> tuple[int, bool]:
    """Threshold these rows in turn. Returns how many moved, and whether all moves were allowed.

    `correlations` gets each row's correlation with what the other rows leave of Y.
    """
    L, moved, settled = Z.shape[1], 0, True
    target = np.empty(L, Z.dtype)
    for j in rows:
        squared_norm = distance = 0.0
        for signal in range(L):
            target[signal] = Z[j, signal] + dot(columns[j], residuals[signal])
            squared_norm += squared(target[signal])
        correlations[j] = length = math.sqrt(squared_norm)
        factor = 0.0
        if length > thresholds[j]:
            factor = min((1 - thresholds[j] / length) / (1 - 1 / gamma), 1.0)
        for signal in range(L):
            change = factor * target[signal] - Z[j, signal]
            if change != 0:
                Z[j, signal] = factor * target[signal]
                subtract(residuals[signal], change, columns[j])
                distance += squared(change)
        moved += distance > 0
        settled = settled and math.sqrt(distance) <= allowed[j]
    return moved, settled
