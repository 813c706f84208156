"""The loop that randomized Kaczmarz and its sparse form share."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.linalg.jit import allocating_kernel

_DEFAULT_SWEEPS = 1000
# A kernel returns after about this many multiplies, so that Ctrl-C is heard.
_WORK_PER_CALL = 10**8
# A vectorised scan of this many rows beats bisection, whose branches cannot be predicted.
_SCANNED = 128


@allocating_kernel
def draw_row(cumulative: Array, rng: np.random.Generator) -> int:
    """One row, as `Generator.choice` would draw it from these cumulative probabilities."""
    target = rng.random()
    low, size = 0, len(cumulative)
    while size > _SCANNED:
        half = size // 2
        low += half * (cumulative[low + half - 1] <= target)
        size -= half
    row = low
    for i in range(np.uint64(low), np.uint64(low + size - 1)):
        row += cumulative[i] <= target
    return row


def sweep_rows(
    steps: Callable[..., tuple[int, bool]],
    A: Operator,
    Y: Array,
    run: Run,
    tol: float,
    max_iter: int | None,
    *extra: Any,
) -> Answer:
    """Call the kernel `steps` until the residual, the budget or the step limit ends it.

    The kernel takes row steps `done` + 1 to `stop` on the transposed iterate. It returns early at
    the end of a sweep whose row residuals suggest convergence. That costs nothing but may miss
    rows, so one paid product confirms it.
    """
    (m, n), L = A.shape, Y.shape[1]
    matrix = A.dense()
    squared_norms = np.vecdot(matrix, matrix).real
    Xt = np.zeros((L, n), A.dtype) if run.start is None else run.start.T.copy()
    if run.start is not None and norm(R := Y - A @ Xt.T) <= tol * norm(Y):
        return run.converged(Xt.T, R)
    if not squared_norms.any():
        return run.stalled(Xt.T, "every row of A is zero, so no step can move x")
    cumulative = np.cumsum(squared_norms)
    # Rows are drawn by squared norm, so Σ |rᵢ|² / ‖aᵢ‖² over a sweep estimates m·‖R‖² / ‖A‖_F².
    worth_checking = m * (tol * norm(Y)) ** 2 / cumulative[-1]
    cumulative /= cumulative[-1]
    unlimited = run.budget.sweeps is None and run.budget.seconds is None
    limit = max_iter or (_DEFAULT_SWEEPS * m if unlimited else math.inf)
    strides = run.strides(m * max(1, _WORK_PER_CALL // (m * n * L)), m)

    while (done := run.iterations) < limit:
        stop = int(min(done + next(strides), limit, done + run.affordable(2 * L)))
        if stop <= done:
            return Xt.T, "budget"
        stop, promising = steps(
            matrix, Y, Xt, cumulative, run.rng, done, stop, worth_checking, *extra
        )
        run.record(Xt.T, 2 * L * (stop - done), stop - done)
        if promising:
            if norm(R := Y - A @ Xt.T) <= tol * norm(Y):
                return run.converged(Xt.T, R)
            worth_checking /= 4
    return Xt.T, "max_iter"
