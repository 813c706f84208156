"""Cyclic coordinate descent on working sets."""

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.continuation import minimise
from sparsebench.solvers.coordinate._subsets import is_coherent, solve_on_subsets, suits_subsets
from sparsebench.solvers.coordinate._working_sets import Descent, Slow, suits_homotopy
from sparsebench.solvers.parametric._driver import Tracer
from sparsebench.solvers.parametric._many_signals import solve_batch as solve_batch

_STAGE_GAP = 0.3


@solver(
    mmv=True, complex=True, matrix_free=True, noise=True, solves="lasso", takes=(*PENALTY, "x0")
)
def coordinate_descent(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 100_000,
    hand_over: bool = True,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ over one group at a time.

    Cyclic descent (Friedman, Hastie, Höfling and Tibshirani, Ann. Appl. Stat. 1, 2007), with
    continuation, and the working sets and Anderson extrapolation of Bertrand et al. (NeurIPS 2022).
    A working set holds the nonzero groups and some of those most correlated with the residual. A
    single row is minimised exactly. A group takes a shrinkage step of 1/‖A_g‖₂², or a step for each
    column if their norms are very unequal.

    An iteration is one pass over the working set, and costs a product with its columns and one with
    those that moved. Each new set costs a product with Aᴴ. A sparse A stays sparse. A tall one
    needs continuation only if its columns are correlated. Its passes are over the Cholesky factor
    of the working set's Gram matrix where that saves time, but never under a budget of sweeps,
    since that takes more multiplies.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
        hand_over: Descent crawls on nearly parallel columns. If it meets them, or makes thousands
            of passes, let `homotopy` solve the problem, and say so in `info["finished_by"]`. On a
            large dense A it takes the active-set form, which goes straight to `lam`. That needs
            one real signal and no groups. It never happens under a budget of sweeps, so that a
            comparison at equal cost is of descent itself.
    """
    impatient = hand_over and run.budget.sweeps is None and suits_homotopy(A, Y, run)
    AhY = A.rmatvec(Y)

    def trace() -> Answer:
        run.info["finished_by"], run.iteration_work, answer = "homotopy", 3.0, None
        if lam and suits_subsets(A, run):
            answer = solve_on_subsets(A, Y, AhY, run, lam, tol, max_iter)
        return answer or Tracer(A, Y[:, 0], run, max_iter).solve(lam or 0.0, tol)

    if impatient and run.start is None and suits_subsets(A, run) and is_coherent(A, Y, AhY):
        return trace()
    descent = Descent(A, run, impatient)
    stage_gap = None if descent.is_tall else _STAGE_GAP
    try:
        return minimise(descent.steps, A, Y, run, lam, tol, max_iter, stage_gap=stage_gap, AhY=AhY)
    except Slow:
        return trace()
