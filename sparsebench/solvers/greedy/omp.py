"""Orthogonal matching pursuit."""

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.greedy._block_qr import RESIDUAL
from sparsebench.solvers.greedy._omp_gram import solve_batch as solve_batch
from sparsebench.solvers.greedy._omp_refitting import pursue_refitting
from sparsebench.solvers.greedy._pursuit import Pursuit

# Unless A is dense itself, the QR factors may have no more entries than this.
_MOST_ENTRIES = 2**25


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    greedy=True,
    takes=("nonnegative", "groups"),
    passes=2,
)
def omp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Fit Y by least squares on groups chosen one at a time, each the best match to the residual.

    OMP (Pati, Rezaiifar and Krishnaprasad, 1993), which is simultaneous OMP for several vectors
    and block OMP for blocks. An iteration chooses the group whose span holds most of the
    residual's energy (Zelinski, Goyal and Adalsteinsson, SIAM J. Sci. Comput. 31, 2010, eq. 4.2
    and 4.3), so columns need not have unit norm, nor blocks be orthonormal. It then extends a QR
    factorisation of the chosen columns. Where they are dependent, X is the fit of least norm.

    An iteration costs m·min(L, block_size) and the update: with many vectors, AᴴR is updated from
    the new directions instead of being recomputed. With one real vector, a long pursuit ranks the
    columns in single precision, and pays for the product again in double whenever rounding could
    decide the choice.

    With `nonnegative`, only positive correlations count and the fit is by nonnegative least
    squares (Bruckstein, Elad and Zibulevsky, IEEE Trans. Inf. Theory 54, 2008). A group that the
    fit then leaves at zero does not count towards k. On a large operator, groups are ranked from
    estimated norms, and the fit is iterative once the chosen columns would fill memory.

    `info["choices"]` lists the chosen groups in order; its first K are those of a run with k = K.

    Args:
        k: Stop after this many groups. Without it, only `tol` or an exhausted A stops the pursuit.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    m, n = A.shape
    too_large = not A.is_dense and m * min(m, (k or n) * block_size) > _MOST_ENTRIES
    if too_large or not run.penalty.is_plain:
        return pursue_refitting(A, Y, run, k, tol, max_iter)
    pursuit = Pursuit(A, Y, run, RESIDUAL, k, block_size, tol, max_iter)
    pursuit.finish_compiled()
    while pursuit.goes_on():
        group = pursuit.best_group(pursuit.correlations())  # (4.2)
        pursuit.project_out(group)  # (4.3): R is now orthogonal to every chosen group
    return pursuit.answer()
