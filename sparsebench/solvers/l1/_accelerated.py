"""The accelerated proximal gradient steps that FISTA and primal ALM share."""

import math
from collections.abc import Iterator

from sparsebench.solvers._groups import inner, shrink
from sparsebench.solvers.l1._outer import Iterate, Lasso

_STEP_GROWTH = 1.05
_STEP_CUT = 0.6


def accelerated_steps(lasso: Lasso, start: Iterate) -> Iterator[Iterate]:
    """FISTA with backtracking and gradient restarts.

    R and G are linear in X, so their values at the extrapolated point need no product.
    """
    A, (X, R, G, step) = lasso.A, start
    X_ahead, R_ahead, G_ahead, t = X, R, G, 1.0
    while True:
        X_new = shrink(X_ahead + step * G_ahead, step * lasso.lam, lasso.block_size)
        D = X_new - X_ahead
        AD = A @ D
        length, curvature = inner(D, D), inner(AD, AD)
        if step * curvature > length:
            step *= _STEP_CUT
            continue
        lasso.run.report(X_new)
        R_new = R_ahead - AD
        G_new = A.H @ R_new
        yield Iterate(X_new, R_new, G_new, step)

        move = X_new - X
        if inner(D, move) < 0:
            t = 1.0
        t_new = (1 + math.sqrt(1 + 4 * t * t)) / 2
        momentum = (t - 1) / t_new
        X_ahead = X_new + momentum * move
        R_ahead = R_new + momentum * (R_new - R)
        G_ahead = G_new + momentum * (G_new - G)
        X, R, G, t = X_new, R_new, G_new, t_new
        if _STEP_GROWTH * step * curvature < length:
            step *= _STEP_GROWTH
