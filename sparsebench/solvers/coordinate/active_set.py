"""The active-set method for the Lasso, on a growing working set of columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.core.solver import solver
from sparsebench.linalg.cholesky import backward
from sparsebench.linalg.jit import allocating_kernel, kernel
from sparsebench.linalg.selection import cut
from sparsebench.linalg.vectors import add_gram_rows, gather
from sparsebench.solvers.parametric._buffers import copy_into, empty_set
from sparsebench.solvers.parametric._cholesky import ActiveSet, Columns, add, image, remove

# Why the kernel returns.
_SOLVED, _PAUSED, _SPENT, _FULL, _STALLED = range(5)
_FIRST_COLUMNS, _FIRST_CAPACITY = 24, 256
# A column with this fraction of its bound is likely to break it in the next round.
_ALMOST = 0.97
# More steps than this for each working column mean that rounding error has made a cycle.
_STEPS_PER_COLUMN = 10
_ROUNDING = 1e-11
# Multiplies between returns to Python, which is when Ctrl-C is heard.
_WORK_BETWEEN_PAUSES = 3e8


class _Lasso(NamedTuple):
    """The whole problem, with the bounds lam·weights, and x with r = y − Ax and c = Aᵀr."""

    A: Array
    y: Array
    Aty: Array
    bounds: Array
    nonnegative: bool
    x: Array
    r: Array
    c: Array


class _WorkingSet(NamedTuple):
    """The entries of x, Aᵀy, the bounds and c for the columns that `Columns.owners` lists."""

    x: Array
    Aty: Array
    bounds: Array
    c: Array


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options["weights"] is not None and not options["weights"].all():
        raise ValueError("weights must be above 0; homotopy takes unpenalised columns")


@solver(noise=True, solves="lasso", takes=("weights", "nonnegative"), passes=3, check=_check)
def active_set(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    tol: NonNegative = 1e-6,
    max_iter: Count = 100_000,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·‖x‖₁ exactly, by adding the column that most violates optimality.

    The active-set method of Osborne, Presnell and Turlach (IMA J. Numer. Anal. 20, 2000). Unlike
    their `homotopy`, it goes straight to `lam`, and nearly parallel columns do not slow it. An
    iteration adds one column, and moves to the minimiser for the signs of the active ones, dropping
    each whose entry reaches zero on the way. With s active columns it takes about s² multiplies.

    One departure, for speed: columns are chosen from a working set of w, at s·w multiplies an
    iteration. Only its Gram matrix is formed. Once it is solved, a product with Aᵀ finds the
    columns that it lacks.

    Args:
        tol: Stop at this relative duality gap.
    """
    (m, n), weights = A.shape, run.penalty.weights
    X, R, C = np.zeros((n, 1)), Y.copy(), A.correlate(Y).copy()
    bounds = np.full(n, lam) if weights is None else lam * weights
    data = A.dense("K"), Y[:, 0].copy(), C[:, 0].copy(), bounds, run.penalty.nonnegative
    lasso = _Lasso(*data, X[:, 0], R[:, 0], C[:, 0])
    columns, active, working = _allocate(m, min(n, _FIRST_CAPACITY))
    # The gap is at most about twice the largest relative error in the optimality conditions.
    slack, first, strides = max(tol / 4, _ROUNDING), run.iterations, run.strides(max_iter)
    while run.iterations < max_iter:
        stop = min(run.iterations + next(strides), max_iter) - first
        limits = run.iterations - first, stop, float(run.remaining * n), float(run.overhead * n)
        outcome, steps, work = _iterate(lasso, columns, active, working, slack, *limits)
        X[columns.owners[: columns.used[0]], 0] = working.x[: columns.used[0]]
        if steps:
            run.record(X, work / n, steps)
        else:
            A.spend(work)
        if outcome == _SOLVED:
            return run.converged(X, R, C)
        if outcome == _STALLED:
            return run.stalled(X, "rounding error in the Gram matrix hides the optimum")
        if outcome == _SPENT:
            raise BudgetSpent
        if outcome == _FULL:
            larger = _allocate(m, min(n, 2 * len(working.x)))
            for old, new in zip((columns, active, working), larger, strict=True):
                copy_into(new, old)
            columns, active, working = larger
    return X, "max_iter"


