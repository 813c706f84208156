"""Constraint removal: least norm outside a set of k free entries."""

import numpy as np
from scipy.linalg import qr

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares
from sparsebench.linalg.selection import largest


@solver(solves="fit", takes=("x0",))
def constraint_removal(
    A: Operator, Y: Array, run: Run, *, k: Sparsity, tol: NonNegative = 1e-10, max_iter: Count = 50
) -> Answer:
    """Seek a solution of Ax = y that is zero outside a set S of k entries.

    A **reconstruction** of the method of Sahin and Özen (Signal Processing 92, 2012), from its
    abstract. Let x(S) minimise the ℓ2 norm outside S subject to Ax = y. From S = ∅, an iteration
    adds to S the k largest entries of x(S) outside it, solves again, and keeps the k largest. It
    ends when S stops changing, or returns to an earlier set and so would cycle. The answer is
    x(S), which fits y, and is k-sparse only if the search succeeded.

    The rows of A are made orthonormal once. An iteration then costs two products with A, and
    least-squares fits on 2k and on k columns.

    Args:
        tol: Also stop when the norm outside S is at most `tol` times that of the first x.
    """
    rows, targets = _orthonormal_equations(A.dense(), Y, run)

    def freed(support: Array) -> tuple[Array, float]:
        columns = rows[:, support]
        inside = least_squares(columns, targets, run)
        run.spend_multiplies(columns.size + rows.size)
        residual = targets - columns @ inside
        X = rows.T @ residual
        X[support] = inside
        return X, norm(residual)

    if not targets.any():
        return np.zeros((A.shape[1], 1)), "converged"
    support, seen = np.empty(0, np.intp), set()
    if run.start is not None and run.start.any():
        support = largest(np.abs(run.start[:, 0]), k)
    X, outside = freed(support)
    while outside > tol * norm(targets) and support.tobytes() not in seen:
        if run.iterations == max_iter:
            return X, "max_iter"
        seen.add(support.tobytes())
        sizes = np.abs(X[:, 0])
        sizes[support] = -1
        merged = np.union1d(support, largest(sizes, k))
        support = largest(np.abs(freed(merged)[0][:, 0]), k)
        X, outside = freed(support)
        run.report(X)
    return X, "converged"


def _orthonormal_equations(A: Array, Y: Array, run: Run) -> tuple[Array, Array]:
    """Orthonormal rows, and their right-hand side, whose solutions are the best fits to Y."""
    short, long = sorted(A.shape)
    run.spend_multiplies(2 * (long * short**2 - short**3 / 3))
    Q, R, order = qr(A.T, mode="economic", pivoting=True, check_finite=False)
    pivots = np.abs(R.diagonal())
    rank = np.count_nonzero(pivots > long * np.finfo(float).eps * pivots[0])
    return Q[:, :rank].T, least_squares(R[:rank].T, Y[order], run)
