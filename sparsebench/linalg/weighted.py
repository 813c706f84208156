"""The weighted least-squares step of reweighted methods, charged to the budget."""

import numpy as np
from scipy.linalg import lapack

from sparsebench.core.result import Array
from sparsebench.core.run import Run
from sparsebench.linalg.least_squares import least_squares

# A ridge below this fraction of the Gram matrix's trace is lost in the normal equations.
_SMALLEST_RIDGE = 1e-12


def weighted_solve(A: Array, variances: Array, Y: Array, run: Run, ridge: float = 0.0) -> Array:
    """X = D·Aᴴ(A·D·Aᴴ + ridge·I)⁺·Y, for a dense A and D = diag(variances).

    It minimises ‖Y − AX‖² + ridge·Σ‖xᵢ‖² / dᵢ; with no ridge, it minimises the sum among the best
    fits. A row of zero variance is zero, and costs nothing.
    """
    n, count = len(variances), np.count_nonzero(variances)
    kept = slice(None) if count == n else np.flatnonzero(variances)
    X = np.zeros((n, Y.shape[1]), Y.dtype)
    if count:
        run.spend_passes(len(A) * count / n)
        roots = np.sqrt(variances[kept])
        B = A[:, kept] * roots
        Z = _ridge_solve(B, Y, ridge, run) if ridge else least_squares(B, Y, run)
        X[kept] = roots[:, None] * Z
    return X


def _ridge_solve(B: Array, Y: Array, ridge: float, run: Run) -> Array:
    """Minimise ‖Y − BZ‖² + ridge·‖Z‖², through the smaller of the two Gram matrices."""
    (m, s), L = B.shape, Y.shape[1]
    short, long = min(m, s), max(m, s)
    if ridge > _SMALLEST_RIDGE * np.vdot(B, B).real:
        run.spend_multiplies(long * short**2 / 2 + short**3 / 6 + (m * s + short**2) * L)
        adjoint = B.conj().T
        gram = adjoint @ B if s <= m else B @ adjoint
        gram.ravel("K")[:: short + 1] += ridge
        posv = lapack.zposv if "c" in (B.dtype.kind, Y.dtype.kind) else lapack.dposv
        _, solution, failed = posv(gram, adjoint @ Y if s <= m else Y, lower=True)
        if not failed:
            return solution if s <= m else adjoint @ solution
    identity = np.sqrt(ridge) * np.eye(short)
    if s <= m:
        return least_squares(np.vstack([B, identity]), np.vstack([Y, np.zeros((s, L))]), run)
    return least_squares(np.hstack([B, identity]), Y, run)[:s]
