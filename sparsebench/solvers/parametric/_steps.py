"""The homotopy's loop, `follow`: from one breakpoint of the Lasso's path to the next.

The steps are those of section 2.2 of Yang et al. (ICIP 2010). With the active set S, the
correlations c = Aᵀ(y − Ax) satisfy c_S = lam·sign(x_S) and |c| ≤ lam, and x is linear in lam until
a column enters or leaves S. Weights multiply lam.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.cholesky import backward
from sparsebench.linalg.jit import inlined_kernel, kernel
from sparsebench.solvers.parametric._cholesky import (
    LARGEST_BATCH,
    ActiveSet,
    Columns,
    add,
    choose_batch,
    compute_gram_rows,
    first_from,
    gram_times,
    highest,
    image,
    remove,
)

# Why `follow` returns. A positive number asks its caller for that many rows of the Gram matrix.
ENDED, WITHIN_TOL, PAUSED, SPENT, FULL = 0, -1, -2, -3, -4

# Relative rates of change below this are zero but for rounding.
_NEGLIGIBLE_RATE = 1e-10
# Breakpoints closer than this fraction of the path's scale coincide.
_TIED = 1e-14
PATH_END = 1e-12
# The gap is tested once the path is within this factor of lam.
NEAR = 1.2
# Multiplies between returns to Python, which is when Ctrl-C is heard.
_WORK_BETWEEN_PAUSES = 3e8


class Point(NamedTuple):
    """A solution on the path, with the residual r, for the penalty Σ weights·|x|.

    Attributes:
        correlation: Bᵀr and then r, so that it starts with Aᵀr for B and for [B, I].
        rates: The derivative of `correlation` by lam.
        breakpoints: For each column, the lam at which it would enter or leave; 0 for never.
        keys: The bits of `breakpoints`. They sort alike, and a maximum of integers vectorises.
        excluded: True for the active columns, and for those found to be in their span.
        lam, event: The present lam and the column that enters or leaves there, in arrays of one.
    """

    weights: Array
    nonnegative: bool
    x: Array
    correlation: Array
    rates: Array
    breakpoints: Array
    keys: Array
    excluded: Array
    lam: Array
    event: Array


class Target(NamedTuple):
    """Where to stop.

    Attributes:
        final_lam: The lam at which the path ends.
        scale: Rounding error in a breakpoint is relative to this lam.
        residual_below: The residual is updated, and `tol` tested, only once lam is below this.
            Until then `Point.correlation` must end with y itself, and A may not be [B, I].
        tol: Stop at this relative duality gap.
        fitted_below: For basis pursuit, ‖r‖² must also be at most this.
        pause_below: Return at the first breakpoint below this lam.
    """

    final_lam: float
    scale: float
    residual_below: float
    tol: float
    fitted_below: float
    pause_below: float


@kernel
def _entry_breakpoints(
    weights: Array,
    nonnegative: bool,
    correlation: Array,
    rates: Array,
    excluded: Array,
    lam: float,
    breakpoints: Array,
) -> None:
    """Fill `breakpoints` with the lam at which each column's correlation reaches its bound."""
    for j in range(len(breakpoints)):
        at_zero = correlation[j] - lam * rates[j]
        sign = 1.0 if nonnegative | (at_zero > 0) else -1.0
        approach = weights[j] - sign * rates[j]
        crossing = sign * at_zero / approach
        enters = (approach > _NEGLIGIBLE_RATE * weights[j]) & (crossing > 0) & (not excluded[j])
        breakpoints[j] = (crossing if crossing < lam else lam) if enters else 0.0


@inlined_kernel
def begin(point: Point, active: ActiveSet) -> float:
    """Given Aᵀy, go to x = 0 at lam_max, and return that."""
    lam_max, point.event[0] = 0.0, 0
    for j in range(len(point.x)):
        point.x[j], point.excluded[j] = 0.0, False
        correlation = point.correlation[j] if point.nonnegative else abs(point.correlation[j])
        if correlation > lam_max * point.weights[j]:
            lam_max, point.event[0] = correlation / point.weights[j], j
    active.size[0], point.lam[0] = 0, lam_max
    return lam_max


@inlined_kernel
def _next_breakpoint(point: Point, active: ActiveSet, scale: float) -> float:
    """The lam of the next breakpoint. Its column, the lowest if several tie, becomes the event."""
    lam, breakpoints, fastest = point.lam[0], point.breakpoints, 0.0
    _entry_breakpoints(
        point.weights,
        point.nonnegative,
        point.correlation,
        point.rates,
        point.excluded,
        lam,
        breakpoints,
    )
    for i in range(active.size[0]):
        speed = abs(active.direction[i]) * active.norms[i]
        fastest = speed if speed > fastest else fastest
    for i in range(active.size[0]):
        if active.signs[i] * active.direction[i] * active.norms[i] < -_NEGLIGIBLE_RATE * fastest:
            crossing = lam + point.x[active.members[i]] / active.direction[i]
            if crossing > 0:
                breakpoints[active.members[i]] = crossing if crossing < lam else lam
    next_lam = np.int64(highest(point.keys)).view(np.float64)
    tied: Any = np.float64(next_lam - _TIED * (scale + next_lam)).view(np.int64)
    point.event[0] = first_from(point.keys, tied)
    return next_lam


