"""SpaRSA: iterative shrinkage with Barzilai–Borwein steps."""

from collections import deque
from collections.abc import Iterator
from functools import partial

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.continuation import Iterate, Lasso, minimise

_LINE_SEARCH_MEMORY = 10
_SUFFICIENT_DECREASE = 0.01
_ROUNDING = 1e-14


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    solves="lasso",
    takes=(*PENALTY, "x0"),
    passes=7,
)
def sparsa(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise ½‖Y − AX‖² + lam·Σ‖x_g‖₂ by shrinkage steps of Barzilai–Borwein length.

    The method of Wright, Nowak and Figueiredo (IEEE Trans. Signal Process. 57, 2009), with its
    nonmonotone line search and continuation; equations 9 and 10 of Yang et al. (ICIP 2010). An
    iteration costs one sweep, and a rejected step half a sweep.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    return minimise(_steps, A, Y, run, lam, tol, max_iter)


def _steps(lasso: Lasso, start: Iterate) -> Iterator[Iterate]:
    A, lam, scales, (X, R, G, step) = lasso.A, lasso.lam, lasso.scales, start
    objective = partial(lasso.run.penalty.objective, lam=lam)
    recent = deque([objective(X, R)], maxlen=_LINE_SEARCH_MEMORY)
    while True:
        X_new = scales.shrink_step(X, G, step, lam)
        D = X_new - X
        AD = A @ D
        R_new = R - AD
        value, length, curvature = objective(X_new, R_new), scales.inner(D, D), inner(AD, AD)
        if value > (1 + _ROUNDING) * max(recent) - _SUFFICIENT_DECREASE * length / (2 * step):
            step /= 2
            continue
        recent.append(value)
        if curvature > 0:
            step = length / curvature
        X, R = X_new, R_new
        lasso.run.report(X)
        G = A.H @ R
        yield Iterate(X, R, G, step)
