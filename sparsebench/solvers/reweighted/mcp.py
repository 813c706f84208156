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
from sparsebench.linalg.selection import largest
from sparsebench.linalg.vectors import dot, subtract

_PATH_RATIO = 0.7
# The `tol` of the path's larger lams.
_STAGE_TOL = 0.03
# Moves below this fraction of ‖Y‖ are rounding error.
_ROUNDING = 1e-14
# Passes over the nonzero rows between two over the whole working set.
_INNER_PASSES = 10
# A working set has at least this many rows, and this many for each nonzero row.
_MIN_WORKING_ROWS, _ROOM = 200, 3
# It is chosen again when lam has fallen to this fraction.
_STALE = 0.4
# With more nonzero rows than this fraction of m, it is chosen again at each lam. A stale set would
# fit Y with the wrong columns, and they would stay.
_FEW = 1 / 8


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
    a pass over a working set or over its nonzero rows, at m·L multiplies a row and as many if it
    moves. The set holds the nonzero rows and those most correlated with the residual: 200 rows or
    more. A product with Aᴴ renews it at each lam, or at every third while few rows are nonzero.
    The last such product tests the other rows.

    Two departures serve correlated columns. A pass visits the rows in order of their last
    correlation with the residual. In their own order, a neighbour of the right column would enter
    first and stay, unless lam fell in very small steps. And when the passes are slow, the rows
    beyond the peak are fitted by least squares, which cannot raise the objective.

    Args:
        lam: The slope of the penalty at zero, as in the Lasso. Without it, the path goes on until
            ‖Y − AX‖ ≤ tol·‖Y‖, on unit columns. If no X fits Y, the answer is then a least-squares
            fit and `info["infeasible"]` is true.
        gamma: Near 1 it thresholds hard; as it grows, the problem becomes the Lasso.
        tol: Stop when no row moves by more than this fraction of its threshold.
        x0: Start from this answer, which has the shape of x. With `lam`, there is then no path.
    """
    (m, n), L = A.shape, Y.shape[1]
    run.goal = "approximation" if lam else "fit"
    norms = A.column_norms()
    scales = np.divide(1, norms, out=np.zeros(n), where=norms > 0)
    # Z is X in the units of the unit columns, where row i has the threshold stage_lam·units[i].
    units = np.where(norms > 0, scales, 1.0) if lam else np.ones(n)
    Z = np.zeros((n, L), A.dtype) if run.start is None else norms[:, None] * run.start
    R = Y if run.start is None else Y - A @ run.start
    correlations = group_norms(A.H @ R) * scales
    stage_lam = float((correlations / units).max())
    if lam and run.start is not None:
        stage_lam = lam
    residuals, size = np.array(R.T, order="C"), norm(Y)

    def choose() -> tuple[Array, Array]:
        """The rows of a working set, and their unit columns as rows."""
        nonzero = Z.any(axis=1)
        count = max(_MIN_WORKING_ROWS, _ROOM * int(np.count_nonzero(nonzero)))
        rows = largest(np.where(nonzero, np.inf, correlations / units), count)
        run.spend_passes(2 * m * len(rows) / n)
        return rows, np.multiply(A.columns(rows).T, scales[rows, None], order="C")

    def settles(places: Array) -> bool:
        """Pass over these places of the working set."""
        run.spend_multiplies(len(places) * m * L)
        moved, settled = _pass(
            columns, working, places, Z, residuals, thresholds, gamma, allowed, correlations
        )
        run.spend_multiplies(moved * m * L)
        run.spend_passes(2 * L * len(places) / n)
        run.report(scales[:, None] * Z)
        return settled

    def solves_working_set() -> bool:
        """Pass over it until it settles. False if the iterations run out."""
        while run.iterations < max_iter:
            if settles(np.argsort(-correlations[working] / units[working], kind="stable")):
                return True
            nonzero = np.flatnonzero(Z[working].any(axis=1))
            passes = min(max(_INNER_PASSES, len(nonzero) // 4), max_iter - run.iterations)
            if not any(settles(nonzero) for _ in range(passes)) and run.iterations < max_iter:
                flat = np.flatnonzero(group_norms(Z[working]) > gamma * thresholds[working])
                change = least_squares(columns[flat].T, residuals.T, run)
                run.spend_multiplies(len(flat) * m * L)
                Z[working[flat]] += change
                residuals[:] -= change.T @ columns[flat]
        return False

    (working, columns), chosen_at, complete = choose(), stage_lam, True
    final_lam = lam or _ROUNDING * size
    while True:
        # 1. Lower lam, unless the last working set lacked a row, and solve on the set.
        stage_lam = max(_PATH_RATIO * stage_lam, final_lam) if complete else stage_lam
        last, thresholds, complete = stage_lam == final_lam, stage_lam * units, True
        allowed = np.maximum((tol if last else _STAGE_TOL) * thresholds, _ROUNDING * size)
        if not solves_working_set():
            return scales[:, None] * Z, "max_iter"
        # 2. Now and then, look at the other rows.
        fits = not lam and norm(residuals) <= tol * size
        is_crowded = np.count_nonzero(Z) / L > min(_FEW * m, len(working) / 2)
        is_stale = is_crowded or stage_lam < _STALE * chosen_at
        if len(working) < n and (last or is_stale) and not fits:
            correlations[:] = group_norms(scales[:, None] * (A.H @ residuals.T) + Z)
            would_enter = correlations > thresholds + (1 - 1 / gamma) * allowed
            would_enter[working] = False
            complete = not would_enter.any()
            if not (last and complete):
                (working, columns), chosen_at = choose(), stage_lam
        if fits or (last and complete):
            return run.converged(scales[:, None] * Z, residuals.T)


@allocating_kernel
def _pass(
    columns: Array,
    working: Array,
    places: Array,
    Z: Array,
    residuals: Array,
    thresholds: Array,
    gamma: float,
    allowed: Array,
    correlations: Array,
) -> tuple[int, bool]:
    """Threshold the rows at these places of the working set, in turn.

    Returns how many moved, and whether all moves were allowed. `correlations` gets each row's
    correlation with what the other rows leave of Y.
    """
    L, moved, settled = Z.shape[1], 0, True
    target = np.empty(L, Z.dtype)
    for place in places:
        j, column = working[place], columns[place]
        squared_norm = distance = 0.0
        for signal in range(L):
            target[signal] = Z[j, signal] + dot(column, residuals[signal])
            squared_norm += squared(target[signal])
        correlations[j] = length = math.sqrt(squared_norm)
        factor = 0.0
        if length > thresholds[j]:
            factor = min((1 - thresholds[j] / length) / (1 - 1 / gamma), 1.0)
        for signal in range(L):
            change = factor * target[signal] - Z[j, signal]
            if change != 0:
                Z[j, signal] = factor * target[signal]
                subtract(residuals[signal], change, column)
                distance += squared(change)
        moved += distance > 0
        settled = settled and math.sqrt(distance) <= allowed[j]
    return moved, settled
