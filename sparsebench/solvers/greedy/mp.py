"""Matching pursuit."""

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.greedy._block_qr import NOTHING
from sparsebench.solvers.greedy._pursuit import Pursuit

_DEFAULT_ITERATIONS = 10_000


@solver(mmv=True, complex=True, matrix_free=True, noise=True, greedy=True, passes=2)
def mp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity | None = None,
    block_size: Count = 1,
    refit: bool = True,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Take from the residual, again and again, its projection on the group that matches it best.

    MP (Mallat and Zhang, IEEE Trans. Signal Process. 41, 1993), with groups ranked by the norm
    of that projection (Zelinski, Goyal and Adalsteinsson, SIAM J. Sci. Comput. 31, 2010, eq. 4.2).
    An iteration costs about m·min(L, block_size).

    A group can be chosen again. As in Zelinski et al., that uses up one of the k iterations, so
    X may have fewer than k groups. `info["choices"]` lists the choice of every iteration, repeats
    included; its first K are those of a run with k = K.

    Args:
        k: Stop after this many iterations.
        refit: End with a least-squares fit on the chosen groups, as Zelinski et al. do. If false,
            X is the sum of the projections, as in Mallat and Zhang.
        tol: Stop when the pursuit's residual, before any refit, is at most tol·‖Y‖.
        max_iter: By default k, or 10,000 without it.
    """
    limit = max_iter or k or _DEFAULT_ITERATIONS
    # The loop is in `_pursuit_loop.py`. R is made orthogonal to the last choice alone.
    return Pursuit(A, Y, run, NOTHING, k, block_size, tol, limit).solve(refit)
