"""A small Lasso's whole path in one kernel, where `Tracer` would spend half its time in Python.

It takes the same steps at the same cost, and leaves whatever is out of the ordinary to `Tracer`.
"""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.linalg.jit import stage
from sparsebench.linalg.vectors import blas_product
from sparsebench.solvers.parametric._buffers import empty_products
from sparsebench.solvers.parametric._cholesky import SMALL, ActiveSet, Columns, image
from sparsebench.solvers.parametric._steps import (
    CLOSE,
    ENDED,
    NEAR,
    Course,
    Point,
    begin,
    follow,
    is_sharp,
)

# It makes room for the whole Gram matrix.
_MOST_COLUMNS = 1024
# Below this share of lam_max, the end of the path is likely to need polishing.
_DEEP = 1e-5


def is_small(A: Operator, run: Run) -> bool:
    """Whether A is dense and small, every column is penalised, and there is no budget to keep."""
    (m, n), unlimited = A.shape, run.budget.sweeps is None and not run.watched
    small = A.is_dense and m * n <= SMALL and n <= _MOST_COLUMNS
    return small and unlimited and run.penalty.free_rows is None


def solve_small(
    A: Operator, y: Array, run: Run, lam: float, tol: float, max_iter: int
) -> Answer | None:
    """The answer, or None. An attempt that fails is not charged, since it will be repeated."""
    (m, n), penalty = A.shape, run.penalty
    weights = np.ones(n) if penalty.weights is None else penalty.weights.copy()
    room, X, vectors = min(m, n) + 1, np.empty((n, 1)), np.empty((n + m, 1))
    long, whole = np.empty((2, n + m)), np.empty((6, n + 1), np.intp)
    stored, real, barred = np.empty((n, m)), np.empty((room + 5, room)), np.empty(n, bool)
    space = empty_products(A, n, True), stored, real, whole, long, long.view(np.int64), barred
    given = y, weights, penalty.nonnegative, lam, tol, max_iter, X[:, 0], vectors[:, 0]
    solved, steps, work = _whole_path(*space + given)
    if not solved:
        return None
    run.record(X, work / n, steps)
    return run.converged(X, vectors[n:], vectors[:n])


@stage
def _whole_path(
    products: Array,
    stored: Array,
    real: Array,
    whole: Array,
    long: Array,
    keys: Array,
    barred: Array,
    y: Array,
    weights: Array,
    nonnegative: bool,
    lam: float,
    tol: float,
    most_steps: int,
    x: Array,
    correlation: Array,
) -> tuple[bool, int, float]:
    """Fill x, and `correlation` with Aᵀr and r. Returns success, the steps and their multiplies.

    The arrays before y are room for the homotopy's state, which is quicker to lay out here.
    """
    m, n, room = len(y), len(x), real.shape[1]
    columns = Columns(whole[0, :n], products, stored, whole[1, :n], whole[2, :1])
    active = ActiveSet(
        whole[2, 1:],
        real[5:],
        whole[3, :room],
        whole[4],
        real[0],
        real[1],
        real[2],
        real[3],
        real[4],
    )
    vectors = x, correlation, long[1], long[0, :n], keys[0, :n]
    point = Point(weights, nonnegative, *vectors, barred, long[0, n:], whole[5])
    A, r, g = products[n:], correlation[n:], correlation[:n]
    for j in range(n):
        columns.slots[j] = -1
    for i in range(m):
        r[i] = y[i]
    blas_product(r, A, g)
    columns.used[0], lam_max = 0, begin(point, active)
    if not _DEEP * lam_max <= lam < lam_max:
        return lam >= lam_max, 0, 1.0 * m * n

    course = Course(lam, lam_max, NEAR * lam, tol, 0.0, 0.0)
    outcome, steps, work = follow(columns, active, point, course, most_steps, np.inf, 0.0)
    index = active.members[: active.size[0]]
    for i in range(len(index)):
        if nonnegative and x[index[i]] < 0:
            x[index[i]] = 0.0
        active.direction[i] = x[index[i]]
    if outcome != ENDED:
        return outcome == CLOSE, steps, work + m * n
    work += image(columns, active, active.direction, r) + 2 * m * n
    for i in range(m):
        r[i] = y[i] - r[i]
    blas_product(r, A, g)
    return is_sharp(point, active, tol), steps, work
