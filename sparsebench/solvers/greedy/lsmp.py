"""Least-squares matching pursuit."""

from functools import partial
from typing import Literal

import numpy as np
from scipy.linalg import lstsq

from sparsebench.core.groups import inner, norm, rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares
from sparsebench.solvers.greedy import _pursuit_gram
from sparsebench.solvers.greedy._block_qr import CANDIDATES
from sparsebench.solvers.greedy._pursuit import Pursuit

_DEPENDENT = 1e-10
# Squared projections this close are a tie, which the first group wins.
_TIE = 1 - 1e-14

solve_batch = partial(_pursuit_gram.solve_batch, order_recursive=True)


@solver(mmv=True, complex=True, matrix_free=True, noise=True, greedy=True, passes=2)
def lsmp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity | None = None,
    block_size: Count = 1,
    published: bool | Literal["counted"] = False,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Fit Y by least squares on groups chosen one at a time, each leaving the least residual.

    LSMP (Zelinski, Goyal and Adalsteinsson, SIAM J. Sci. Comput. 31, 2010, eq. 4.4 and 4.5), also
    known as order-recursive matching pursuit and orthogonal least squares. The paper takes a
    pseudoinverse for every candidate. Here each candidate's Gram matrix is projected away from
    the new directions, which gives the same choices and costs about m·block_size an iteration.

    Once one more block can span all m dimensions, every such block fits Y exactly: the first is
    chosen, the pursuit ends, and X is the fit of least norm. `info["choices"]` lists the chosen
    groups in order; its first K are those of a run with k = K.

    Args:
        k: Stop after this many groups. Without it, only `tol` or an exhausted A stops the pursuit.
        published: True runs the paper's Algorithm 1, with a least-squares fit by QR for every
            candidate. "counted" is for sizes where that is too slow: it has the same answer and
            cost, but makes the choices by updates, so its seconds are not the paper's.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    if published:
        return _published(A, Y, run, k, block_size, tol, max_iter, published == "counted")
    # The loop is in `_pursuit_loop.py`. R and every candidate stay orthogonal to the choices.
    return Pursuit(A, Y, run, CANDIDATES, k, block_size, tol, max_iter).solve()


def _published(
    A: Operator,
    Y: Array,
    run: Run,
    k: int | None,
    P: int,
    tol: float,
    max_iter: int | None,
    only_counted: bool,
) -> Answer:
    (m, n), L, matrix = A.shape, Y.shape[1], A.dense()
    X, R = np.zeros((n, L), A.dtype), Y
    choices = run.info["choices"] = []
    if only_counted:
        options = {"k": k, "block_size": P, "tol": tol, "max_iter": max_iter}
        known = iter(lsmp(matrix, Y, **options).info["choices"])  # type: ignore[arg-type]
    # The pseudoinverse does not see the scale of a column, but its rank decisions would.
    sizes = np.linalg.norm(matrix, axis=0)
    unit = matrix / np.where(sizes > 0, sizes, 1)

    def captured(group: int) -> float:
        """(4.5): the squared projection of Y on the span of the chosen groups and this one."""
        S = unit[:, rows_of(np.array([*choices, group]), P)]
        return inner(Y, S @ lstsq(S, Y, _DEPENDENT, check_finite=False, lapack_driver="gelsy")[0])

    while norm(R) > tol * norm(Y) and len(choices) < (k or n // P):
        if len(choices) == max_iter:
            return X, "max_iter"
        candidates = np.setdiff1d(np.arange(n // P), choices).tolist()
        short, long = sorted((m, (len(choices) + 1) * P))
        A.spend(len(candidates) * (long * short**2 - short**3 / 3 + 3 * long * short * L))
        if only_counted:
            group = next(known, None)
        else:
            projections = np.array([captured(group) for group in candidates])
            group = candidates[np.argmax(projections >= _TIE * projections.max())]
            group = group if _TIE * projections.max() > inner(Y, Y - R) else None
        if group is None:
            break
        rows = rows_of(np.array([*choices, group]), P)
        Z = least_squares(matrix[:, rows], Y, run)
        A.spend(m * Z.size)
        X[rows], R = Z, Y - matrix[:, rows] @ Z
        choices.append(group)
        run.report(X)
    return run.converged(X, R)
