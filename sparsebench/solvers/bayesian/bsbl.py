"""Block sparse Bayesian learning, with correlation inside the blocks."""

from typing import Annotated

import numpy as np
from scipy.linalg import toeplitz

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Range
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.bayesian._evidence import maximise_evidence
from sparsebench.solvers.bayesian._model import PRUNE, Fit, Model, Update

_LARGEST_CORRELATION = 0.99
_SMALL_BLOCK = 4


@solver(mmv=True, complex=True, noise=True, passes=5)
def bsbl(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    block_size: Count = 1,
    noise: NonNegative | None = None,
    correlation: Annotated[float, Range(-0.999, 0.999)] | None = None,
    update: Update | None = None,
    prune: NonNegative = PRUNE,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Learn a variance for each block and the correlation inside blocks; return the posterior mean.

    BSBL (Zhang and Rao, IEEE Trans. Signal Process. 61, 2013). Block g has the prior
    N(0, γ_g·B), where B has the entries r^|i − j|. Each iteration takes the posterior mean μ and
    covariance Σ, updates every γ_g, and sets r to the mean of the first subdiagonal of
    Σ_g (Σ_gg + μ_g·μ_gᴴ)/γ_g over the mean of its diagonal, within ±0.99. It costs a Gram matrix of
    the remaining columns, its inverse factor, and a product of the two.

    With `correlation=0` it is `sbl`, whose two departures it shares. So it need not be told how
    noisy the data are, as the authors' code must.

    Args:
        noise: The standard deviation of the noise. By default it is learned, and `info["noise"]` is
            the last value.
        correlation: Fix r, the correlation of neighbours in a block. By default it is learned;
            `info["correlation"]` is the last value.
        update: As in `sbl`. By default it is "em" for blocks of up to four rows, and otherwise
            "mackay", which recovers more there. Its factor on γ is the square of BSBL-BO's.
        prune: A block leaves for good once γ, for unit columns, is below this fraction of Y's mean
            square. The authors' code takes about 6e-3 without noise, and so loses weak blocks.
        tol: Stop when X changes by at most tol·‖X‖.
    """
    model = _CorrelatedBlocks(A, Y, run, noise, prune)
    model.learns_correlation = correlation is None and block_size > 1
    model.set_correlation(correlation or 0.0)
    rule = update or ("em" if block_size <= _SMALL_BLOCK else "mackay")
    return maximise_evidence(A, model, rule, tol, max_iter)


class _CorrelatedBlocks(Model):
    """In x_g = √γ_g·C·z_g with B = C·Cᵀ, every z_g has a unit prior."""

    learns_correlation: bool

    def set_correlation(self, r: float) -> None:
        self.run.info["correlation"] = r
        self._C = np.linalg.cholesky(toeplitz(r ** np.arange(self.run.penalty.block_size)))

    def correlate_columns(self, columns: Array) -> Array:
        self.run.spend_multiplies(columns.size * len(self._C))
        return (columns.reshape(-1, len(self._C)) @ self._C).reshape(columns.shape)

    def correlate_rows(self, Z: Array) -> Array:
        self.run.spend_multiplies(Z.size * len(self._C))
        return (self._C @ Z.reshape(-1, len(self._C), Z.shape[1])).reshape(Z.shape)

    def learn_correlation(self, fit: Fit) -> None:
        if not self.learns_correlation:
            return
        C, size, (rows, L) = self._C, len(self._C), fit.Z.shape
        self.run.spend_multiplies((fit.P.size + fit.Z.size) * size)
        # Sums over the blocks: of the means' products, and of the covariance that the data removed.
        means = fit.Z.T.reshape(-1, size)
        removed = fit.P.reshape(-1, size).conj().T @ fit.Q.reshape(-1, size)
        B = C @ (np.eye(size) + (means.conj().T @ means / L - removed).real * size / rows) @ C.T
        r = float(np.diag(B, 1).mean() / np.diag(B).mean())
        self.set_correlation(min(max(r, -_LARGEST_CORRELATION), _LARGEST_CORRELATION))
