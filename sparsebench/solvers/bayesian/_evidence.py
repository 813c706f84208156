"""The loop that `sbl`, `bsbl` and `tmsbl` share, and how they keep the noise from collapsing."""

import math
from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers.bayesian._model import Fit, Model, Update

# The evidence has levelled off when an iteration changes the loss by this much for each row of Y.
_LEVEL = 4e-3
# On a very wide A that is slow to happen, so this many iterations count as the same.
_PATIENCE = 700
# A sparse model must beat the dense one by this many nats, since a wrong choice costs it more.
_MARGIN = 2.0
# Each round of the elimination drops at least this fraction of the groups, and then refits.
_DROPPED, _REFITS = 0.1, 2
# A group that the data determine less than this leaves in the first round.
_IDLE = 0.01
# Singular values below this fraction of the largest are zero.
_SINGULAR = 1e-7
# The ratios of signal to noise that the dense model tries.
_SNRS = np.append(0, np.geomspace(0.1, 1e13, 57))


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
    rounds, and the round with the greatest posterior probability wins. If a dense model is as
    probable, the data show no support: then no group is dropped, and that model fixes the noise.
    """
    loss, dense_gammas, dense_variance = _dense_model(model)
    least, best = model.nats * loss - _MARGIN, None
    while (fit := _refit(model)) and model.nats * fit.loss < least:
        kept = np.flatnonzero(model.gammas)
        if (score := model.nats * fit.loss + _complexity(model, fit, kept)) < least:
            least, best = score, (model.gammas.copy(), model.variance)
        # What the loss would gain without each group, were its rows equally well determined.
        sizes, determined = model.sizes[kept], fit.determined[kept]
        left = np.maximum(1 - determined / sizes, 1e-16)
        gains = fit.seen[kept] / left + sizes * np.log(left)
        count = max(1, int(_DROPPED * len(kept)), int((determined < _IDLE).sum()))
        model.gammas[kept[np.argsort(gains)[:count]]] = 0
    model.gammas, model.variance = best or (dense_gammas, dense_variance)
    model.learns_noise = best is not None


def _refit(model: Model) -> Fit | None:
    """The fit after a few of MacKay's steps, or None if no group remains."""
    for _ in range(_REFITS):
        if model.gammas.any():
            model.update(model.fit(), "mackay")
    return model.fit() if model.gammas.any() else None


def _complexity(model: Model, fit: Fit, kept: Array) -> float:
    """What it costs in nats to choose these groups, and to fit their γ to the data."""
    total, count = np.count_nonzero(model.squared_norms), len(kept)
    # A priori, every number of groups is equally likely, and so is every choice of that many.
    choices = math.lgamma(total + 1) - math.lgamma(count + 1) - math.lgamma(total - count + 1)
    # Schwarz's ½·log N for a γ fitted to N numbers. The rest is empirical: like the small-sample
    # form of Akaike's criterion, it grows as the fit uses up the dimensions of Y.
    schwarz = np.log(2 * model.nats * model.sizes[kept]).sum() / 2
    return float(choices + schwarz + count * (0.5 + fit.determined.sum() / model.dimensions))


def _dense_model(model: Model) -> tuple[float, Any, Any]:
    """The least loss with one γ for all the groups, and the variances with which to go on from it.

    It also sets `model.dimensions`: one that A and Y both lack, as after centring, has no noise.
    """
    (m, n), Y = model.matrix.shape, model.Y
    short, L = min(m, n), Y.shape[1]
    model.run.spend_multiplies(3 * max(m, n) * short**2 + 10 * short**3 + 2 * m * short * L)
    norms = np.sqrt(model.squared_norms[model.owners])
    U, s, _ = np.linalg.svd(model.matrix / np.where(norms > 0, norms, 1), full_matrices=False)
    U, values = U[:, s > _SINGULAR * s[0]], s[s > _SINGULAR * s[0]] ** 2
    rotated = U.conj().T @ Y
    squares, outside = group_norms(rotated) ** 2 / L, norm(Y - U @ rotated) ** 2 / L
    if m <= n and outside <= _SINGULAR**2 * squares.sum():
        model.dimensions = len(values)

    # A signal has the covariance variance·(ratio·AAᴴ + I), whose best variance has a closed form.
    ratios = _SNRS * m / values.sum()
    spectra = 1 + ratios[:, None] * values
    variances = ((squares / spectra).sum(axis=1) + outside) / model.dimensions
    losses = np.log(spectra).sum(axis=1) + model.dimensions * (np.log(variances) + 1)
    best = losses.argmin()
    if m >= n or best == 0:
        gammas = ratios[best] * variances[best] * (model.squared_norms > 0)
        return losses[best], gammas, variances[best]
    # A wide A says little about the noise, so average over its fraction of Y, uniform a priori.
    weights = np.exp(model.nats * (losses[best] - losses)) * _SNRS / (1 + _SNRS) ** 2
    return losses[best], model.gammas.copy(), np.exp(weights @ np.log(variances) / weights.sum())
