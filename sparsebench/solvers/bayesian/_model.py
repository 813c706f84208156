"""The model of sparse Bayesian learning: a Gaussian variance γ for each group, and the noise's."""

from typing import Literal, NamedTuple

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import Run
from sparsebench.linalg.posterior import posterior

Update = Literal["em", "mackay"]
PRUNE = 1e-10

# A learned noise variance starts at this fraction of Y's mean square.
_FIRST_NOISE = 1e-4
# The least noise variance, as a fraction of the prior's total, keeps the factorisation possible.
_NOISE_FLOOR = 1e-13


class Fit(NamedTuple):
    """The posterior of Z, which is X's remaining rows in units that give them a unit prior.

    Attributes:
        X, Z: The posterior means.
        P, Q: Z's covariance is I − PᴴQ.
        seen: For each group, ‖Z_g‖² for one signal.
        determined: For each group, how much of its prior's trace the data have removed.
        squared_residual: For one signal.
        loss: log det Σ + tr(Σ⁻¹·YYᴴ)/L for Y's covariance Σ, which falls as the evidence rises.
    """

    X: Array
    Z: Array
    P: Array
    Q: Array
    seen: Array
    determined: Array
    squared_residual: float
    loss: float


class Model:
    """Y = AX + noise, where the entries of group g are independent with the variance γ_g.

    Attributes:
        gammas: γ for unit columns: the squared norm that each group adds to a signal, a priori.
            It is 0 for the groups that have left.
        variance: The noise's.
        dimensions: Those in which a signal has noise.
        nats: How far the log of the evidence falls for each unit of a fit's `loss`.
    """

    def __init__(
        self, A: Operator, Y: Array, run: Run, noise: float | None, prune: float = PRUNE
    ) -> None:
        m, penalty = len(Y), run.penalty
        self.matrix, self.Y, self.run, self.prune = A.dense(), Y, run, prune
        self.squared_norms = penalty.norms(A.column_norms()[:, None]) ** 2
        self.owners = penalty.for_each_row(np.arange(len(self.squared_norms)))
        self.sizes = np.bincount(self.owners)
        self.power, self.dimensions = inner(Y, Y) / Y.size, m
        self.nats = Y.shape[1] * (1 if Y.dtype.kind == "c" else 0.5)
        usable = self.squared_norms > 0
        self.gammas = usable * (m * self.power / max(usable.sum(), 1))
        self.learns_noise = noise is None
        self.variance = _FIRST_NOISE * self.power if noise is None else noise**2

    def fit(self) -> Fit:
        """The posterior under the present variances."""
        run, Y, (m, n), L = self.run, self.Y, self.matrix.shape, self.Y.shape[1]
        rows = np.flatnonzero(self.gammas[self.owners])
        owners, count = self.owners[rows], len(self.gammas)
        roots = np.sqrt(self.gammas[owners] / self.squared_norms[owners])
        run.spend_passes(2 * m * len(rows) / n)
        B = self.correlate_columns(self.matrix[:, rows]) * roots
        self.variance = max(self.variance, _NOISE_FLOOR * self.gammas.sum())
        Z, P, Q, log_det = posterior(B, Y, self.variance, run)
        run.spend_multiplies(B.size * L)
        R, X = Y - B @ Z, np.zeros((n, L), Y.dtype)
        X[rows] = roots[:, None] * self.correlate_rows(Z)
        loss = log_det - (m - self.dimensions) * np.log(self.variance)
        loss += (inner(R, R) / self.variance + inner(Z, Z)) / L
        allowed = Z
        if run.penalty.nonnegative:
            X, allowed = np.maximum(X, 0), np.maximum(Z, 0)
        seen = np.bincount(owners, np.vecdot(allowed, allowed).real / L, count)
        determined = np.bincount(owners, np.einsum("ij,ij->j", P.conj(), Q).real, count)
        return Fit(X, Z, P, Q, seen, np.maximum(determined, 1e-300), inner(R, R) / L, loss)

    def update(self, fit: Fit, rule: Update) -> None:
        """One step towards the greatest evidence. Both rules have the same fixed points."""
        used = fit.determined.sum()
        if rule == "em":
            factors = (fit.seen + np.maximum(self.sizes - fit.determined, 0)) / self.sizes
            variance = (fit.squared_residual + used * self.variance) / self.dimensions
        else:
            factors = fit.seen / fit.determined
            variance = fit.squared_residual / max(self.dimensions - used, 1e-9)
        gammas = self.gammas * factors
        self.gammas = gammas * (gammas > self.prune * self.power * self.sizes)
        if self.learns_noise:
            self.variance = variance

    # A model in which X has correlations overrides these.

    def correlate_columns(self, columns: Array) -> Array:
        return columns

    def correlate_rows(self, Z: Array) -> Array:
        return Z

    def learn_correlation(self, fit: Fit) -> None:
        pass

    def settle(self) -> None:
        """Called once, when the evidence has levelled off."""
