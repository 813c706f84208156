"""Cyclic coordinate descent on working sets."""

from collections.abc import Iterator

import numpy as np

from sparsebench.core.matrices import check_dense_size
from sparsebench.core.method import solver
from sparsebench.core.operator import Operator
from sparsebench.core.options import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.solvers._groups import group_norms, largest, rows_of
from sparsebench.solvers.l1._epochs import MEMORY, run_epochs
from sparsebench.solvers.l1._outer import Iterate, Lasso, minimise

P = {}

_LEAST_WORKING_GROUPS = int(P.get("ws", 100))
# A working set that may be wrong is solved until its violation is this share of the whole problem's.
_PROGRESS = P.get("pr", 0.1)
_MOST_EPOCHS_PER_SET = 200 * MEMORY


@solver(mmv=True, complex=True, matrix_free=True, noise=True)
def coordinate_descent(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 50_000,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ over one group at a time.

    Cyclic descent (Friedman, Hastie, Höfling and Tibshirani, Ann. Appl. Stat. 1, 2007), with the
    working sets and Anderson extrapolation of Bertrand et al. (NeurIPS 2022). A working set holds
    the nonzero groups and as many again of those most correlated with the residual. A single row
    is minimised exactly; a block takes one shrinkage step of length 1/‖A_g‖₂².

    An iteration is one pass over the working set, and costs a product with its columns and one with
    those that moved. Each new set costs a product with Aᴴ. Only the working columns are made dense.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    return minimise(_steps, A, Y, run, lam, tol, max_iter, block_size)


def _steps(lasso: Lasso, point: Iterate) -> Iterator[Iterate]:
    A, run, lam, block_size = lasso.A, lasso.run, lasso.lam, lasso.block_size
    left = A.without_identity()
    (m, n), split = A.shape, left.shape[1]
    while True:
        groups, goal = _working_set(lasso, point)
        rows = rows_of(groups, block_size)
        stored = rows[rows < split]
        check_dense_size((m, len(stored)), A.dtype, "the working set")
        columns = np.ascontiguousarray(left.columns(stored).T)
        unit_rows = rows[len(stored) :] - split
        curvatures = _curvatures(columns, unit_rows, block_size, run)

        X, Rt = point.X.copy(), point.R.T.copy()
        W = X[rows]
        stop = min(run.iterations + _MOST_EPOCHS_PER_SET, lasso.max_iter)
        settled = False
        while not settled and run.iterations < stop:
            most = min(stop - run.iterations, MEMORY if run.watched else stop)
            epochs, work, settled = run_epochs(
                columns, unit_rows, curvatures, W, Rt, lam, goal, most, run.remaining * n
            )
            if epochs == 0:
                raise BudgetSpent
            X[rows] = W
            run.record(X, work / n, epochs)

        # Extrapolation magnifies the rounding error of the running residual.
        A.spend(columns.size * W.shape[1])
        R = lasso.Y - columns.T @ W[: len(stored)]
        R[unit_rows] -= W[len(stored) :]
        yield (point := Iterate(X, R, A.H @ R, point.step))


def _working_set(lasso: Lasso, point: Iterate) -> tuple[Array, float]:
    """The groups to work on, and the violation of optimality at which to stop."""
    scores = group_norms(point.G, lasso.block_size)
    nonzero = group_norms(point.X, lasso.block_size) > 0
    violations = scores - lasso.lam
    size = max(_LEAST_WORKING_GROUPS, int(P.get("gr", 2) * np.count_nonzero(nonzero)))
    groups = largest(np.where(nonzero, np.inf, scores), size)
    # The gap is about the largest violation over lam.
    final = lasso.lam * lasso.tol / 2
    if size >= len(scores):
        return groups, final
    return groups, max(_PROGRESS * float(violations.max()), final)


def _curvatures(columns: Array, unit_rows: Array, block_size: int, run: Run) -> Array:
    """‖A_g‖₂² for each working group; for one that straddles [A, I], an upper bound."""
    if block_size == 1:
        return np.concatenate([np.vecdot(columns, columns).real, np.ones(len(unit_rows))])
    count, m = columns.shape
    run.spend_multiplies(count * block_size * (m + block_size))
    if count % block_size:
        columns = np.vstack([columns, np.zeros((-count % block_size, m))])
    blocks = columns.reshape(-1, block_size, m)
    curvatures = np.zeros((count + len(unit_rows)) // block_size)
    curvatures[: len(blocks)] = np.linalg.eigvalsh(blocks.conj() @ blocks.mT)[:, -1]
    curvatures[count // block_size :] += 1
    return curvatures
