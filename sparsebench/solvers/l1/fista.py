"""FISTA: accelerated proximal gradient."""

import math
from collections.abc import Iterator

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.vectors import combine_rows
from sparsebench.solvers._shared.continuation import Iterate, Lasso, minimise
from sparsebench.solvers.l1._fista_gram import STEP_CUT, STEP_GROWTH, STEP_SLACK
from sparsebench.solvers.l1._fista_gram import solve_batch as solve_batch
from sparsebench.solvers.l1._published_yang import published_fista

# With more entries than this, a product waits for memory.
_LARGE = 2**17


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    solves="lasso",
    takes=(*PENALTY, "x0"),
    passes=9,
)
def fista(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    block_size: Count = 1,
    published: bool = False,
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
    five each time the gap is small, so that it keeps pace with the problem at hand. A slow
    solve also scales its steps to the columns, if their norms are very unequal.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers. That is `palm`, but
            for a first penalty that is small, as in continuation.
        published: Run the FISTA of Yang et al.'s benchmark, without the departures. It stops when
            a subgradient is at most tol·L·max(1, ‖X‖), where 1/L is the step; they take
            tol = 1e-3. Without `lam` it solves the Lasso with 1e-6, as theirs does. On [A, I] it
            runs their program for faces, whose `tol` is 1e-5.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    if published:
        return published_fista(A, Y, run, lam, tol, max_iter)
    return minimise(accelerated_steps, A, Y, run, lam, tol, max_iter)


def _image(A: Operator, D: Array) -> Array:
    """A·D. Of a large column-major A, a sparse vector reads only its own columns."""
    if A.is_dense and D.shape[1] == 1 and A.dtype.kind == "f":
        data = A.matrix.data
        if data.size > _LARGE and data.flags.f_contiguous and 2 * np.count_nonzero(D) < len(D):
            # It pays in full, so that cost does not depend on the order of A in memory.
            A.spend(data.size)
            image = np.empty(len(data))
            combine_rows(D.ravel(), data.T, image, np.empty(len(D), np.intp))
            return image[:, None]
    return A @ D


def accelerated_steps(lasso: Lasso, start: Iterate) -> Iterator[Iterate]:
    """FISTA with backtracking and gradient restarts.

    R and G are linear in X, so their values at the extrapolated point need no product.
    """
    A, scales, (X, R, G, step) = lasso.A, lasso.scales, start
    X_ahead, R_ahead, G_ahead, t = X, R, G, 1.0
    while True:
        X_new = scales.shrink_step(X_ahead, G_ahead, step, lasso.lam)
        D = X_new - X_ahead
        AD = _image(A, D)
        length, curvature = scales.inner(D, D), inner(AD, AD)
        if step * curvature > STEP_SLACK * length:
            step *= STEP_CUT
            continue
        lasso.run.report(X_new)
        R_new = R_ahead - AD
        G_new = A.H @ R_new
        yield Iterate(X_new, R_new, G_new, step)

        move = X_new - X
        if scales.inner(D, move) < 0:
            t = 1.0
        t_new = (1 + math.sqrt(1 + 4 * t * t)) / 2
        momentum = (t - 1) / t_new
        X_ahead = X_new + momentum * move
        R_ahead = R_new + momentum * (R_new - R)
        G_ahead = G_new + momentum * (G_new - G)
        X, R, G, t = X_new, R_new, G_new, t_new
        if STEP_GROWTH * step * curvature < length:
            step *= STEP_GROWTH
