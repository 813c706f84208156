"""Column-by-column shrinkage."""

import math

import numpy as np

from sparsebench.core.groups import largest_norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel
from sparsebench.linalg.vectors import dot, subtract
from sparsebench.solvers._shared.zero_solution import zero_is_optimal
from sparsebench.solvers.block._descent import descend, objective_of, real_columns

# Gradient steps on each column of G, and repeats of the shrinkage in each step.
_STEPS = 2
_SHRINKAGES = 3


@solver(complex=True, noise=True, solves="lasso", takes=("x0",))
def cbcs(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    delta: NonNegative = 0.0,
    max_iter: Count = 100_000,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·Σ‖x_g‖₂ over the p-th entries of all blocks at a time.

    A reconstruction of CBCS, which Zelinski, Goyal and Adalsteinsson (SIAM J. Sci. Comput. 31,
    2010) only outline. For the unknowns g of the system matrix F, with α > ‖F‖₂², the rest of each
    block's squared norm c and v = α·g + Fᵀr, it repeats g ← v / (α + lam / √(g² + c + ε²)),
    elementwise.
    Complex data makes two real systems of each F. Unused blocks end near ε, not at zero. The start
    is that of `rbrs`. An iteration takes two such steps on every system, and costs two sweeps.

    Args:
        tol: Stop at this relative duality gap, which `info["gap"]` reports. It also sets ε.
        delta: The paper's rule: also stop when a pass lowers the objective by less than this.
    """
    (m, n), P = A.shape, block_size
    if zero_is_optimal(largest_norm(A.H @ Y, P), lam, run):
        return np.zeros((n, 1), A.dtype), "converged"
    N = n // P
    columns = real_columns(A.dense())
    systems = columns.reshape(N, -1, columns.shape[1]).transpose(1, 0, 2)
    # The two real systems of a complex F have the same norm.
    parts = len(systems) // P
    F = systems[::parts] if columns.shape[1] >= N else systems[::parts].transpose(0, 2, 1)
    short, long = min(m, N), max(m, N)
    run.spend_multiplies(P * (long * short**2 / 2 + 2 * short**3 / 3))
    squared_norms = np.linalg.eigvalsh(F @ F.transpose(0, 2, 1))[:, -1]
    run.iteration_work = P + 1 + _STEPS * (1 + 4 * _SHRINKAGES)
    arguments = (columns, 1.001 * np.repeat(squared_norms, parts))
    return descend(_passes, arguments, _STEPS * 2 * m, A, Y, run, lam, P, tol, delta, max_iter)


@allocating_kernel
def _passes(
    G: Array,
    r: Array,
    lam: float,
    epsilon: float,
    delta: float,
    count: int,
    columns: Array,
    alphas: Array,
) -> tuple[int, bool]:
    N, P = G.shape
    others, v, x = np.empty(N), np.empty(N), np.empty(N)
    objective = objective_of(G, r, lam)
    for done in range(1, count + 1):
        for p in range(P):
            alpha = alphas[p]
            for g in range(N):
                x[g], G[g, p] = G[g, p], 0.0
                others[g] = dot(G[g], G[g]) + epsilon * epsilon
                G[g, p] = x[g]
            for _ in range(_STEPS):
                for g in range(N):
                    v[g] = alpha * x[g] + dot(columns[g * P + p], r)
                for _ in range(_SHRINKAGES):
                    for g in range(N):
                        size = math.sqrt(x[g] * x[g] + others[g])
                        x[g] = v[g] * size / (alpha * size + lam)
                for g in range(N):
                    subtract(r, x[g] - G[g, p], columns[g * P + p])
                    G[g, p] = x[g]
        before, objective = objective, objective_of(G, r, lam)
        if delta > 0 and before - objective < delta:
            return done, True
    return count, False
