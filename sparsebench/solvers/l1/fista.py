"""FISTA: accelerated proximal gradient."""

from sparsebench.core.method import solver
from sparsebench.core.operator import Operator
from sparsebench.core.options import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.l1._accelerated import accelerated_steps
from sparsebench.solvers.l1._outer import minimise


@solver(mmv=True, complex=True, matrix_free=True, noise=True)
def fista(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ by shrinkage steps from an extrapolated point.

    The method of Beck and Teboulle (SIAM J. Imaging Sci. 2, 2009) with backtracking and
    continuation; equation 11 of Yang et al. (ICIP 2010). An iteration costs one sweep, and a
    rejected step half a sweep.

    Three departures make it a stronger baseline. The step may grow again after backtracking, since
    the curvature along sparse directions is far below ‖A‖₂². The momentum restarts when it points
    uphill (O'Donoghue and Candès, Found. Comput. Math. 15, 2015). And continuation divides lam by
    five each time the gap is small, so that it keeps pace with the problem at hand.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers. That is `palm`, but
            for a first penalty that is small, as in continuation.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    return minimise(accelerated_steps, A, Y, run, lam, tol, max_iter, block_size)
