"""Iterative hard thresholding."""

from sparsebench.core.groups import group_norms, inner, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.greedy._thresholding import Iterate, Thresholding, thresholding_solver

_SUFFICIENT_DECREASE = 0.1
_POWER_STEPS = 20
# A move this much smaller than the residual is rounding error.
_FIXED_POINT = 1e-13


@thresholding_solver
def iht(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    block_size: Count = 1,
    step: Positive | None = None,
    published: bool = False,
    tol: NonNegative = 1e-8,
    max_iter: Count = 3000,
) -> Answer:
    """Minimise ‖Y − AX‖ over X with k nonzero groups, by projected gradient steps.

    IHT (Blumensath and Davies, Appl. Comput. Harmon. Anal. 27, 2009), on unit columns. An
    iteration keeps the k strongest groups of X + step·AᴴR. It costs m·L, and a product with the
    columns kept for each step tried.

    The paper's step of 1 needs ‖A‖₂ < 1, and the safe step 1/‖A‖₂² stalls on wrong supports. The
    default departs from both: it tries twice the last step, from 1, and halves it until the
    residual falls enough (Armijo's rule). The answer is the iterate with the least residual.

    Args:
        step: A fixed step, as in the paper, for A with its columns scaled to unit norm.
        published: Run the paper's iteration on A as it is. The step is `step` if given, else 1;
            if ‖A‖₂ > 1, it is the 1/‖A‖₂² that rescaling A would give, by the power method.
            `info["step"]` holds it. Only the residual, or a fixed point, stops the solve.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖, or when X moves by less than tol·‖Y − AX‖.
    """
    system = Thresholding(A, Y, run, k, block_size, scaled=not published)
    if published:
        step = run.info["step"] = step or 1 / max(1.0, _squared_norm(A, Y))
    length = 0.5

    def advance(now: Iterate) -> Iterate:
        nonlocal length
        G = system.gradient(now)
        if step is not None:
            return system.step(now, step, G)
        length *= 2
        while True:
            new = system.step(now, length, G)
            run.spend_passes(2 * Y.shape[1])
            move, change = new.X - now.X, new.R - now.R
            # The fall of ‖R‖², in a form that keeps its digits when the move is tiny.
            fall = 2 * inner(G, move) - inner(change, change)
            if not length * fall < _SUFFICIENT_DECREASE * inner(move, move):
                return new
            length /= 2

    return system.iterate(advance, tol, max_iter, still=_FIXED_POINT if published else tol)


def _squared_norm(A: Operator, V: Array) -> float:
    """‖A‖₂² to a few per cent, by the power method on A·Aᴴ from the columns of V."""
    V, estimate = V[:, [group_norms(V.T).argmax()]], 0.0
    for _ in range(_POWER_STEPS):
        V = A @ (A.H @ (V / norm(V)))
        previous, estimate = estimate, norm(V)
        if estimate <= 1.001 * previous:
            break
    return estimate
