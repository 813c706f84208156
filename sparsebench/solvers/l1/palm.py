"""The primal augmented Lagrangian method."""

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.continuation import minimise
from sparsebench.solvers.l1.fista import accelerated_steps


@solver(mmv=True, complex=True, matrix_free=True, solves="fit", takes=(*PENALTY, "x0"), passes=9)
def palm(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise Σ‖x_g‖₂ subject to AX = Y, by multiplier updates round FISTA.

    Equations 12 to 14 of Yang et al. (ICIP 2010). The penalty μ starts at 2·m/‖y‖₁, and doubles
    whenever an update fails to halve the residual. An iteration is one step of `fista` and costs
    one sweep; a multiplier update costs half a sweep.

    Args:
        tol: Stop at this relative residual and duality gap.
    """
    first_lam = float(group_norms(Y).mean()) / 2
    return minimise(accelerated_steps, A, Y, run, None, tol, max_iter, first_lam=first_lam)