@kernel
def _enter_or_leave(columns: Columns, active: ActiveSet, point: Point, spare: Array) -> float:
    """Let the event's column enter or leave, and return the multiplies."""
    j, work = point.event[0], 0.0
    if point.excluded[j]:
        work, point.x[j] = remove(active, j), 0.0
        for other in range(len(point.excluded)):
            point.excluded[other] = False
        for i in range(active.size[0]):
            point.excluded[active.members[i]] = True
    else:
        point.excluded[j] = True
        sign = 1.0 if point.correlation[j] > 0 else -1.0
        sign = 1.0 if point.nonnegative else sign * (point.weights[j] > 0)
        if active.size[0] < len(spare):
            work = add(columns, active, j, sign, point.weights[j], spare)
    return work


@inlined_kernel
def is_accurate(point: Point, active: ActiveSet, tol: float) -> bool:
    """Whether the active correlations are far within `tol`, and no active entry is about zero."""
    smallest, largest, slack = math.inf, 0.0, tol / 1000 + PATH_END
    for i in range(active.size[0]):
        j, sign = active.members[i], active.signs[i]
        bound, size = point.lam[0] * point.weights[j], sign * point.x[j] * active.norms[i]
        if not abs(point.correlation[j] - sign * bound) < slack * bound:
            return False
        smallest, largest = min(smallest, size), max(largest, size)
    return smallest > PATH_END * largest


@kernel
def _meets_tol(
    x: Array, weights: Array, index: Array, residual: Array, lam: float, target: Target
) -> bool:
    """Whether the solution at `lam` meets `tol`. On the path, its gap has a closed form."""
    squared_residual = penalty = 0.0
    for i in range(len(residual)):
        squared_residual += residual[i] * residual[i]
    for i in range(len(index)):
        penalty += weights[index[i]] * abs(x[index[i]])
    if target.final_lam == 0:
        return (
            squared_residual <= target.fitted_below
            and squared_residual <= target.tol * lam * penalty
        )
    excess = 1 - target.final_lam / lam
    return squared_residual * excess * excess <= target.tol * (
        squared_residual + 2 * target.final_lam * penalty
    )


@kernel
def follow(
    columns: Columns,
    active: ActiveSet,
    point: Point,
    target: Target,
    max_steps: int,
    max_work: float,
    overhead: float,
) -> tuple[int, int, float]:
    """Follow the path, within `max_work` multiplies and `overhead` more for each later step.

    Returns why it stopped, the steps taken, and their multiplies.
    """
    n, (capacity, m), split = len(point.x), columns.vectors.shape, columns.products.shape[1]
    residual, residual_rate = point.correlation[split:], point.rates[split:]
    outcome, steps, work = PAUSED, 0, 0.0
    while outcome == PAUSED and steps < max_steps and work + 4 * steps * n < _WORK_BETWEEN_PAUSES:
        # 0. Make sure of the budget, and of the Gram matrix's row for the column j of this event.
        j, size, batch = point.event[0], active.size[0], 0
        if columns.slots[j] < 0 and size < m:
            if capacity < split and capacity < columns.used[0] + LARGEST_BATCH:
                return FULL, steps, work
            batch = choose_batch(columns, active.members[:size], j, point.keys)
            if len(columns.products) == capacity:  # there is no copy of A here
                return batch, steps, work
        step_work = batch * m * n + (size + 1) * (3 * size + 2 * m + split)
        if work + step_work + steps * overhead > max_work:
            return SPENT, steps, work
        if batch:
            compute_gram_rows(columns, batch)
            work += batch * m * n
        if size == len(active.members):
            return FULL, steps, work

        # 1. Column j enters or leaves S, and the Cholesky factor of A_SᵀA_S is updated.
        work += _enter_or_leave(columns, active, point, residual_rate)

        # 2. The direction d solves A_SᵀA_S·d = sign(c_S). The correlations change at AᵀA_S·d.
        size = active.size[0]
        S, d = active.members[:size], active.direction[:size]
        for i in range(size):
            d[i] = active.forward_solved[i]
        backward(active.factor, d)
        work += size * size / 2 + gram_times(columns, active, d, point.rates)
        has_residual = point.lam[0] < target.residual_below
        if has_residual:
            work += image(columns, active, d, residual_rate)

        # 3. The step γ ends where a correlation reaches lam, or an active entry reaches zero.
        lam = _next_breakpoint(point, active, target.scale)
        if lam <= target.final_lam + PATH_END * target.scale:
            lam, outcome = target.final_lam, ENDED
        gamma, point.lam[0] = point.lam[0] - lam, lam

        # 4. x ← x + γ·d.
        for i in range(size):
            point.x[S[i]] += gamma * d[i]
        for i in range(split + m * has_residual):
            point.correlation[i] -= gamma * point.rates[i]
        steps += 1

        # 5. Near the end of the path, test the duality gap.
        if outcome == PAUSED and lam < target.residual_below:
            if not has_residual:
                for i in range(size):
                    d[i] = point.x[S[i]]
                work += image(columns, active, d, residual_rate)
                for i in range(m):
                    residual[i] -= residual_rate[i]
            if _meets_tol(point.x, point.weights, S, residual, lam, target):
                outcome = WITHIN_TOL
        if lam < target.pause_below:
            break
    return outcome, steps, work
