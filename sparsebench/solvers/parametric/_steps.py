"""The compiled steps of the homotopy: from one breakpoint of the Lasso's path to the next."""

import math
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.cholesky import backward
from sparsebench.linalg.jit import inlined, stage
from sparsebench.solvers.parametric._cholesky import (
    LARGEST_BATCH,
    ActiveSet,
    Columns,
    add,
    choose_batch,
    fetch,
    first_from,
    highest,
    image,
    mix,
    remove,
)

# Why `follow` returns. A positive number asks its caller to fetch a batch of that size.
ENDED, CLOSE, PAUSED, SPENT, FULL = 0, -1, -2, -3, -4

# Relative rates of change below this are zero but for rounding.
_STILL = 1e-10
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
        rates: How fast those shrink as lam falls.
        levels: For each column, the lam at which it would enter or leave; 0 for never.
        keys: The bits of `levels`. They sort alike, and a maximum of integers vectorises.
        barred: True for the active columns, and for those found to be in their span.
        level, event: The present lam and the column that enters or leaves there, in arrays of one.
    """

    weights: Array
    nonnegative: bool
    x: Array
    correlation: Array
    rates: Array
    levels: Array
    keys: Array
    barred: Array
    level: Array
    event: Array


class Course(NamedTuple):
    """Where to go, and what to keep up on the way.

    Attributes:
        goal: The lam at which the path ends.
        scale: Rounding error in a breakpoint is relative to this lam.
        tracked_below: Below this lam, keep up the residual and test `tol`. Above it, the
            residual's place must hold y, and A must be B alone.
        tol: Stop at this relative duality gap, if the squared residual is at most `misfit`.
        pause: Return at the first breakpoint below this lam.
    """

    goal: float
    scale: float
    tracked_below: float
    tol: float
    misfit: float
    pause: float


@stage
def _time_entries(
    weights: Array,
    nonnegative: bool,
    correlation: Array,
    rates: Array,
    barred: Array,
    level: float,
    levels: Array,
) -> None:
    """Fill `levels` with the lam at which each column's correlation reaches its bound."""
    for j in range(len(levels)):
        at_zero = correlation[j] - level * rates[j]
        sign = 1.0 if nonnegative | (at_zero > 0) else -1.0
        room = weights[j] - sign * rates[j]
        meeting = sign * at_zero / room
        enters = (room > _STILL * weights[j]) & (meeting > 0) & (not barred[j])
        levels[j] = (meeting if meeting < level else level) if enters else 0.0


@inlined
def begin(point: Point, active: ActiveSet) -> float:
    """Given Aᵀy, go to x = 0 at lam_max, and return that."""
    lam_max, point.event[0] = 0.0, 0
    for j in range(len(point.x)):
        point.x[j], point.barred[j] = 0.0, False
        pull = point.correlation[j] if point.nonnegative else abs(point.correlation[j])
        if pull > lam_max * point.weights[j]:
            lam_max, point.event[0] = pull / point.weights[j], j
    active.size[0], point.level[0] = 0, lam_max
    return lam_max


@inlined
def _next_event(point: Point, active: ActiveSet, scale: float) -> float:
    """The lam of the next breakpoint. Its column, the lowest if several tie, becomes the event."""
    level, levels, fastest = point.level[0], point.levels, 0.0
    _time_entries(
        point.weights,
        point.nonnegative,
        point.correlation,
        point.rates,
        point.barred,
        level,
        levels,
    )
    for i in range(active.size[0]):
        speed = abs(active.direction[i]) * active.lengths[i]
        fastest = speed if speed > fastest else fastest
    for i in range(active.size[0]):
        if active.signs[i] * active.direction[i] * active.lengths[i] < -_STILL * fastest:
            meeting = level + point.x[active.members[i]] / active.direction[i]
            if meeting > 0:
                levels[active.members[i]] = meeting if meeting < level else level
    target = np.int64(highest(point.keys)).view(np.float64)
    tied: Any = np.float64(target - _TIED * (scale + target)).view(np.int64)
    point.event[0] = first_from(point.keys, tied)
    return target


@inlined
def _change_set(columns: Columns, active: ActiveSet, point: Point, spare: Array) -> float:
    """Let the event's column enter or leave, and return the multiplies."""
    j, work = point.event[0], 0.0
    if point.barred[j]:
        work, point.x[j] = remove(active, j), 0.0
        for other in range(len(point.barred)):
            point.barred[other] = False
        for i in range(active.size[0]):
            point.barred[active.members[i]] = True
    else:
        point.barred[j] = True
        sign = 1.0 if point.correlation[j] > 0 else -1.0
        sign = 1.0 if point.nonnegative else sign * (point.weights[j] > 0)
        if active.size[0] < len(spare):
            work = add(columns, active, j, sign, point.weights[j], spare)
    return work


