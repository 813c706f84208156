"""Approximate message passing."""

import math

import numpy as np

from sparsebench.core.groups import norm, shrink
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.theory.phase_transition import minimax_threshold

# The minimax threshold vanishes at m = n, where it would no longer favour sparse answers.
_LARGEST_DELTA = 0.95
_BLOW_UP = 1e6


@solver(matrix_free=True, noise=True, takes=("x0",), passes=5)
def amp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    threshold: Positive | None = None,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Seek a sparse solution of Ax ≈ y by soft thresholding, with the Onsager correction.

    AMP (Donoho, Maleki and Montanari, PNAS 106, 2009), on the columns of A scaled to unit norm:

        x ← shrink(x + Aᵀz, threshold·‖z‖/√m),   z ← y − Ax + z·‖x‖₀/m.

    An iteration costs one sweep. A fixed point solves a Lasso whose weight follows from the
    residual, so there is no `lam`. For a large A with independent zero-mean entries and no noise,
    that weight falls to zero wherever basis pursuit recovers x. **Other matrices can make it
    diverge**; the answer is then the iterate that fitted y best, which may be x = 0.

    One departure: ‖x‖₀ counts as at most n − 1, or z would oscillate for ever for A = I.

    Args:
        threshold: In standard deviations of the effective noise; by default the minimax value for
            this m/n, which attains the Donoho–Tanner transition.
        tol: Stop when ‖y − Ax‖ ≤ tol·‖y‖, or when x and z both change by less than tol·‖z‖.
    """
    m, n = A.shape
    threshold = threshold or minimax_threshold(min(m / n, _LARGEST_DELTA))
    norms = A.column_norms()[:, None]
    scales = np.divide(1, norms, out=np.zeros((n, 1)), where=norms > 0)
    U, Z, size = np.zeros((n, 1)), Y, norm(Y)
    X, best, least = U, U, size
    misfit = size
    if (start := run.start) is not None:
        # With m nonzeros, z would vanish and nothing would move.
        if np.count_nonzero(start) >= m:
            start[np.argsort(-np.abs(norms * start)[:, 0])[m // 2 :]] = 0
        U, R = norms * start, Y - A @ start
        if norm(R) <= tol * size:
            return run.converged(start, R)
        if norm(R) < least:
            best, least = start, norm(R)
        Z = R / (1 - min(int(np.count_nonzero(U)), n - 1) / m)  # as at a fixed point
    while run.iterations < max_iter:
        earlier_U, earlier_Z, spread = U, Z, norm(Z)
        U = shrink(U + scales * (A.H @ Z), threshold * spread / math.sqrt(m))
        X = scales * U
        run.report(X)
        R = Y - A @ X
        Z = R + min(int(np.count_nonzero(U)), n - 1) / m * Z
        if (misfit := norm(R)) < least:
            best, least = X, misfit
        if not misfit < _BLOW_UP * size:
            return best, "diverged"
        still = tol * spread
        if misfit <= tol * size or (norm(Z - earlier_Z) <= still and norm(U - earlier_U) <= still):
            if not X.any():
                return run.stalled(X, "no correlation stands out from the noise, so x stays 0")
            return run.converged(X, R)
    return X if misfit <= size else best, "max_iter"