def _allocate(m: int, capacity: int) -> tuple[Columns, ActiveSet, _WorkingSet]:
    size = capacity + 3  # `add_gram_rows` takes four columns at a time
    if capacity > _FIRST_CAPACITY:
        check_dense_size((size, max(size, m)), float, "the working columns")
    gram, vectors = np.empty((size, size)), np.empty((size, m))
    columns = Columns(np.arange(size), gram, vectors, np.empty(size, np.intp), np.zeros(1, np.intp))
    return columns, empty_set(size), _WorkingSet(*np.empty((4, capacity)))


@allocating_kernel
def _iterate(
    lasso: _Lasso,
    columns: Columns,
    active: ActiveSet,
    working: _WorkingSet,
    slack: float,
    first: int,
    stop: int,
    max_work: float,
    overhead: float,
) -> tuple[int, int, float]:
    """Iterations from `first` up to `stop`. Returns why it stopped, their number and multiplies."""
    m, n = lasso.A.shape
    spare, scores = np.empty(m), np.empty(n)
    steps, work, moved = 0, 0.0, False
    while True:
        s, w, allowed = active.size[0], columns.used[0], max_work - steps * overhead
        # 1. Find the working column j whose correlation most exceeds its bound.
        j = _most_violated(columns, active, working, lasso.nonnegative, slack)
        if j >= 0:
            if first + steps == stop or (steps and work > _WORK_BETWEEN_PAUSES):
                return _PAUSED, steps, work
            if work + (s + 1) * (w + 2 * m + 7 * s) > allowed:
                return _SPENT, steps, work
            # 2. Make it active, with the sign of its correlation.
            entered, step_work = _enter(columns, active, working, j, spare)
            work += step_work + s * w
            if not entered or first + steps == _STEPS_PER_COLUMN * w:
                return _STALLED, steps, work
            # 3. Move towards the minimiser for these signs, dropping entries that reach zero.
            arrived, step_work = _descend(active, working.x, allowed - work)
            steps, work, moved = steps + 1, work + step_work, True
            if not arrived:
                return _SPENT, steps, work
            continue

        # 4. The working set is solved. Test the optimality of all the columns.
        if moved:
            if work + m * (s + n) - overhead > allowed:
                return _SPENT, steps, work
            for i in range(w):
                lasso.x[columns.owners[i]] = working.x[i]
            for i in range(s):
                active.direction[i] = working.x[active.members[i]]
            work += image(columns, active, active.direction, spare) + m * n
            for i in range(m):
                lasso.r[i] = lasso.y[i] - spare[i]
            np.dot(lasso.r, lasso.A, lasso.c)
            moved = False
        error, worst, candidates = _score(lasso, columns.owners[:w], scores)
        if worst <= 1 + slack:
            return _SOLVED if error <= slack else _STALLED, steps, work

        # 5. Let the columns of the highest scores join, at most as many as are active.
        keys = scores.view(np.int64)  # nonnegative floats sort as their bits do
        lowest, count = cut(keys, min(candidates, max(s, _FIRST_COLUMNS)), 0)
        if w + count > len(working.x):
            return _FULL, steps, work
        if work + m * count * (w + count / 2) > allowed:
            return _SPENT, steps, work
        _extend(lasso, columns, working, keys, lowest)
        work += m * count * (w + count / 2)


@kernel
def _most_violated(
    columns: Columns, active: ActiveSet, working: _WorkingSet, nonnegative: bool, slack: float
) -> int:
    """Renew the working correlations, c = Aᵀy − AᵀA·x. Returns the column to enter, or −1."""
    w, c = columns.used[0], working.c
    for j in range(w):
        c[j] = working.Aty[j]
    for member in active.members[: active.size[0]]:
        value = working.x[member]
        for j in range(w):
            c[j] -= value * columns.products[member, j]
    best, largest = -1, 1 + slack / 2
    for j in range(w):
        correlation = c[j] if nonnegative else abs(c[j])
        if correlation > largest * working.bounds[j] and working.x[j] == 0:
            best, largest = j, correlation / working.bounds[j]
    return best


