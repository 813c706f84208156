"""Confidence intervals for rates, differences of rates and means, over independent clusters."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

from sparsebench.core.result import Array

Interval = tuple[float, float]
Kind = Literal["rate", "paired", "mean", "exact"]
ALPHA = 0.05
_Z = float(ndtri(1 - ALPHA / 2))
ROUNDING = 1e-12


def wilson(rate: ArrayLike, trials: ArrayLike) -> tuple[Array, Array]:
    """The 95% Wilson score interval of a proportion."""
    p, n = np.asarray(rate, float), np.asarray(trials, float)
    centre = (p + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * np.sqrt(p * (1 - p) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    # Rounding must not leave a rate of 0 or 1 outside its own interval.
    return np.clip(centre - half, 0, p), np.clip(centre + half, p, 1)


def exact_rate(rate: float, count: float, alpha: float) -> Interval:
    """The interval of Clopper and Pearson, which never covers less than it says."""
    wins, losses = rate * count, (1 - rate) * count
    low = betaincinv(wins, losses + 1, alpha / 2) if wins > 0 else 0.0
    high = betaincinv(wins + 1, losses, 1 - alpha / 2) if losses > 0 else 1.0
    return float(low), float(high)


def paired_score(gains: float, losses: float, count: float, alpha: float) -> Interval:
    """Tango's score interval for a difference of paired rates. It stays within ±1.

    `gains` and `losses` are the fractions of the pairs in which only the first, or only the second,
    succeeded.
    """
    z = float(ndtri(1 - alpha / 2))

    def lower(gains: float, losses: float) -> float:
        low, high = -1.0, gains - losses
        for _ in range(50):
            middle = (low + high) / 2
            # The likeliest fraction of losses, given that the difference is `middle`.
            linear = (2 - gains + losses) * middle - gains - losses
            root = math.sqrt(max(linear**2 + 8 * losses * middle * (1 - middle), 0))
            variance = (root - linear) / 2 + middle * (1 - middle)
            rejected = count * (gains - losses - middle) ** 2 > z**2 * variance
            low, high = (middle, high) if rejected else (low, middle)
        return low

    return lower(gains, losses), -lower(losses, gains)


@dataclass(frozen=True)
class Estimate:
    """A mean over trials, with what its interval needs.

    Attributes:
        kind: "rate" is of values from 0 to 1, "paired" of differences of such values, "mean" of
            any others, and "exact" of a value with nothing random in it.
        magnitude: The mean absolute value.
        clusters: The number of independent units. Unless they were grouped, these are the trials.
        balanced: The number of clusters of equal size that would say as much.
        variance: That of a cluster's mean.
    """

    kind: Kind
    mean: float
    magnitude: float
    clusters: int
    balanced: float
    variance: float

    @classmethod
    def of(cls, kind: Kind, values: Array, clusters: Array | None = None) -> "Estimate":
        """From a value for each trial, and a label for each trial's cluster."""
        labels = np.arange(len(values)) if clusters is None else clusters
        codes = np.unique(labels, return_inverse=True)[1]
        mean, sizes = float(values.mean()), np.bincount(codes)
        deviations = np.bincount(codes, values - mean) / sizes.mean()
        variance = float(deviations @ deviations) / max(len(sizes) - 1, 1)
        balanced = float(sizes.sum() ** 2 / (sizes @ sizes))
        return cls(kind, mean, float(abs(values).mean()), len(sizes), balanced, variance)

    def independent_trials(self, alpha: float = ALPHA, growth: float = 1.0) -> float:
        """How many independent yes-or-no trials would say as much about a rate.

        This is the effective sample size of Korn and Graubard. Both of its sums of squares gain
        one wholly contrary cluster, since clusters that all agree do not show that none can differ.
        """
        count, least = self.clusters * growth, self.balanced * growth
        if least <= 1:
            return least
        if_binary = self.magnitude - self.mean**2
        size = count * (count * if_binary + 1) / (count * self.variance + 1)
        doubt = float(ndtri(1 - alpha / 2) / stdtrit(least - 1, 1 - alpha / 2)) ** 2
        return max(size * doubt, least)

    def interval(self, alpha: float = ALPHA, growth: float = 1.0) -> Interval:
        """The two-sided interval, or what it would be with `growth` times as many such clusters."""
        if self.kind == "exact":
            return self.mean, self.mean
        if self.kind == "rate":
            return exact_rate(self.mean, self.independent_trials(alpha, growth), alpha)
        if self.kind == "paired":
            gains, losses = (self.magnitude + self.mean) / 2, (self.magnitude - self.mean) / 2
            return paired_score(gains, losses, self.independent_trials(alpha, growth), alpha)
        count, freedom = self.clusters * growth, self.balanced * growth - 1
        # Equal values have no spread to go by. Enough of them fix the median, by the sign test.
        too_few_alike = self.variance <= (ROUNDING * self.mean) ** 2 and 0.5**count > alpha / 2
        if freedom <= 0 or too_few_alike:
            return -math.inf, math.inf
        half = float(stdtrit(freedom, 1 - alpha / 2)) * math.sqrt(self.variance / count)
        return self.mean - half, self.mean + half
