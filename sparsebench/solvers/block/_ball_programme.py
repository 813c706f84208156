"""The least penalty within a residual norm, as a cone programme for Clarabel."""

from typing import Any

import numpy as np
from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT, SecondOrderConeT
from scipy import sparse

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.child_process import interruptible

# From about this many multiplies in a factorisation, Clarabel takes most of a second.
_LONG = 1e8


@solver(mmv=True, complex=True, noise=True, counts_cost=False, solves="fit", takes=PENALTY)
def clarabel(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    sigma: Positive,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
) -> Answer:
    """Minimise Σ w_g·t_g subject to ‖x_g‖₂ ≤ t_g and ‖Y − AX‖ ≤ sigma, by interior points.

    It solves the problem of `spgl1`, and is indifferent to how coherent the columns are.
    """
    (_, n), L, penalty = A.shape, Y.shape[1], run.penalty
    sizes = penalty.largest_in_group(A.column_norms())
    sizes[sizes == 0] = 1
    weights = (1 if penalty.weights is None else penalty.weights) / sizes
    owners = penalty.for_each_row(np.arange(len(sizes)))
    # The unknowns are X's real numbers in the order of memory, for unit columns and ‖Y‖ = 1.
    unit, size = sparse.kron(A.dense() / sizes[owners], sparse.eye_array(L), "csc"), norm(Y)
    if A.dtype.kind == "c":
        unit = sparse.kron(unit.real, np.eye(2)) + sparse.kron(unit.imag, [[0, -1], [1, 0]])
    problem = _programme(
        unit,
        Y.ravel().view(float) / size,
        sigma / size,
        owners.repeat(unit.shape[1] // n),
        weights / (np.median(weights) or 1),
        penalty.nonnegative,
    )
    long = L * A.matrix.shape[0] * n * min(A.shape) > _LONG
    z, outcome, steps = interruptible(_solve, *problem, tol, run=run, long=long)
    X = z[: unit.shape[1]].view(A.dtype).reshape(n, L) * (size / sizes[owners, None])
    # An interior point is never on the boundary, so what stands for zero is set to zero.
    X *= penalty.for_each_row(penalty.norms(X) * sizes > 1e-3 * tol * size)[:, None]
    X = np.maximum(X, 0) if penalty.nonnegative else X
    run.report(X, steps)
    if outcome in ("Solved", "AlmostSolved"):
        return X, "converged"
    return run.stalled(X, f"Clarabel ended as {outcome}")


def _programme(
    A: Any, y: Array, sigma: float, owners: Array, weights: Array, nonnegative: bool
) -> tuple[Array, Any, Array, list[int], int]:
    """q, G and h, for the least qᵀz with h − Gz in some second-order cones and then ≥ 0.

    z is x, followed by t. Also returns the size of each cone, and the number of signs.
    """
    n, count = len(owners), len(weights)
    identity = sparse.eye_array(n + count, format="csr")
    # Each group's t comes just before its entries of x.
    order = np.argsort(np.concatenate([2 * owners + 1, 2 * np.arange(count)]), kind="stable")
    fit = sparse.block_diag([A, sparse.csr_array((0, count))])
    signs = n if nonnegative else 0
    G = sparse.vstack([sparse.csr_array((1, n + count)), fit, -identity[order], -identity[:signs]])
    h = np.concatenate([[sigma], y, np.zeros(n + count + signs)])
    cones = [len(y) + 1, *(np.bincount(owners) + 1).tolist()]
    return np.concatenate([np.zeros(n), weights]), G.tocsc(), h, cones, signs


def _solve(
    q: Array, G: Any, h: Array, sizes: list[int], signs: int, tol: float
) -> tuple[Array, str, int]:
    settings = DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = min(tol, 1e-6) / 1000
    cones = [*map(SecondOrderConeT, sizes), NonnegativeConeT(signs)]
    solution = DefaultSolver(sparse.csc_array((len(q), len(q))), q, G, h, cones, settings).solve()
    return np.array(solution.x), str(solution.status), solution.iterations
