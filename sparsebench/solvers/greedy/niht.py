"""Normalised iterative hard thresholding."""

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.greedy._thresholding import Iterate, Thresholding, thresholding_solver

_MARGIN = 0.99


@thresholding_solver
def niht(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count = 3000,
) -> Answer:
    """Minimise ‖Y − AX‖ over X with k nonzero groups, by projected gradient steps that adapt.

    NIHT (Blumensath and Davies, IEEE J. Sel. Top. Signal Process. 4, 2010), on unit columns. The
    step is the exact line search along the gradient's part on the support. If it changes the
    support, it is halved until step·‖AΔ‖² ≤ 0.99·‖Δ‖² for the move Δ, so that the residual never
    rises. An iteration costs m·L, and two or more products with k groups of columns.

    Args:
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖, or when X moves by less than tol·‖Y − AX‖.
    """
    system = Thresholding(A, Y, run, k, block_size)

    def advance(now: Iterate) -> Iterate | None:
        G = system.gradient(now)
        rows = now.rows if G[now.rows].any() else system.strongest(G)
        direction = G[rows]
        image = system.image(rows, direction)
        if (curvature := inner(image, image)) == 0:
            return None
        step = inner(direction, direction) / curvature
        while True:
            new = system.step(now, step, G)
            if np.array_equal(new.rows, rows):
                return new
            run.spend_passes(Y.shape[1])
            move, change = new.X - now.X, new.R - now.R
            if not step * inner(change, change) > _MARGIN * inner(move, move):
                return new
            step /= 2

    return system.iterate(advance, tol, max_iter)
