"""Iterative hard thresholding."""

from sparsebench.core.method import solver
from sparsebench.core.operator import Operator
from sparsebench.core.options import Count, NonNegative, Positive, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers._groups import norm
from sparsebench.solvers.greedy._thresholding import Iterate, Thresholding

_FIRST_STEP = 0.65
# A rise of the residual below this share of ‖Y‖ is not the step's fault.
_ROUNDING = 1e-14


@solver(mmv=True, complex=True, matrix_free=True, noise=True, greedy=True)
def iht(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    block_size: Count = 1,
    step: Positive | None = None,
    tol: NonNegative = 1e-8,
    max_iter: Count = 3000,
) -> Answer:
    """Minimise ‖Y − AX‖ over X with k nonzero groups, by projected gradient steps of one length.

    IHT (Blumensath and Davies, Appl. Comput. Harmon. Anal. 27, 2009), on unit columns. An
    iteration keeps the k strongest groups of X + step·AᴴR. It costs m·L, and a product with the
    columns kept.

    The paper's step of 1 needs ‖A‖₂ < 1, and the safe step 1/‖A‖₂² stalls on wrong supports. The
    default departs from both: it starts at 0.65, and is halved whenever it would raise the
    residual.

    Args:
        step: A fixed step, for A with its columns scaled to unit norm.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖, or when X moves by less than tol·‖Y − AX‖.
    """
    system = Thresholding(A, Y, run, k, block_size)
    length = step or _FIRST_STEP
    slack = _ROUNDING * norm(Y)

    def advance(now: Iterate) -> Iterate:
        nonlocal length
        G = system.gradient(now)
        new = system.threshold(now.X + length * G)
        while step is None and new.misfit > now.misfit + slack:
            length /= 2
            new = system.threshold(now.X + length * G)
        return new

    return system.iterate(advance, tol, max_iter)
