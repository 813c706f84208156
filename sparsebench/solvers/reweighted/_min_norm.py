"""A sequence of weighted minimum-norm solves of one real system, whose weights change slowly.

Choose a basis B of the columns, and call the others N. Then Ax = y reads x_B + Tᵀx_N = b. With
S = diag(√variances) and C = S_N·T·S_B⁻¹, the solution follows from (I + CᵀC)·z = S_B⁻¹·b.

This form is stable where A·D·Aᵀ is not. Columns are exchanged until C has no large entry, so the
condition number does not depend on the weights. It is also quick: an old Cholesky factor
preconditions conjugate gradients so well that a solve takes a few products with T. That changes no
iterate beyond `_ACCURACY`, because x is feasible by construction, and the squared residual of z is
the duality gap, which bounds the weighted distance from x to the exact solution.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack

from sparsebench.core.result import Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.linalg import tiled
from sparsebench.linalg.jit import stage
from sparsebench.linalg.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    load,
    padded,
    spread,
    store,
    total,
)

# The relative error of a solve, in its weighted norm. Factorising A·D·Aᵀ often loses more.
_ACCURACY = 1e-10
_LARGEST_ENTRY = 4.0
# Past this ratio of standard deviations, the rounding error in T could be taken for a pivot.
_SMALLEST_ROOT = 1e-12
# A factorisation takes about as long as this many steps of conjugate gradients.
_STEPS_PER_FACTOR = 15
# The rows of `vectors`, each with the basis first. The last four are past values of the slope.
_ROOTS, _INVERSES, _DIRECTION, _IMAGE, _BASIC, _RESIDUAL, _Z, _SLOPE, _PAST = range(9)


class MinimumNorm:
    """Minimises Σxᵢ² / variancesᵢ among the x that fit y best, for one set of variances a call."""

    def __init__(self, A: Array, y: Array, run: Run) -> None:
        m, n = A.shape
        short, long = sorted(A.shape)
        run.spend_multiplies(long * short**2 - short**3 / 3 + m * short)
        R, order, reflectors, *_ = lapack.dgeqp3(A)
        rotated = lapack.dormqr("L", "T", R[:, :short], reflectors, y[:, None], 1)[0]
        pivots = np.abs(R.diagonal())
        rank = int(np.count_nonzero(pivots > long * np.finfo(float).eps * pivots[0]))
        run.spend_multiplies(rank**2 * (n - rank + 1) / 2)
        reduced = np.asfortranarray(np.hstack([R[:rank, rank:], rotated[:rank]]))
        if rank:
            reduced = blas.dtrsm(1.0, R[:rank, :rank], reduced, overwrite_b=True)
        # Zero columns pad B to whole vectors and N to fours. Their place in the order holds −1.
        width, height = padded(rank), n - rank + (rank - n) % 4
        self._order = np.full(width + height, -1)
        self._order[:rank], self._order[width:][: n - rank] = order[:rank] - 1, order[rank:] - 1
        # The rows of T, then b: an exchange treats them alike.
        self._tableau = aligned_zeros(height + 1, width)
        self._tableau[: n - rank, :rank], self._tableau[-1, :rank] = reduced.T[:-1], reduced[:, -1]
        self._vectors = aligned_zeros(_PAST + 4, padded(width + height))
        self._scaled = aligned_zeros(height, width)
        self._factor, self._gram = aligned_zeros(width, width), aligned_zeros(width, width)
        self._run, self._rank, self._free = run, rank, n - rank
        self._product_cost = 2 * rank * (n - rank) / n
        self._step_cost = self._product_cost + rank**2 / n
        self._solves = self._steps = 0
        self._stale = True

    def solve(self, variances: Array) -> Array:
        run, x = self._run, np.zeros(len(variances))
        if not self._rank:
            return x
        while True:
            if fresh := self._stale:
                self._factorise(variances)
            run.spend(self._product_cost)
            left = run.remaining / self._step_cost
            affordable = _STEPS_PER_FACTOR if left > _STEPS_PER_FACTOR else int(left)
            steps, solved = _conjugate_gradients(
                self._tableau, self._order, self._factor, variances, self._vectors, x, affordable
            )
            # The kernels keep within the budget by themselves.
            run.cost += steps * self._step_cost
            self._solves += 1
            self._steps += steps
            # A new factor pays once a solve costs more than the average with the present one.
            self._stale = not solved or steps * self._solves > self._steps
            if solved:
                return x
            if run.remaining < self._step_cost:
                raise BudgetSpent
            if fresh:
                return np.full(len(x), np.nan)  # only overflow defeats a new factor

    def _factorise(self, variances: Array) -> None:
        run, rank, free = self._run, self._rank, self._free
        exchange_cost = rank * (free + 1) / len(variances)
        affordable = int(min(run.remaining / exchange_cost, 2**62))
        exchanges = _balance(
            self._tableau, self._order, variances, self._vectors, self._scaled, affordable
        )
        run.cost += exchanges * exchange_cost
        run.spend_multiplies(free * rank**2 / 2 + rank**3 / 6)
        tiled.factorise(self._scaled, self._factor, self._gram)
        self._solves, self._steps = 0, _STEPS_PER_FACTOR


@stage
def _take_roots(variances: Array, order: Array, vectors: Array) -> None:
    """Set the diagonals of S and of its inverse."""
    roots, inverses, largest = vectors[_ROOTS], vectors[_INVERSES], 0.0
    for i in range(len(order)):
        roots[i] = variances[order[i]]
        largest = max(largest, roots[i])
    for i in range(len(order)):
        roots[i] = math.sqrt(max(roots[i], _SMALLEST_ROOT**2 * largest))
        inverses[i] = 1 / roots[i]


@stage
def _balance(
    tableau: Array, order: Array, variances: Array, vectors: Array, C: Array, limit: int
) -> int:
    """Exchange columns until C has no large entry. Each exchange raises |det(A_B·S_B)|."""
    free, rank = C.shape
    _take_roots(variances, order, vectors)
    exchanges = settled = j = 0
    while settled < free and exchanges < limit:
        large, root = 0, vectors[_ROOTS, rank + j]
        for i in range(rank):
            C[j, i] = tableau[j, i] * root * vectors[_INVERSES, i]
            large += abs(C[j, i]) > _LARGEST_ENTRY
        settled += 1
        if large:
            best = 0
            for i in range(rank):
                best = i if abs(C[j, i]) > abs(C[j, best]) else best
            pivot = tableau[j, best]
            for i in range(rank):
                vectors[_Z, i], tableau[j, i] = tableau[j, i], i == best
            for row in range(free + 1):
                ratio = tableau[row, best] / pivot
                for i in range(0, rank, LANES):
                    rest = add_product(load(tableau, row, i), spread(-ratio), load(vectors, _Z, i))
                    store(tableau, row, i, rest)
                tableau[row, best] = ratio
            order[best], order[rank + j] = order[rank + j], order[best]
            for vector in vectors:
                vector[best], vector[rank + j] = vector[rank + j], vector[best]
            exchanges, settled = exchanges + 1, 0
        j = (j + 1) % free
    return exchanges


@stage
def _apply(T: Array, vectors: Array, row: int) -> None:
    """Complete the slope in this row with slope_N = T·slope_B, and set image = Tᵀ·S_N²·slope_N."""
    free, rank = len(T) - 1, T.shape[1]
    for i in range(0, rank, LANES):
        store(vectors, _IMAGE, i, spread(0.0))
    # Four rows at a time, and both products in one pass: memory traffic sets the speed.
    for j in range(0, free, 4):
        a = b = c = d = spread(0.0)
        for i in range(0, rank, LANES):
            v = load(vectors, row, i)
            a, b = add_product(a, v, load(T, j, i)), add_product(b, v, load(T, j + 1, i))
            c, d = add_product(c, v, load(T, j + 2, i)), add_product(d, v, load(T, j + 3, i))
        slope, roots = vectors[row, rank + j :], vectors[_ROOTS, rank + j :]
        slope[0], slope[1], slope[2], slope[3] = total(a), total(b), total(c), total(d)
        a, b = spread(slope[0] * roots[0] ** 2), spread(slope[1] * roots[1] ** 2)
        c, d = spread(slope[2] * roots[2] ** 2), spread(slope[3] * roots[3] ** 2)
        for i in range(0, rank, LANES):
            v = add_product(load(vectors, _IMAGE, i), a, load(T, j, i))
            v = add_product(add_product(v, b, load(T, j + 1, i)), c, load(T, j + 2, i))
            store(vectors, _IMAGE, i, add_product(v, d, load(T, j + 3, i)))


@stage
def _conjugate_gradients(
    T: Array, order: Array, factor: Array, variances: Array, vectors: Array, x: Array, limit: int
) -> tuple[int, bool]:
    """Fill in x, unless the factor is too stale. Returns the steps taken, and whether it did.

    The unknown is the slope x / variances on the basis, which is S_B⁻¹·z. It starts from the cubic
    through its last four values. A factor is stale once the gap falls by less than 10 a step.
    """
    n, rank, b, past = len(order), T.shape[1], T[-1], vectors[_PAST:]
    _take_roots(variances, order, vectors)
    roots, inverses, z = vectors[_ROOTS], vectors[_INVERSES], vectors[_Z]
    slope, direction, image = vectors[_SLOPE], vectors[_DIRECTION], vectors[_IMAGE]
    basic, residual = vectors[_BASIC], vectors[_RESIDUAL]
    guessed = possible = 0.0
    for i in range(rank):
        slope[i] = 4 * (past[0, i] + past[2, i]) - 6 * past[1, i] - past[3, i]
        guessed += (roots[i] * slope[i]) ** 2
        possible += (b[i] * inverses[i]) ** 2
    # A wild guess would leave its rounding error in the answer.
    for i in range(0 if guessed <= 4 * possible else rank):
        slope[i] = 0.0
    _apply(T, vectors, _SLOPE)
    for i in range(rank):
        basic[i], direction[i] = b[i] - image[i], 0.0
    for i in range(rank):
        residual[i] = basic[i] * inverses[i] - roots[i] * slope[i]

    steps, allowed, energy = 0, 0.0, 1.0
    while True:
        gap = objective = 0.0
        for i in range(rank):
            z[i] = residual[i]
            gap += residual[i] ** 2
            objective += (basic[i] * inverses[i]) ** 2
        if gap <= _ACCURACY**2 * objective:
            break
        allowed = allowed / 10 if steps else 100 * gap
        if steps == limit or not gap <= allowed:
            return steps, False
        tiled.solve(factor, vectors, _Z)
        previous, energy, curvature = energy, 0.0, 0.0
        for i in range(rank):
            energy += residual[i] * z[i]
        for i in range(rank):
            direction[i] = z[i] * inverses[i] + energy / previous * direction[i]
        _apply(T, vectors, _DIRECTION)
        for i in range(n):
            curvature += (roots[i] * direction[i]) ** 2
        length = energy / curvature
        for i in range(n):
            slope[i] += length * direction[i]
        for i in range(rank):
            basic[i] -= length * image[i]
        for i in range(rank):
            residual[i] -= length * (image[i] * inverses[i] + roots[i] * direction[i])
        steps += 1

    for row in range(len(vectors) - 1, _SLOPE, -1):
        for i in range(0, n, LANES):
            store(vectors, row, i, load(vectors, row - 1, i))
    for i in range(rank, n):
        basic[i] = roots[i] ** 2 * slope[i]
    for i in range(n):
        if order[i] >= 0:
            x[order[i]] = basic[i]
    return steps, True
