"""The Gaussian posterior that sparse Bayesian methods share, charged to the budget."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from sparsebench.core.result import Array
from sparsebench.core.run import Run


def posterior(B: Array, Y: Array, variance: float, run: Run) -> tuple[Array, Array, Array, float]:
    """The mean of Z in Y = BZ + noise under a unit prior, and P, Q with covariance I − PᴴQ.

    The last value is log det(BBᴴ + variance·I).
    """
    (m, s), L = B.shape, Y.shape[1]
    potrf, trtri = get_lapack_funcs(("potrf", "trtri"), (B,))
    short, long = min(m, s), max(m, s)
    # The Gram matrix, its factor and that one's inverse, then the products below.
    run.spend_multiplies(
        long * short**2 / 2 + short**3 / 3 + s * short**2 + (m * s + short**2 * (1 + (m > s))) * L
    )
    adjoint = B.conj().T
    gram = B @ adjoint if m <= s else adjoint @ B
    shifted = gram + variance * np.eye(short)
    whiten = trtri(potrf(shifted, lower=True)[0], lower=True)[0]
    log_det = float((m - short) * np.log(variance) - 2 * np.log(whiten.diagonal().real).sum())
    if m <= s:
        W = whiten @ B
        return W.conj().T @ (whiten @ Y), W, W, log_det
    # Not I − variance·shifted⁻¹, which cancels for the rows that are about to leave.
    return whiten.conj().T @ (whiten @ (adjoint @ Y)), whiten, whiten @ gram, log_det
