"""A sequence of weighted minimum-norm solves of one real system, whose weights change slowly.

Choose a basis B of the columns, and call the others N. Then Ax = y reads x_B + Tᵀx_N = b, as in a
simplex tableau. With S = diag(√variances) and C = S_N·T·S_B⁻¹, the solution is x_N = S_N·C·z for

    (I + CᵀC)·z = S_B⁻¹·b.

This form is stable where A·S²·Aᵀ is not: columns are exchanged until C has no large entry, so the
condition number does not depend on the weights. It is also quick. An old Cholesky factor
preconditions conjugate gradients so well that a solve takes a few products with T. That changes no
iterate beyond `_ACCURACY`, because x is feasible by construction, and the squared residual of z is
the duality gap, which bounds the weighted distance from x to the exact solution.
"""

import numpy as np
from scipy.linalg import blas, lapack

from sparsebench.core.result import Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.linalg.cholesky import backward, forward
from sparsebench.linalg.jit import allocating_kernel, kernel
from sparsebench.linalg.vectors import dot, subtract

# The relative error of a solve, in its weighted norm: a hundredth of the least change in x that
# IRLS tests for. Factorising A·S²·Aᵀ often loses more.
_ACCURACY = 1e-8
_LARGEST_ENTRY = 4.0
# Past this ratio of standard deviations, the rounding error in T could be taken for a pivot.
_SMALLEST_DEVIATION = 1e-12
# A factorisation takes about as long as this many steps of conjugate gradients.
_STEPS_PER_FACTOR = 15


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
        # The rows of T, then b: an exchange treats them alike. `order` lists B, then N.
        self._tableau, self._order = np.ascontiguousarray(reduced.T), order.astype(np.intp) - 1
        # The last four values of x / variances, newest first, in that order.
        self._history = np.zeros((4, n))
        self._run, self._rank = run, rank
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
            max_steps = int(min(run.remaining / self._step_cost, _STEPS_PER_FACTOR))
            steps, solved = _conjugate_gradients(
                self._tableau, self._order, self._factor, variances, self._history, x, max_steps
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
        run, rank, free = self._run, self._rank, len(self._tableau) - 1
        exchange_cost = rank * (free + 1) / len(variances)
        affordable = int(min(run.remaining / exchange_cost, 2**62))
        C = np.zeros((max(free, 1), rank))  # BLAS refuses an empty matrix
        exchanges = _exchange(self._tableau, self._order, variances, self._history, C, affordable)
        run.cost += exchanges * exchange_cost
        run.spend_multiplies(free * rank**2 / 2 + rank**3 / 6)
        gram = blas.dsyrk(1.0, C.T, 1.0, np.eye(rank, order="F"), lower=True, overwrite_c=True)
        self._factor = lapack.dpotrf(gram, lower=True, clean=False, overwrite_a=True)[0].T
        self._solves, self._steps = 0, _STEPS_PER_FACTOR


@allocating_kernel
def _deviations(variances: Array, order: Array) -> Array:
    """The diagonal of S, with the basis first."""
    S, largest = np.empty(len(order)), 0.0
    for i in range(len(order)):
        largest = max(largest, variances[i])
    for i in range(len(order)):
        S[i] = np.sqrt(max(variances[order[i]], _SMALLEST_DEVIATION**2 * largest))
    return S


@allocating_kernel
def _exchange(
    tableau: Array, order: Array, variances: Array, history: Array, C: Array, limit: int
) -> int:
    """Pivot until C has no large entry, and count the pivots. Each raises |det(A_B·S_B)|."""
    free, rank = len(tableau) - 1, tableau.shape[1]
    S, pivot_row = _deviations(variances, order), np.empty(rank)
    exchanges = rows_passed = j = 0
    while rows_passed < free and exchanges < limit:
        large = 0
        for i in range(rank):
            C[j, i] = tableau[j, i] * S[rank + j] / S[i]
            large += abs(C[j, i]) > _LARGEST_ENTRY
        rows_passed += 1
        if large:
            leaving, entering = 0, rank + j
            for i in range(rank):
                leaving = i if abs(C[j, i]) > abs(C[j, leaving]) else leaving
            for i in range(rank):
                pivot_row[i], tableau[j, i] = tableau[j, i], i == leaving
            for row in tableau:
                ratio = row[leaving] / pivot_row[leaving]
                subtract(row, ratio, pivot_row)
                row[leaving] = ratio
            order[leaving], order[entering] = order[entering], order[leaving]
            S[leaving], S[entering] = S[entering], S[leaving]
            for past in history:
                past[leaving], past[entering] = past[entering], past[leaving]
            exchanges, rows_passed = exchanges + 1, 0
        j = (j + 1) % free
    return exchanges


@kernel
def _multiply(T: Array, S: Array, u: Array, image: Array) -> None:
    """Given u_B, set u_N = T·u_B and image = Tᵀ·S_N²·u_N. Both products share one pass over T."""
    free, rank = T.shape
    for i in range(rank):
        image[i] = 0.0
    for j in range(0, free - 3, 4):
        a = b = c = d = 0.0
        for i in range(rank):
            a, b = a + T[j, i] * u[i], b + T[j + 1, i] * u[i]
            c, d = c + T[j + 2, i] * u[i], d + T[j + 3, i] * u[i]
        out, s = u[rank + j :], S[rank + j :]
        out[0], out[1], out[2], out[3] = a, b, c, d
        a, b, c, d = a * s[0] ** 2, b * s[1] ** 2, c * s[2] ** 2, d * s[3] ** 2
        for i in range(rank):
            image[i] += a * T[j, i] + b * T[j + 1, i] + c * T[j + 2, i] + d * T[j + 3, i]
    for j in range(free - free % 4, free):
        u[rank + j] = dot(T[j], u)
        subtract(image, -u[rank + j] * S[rank + j] ** 2, T[j])


@allocating_kernel
def _conjugate_gradients(
    tableau: Array,
    order: Array,
    factor: Array,
    variances: Array,
    history: Array,
    x: Array,
    max_steps: int,
) -> tuple[int, bool]:
    """Fill in x, unless the factor is too stale. Returns the steps taken, and whether it did.

    The unknown is u = x / variances, whose basic part is S_B⁻¹·z. A factor is stale once the gap
    falls by less than 10 a step.
    """
    n, rank, T, b = len(order), tableau.shape[1], tableau[:-1], tableau[-1]
    S, u, p = _deviations(variances, order), np.zeros(n), np.zeros(n)
    x_B, r, z, image = np.empty(rank), np.empty(rank), np.empty(rank), np.empty(rank)

    # 1. Start from the cubic through the last four values, unless that is so wild a guess that it
    #    would leave its rounding error in the answer.
    guessed = possible = 0.0
    for i in range(rank):
        u[i] = 4 * (history[0, i] + history[2, i]) - 6 * history[1, i] - history[3, i]
        guessed += (S[i] * u[i]) ** 2
        possible += (b[i] / S[i]) ** 2
    for i in range(0 if guessed <= 4 * possible else rank):
        u[i] = 0.0
    _multiply(T, S, u, image)
    for i in range(rank):
        x_B[i] = b[i] - image[i]
        r[i] = x_B[i] / S[i] - S[i] * u[i]

    # 2. Preconditioned conjugate gradients, with the residual r and the direction p.
    steps, allowed_gap, rho = 0, 0.0, 1.0
    while True:
        gap, objective = dot(r, r), 0.0
        for i in range(rank):
            z[i] = r[i]
            objective += (x_B[i] / S[i]) ** 2
        if gap <= _ACCURACY**2 * objective:
            break
        allowed_gap = allowed_gap / 10 if steps else 100 * gap
        if steps == max_steps or not gap <= allowed_gap:
            return steps, False
        forward(factor, z)
        backward(factor, z)
        previous_rho, rho, curvature = rho, dot(r, z), 0.0
        for i in range(rank):
            p[i] = z[i] / S[i] + rho / previous_rho * p[i]
        _multiply(T, S, p, image)
        for i in range(n):
            curvature += (S[i] * p[i]) ** 2
        alpha = rho / curvature
        subtract(u, -alpha, p)
        subtract(x_B, alpha, image)
        for i in range(rank):
            r[i] -= alpha * (image[i] / S[i] + S[i] * p[i])
        steps += 1

    # 3. Return to the caller's order of the columns.
    for i in range(n):
        history[3, i], history[2, i] = history[2, i], history[1, i]
        history[1, i], history[0, i] = history[0, i], u[i]
        x[order[i]] = x_B[i] if i < rank else S[i] ** 2 * u[i]
    return steps, True
