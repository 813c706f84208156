"""The Lasso on nearly parallel columns: an active-set method, on a growing subset of them.

The homotopy needs a product with Aᵀ for each column that enters. A subset needs only its own Gram
matrix, and one such product to find the columns that it lacks. Within the subset, the method is
that of Osborne, Presnell and Turlach (IMA J. Numer. Anal. 20, 2000).
"""

from typing import NamedTuple

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.linalg.cholesky import backward
from sparsebench.linalg.jit import kernel, stage
from sparsebench.linalg.selection import cut
from sparsebench.linalg.vectors import add_gram_rows, gather
from sparsebench.solvers.parametric._cholesky import SMALL, ActiveSet, Columns, add, image, remove

_FIRST, _MOST = 24, 1000
# Columns this close to their bound are likely to break it in the next round.
_ALMOST = 0.97
# More steps than this for each column of the subset mean that rounding error has made a cycle.
_STEPS_EACH = 10


class _Subset(NamedTuple):
    """For each column a of the subset: its coefficient, aᵀy, its bound lam·w, and aᵀr."""

    x: Array
    targets: Array
    bounds: Array
    pulls: Array


def suits_subsets(A: Operator, run: Run) -> bool:
    """Whether A is dense and large, every column is penalised, and nobody needs the iterates."""
    large = A.is_dense and A.shape[0] * A.shape[1] > SMALL
    return large and run.penalty.free_rows is None and not run.watched


def is_coherent(A: Operator, Y: Array, AhY: Array) -> bool:
    """Whether even the last column of the first subset is within 45° of y."""
    if A.shape[1] <= _FIRST:
        return False
    j = np.abs(AhY[:, 0]).argpartition(-_FIRST)[-_FIRST]
    column = A.matrix.data[:, j]
    return bool(2 * AhY[j, 0] ** 2 > inner(column, column) * inner(Y, Y))


def solve_on_subsets(
    A: Operator, Y: Array, AhY: Array, run: Run, lam: float, tol: float, max_iter: int
) -> Answer | None:
    """The answer for one real y, or None if the subset grows too large or rounding spoils it."""
    n, penalty = A.shape[1], run.penalty
    bounds = np.full(n, lam) if penalty.weights is None else lam * penalty.weights
    X, R, G = np.zeros((n, 1)), Y.copy(), AhY.copy()
    # The gap is at most about twice the largest relative error in the optimality conditions.
    given = bounds, penalty.nonnegative, tol / 4, max_iter - run.iterations
    solved, steps, work = _rounds(A.matrix.data, *given, X[:, 0], R[:, 0], G[:, 0])
    run.record(X, work / n, steps)
    if solved:
        return run.converged(X, R, G)
    return (X, "max_iter") if run.iterations >= max_iter else None


@kernel
def _rounds(
    A: Array,
    bounds: Array,
    nonnegative: bool,
    slack: float,
    most: int,
    x: Array,
    r: Array,
    g: Array,
) -> tuple[bool, int, float]:
    """From x = 0, its residual r and g = Aᵀr. Returns success, the steps and their multiplies."""
    m, n = A.shape
    room = (n if n < _MOST else _MOST) + 3
    whole, real = np.empty((5, room), np.intp), np.empty((2 * room + 9, room))
    order, chosen, gram, triangle = whole[0], whole[1], real[9 : 9 + room], real[9 + room :]
    columns = Columns(order, gram, np.empty((room, m)), chosen, whole[2, :1])
    active = ActiveSet(
        whole[2, 1:2], triangle, whole[3], whole[4], real[0], real[1], real[2], real[3], real[4]
    )
    subset, spare = _Subset(real[5], real[6], real[7], real[8]), np.empty((2, m + n))
    y, scores, fitted, Ahy = spare[0, :m], spare[0, m:], spare[1, :m], spare[1, m:]
    for i in range(m):
        y[i] = r[i]
    for j in range(n):
        Ahy[j] = g[j]
    active.size[0] = size = steps = 0
    work = 0.0
    while True:
        error, worst, near = _score(x, g, bounds, nonnegative, chosen[:size], scores)
        if worst <= 1 + slack:
            return error <= slack, steps, work
        wanted = active.size[0] if active.size[0] > _FIRST else _FIRST
        old, keys = size, scores.view(np.int64)
        least, count = cut(keys, near if near < wanted else wanted, 0)
        if old + count + 3 > room:
            return False, steps, work
        for j in range(n):
            if keys[j] >= least:
                chosen[size], subset.x[size] = j, 0.0
                subset.targets[size], subset.bounds[size] = Ahy[j], bounds[j]
                size += 1
        gather(A, chosen[old:size], columns.vectors[old:size])
        _extend_gram(columns.vectors, order[: size + 3], old, gram)
        work += m * count * (old + size) / 2

        j = _most_violated(subset, size, gram, active, nonnegative, slack)
        while j >= 0 and steps < most and steps < _STEPS_EACH * size:
            count, sign = active.size[0], 1.0 if subset.pulls[j] > 0 else -1.0
            # With this for a weight, the homotopy's direction is the minimiser for these signs.
            weight = sign * subset.targets[j] - subset.bounds[j]
            work += add(columns, active, j, sign, weight, fitted) + count * size
            if active.size[0] == count:
                break
            work, steps = work + _descend(active, subset.x), steps + 1
            j = _most_violated(subset, size, gram, active, nonnegative, slack)
        for i in range(size):
            x[chosen[i]] = subset.x[i]
        if j >= 0:
            return False, steps, work

        for i in range(active.size[0]):
            active.direction[i] = subset.x[active.members[i]]
        work += image(columns, active, active.direction, fitted) + m * n
        for i in range(m):
            r[i] = y[i] - fitted[i]
        np.dot(r, A, g)


