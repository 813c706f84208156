"""The k/m at which half the trials succeed, fitted for each m/n."""

import numpy as np
import pandas as pd
from scipy.special import chdtri, expit, log_expit, logit

from sparsebench.core.result import Array

# Cells on each side of the boundary that get every trial.
_REACH = 2
_CANDIDATES = 2000
# From nearly flat over the grid to a step between two candidates.
_SLOPES = (0.1, 1e5)


def half_point(
    positions: Array, successes: Array, trials: Array, level: float = 0.5
) -> tuple[float, float, float]:
    """Where a falling logistic curve passes `level`, and its 95% profile-likelihood interval.

    Unlike a standard error, the interval exists when no position has a mixed outcome. Choosing the
    trial counts from earlier outcomes does not change the likelihood. A value that the positions
    do not enclose is NaN.
    """
    first, last = positions.min(), positions.max()
    if first == last:
        return np.nan, np.nan, np.nan
    centres = np.linspace(-0.1, 1.1, _CANDIDATES)
    offsets = centres[:, None] - (positions - first) / (last - first)
    # The likelihood is concave in the slope, so bisection finds each centre's best.
    low, high = (np.full((_CANDIDATES, 1), slope) for slope in _SLOPES)
    for _ in range(20):
        slopes = np.sqrt(low * high)
        excess = successes - trials * expit(slopes * offsets + logit(level))
        rising = (offsets * excess).sum(axis=1, keepdims=True) >= 0
        low, high = np.where(rising, slopes, low), np.where(rising, high, slopes)
    logits = slopes * offsets + logit(level)
    likelihood = log_expit(logits) @ successes + log_expit(-logits) @ (trials - successes)
    deviance = 2 * (likelihood.max() - likelihood)
    plausible = centres[deviance <= chdtri(1, 0.05)]
    values = np.array([centres[deviance < 1e-9].mean(), plausible[0], plausible[-1]])
    values[(values < 0) | (values > 1)] = np.nan
    centre, lowest, highest = (first + (last - first) * values).tolist()
    return centre, lowest, highest


def transition(trials: pd.DataFrame) -> pd.DataFrame:
    """`rho`, `low` and `high` for each `delta` in one solver's trials."""
    cells = trials["success"].astype("Float64").groupby([trials["delta"], trials["rho"]])
    counts = cells.agg(["sum", "count"]).astype(float).reset_index()
    fits = [
        (delta, *half_point(*line[["rho", "sum", "count"]].to_numpy().T))
        for delta, line in counts.groupby("delta")
    ]
    return pd.DataFrame(fits, columns=["delta", "rho", "low", "high"])


def near_boundary(rates: Array) -> Array:
    """True at a mixed outcome, and beside the step, up or down, that fits the rates best."""
    # Fit a step from 1 to 0. `wrong[i]` is Σ|rate − step| if the step falls just before position i.
    # For a step from 0 to 1 there, that sum is len(rates) − wrong[i].
    wrong = np.append(0, np.cumsum(1 - 2 * rates)) + rates.sum()
    step = wrong.argmin() if wrong.min() <= len(rates) - wrong.max() else wrong.argmax()
    distance = np.abs(np.arange(len(rates)) + 0.5 - step)
    return (distance < _REACH) | ((rates > 0) & (rates < 1))
