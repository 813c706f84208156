"""Hard thresholding pursuit."""

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.greedy._thresholding import (
    Iterate,
    Thresholding,
    Trail,
    thresholding_solver,
)


@thresholding_solver
def htp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count = 100,
) -> Answer:
    """Seek the k groups that fit Y best, by fitting on the support that a gradient step suggests.

    HTP (Foucart, SIAM J. Numer. Anal. 49, 2011), on unit columns and with groups ranked by their
    norms. An iteration fits Y on the k strongest groups of X + AᴴR. It costs m·L and the fit.

    If a support comes again, the iterates stand still or cycle, and the solve ends. The answer is
    always the iterate with the least residual.

    Args:
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    system = Thresholding(A, Y, run, k, block_size)
    trail = Trail(system, lambda rows: system.at(rows, system.fit(rows)))

    def advance(now: Iterate) -> Iterate | None:
        return trail.visit(system.strongest(now.X + system.gradient(now)), now)

    return system.iterate(advance, tol, max_iter)
