"""Sparse Bayesian learning, for one or many vectors."""

import numpy as np

from sparsebench.core.groups import inner, norm, rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.posterior import posterior
from sparsebench.solvers._shared.column_scaling import Scales

# A learned noise variance starts at this fraction of Y's mean square.
_FIRST_NOISE = 1e-2
# The least noise variance, as a fraction of the prior's total, keeps the factorisation possible.
_NOISE_FLOOR = 1e-13
# A group whose variance is this far below the largest leaves the model.
_PRUNED = 1e-10
_SEED = 1e-9


@solver(mmv=True, complex=True, noise=True, takes=("x0",), passes=5)
def sbl(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    noise: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Learn a Gaussian variance γ for each group by maximum evidence; return the posterior mean.

    M-SBL (Wipf and Rao, IEEE Trans. Signal Process. 55, 2007) with MacKay's fixed-point update,
    which is faster than EM: γ ← ‖x_g‖² / (L·Σ dᵢ), where dᵢ = γ·aᵢᴴ(A·Γ·Aᴴ + noise²·I)⁻¹aᵢ. It
    needs neither k nor lam, and ignores the scale of A's columns. An iteration costs a Gram matrix
    of the remaining columns, its inverse factor, and a product of the two.

    Args:
        noise: The standard deviation of the noise. By default it is learned too, which tends to
            underestimate it when m < n; `info["noise"]` is the last value.
        tol: Stop when X changes by at most tol·‖X‖.
    """
    (m, n), L = A.shape, Y.shape[1]
    X = np.zeros((n, L), A.dtype)
    matrix = A.dense()
    squared_norms = (A.column_norms() ** 2).reshape(-1, block_size).sum(axis=1)
    groups = np.flatnonzero(squared_norms)
    power = inner(Y, Y) / Y.size
    # γ for unit columns: the squared norm that each group adds to a column of Y, a priori.
    gammas = np.full(len(groups), m * power / max(len(groups), 1))
    variance = _FIRST_NOISE * power if noise is None else noise**2
    if run.start is not None and run.start.any():
        X = run.start
        gammas = (squared_norms * run.penalty.norms(X) ** 2)[groups] / (L * block_size)
        gammas += _SEED * m * power  # A group of variance 0 could never leave zero.
        variance = norm(Y - A @ X) ** 2 / Y.size if noise is None else variance
    scales = Scales(A, run)
    scales.measure()

    while len(groups):
        if run.iterations == max_iter:
            return X, "max_iter"
        rows = rows_of(groups, block_size)
        roots = np.sqrt(gammas / squared_norms[groups]).repeat(block_size)
        run.spend_passes(2 * m * len(rows) / n)
        B = matrix[:, rows] * roots
        variance = max(variance, _NOISE_FLOOR * gammas.sum())
        run.info["noise"] = variance**0.5
        Z, P, Q = posterior(B, Y, variance, run)
        determined = np.maximum(np.einsum("ij,ij->j", P.conj(), Q).real, 1e-300)
        previous, X = X, np.zeros_like(X)
        X[rows] = roots[:, None] * Z
        run.report(X)
        if scales.norm(X - previous) <= tol * scales.norm(X):
            return X, "converged"

        if noise is None:
            run.spend_multiplies(B.size * L)
            variance = norm(Y - B @ Z) ** 2 / (L * max(m - determined.sum(), 1e-9))
        Z = Z.reshape(len(groups), -1)
        gammas *= np.vecdot(Z, Z).real / (L * determined.reshape(len(groups), -1).sum(axis=1))
        kept = gammas > _PRUNED * max(gammas.max(), power)
        groups, gammas = groups[kept], gammas[kept]
    return np.zeros_like(X), "converged"
