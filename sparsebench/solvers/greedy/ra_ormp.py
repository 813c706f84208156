"""Rank-aware order-recursive matching pursuit."""

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.greedy._block_qr import CANDIDATES, State
from sparsebench.solvers.greedy._pursuit import Pursuit

# Singular values of the residual below this fraction of ‖Y‖ are rounding error.
_RANK_TOLERANCE = 1e-10


@solver(mmv=True, complex=True, matrix_free=True, noise=True, greedy=True, passes=2)
def ra_ormp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Choose, one at a time, the group that lies closest to the span of the residuals.

    RA-ORMP (Davies and Eldar, IEEE Trans. Inf. Theory 58, 2012): `lsmp`, with an orthonormal basis
    of the residuals in their place. If X has full rank k, it recovers up to k = m − 1 rows; with
    one vector it is `lsmp`. An iteration costs m·block_size, an SVD of the m×L residual, and a
    product of the L×n correlations with its singular vectors. `info["choices"]` lists the chosen
    groups in order.

    One departure, for noisy data, whose residuals can span everything: given k, the basis keeps
    no more leading singular vectors than there are rows left to find.

    Args:
        k: Stop after this many groups. Without it, only `tol` or an exhausted A stops the pursuit.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    (m, n), L = A.shape, Y.shape[1]
    floor = _RANK_TOLERANCE * norm(Y)
    # The combinations of the L residuals that are not yet zero. They can only become fewer.
    alive: Array | None = None

    def correlations_of_basis(s: State) -> Array:
        nonlocal alive
        count = L if alive is None else alive.shape[1]
        short, long = sorted((m, count))
        mixing = 0 if alive is None else L * count * (m + short)
        run.spend_multiplies(mixing + 3 * long * short**2 + 10 * short**3)
        residuals = s.residuals if alive is None else alive.conj().T @ s.residuals
        mixtures, values, _ = np.linalg.svd(residuals, full_matrices=False)
        mixtures = mixtures if alive is None else alive @ mixtures
        alive = mixtures[:, : max(1, np.count_nonzero(values > floor))]
        left = n if k is None else (k - run.iterations) * block_size
        rank = min(alive.shape[1], left)
        run.spend_multiplies(rank * L * n)
        return (alive[:, :rank] * (values[0] / values[:rank])).T @ s.correlations

    pursuit = Pursuit(A, Y, run, CANDIDATES, k, block_size, tol, max_iter)
    if L == 1:
        return pursuit.solve()
    while pursuit.goes_on():
        pursuit.correlations()
        pursuit.project_out(pursuit.best_group(correlations_of_basis(pursuit.state)))
    return pursuit.answer()