@stage
def _extend_gram(vectors: Array, order: Array, old: int, gram: Array) -> None:
    """Complete the Gram matrix of the vectors, given that of the first `old`."""
    size = len(order) - 3
    for i in range(old, len(order)):
        order[i] = i if i < size else 0
        for j in range(len(order)):
            gram[i, j] = 0.0
    add_gram_rows(vectors, order, old, gram[old:])
    for i in range(old, size):
        for j in range(i):
            gram[j, i] = gram[i, j]


@stage
def _score(
    x: Array, g: Array, bounds: Array, nonnegative: bool, chosen: Array, scores: Array
) -> tuple[float, float, int]:
    """Fill `scores` with each column's pull over its bound, but 0 for those already chosen.

    Returns the largest error in the optimality of the chosen, the largest score, and how many
    scores are almost 1 or more.
    """
    error, worst, near = 0.0, 0.0, 0
    for j in range(len(g)):
        scores[j] = (g[j] if nonnegative else abs(g[j])) / bounds[j]
    for i in range(len(chosen)):
        j = chosen[i]
        miss = abs((g[j] if x[j] > 0 else -g[j]) / bounds[j] - 1) if x[j] else scores[j] - 1
        error, scores[j] = miss if miss > error else error, 0.0
    for j in range(len(g)):
        worst, near = scores[j] if scores[j] > worst else worst, near + (scores[j] > _ALMOST)
    return error, worst, near


@stage
def _most_violated(
    subset: _Subset, size: int, gram: Array, active: ActiveSet, nonnegative: bool, slack: float
) -> int:
    """Renew the subset's pulls. Returns the column that should enter, or −1."""
    for j in range(size):
        subset.pulls[j] = subset.targets[j]
    for i in range(active.size[0]):
        member = active.members[i]
        value = subset.x[member]
        for j in range(size):
            subset.pulls[j] -= value * gram[member, j]
    best, largest = -1, 1 + slack / 2
    for j in range(size):
        pull = subset.pulls[j] if nonnegative else abs(subset.pulls[j])
        if pull > largest * subset.bounds[j] and subset.x[j] == 0:
            best, largest = j, pull / subset.bounds[j]
    return best


@stage
def _descend(active: ActiveSet, x: Array) -> float:
    """Move x to the minimum over the active columns, dropping each that would change its sign."""
    work, leaving = 0.0, 0
    while leaving >= 0:
        size, share, leaving = active.size[0], 1.0, -1
        goal = active.direction[:size]
        for i in range(size):
            goal[i] = active.half_solved[i]
        backward(active.triangle, goal)
        for i in range(size):
            now = x[active.members[i]]
            if active.signs[i] * goal[i] <= 0 and abs(now) <= share * abs(now - goal[i]):
                share, leaving = now / (now - goal[i]) if now else 0.0, active.members[i]
        for i in range(size):
            x[active.members[i]] += share * (goal[i] - x[active.members[i]])
        work += size * size / 2
        if leaving >= 0:
            x[leaving] = 0.0
            work += remove(active, leaving)
    return work
