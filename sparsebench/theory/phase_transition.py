"""The Donoho–Tanner phase transition of ℓ1, and the soft threshold that attains it."""

import math
from functools import lru_cache

from scipy.optimize import brentq


def _density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def _tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


@lru_cache
def minimax_threshold(delta: float) -> float:
    """The z at which δ = 2φ(z) / (z + 2φ(z) − 2z·Φ(−z)), for δ = m/n in (0, 1]."""

    def excess(z: float) -> float:
        return 2 * _density(z) / (z + 2 * _density(z) - 2 * z * _tail(z)) - delta

    return brentq(excess, 0, 30)


def donoho_tanner(delta: float) -> float:
    """The largest k/m that basis pursuit recovers from a large Gaussian A with m/n = delta.

    It is the weak threshold for signed signals: ρ = 1 − z·Φ(−z) / φ(z), at the minimax threshold.
    """
    z = minimax_threshold(min(delta, 1.0))
    return 1 - z * _tail(z) / _density(z)
