"""Directions of arrival at a uniform linear array."""

from typing import Annotated

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Positive, Range
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.problems._draws import add_noise, normal
from sparsebench.problems._peaks import strongest_peaks


def doa(
    rng: np.random.Generator,
    *,
    m: Count = 10,
    n: Annotated[int, Range(2)] = 241,
    k: Count = 2,
    L: Count = 20,
    separation: Positive = 15.0,
    field: Annotated[float, Range(0, 89, open_low=True)] = 60.0,
    on_grid: bool = False,
    snr: float = 10.0,
) -> Problem:
    """L snapshots of k Gaussian sources at m sensors, half a wavelength apart, on n grid angles.

    Args:
        separation: Degrees between neighbouring sources. They lie in the middle half of the field.
        field: The grid runs from −`field` to `field` degrees.
        on_grid: Move each source to its nearest grid angle. Otherwise there is no true x.
        snr: One source's power over the noise's at one sensor, in decibels.

    Metrics, in degrees: `angle_error` is the root mean square distance from the sources to the
    answer's k highest peaks, in order; an answer with too few has each source take its nearest
    peak, or 0°. `angle_bound` is the Cramér–Rao bound on it. Facts: `noise` and `noise_norm`.
    """
    check_dense_size((max(m, L), n), complex, "A or X")
    grid, span = np.linspace(-field, field, n), (k - 1) * separation
    if k >= m:
        raise ValueError(f"k must be below the m={m} sensors for the bound to exist, not {k}")
    if span > field or (k > 1 and separation < 2 * (grid[1] - grid[0])):
        raise ValueError(
            f"separation must be between two grid steps and field / (k - 1), not {separation:g}"
        )
    angles = rng.uniform(-field / 2, field / 2 - span) + separation * np.arange(k)
    signals, X = normal(rng, (k, L), complex=True), None
    if on_grid:
        nearest = abs(grid[:, None] - angles).argmin(axis=0)
        angles, X = grid[nearest], np.zeros((n, L), complex)
        X[nearest] = signals
    Y, facts = add_noise(rng, steering(m, angles) @ signals, 10 ** (-snr / 20))
    bound = cramer_rao(m, angles, signals, facts["noise"])

    def score(result: Result) -> dict[str, float]:
        found = grid[strongest_peaks(result.x, k)]
        if len(found) < k:
            found = found[abs(found[:, None] - angles).argmin(axis=0)] if len(found) else 0 * angles
        return {"angle_error": float(np.sqrt(np.mean((found - angles) ** 2))), "angle_bound": bound}

    return Problem(steering(m, grid), Y, X, noisy=True, facts=facts, score=score)


def steering(m: int, degrees: Array) -> Array:
    """The array's response to a plane wave from each angle."""
    return np.exp(1j * np.pi * np.arange(m)[:, None] * np.sin(np.radians(degrees)))


def cramer_rao(m: int, degrees: Array, signals: Array, noise: float) -> float:
    """The least root mean square error of unbiased estimates of the angles, in degrees.

    It is the bound for unknown but fixed signals (Stoica and Nehorai, IEEE Trans. Acoust. Speech
    Signal Process. 37, 1989).
    """
    A = steering(m, degrees)
    slopes = A * 1j * np.pi * np.arange(m)[:, None] * np.cos(np.radians(degrees))
    outside = slopes - A @ np.linalg.lstsq(A, slopes)[0]
    information = 2 / noise**2 * (outside.conj().T @ outside * (signals.conj() @ signals.T)).real
    return float(np.degrees(np.sqrt(np.diag(np.linalg.inv(information)).mean())))