@inlined
def is_sharp(point: Point, active: ActiveSet, tol: float) -> bool:
    """Whether the active correlations are far within `tol`, and no active entry is about zero."""
    least, most, slack = math.inf, 0.0, tol / 1000 + PATH_END
    for i in range(active.size[0]):
        j, sign = active.members[i], active.signs[i]
        bound, size = point.level[0] * point.weights[j], sign * point.x[j] * active.lengths[i]
        if not abs(point.correlation[j] - sign * bound) < slack * bound:
            return False
        least, most = size if size < least else least, size if size > most else most
    return least > PATH_END * most


@stage
def _is_close(
    x: Array, weights: Array, index: Array, residual: Array, level: float, course: Course
) -> bool:
    """Whether the solution at `level` meets `tol`. On the path, its gap has a closed form."""
    misfit = penalty = 0.0
    for i in range(len(residual)):
        misfit += residual[i] * residual[i]
    for i in range(len(index)):
        penalty += weights[index[i]] * abs(x[index[i]])
    if course.goal == 0:
        return misfit <= course.misfit and misfit <= course.tol * level * penalty
    excess = 1 - course.goal / level
    return misfit * excess * excess <= course.tol * (misfit + 2 * course.goal * penalty)


@stage
def follow(
    columns: Columns,
    active: ActiveSet,
    point: Point,
    course: Course,
    most_steps: int,
    most_work: float,
    overhead: float,
) -> tuple[int, int, float]:
    """Follow the path, within `most_work` multiplies and `overhead` more for each later step.

    Returns why it stopped, the steps taken, and their multiplies.
    """
    n, (capacity, m), split = len(point.x), columns.vectors.shape, columns.products.shape[1]
    change, outcome, steps, work = point.rates[split:], PAUSED, 0, 0.0
    while outcome == PAUSED and steps < most_steps and work + 4 * steps * n < _WORK_BETWEEN_PAUSES:
        j, size, start, batch = point.event[0], active.size[0], columns.used[0], 0
        if columns.slots[j] < 0 and size < m:
            if capacity < split and capacity < start + LARGEST_BATCH:
                return FULL, steps, work
            batch = choose_batch(columns, active.members[:size], j, point.keys)
            if len(columns.products) == capacity:
                return batch, steps, work
        if (
            work + batch * m * n + (size + 1) * (3 * size + 2 * m + split) + steps * overhead
            > most_work
        ):
            return SPENT, steps, work
        if batch:
            stop = columns.used[0] = start + batch
            for slot in range(start, stop):
                columns.slots[columns.owners[slot]] = slot
            B, owners = columns.products[capacity:], columns.owners[start:stop]
            fetch(B, owners, columns.vectors[start:stop], columns.products[start:stop])
            work += batch * m * n
        if size == len(active.members):
            return FULL, steps, work
        work += _change_set(columns, active, point, change)

        size = active.size[0]
        index, direction = active.members[:size], active.direction[:size]
        for i in range(size):
            direction[i] = active.half_solved[i]
        backward(active.triangle, direction)
        work += size * size / 2
        work += mix(
            columns.products,
            columns.slots,
            index,
            direction,
            n,
            active.rows,
            active.shares,
            point.rates,
        )
        tracked = point.level[0] < course.tracked_below
        if tracked:
            work += image(columns, active, direction, change)

        target = _next_event(point, active, course.scale)
        if target <= course.goal + PATH_END * course.scale:
            target, outcome = course.goal, ENDED
        step, point.level[0] = point.level[0] - target, target
        for i in range(size):
            point.x[index[i]] += step * direction[i]
        for j in range(split + m * tracked):
            point.correlation[j] -= step * point.rates[j]
        steps += 1
        if outcome == PAUSED and target < course.tracked_below:
            residual = point.correlation[split:]
            if not tracked:
                for i in range(size):
                    direction[i] = point.x[index[i]]
                work += image(columns, active, direction, change)
                for i in range(m):
                    residual[i] -= change[i]
            if _is_close(point.x, point.weights, index, residual, target, course):
                outcome = CLOSE
        if target < course.pause:
            break
    return outcome, steps, work
