"""Compressive sampling matching pursuit."""

import numpy as np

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
def cosamp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count = 100,
) -> Answer:
    """Seek the k groups that fit Y best, by adding 2k candidates and pruning the fit to k.

    CoSaMP (Needell and Tropp, Appl. Comput. Harmon. Anal. 26, 2009), on unit columns and with
    groups ranked by their norms. An iteration adds the 2k strongest groups of AᴴR to the support,
    fits Y on the union, and keeps the k strongest groups of that fit. It costs m·L and the fit,
    which is the one of least norm once 3k groups have more than m columns.

    If a union comes again, the iterates can only cycle, and the solve ends. The answer is always
    the iterate with the least residual. On coherent columns, pruning can spoil every fit; the
    answer is then X = 0, with the status "stalled".

    Args:
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    system = Thresholding(A, Y, run, k, block_size)

    def pruned_fit(rows: Array) -> Iterate:
        Z = system.fit(rows)
        kept = system.strongest(Z)
        return system.at(rows[kept], Z[kept])

    trail = Trail(system, pruned_fit)

    def advance(now: Iterate) -> Iterate | None:
        candidates = system.strongest(system.gradient(now), times=2)
        return trail.visit(np.union1d(now.rows, candidates), now)

    return system.iterate(advance, tol, max_iter)
