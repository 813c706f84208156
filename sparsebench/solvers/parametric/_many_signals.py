"""Many separate Lasso problems with one dense A: a homotopy for each, on a shared Gram matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array
from sparsebench.linalg.jit import kernel
from sparsebench.solvers._shared.batch import CONVERGED, UNSOLVED, Batch, suits_lasso_batch
from sparsebench.solvers.parametric._buffers import empty_point, empty_set
from sparsebench.solvers.parametric._cholesky import ActiveSet, Columns
from sparsebench.solvers.parametric._driver import default_max_iter
from sparsebench.solvers.parametric._steps import Point, Target, begin, follow

# Signals are taken in blocks of about this many entries, which stay in the cache.
_BLOCK_ENTRIES = 2**15
_MIN_BLOCK = 16


def solve_batch(matrix: Matrix, Y: Array, options: Mapping[str, Any]) -> Batch | None:
    """A function that solves for some columns of Y, or None if sharing would not serve.

    An answer has converged if its relative duality gap is within `tol`.
    """
    if not suits_lasso_batch(matrix, Y, options):
        return None
    (m, n), lam = matrix.shape, options["lam"]
    penalty = Penalty(1, None, options.get("weights"), bool(options.get("nonnegative")))
    weights = np.ones(n) if penalty.weights is None else np.array(penalty.weights)
    A, order = matrix.dense(), np.arange(n)
    vectors = np.array(A.T, order="C")
    columns = Columns(order, A.T @ A, vectors, order, np.array([n]))
    max_iter = options.get("max_iter") or default_max_iter((m, n))
    block = max(_BLOCK_ENTRIES // max(m, n), _MIN_BLOCK)

    def solve(chunk: Array, out: Array) -> tuple[Array, Array]:
        active, point = empty_set(min(m, n) + 1), empty_point(weights, penalty.nonnegative, m, n)
        gaps, steps = np.empty(chunk.shape[1]), np.empty(chunk.shape[1], np.intp)
        for first in range(0, len(gaps), block):
            part = slice(first, first + block)
            ys = np.array(chunk[:, part].T, order="C")
            xs = ys @ A
            _follow_each(columns, active, point, lam, max_iter, xs, steps[part])
            residuals = ys - xs @ vectors
            Xs, Ys, Rs, Gs = (rows[:, :, None] for rows in (xs, ys, residuals, residuals @ A))
            gaps[part] = penalty.relative_gaps(Xs, Ys, Rs, Gs, np.full(len(xs), lam))
            out[:, part] = xs.T
        return np.where(gaps <= options["tol"], CONVERGED, UNSOLVED), steps

    return solve


@kernel
def _follow_each(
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
        target = Target(lam, lam_max, 0.0, -1.0, 0.0, 0.0)
        if lam_max > lam:
            # A signal so slow that the kernel pauses fails its gap, and is left to be solved alone.
            steps[signal] = follow(columns, active, point, target, max_iter, np.inf, 0.0)[1]
        for j in range(len(point.x)):
            rows[signal, j] = 0.0 if point.nonnegative and point.x[j] < 0 else point.x[j]
