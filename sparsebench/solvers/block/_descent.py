"""What the solvers of the relaxation (3.7) share: the start, the smoothing and the outer loop."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.linalg.jit import allocating_kernel
from sparsebench.linalg.vectors import dot
from sparsebench.linalg.weighted import weighted_solve

# A kernel returns after about this many multiplies, so that Ctrl-C is heard.
_WORK_PER_CALL = 10**8
_FIRST_CHECK = 16


def ridge_start(matrix: Array, Y: Array, run: Run, lam: float, block_size: int) -> Array:
    """The caller's start, or else the ridge solution, which is the pseudoinverse's at lam = 0."""
    if run.start is not None and run.start.any():
        return run.start
    typical_norm = norm(Y) / norm(matrix) * block_size**0.5
    return weighted_solve(matrix, np.full(matrix.shape[1], typical_norm), Y, run, lam)


def smoothing(objective: float, lam: float, groups: int, tol: float) -> float:
    """An ε that adds at most lam·ε a group to the duality gap, and so a tenth of tol in all."""
    return max(tol, 1e-15) * objective / (10 * lam * groups)


def real_columns(matrix: Array) -> Array:
    """The columns as contiguous rows; complex ones doubled into real pairs, as in (4.12).

    Real and imaginary parts alternate, so that `.view(float)` of x and y are the matching vectors.
    """
    if matrix.dtype.kind != "c":
        return matrix.T.copy()
    m, n = matrix.shape
    pairs = np.empty((n, 2, m), complex)
    pairs[:, 0] = matrix.T
    np.multiply(pairs[:, 0], 1j, out=pairs[:, 1])
    return pairs.view(float).reshape(2 * n, 2 * m)


@allocating_kernel
def objective_of(G: Array, r: Array, lam: float) -> float:
    total = dot(r, r) / 2
    for g in range(len(G)):
        total += lam * np.sqrt(dot(G[g], G[g]))
    return total


def descend(
    passes: Callable[..., tuple[int, bool]],
    arguments: tuple[Any, ...],
    pass_cost: float,
    A: Operator,
    Y: Array,
    run: Run,
    lam: float,
    block_size: int,
    tol: float,
    delta: float,
    max_iter: int,
) -> Answer:
    """Call the kernel `passes` until the gap, `delta`, the budget or `max_iter` ends it.

    The kernel makes up to `count` passes over the real N×P iterate G and its residual. It returns
    how many, and whether the last lowered the objective by less than `delta`. The gap costs half
    a pass, so it is checked ever more rarely, on a schedule that a callback does not change.
    """
    X = np.ascontiguousarray(ridge_start(A.dense(), Y, run, lam, block_size))
    run.report(X, 0)
    R = Y - A @ X
    run.own_stopping_rule = delta > 0
    G, r = X[:, 0].view(float).reshape(len(X) // block_size, -1), R[:, 0].view(float)
    strides = run.strides(max(1, int(_WORK_PER_CALL / (pass_cost * len(X)))))
    stalled = False

    while True:
        run.info["gap"] = gap = run.penalty.relative_gap(X, Y, R, AhR := A.H @ R, lam)
        if gap <= tol or stalled:
            return run.converged(X, R, AhR)
        if run.iterations == max_iter:
            return X, "max_iter"
        objective = run.penalty.objective(X, R, lam)
        epsilon = smoothing(objective, lam, len(G), tol)
        check = min(run.iterations + max(_FIRST_CHECK, run.iterations // 3), max_iter)
        while run.iterations < check and not stalled:
            count = int(min(check - run.iterations, next(strides), run.affordable(pass_cost)))
            if count <= 0:
                return X, "budget"
            count, stalled = passes(G, r, lam, epsilon, delta, count, *arguments)
            run.record(X, count * pass_cost, count)
