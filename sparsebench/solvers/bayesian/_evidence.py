"""The loop that `sbl`, `bsbl` and `tmsbl` share, and how they keep the noise from collapsing."""

import math

import numpy as np

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers.bayesian._model import Fit, Model, Update

# The evidence has levelled off when an iteration changes the loss by this much for each row of Y.
_LEVEL = 4e-3
# On a very wide A that is slow to happen, so this many iterations count as the same.
_PATIENCE = 700
# Fitting a γ to N numbers costs ½·log N nats, as in Schwarz's criterion, and this many more.
_FITTED = 1.5
# Each round of the elimination drops at least this fraction of the groups, and then refits.
_DROPPED, _REFITS = 0.1, 2
# Eigenvalues of a Gram matrix below this fraction of the largest are zero.
_SINGULAR = 1e-14


def maximise_evidence(A: Operator, model: Model, rule: Update, tol: float, max_iter: int) -> Answer:
    """Alternate the posterior and the update of the variances, until X stays put."""
    run, scales = model.run, Scales(A, model.run)
    scales.measure()
    X = np.zeros((A.shape[1], model.Y.shape[1]), A.dtype) if run.start is None else run.start
    loss, settled = math.inf, False
    while model.gammas.any():
        if run.iterations == max_iter:
            return X, "max_iter"
        fit = model.fit()
        run.info["noise"] = model.variance**0.5
        run.report(fit.X)
        still = scales.norm(fit.X - X) <= tol * scales.norm(fit.X)
        if still and (settled or not model.learns_noise):
            return fit.X, "converged"
        level = abs(fit.loss - loss) <= _LEVEL * A.shape[0] or run.iterations >= _PATIENCE
        X, loss = fit.X, fit.loss
        model.learn_correlation(fit)
        model.update(fit, rule)
        if not settled and (still or level):
            # EM has chosen the basin, and would take thousands of steps to reach its floor.
            rule, settled = "mackay", True
            model.settle()
            if model.learns_noise:
                select_groups(model)
    run.info["noise"] = (model.power if model.learns_noise else model.variance) ** 0.5
    return np.zeros_like(X), "converged"


def select_groups(model: Model) -> None:
    """Keep the groups whose evidence pays for them, and learn the noise from what they leave.

    The evidence alone admits any group that explains a little noise. With more columns than rows,
    such groups explain all of it, and its variance collapses. So the weakest groups are dropped in
    rounds, and the round with the greatest posterior probability wins. A priori, every number of
    groups is equally likely, and so is every choice of that many.
    """
    (m, n), total = model.matrix.shape, np.count_nonzero(model.squared_norms)
    nats = model.Y.shape[1] * (1 if model.Y.dtype.kind == "c" else 0.5)  # for each unit of loss
    rivals = []
    if m <= n:
        values, squares = _spectrum(model)
        null = values <= _SINGULAR * values[-1]
        if squares[null].sum() <= _SINGULAR * squares.sum():
            # A dimension that A and Y both lack, as after centring, says nothing about the noise.
            model.dimensions = m - int(null.sum())
        if m == n and not null.any():
            # A square system may have a dense solution and no noise: one γ for all the groups.
            gamma = np.mean(squares / values)
            score = nats * (np.log(gamma * values).sum() + m) - _FITTED
            rivals.append((score, np.full_like(model.gammas, gamma), 0.0))
    variance = model.power * m / model.dimensions
    all_noise = nats * model.dimensions * (math.log(variance) + 1)
    rivals.append((all_noise, np.zeros_like(model.gammas), variance))
    least, *best = min(rivals, key=lambda rival: rival[0])

    while fit := _refit(model):
        kept = np.flatnonzero(model.gammas)
        if nats * fit.loss > least:
            break
        count = len(kept)
        choices = math.lgamma(total + 1) - math.lgamma(count + 1) - math.lgamma(total - count + 1)
        sizes = model.sizes[kept]
        fitting = (_FITTED + np.log(2 * nats * sizes) / 2).sum()
        if (score := nats * fit.loss + choices + fitting) < least:
            least, best = score, [model.gammas.copy(), model.variance]
        # What the loss would gain without each group, were its rows equally well determined.
        left = np.maximum(1 - fit.determined[kept] / sizes, 1e-16)
        gains = nats * (fit.seen[kept] / left + sizes * np.log(left))
        weak = np.count_nonzero(fit.determined[kept] < 0.01)
        model.gammas[kept[np.argsort(gains)[: max(1, int(_DROPPED * count), weak)]]] = 0
    model.gammas, model.variance = best


def _refit(model: Model) -> Fit | None:
    """The fit after a few of MacKay's steps, or None if no group remains."""
    for _ in range(_REFITS):
        if model.gammas.any():
            model.update(model.fit(), "mackay")
    return model.fit() if model.gammas.any() else None


def _spectrum(model: Model) -> tuple[Array, Array]:
    """The eigenvalues of AAᴴ for unit groups, and a signal's mean square along each eigenvector."""
    (m, n), L = model.matrix.shape, model.Y.shape[1]
    model.run.spend_multiplies(m * m * (n / 2 + 4 * m + L))
    norms = np.sqrt(model.squared_norms[model.owners])
    unit = model.matrix / np.where(norms > 0, norms, 1)
    values, vectors = np.linalg.eigh(unit @ unit.conj().T)
    return values, group_norms(vectors.conj().T @ model.Y) ** 2 / L
