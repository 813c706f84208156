"""Cyclic coordinate descent on working sets."""

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.continuation import minimise
from sparsebench.solvers.coordinate._working_sets import Descent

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
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ over one group at a time.

    Cyclic descent (Friedman, Hastie, Höfling and Tibshirani, Ann. Appl. Stat. 1, 2007), with
    continuation, and the working sets and Anderson extrapolation of Bertrand et al. (NeurIPS 2022).
    A working set holds the nonzero groups and some of those most correlated with the residual. A
    single row is minimised exactly. A group takes a shrinkage step of 1/‖A_g‖₂², or a step for each
    column if their norms are very unequal.

    An iteration is one pass over the working set, and costs a product with its columns and one with
    those that moved. Each new set costs a product with Aᴴ. A sparse A stays sparse. A tall one
    needs continuation only if its columns are correlated. Its passes are over the working set's
    Gram matrix where that saves time, but never under a budget of sweeps, since forming it
    takes more multiplies. The pass itself is `_epoch`, in `_epochs.py`.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    descent = Descent(A, run)
    stage_gap = None if descent.is_tall else _STAGE_GAP
    return minimise(descent.steps, A, Y, run, lam, tol, max_iter, stage_gap=stage_gap)
