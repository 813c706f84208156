"""Confidence intervals."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.result import Array

_Z = NormalDist().inv_cdf(0.975)


def wilson(rate: ArrayLike, trials: ArrayLike) -> tuple[Array, Array]:
    """The 95% Wilson score interval of a proportion."""
    p, n = np.asarray(rate, float), np.asarray(trials, float)
    centre = (p + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * np.sqrt(p * (1 - p) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    # Rounding must not leave a rate of 0 or 1 outside its own interval.
    return np.clip(centre - half, 0, p), np.clip(centre + half, p, 1)
