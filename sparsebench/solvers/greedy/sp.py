"""Subspace pursuit."""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.greedy._thresholding import Iterate, Thresholding, thresholding_solver


@thresholding_solver
def sp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count = 100,
) -> Answer:
    """Seek the k groups that fit Y best, by adding k candidates and dropping the weakest k.

    SP (Dai and Milenkovic, IEEE Trans. Inf. Theory 55, 2009), on unit columns and with groups
    ranked by their norms. An iteration adds the k strongest groups of AᴴR to the support, fits Y
    on the union, keeps the k strongest, and fits again. It costs m·L and the two fits. As in the
    paper, an iteration that does not lower the residual is undone and ends the solve.

    Args:
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    system = Thresholding(A, Y, run, k, block_size)

    def advance(now: Iterate) -> Iterate | None:
        rows = np.union1d(now.rows, system.strongest(system.gradient(now)))
        if len(rows) > k * block_size:
            rows = rows[system.strongest(system.fit(rows))]
        if np.array_equal(rows, now.rows) and run.iterations:  # a start may be no fit
            return None
        new = system.at(rows, system.fit(rows))
        return new if new.misfit < now.misfit else None

    return system.iterate(advance, tol, max_iter)
