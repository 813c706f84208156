"""Row-by-row shrinkage."""

import math

import numpy as np

from sparsebench.core.groups import largest_norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel
from sparsebench.linalg.least_squares import least_squares
from sparsebench.linalg.vectors import dot, subtract
from sparsebench.solvers._shared.zero_solution import zero_is_optimal
from sparsebench.solvers.block._descent import descend, objective_of, real_columns

# The paper's δ. It gives no value for ε, or for the maximum repeats of (4.10) on one block.
_DELTA, _EPSILON, _MAX_REPEATS = 1e-5, 1e-8, 100


@solver(complex=True, noise=True, solves="lasso", takes=("x0",), passes=12)
def rbrs(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    block_size: Count = 1,
    published: bool = False,
    tol: NonNegative = 1e-6,
    delta: NonNegative = 0.0,
    max_iter: Count = 100_000,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·Σ‖x_g‖₂ over one block at a time.

    RBRS of Zelinski, Goyal and Adalsteinsson (SIAM J. Sci. Comput. 31, 2010). Each block in turn
    becomes the fixed point of (4.10), x = (CᴴC + lam / (‖x‖ + ε)·I)⁻¹·Cᴴr, where r leaves that
    block out. Unused blocks end near ε, not at zero. An iteration is a pass over the blocks, and
    costs one sweep and 3·block_size units.

    Two departures. The fixed point is found by Newton's method on ‖x‖, in the eigenbasis of CᴴC,
    because repeating (4.10) crawls near ‖Cᴴr‖ = lam. And the start is a ridge solution, because
    the pseudoinverse's is enormous when A is ill conditioned.

    Args:
        published: Run the paper's Algorithm 3, without the departures. It repeats (4.10) on a
            block, and passes over the blocks, until the objective falls by less than `delta`,
            here 1e-5 unless given; `tol` has no effect. Each repeat is charged a Cholesky solve.
        tol: Stop at this relative duality gap, which `info["gap"]` reports. It also sets ε.
        delta: The paper's rule: also stop when a pass lowers the objective by less than this.
    """
    (m, n), P = A.shape, block_size
    if zero_is_optimal(largest_norm(A.H @ Y, P), lam, run):
        return np.zeros((n, 1), A.dtype), "converged"
    columns = real_columns(A.dense())
    blocks = columns.reshape(n // P, -1, columns.shape[1])
    run.spend(m * P / 2 + 4 * P**2 / 3)
    eigenvalues, bases = np.linalg.eigh(blocks @ blocks.transpose(0, 2, 1))
    arguments = (blocks, np.maximum(eigenvalues, 0), bases.transpose(0, 2, 1).copy())
    if published:
        return _published(arguments, A, Y, run, lam, delta or _DELTA, max_iter)
    return descend(_passes, arguments, 2 * m + 3 * P, A, Y, run, lam, P, tol, delta, max_iter)


def _published(
    arguments: tuple[Array, ...],
    A: Operator,
    Y: Array,
    run: Run,
    lam: float,
    delta: float,
    max_iter: int,
) -> Answer:
    (m, n), P = A.shape, run.penalty.block_size
    X = np.ascontiguousarray(least_squares(A.dense(), Y, run)) if run.start is None else run.start
    run.report(X, 0)
    R, run.own_stopping_rule, run.iteration_work = Y - A @ X, True, 2
    G, r = X[:, 0].view(float).reshape(n // P, -1), R[:, 0].view(float)
    objective = objective_of(G, r, lam)
    while run.iterations < max_iter:
        # A pass is kept only if the budget turns out to cover its repeats.
        G = G.copy()
        repeats = _pass(G, r, lam, _EPSILON, delta, *arguments)
        run.spend(2 * m + P + repeats * (P**3 / 6 + 2 * P**2) / n)
        run.report(X := G.view(X.dtype).reshape(n, 1))
        before, objective = objective, objective_of(G, r, lam)
        if abs(before - objective) < delta:
            return run.converged(X, R)
    return X, "max_iter"


@allocating_kernel
def _repeated_radius(
    b: Array, eigenvalues: Array, lam: float, epsilon: float, delta: float, x: Array
) -> tuple[float, int]:
    """The last ‖x‖ + ε that repeating (4.10) from x uses, and the number of repeats."""
    u, objective = 0.0, math.inf
    for repeats in range(_MAX_REPEATS + 1):
        size = math.sqrt(dot(x, x))
        before, objective = objective, lam * size
        for p in range(len(b)):
            objective += x[p] * (eigenvalues[p] * x[p] / 2 - b[p])
        if abs(before - objective) < delta or repeats == _MAX_REPEATS:
            break
        u = size + epsilon
        for p in range(len(b)):
            x[p] = u * b[p] / (eigenvalues[p] * u + lam)
    return u, repeats


@allocating_kernel
def _radius(b: Array, eigenvalues: Array, lam: float, epsilon: float, guess: float) -> float:
    """The u = ‖x‖ + ε at which x = u·b / (eigenvalues·u + lam).

    With s = ‖b / (eigenvalues·u + lam)‖, it solves 1/s − 1 − ε / (s·u) = 0. That is nearly linear
    in u, but for the pole at 0, so each step solves the linear model with the pole kept.
    """
    u = guess
    for _ in range(50):
        size, slope = 0.0, 0.0
        for p in range(len(b)):
            inverse = 1 / (eigenvalues[p] * u + lam)
            size += (b[p] * inverse) ** 2
            slope += (b[p] * inverse) ** 2 * inverse * eigenvalues[p]
        if size == 0:
            return epsilon
        slope /= size
        offset = 1 - math.sqrt(size) - slope * u
        root = math.sqrt(offset * offset + 4 * slope * epsilon)
        before, u = u, 2 * epsilon / (root + offset) if offset > 0 else (root - offset) / slope / 2
        if abs(u - before) <= 1e-7 * u:
            break
    return u


@allocating_kernel
def _passes(
    G: Array,
    r: Array,
    lam: float,
    epsilon: float,
    delta: float,
    count: int,
    blocks: Array,
    eigenvalues: Array,
    bases: Array,
) -> tuple[int, bool]:
    objective = objective_of(G, r, lam)
    for done in range(1, count + 1):
        _pass(G, r, lam, epsilon, 0.0, blocks, eigenvalues, bases)
        before, objective = objective, objective_of(G, r, lam)
        if delta > 0 and before - objective < delta:
            return done, True
    return count, False


@allocating_kernel
def _pass(
    G: Array,
    r: Array,
    lam: float,
    epsilon: float,
    inner_delta: float,
    blocks: Array,
    eigenvalues: Array,
    bases: Array,
) -> int:
    """Update each block: by Newton's method, or given `inner_delta` by repeats, which it counts."""
    N, P = G.shape
    work, b, x, total = np.empty(P), np.empty(P), np.empty(P), 0
    for g in range(N):
        for p in range(P):
            work[p] = dot(blocks[g, p], r)
        for p in range(P):
            x[p] = dot(bases[g, p], G[g])
            b[p] = dot(bases[g, p], work) + eigenvalues[g, p] * x[p]
        if inner_delta:
            u, repeats = _repeated_radius(b, eigenvalues[g], lam, epsilon, inner_delta, x)
            total += repeats
        else:
            u = _radius(b, eigenvalues[g], lam, epsilon, math.sqrt(dot(G[g], G[g])) + epsilon)
        for p in range(P):
            work[p] = 0.0
        for p in range(P):
            subtract(work, -u * b[p] / (eigenvalues[g, p] * u + lam), bases[g, p])
        for p in range(P):
            subtract(r, work[p] - G[g, p], blocks[g, p])
            G[g, p] = work[p]
    return total
