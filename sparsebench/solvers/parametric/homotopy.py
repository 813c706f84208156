"""Homotopy: the path of Lasso solutions, followed from breakpoint to breakpoint."""

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.parametric._driver import Homotopy
from sparsebench.solvers.parametric._many_signals import solve_batch as solve_batch


@solver(matrix_free=True, noise=True, solves="lasso", takes=("weights", "nonnegative"), passes=3)
def homotopy(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    tol: NonNegative = 1e-6,
    max_iter: Count | None = None,
    published: bool = False,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·‖x‖₁ exactly, by following its solution down from ‖Aᵀy‖∞.

    The method of Osborne, Presnell and Turlach (IMA J. Numer. Anal. 20, 2000); section 2.2 of Yang
    et al. (ICIP 2010). The path is piecewise linear. An iteration follows one piece, and a column
    then enters or leaves. With s active columns it takes up to s·(m + n) multiplies, and about s²
    to update and use their Cholesky factor. A column that enters for the first time costs a product
    with Aᵀ; these are made in batches, ahead of need, so a few are wasted.

    Where breakpoints coincide, the column with the lowest number goes first, in steps of length
    zero; this is Murty's rule, which cannot cycle. A column in the span of the active ones stays
    out. Columns of weight 0 are fitted first, along a path of their own. The end of the path is
    checked: if rounding error has led it astray, the status is "stalled".

    Args:
        lam: Without it, go to the end of the path, which solves basis pursuit. If no x fits y, that
            is a least-squares fit and `info["infeasible"]` is true.
        tol: Stop early at this relative duality gap and, for basis pursuit, relative residual.
        max_iter: By default 50 times the smaller dimension of A.
        published: Stop early as Yang et al.'s code for faces does: once a step changes the
            objective by at most `tol` of itself. Their `tol` is 1e-4. One short step is enough, so
            the answer can be far from the minimiser.
    """
    # The loop is `follow`, in `_steps.py`.
    return Homotopy(A, Y[:, 0], run, max_iter).solve(lam or 0.0, tol, published)
