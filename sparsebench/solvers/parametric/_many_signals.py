"""Many separate Lasso problems with one dense A: a homotopy for each, on a shared Gram matrix."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array
from sparsebench.linalg.jit import stage
from sparsebench.solvers.parametric._buffers import empty_point, empty_set
from sparsebench.solvers.parametric._cholesky import ActiveSet, Columns
from sparsebench.solvers.parametric._driver import most_steps
from sparsebench.solvers.parametric._steps import Course, Point, begin, follow

# The most entries in the Gram matrix, and in A if it has to be made dense.
_MOST_ENTRIES = 2**25
# A signal alone would compute at least about this many rows of the Gram matrix.
_ROWS_ALONE = 32
# Signals are taken in blocks of about this many entries, which stay in the cache.
_BLOCK_ENTRIES = 2**15
_LEAST_BLOCK = 16


def solve_batch(
    matrix: Matrix, Y: Array, options: Mapping[str, Any]
) -> Callable[[Array, Array], tuple[Array, Array]] | None:
    """A function that solves for some columns of Y, or None if sharing would not serve.

    It takes m×c data and the n×c array for their answers. It returns whether each answer has a
    relative duality gap within `tol`, and its number of steps.
    """
    (m, n), lam, weights = matrix.shape, options.get("lam"), options.get("weights")
    weights = np.ones(n) if weights is None else np.array(weights)
    plain = options.get("block_size", 1) == 1 and options.get("groups") is None
    if not (lam and plain and weights.all() and matrix.dtype.kind == "f" and matrix.stored):
        return None
    if options.get("published") or not options.get("hand_over", True):
        return None
    if (
        n * (n if type(matrix) is Matrix else max(m, n)) > _MOST_ENTRIES
        or n > _ROWS_ALONE * Y.shape[1]
    ):
        return None

    A, order = matrix.dense(), np.arange(n)
    vectors = np.array(A.T, order="C")
    columns = Columns(order, A.T @ A, vectors, order, np.array([n]))
    max_iter = options.get("max_iter") or most_steps((m, n))
    block = max(_BLOCK_ENTRIES // max(m, n), _LEAST_BLOCK)
    nonnegative = bool(options.get("nonnegative"))

    def solve(chunk: Array, out: Array) -> tuple[Array, Array]:
        active, point = empty_set(min(m, n) + 1), empty_point(weights, nonnegative, m, n)
        gaps, steps = np.empty(chunk.shape[1]), np.empty(chunk.shape[1], np.intp)
        for first in range(0, len(gaps), block):
            part = slice(first, first + block)
            ys = np.array(chunk[:, part].T, order="C")
            xs = ys @ A
            _trace_each(columns, active, point, lam, max_iter, xs, steps[part])
            residuals = ys - xs @ vectors
            _measure_gaps(weights, nonnegative, lam, ys, xs, residuals, residuals @ A, gaps[part])
            out[:, part] = xs.T
        return gaps <= options["tol"], steps

    return solve


@stage
def _trace_each(
    columns: Columns,
    active: ActiveSet,
    point: Point,
    lam: float,
    max_iter: int,
    rows: Array,
    steps: Array,
) -> None:
    """Replace each row Aᵀy by the solution for that y."""
    for signal in range(len(rows)):
        for j in range(len(point.x)):
            point.correlation[j] = rows[signal, j]
        lam_max, steps[signal] = begin(point, active), 0
        course = Course(lam, lam_max, 0.0, -1.0, 0.0, 0.0)
        if lam_max > lam:
            # A signal so slow that the kernel pauses fails its gap, and is left to be solved alone.
            steps[signal] = follow(columns, active, point, course, max_iter, np.inf, 0.0)[1]
        for j in range(len(point.x)):
            rows[signal, j] = 0.0 if point.nonnegative and point.x[j] < 0 else point.x[j]


@stage
def _measure_gaps(
    weights: Array,
    nonnegative: bool,
    lam: float,
    ys: Array,
    xs: Array,
    rs: Array,
    gs: Array,
    gaps: Array,
) -> None:
    """`Penalty.relative_gap` for each row of y, x, the residual r and its correlations g."""
    for signal in range(len(gaps)):
        misfit = overlap = penalty = 0.0
        for i in range(ys.shape[1]):
            misfit += rs[signal, i] * rs[signal, i]
            overlap += ys[signal, i] * rs[signal, i]
        for j in range(len(weights)):
            penalty += weights[j] * abs(xs[signal, j])
        largest = lam
        for j in range(len(weights)):
            pull = gs[signal, j] if nonnegative else abs(gs[signal, j])
            if pull > largest * weights[j]:
                largest = pull / weights[j]
        scale, primal = lam / largest, misfit / 2 + lam * penalty
        gaps[signal] = 1 - scale * (overlap - scale * misfit / 2) / primal if primal else 0.0
