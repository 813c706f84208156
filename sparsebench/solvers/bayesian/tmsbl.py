"""Sparse Bayesian learning for signals that are correlated with one another."""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers.bayesian._evidence import maximise_evidence
from sparsebench.solvers.bayesian._model import PRUNE, Fit, Model

# B gains this fraction of its mean diagonal, so that dependent signals leave it invertible.
_RIDGE = 1e-6


@solver(mmv=True, complex=True, noise=True, passes=5)
def tmsbl(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    noise: NonNegative | None = None,
    block_size: Count = 1,
    prune: NonNegative = PRUNE,
    tol: NonNegative = 1e-6,
    max_iter: Count = 1000,
) -> Answer:
    """Learn a variance for each row, and the signals' covariance; return the posterior mean.

    T-MSBL (Zhang and Rao, IEEE J. Sel. Top. Signal Process. 5, 2011). Row i of X has the prior
    N(0, γᵢ·B), with one L×L matrix B. An iteration takes the posterior mean μ and covariance Σ of
    `sbl`, at that solver's cost and three products with an L×L matrix, and then sets

        B ∝ Σᵢ μᵢᴴ·μᵢ/γᵢ,   γᵢ ← μᵢ·B⁻¹·μᵢᴴ/L + Σᵢᵢ.

    With one signal it is `sbl`, whose two departures it shares. So it need not be told how noisy
    the data are, as the authors' code must. Their code returns to B = I once at most m rows remain,
    and ours does so once the evidence levels off.

    Args:
        noise: The standard deviation of the noise. By default it is learned, and `info["noise"]` is
            the last value.
        prune: As in `sbl`.
        tol: Stop when X changes by at most tol·‖X‖.
    """
    model = _CorrelatedSignals(A, Y, run, noise, prune)
    return maximise_evidence(A, model, "em", tol, max_iter)


class _CorrelatedSignals(Model):
    """With B = DᴴD, the signals Y·D⁻¹ are uncorrelated, and they are what the model fits."""

    def __init__(self, A: Operator, Y: Array, run: Run, noise: float | None, prune: float) -> None:
        super().__init__(A, Y, run, noise, prune)
        self._signals = Y
        self._D: Array = np.eye(Y.shape[1])
        self._learning = Y.shape[1] > 1

    def correlate_rows(self, Z: Array) -> Array:
        if not self._learning:
            return Z
        self.run.spend_multiplies(Z.size * len(self._D))
        return Z @ self._D

    def learn_correlation(self, fit: Fit) -> None:
        if not self._learning:
            return
        L = len(self._D)
        self.run.spend_multiplies((1.5 * fit.Z.size + self.Y.size + L * L) * L)
        means = fit.Z @ self._D
        B = means.conj().T @ means
        B = B / max(np.trace(B).real / L, 1e-300) + _RIDGE * np.eye(L)
        self._D = np.linalg.cholesky(B).conj().T
        self.Y = np.linalg.solve(self._D.T, self._signals.T).T

    def settle(self) -> None:
        self.Y, self._learning = self._signals, False
