"""Block sparse Bayesian learning, with correlation inside the blocks."""

from typing import Annotated

import numpy as np
from scipy.linalg import toeplitz

from sparsebench.core.groups import inner, norm, rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Range
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.posterior import posterior

# A learned noise variance starts at this fraction of Y's mean square.
_FIRST_NOISE = 1e-3
# The least noise variance, as a fraction of the prior's total, keeps the factorisation possible.
_NOISE_FLOOR = 1e-13
# A block whose variance is this far below the largest leaves the model.
_PRUNED = 1e-10
_LARGEST_CORRELATION = 0.99


@solver(mmv=True, complex=True, noise=True, passes=2)
def bsbl(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    block_size: Count = 1,
    noise: NonNegative | None = None,
    correlation: Annotated[float, Range(-0.999, 0.999)] | None = None,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Learn a variance for each block and the correlation inside blocks; return the posterior mean.

    BSBL (Zhang and Rao, IEEE Trans. Signal Process. 61, 2013). Block g has the prior N(0, γ_g·B),
    where B has the entries r^|i − j|. Each iteration takes the posterior mean μ and covariance Σ,
    updates every γ_g, and sets r to the mean of the first subdiagonal of Σ_g (Σ_gg + μ_g·μ_gᴴ)/γ_g
    over the mean of its diagonal, within ±0.99. It costs a Gram matrix of the remaining columns,
    its inverse factor, and a product of the two. With `correlation=0` it is `sbl`.

    One departure: γ and the noise follow MacKay's rule, as in `sbl`. Its factor on γ is the square
    of BSBL-BO's, so it has the same fixed points and takes about half the iterations.

    Args:
        noise: The standard deviation of the noise. By default it is learned too, which tends to
            underestimate it when m < n; `info["noise"]` is the last value.
        correlation: Fix r, the correlation of neighbours in a block. By default it is learned;
            `info["correlation"]` is the last value.
        tol: Stop when X changes by at most tol·‖X‖.
    """
    (m, n), L = A.shape, Y.shape[1]
    X = np.zeros((n, L), A.dtype)
    matrix = A.dense()
    squared_norms = (A.column_norms() ** 2).reshape(-1, block_size).sum(axis=1)
    blocks = np.flatnonzero(squared_norms)
    power = inner(Y, Y) / Y.size
    # γ for unit columns: the squared norm that each block adds to a column of Y, a priori.
    gammas = np.full(len(blocks), m * power / max(len(blocks), 1))
    variance = _FIRST_NOISE * power if noise is None else noise**2
    r = correlation or 0.0

    while count := len(blocks):
        if run.iterations == max_iter:
            return X, "max_iter"
        # In x_g = √γ_g·C·z_g with B = C·Cᵀ, every z_g has a unit prior.
        C = np.linalg.cholesky(toeplitz(r ** np.arange(block_size)))
        rows, roots = rows_of(blocks, block_size), np.sqrt(gammas / squared_norms[blocks])
        run.spend_multiplies(len(rows) * block_size * (m + L))
        columns = (matrix[:, rows].reshape(-1, block_size) @ C).reshape(m, -1)
        columns *= roots.repeat(block_size)
        variance = max(variance, _NOISE_FLOOR * inner(columns, columns))
        run.info.update(noise=variance**0.5, correlation=r)
        Z, P, Q = posterior(columns, Y, variance, run)
        means = Z.reshape(count, block_size, L)
        previous, X = X, np.zeros_like(X)
        X[rows] = (roots[:, None, None] * (C @ means)).reshape(-1, L)
        run.report(X)
        if norm(X - previous) <= tol * norm(X):
            return X, "converged"

        # How much of each block's prior covariance the data have removed.
        run.spend_multiplies(P.size * block_size)
        P, Q = (M.reshape(len(M), count, block_size) for M in (P, Q))
        removed = (P.transpose(1, 2, 0).conj() @ Q.transpose(1, 0, 2)).real
        determined = np.maximum(np.einsum("gii->g", removed), 1e-300)
        seen = (means @ means.conj().transpose(0, 2, 1)).real / L
        if correlation is None and block_size > 1:
            B = C @ (np.eye(block_size) + (seen - removed).mean(axis=0)) @ C.T
            r = float(np.diag(B, 1).mean() / np.diag(B).mean())
            r = min(max(r, -_LARGEST_CORRELATION), _LARGEST_CORRELATION)
        if noise is None:
            run.spend_multiplies(columns.size * L)
            variance = norm(Y - columns @ Z) ** 2 / (L * max(m - determined.sum(), 1e-9))
        gammas *= np.einsum("gii->g", seen) / determined
        kept = gammas > _PRUNED * max(gammas.max(), power)
        blocks, gammas = blocks[kept], gammas[kept]
    return np.zeros_like(X), "converged"