@kernel
def _enter(
    columns: Columns, active: ActiveSet, working: _WorkingSet, j: int, spare: Array
) -> tuple[bool, float]:
    """Whether column j could be made active, and the multiplies."""
    x, sign, work = working.x, 1.0 if working.c[j] > 0 else -1.0, 0.0
    # With this for a weight, the homotopy's direction is the minimiser for the active signs.
    weight = sign * working.Aty[j] - working.bounds[j]
    for _ in range(2):
        s = active.size[0]
        work += add(columns, active, j, sign, weight, spare)
        if active.size[0] > s or x[j]:
            return active.size[0] > s, work
        # The column is A_S·d. Trading x_S for x_j keeps the fit and lowers the penalty, until an
        # active entry reaches zero and makes room.
        d, length, leaving = active.direction, np.inf, -1
        for i in range(s):
            if sign * active.signs[i] * d[i] > 0 and abs(x[active.members[i]] / d[i]) < length:
                length, leaving = abs(x[active.members[i]] / d[i]), active.members[i]
        if leaving < 0:
            break
        for i in range(s):
            x[active.members[i]] -= length * sign * d[i]
        x[j], x[leaving] = length * sign, 0.0
        work += remove(active, leaving)
    return False, work


@kernel
def _descend(active: ActiveSet, x: Array, max_work: float) -> tuple[bool, float]:
    """Whether x reached the minimiser over the active columns within `max_work`, and the work."""
    work, leaving = 0.0, 0
    while leaving >= 0:
        s, length, leaving = active.size[0], 1.0, -1
        if work + 2.5 * s * s > max_work:
            return False, work
        minimiser = active.direction[:s]
        for i in range(s):
            minimiser[i] = active.forward_solved[i]
        backward(active.factor, minimiser)
        for i in range(s):
            now, end = x[active.members[i]], minimiser[i]
            if active.signs[i] * end <= 0 and abs(now) <= length * abs(now - end):
                length, leaving = now / (now - end) if now else 0.0, active.members[i]
        for i in range(s):
            x[active.members[i]] += length * (minimiser[i] - x[active.members[i]])
        work += s * s / 2
        if leaving >= 0:
            x[leaving] = 0.0
            work += remove(active, leaving)
    return True, work


@kernel
def _score(lasso: _Lasso, working: Array, scores: Array) -> tuple[float, float, int]:
    """Fill `scores` with each column's correlation over its bound, but 0 for the working columns.

    Returns the largest error in the optimality conditions of the working columns, the largest
    score, and how many scores are near or above 1.
    """
    x, c, bounds, error, worst, candidates = lasso.x, lasso.c, lasso.bounds, 0.0, 0.0, 0
    for j in range(len(c)):
        scores[j] = (c[j] if lasso.nonnegative else abs(c[j])) / bounds[j]
    for j in working:
        miss = abs((c[j] if x[j] > 0 else -c[j]) / bounds[j] - 1) if x[j] else scores[j] - 1
        error, scores[j] = max(error, miss), 0.0
    for score in scores:
        worst, candidates = score if score > worst else worst, candidates + (score > _ALMOST)
    return error, worst, candidates


@kernel
def _extend(
    lasso: _Lasso, columns: Columns, working: _WorkingSet, keys: Array, lowest: int
) -> None:
    """Add the columns whose keys are at least `lowest`, with their part of the Gram matrix."""
    old = w = columns.used[0]
    for j in range(len(keys)):
        if keys[j] >= lowest:
            columns.owners[w], working.x[w] = j, 0.0
            working.Aty[w], working.bounds[w] = lasso.Aty[j], lasso.bounds[j]
            w += 1
    columns.used[0], gram = w, columns.products
    gather(lasso.A, columns.owners[old:w], columns.vectors[old:w])
    for i in range(old, w + 3):
        columns.slots[i] = i if i < w else 0
        for j in range(w + 3):
            gram[i, j] = 0.0
    add_gram_rows(columns.vectors, columns.slots[: w + 3], old, gram[old:])
    for i in range(old, w):
        for j in range(i):
            gram[j, i] = gram[i, j]
