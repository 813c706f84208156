"""Spikes under a wavelet or a blur."""

from typing import Annotated, Literal

import numpy as np
from scipy.linalg import toeplitz

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Natural, Positive, Range
from sparsebench.core.problem import Problem
from sparsebench.core.result import Result
from sparsebench.problems._draws import add_noise, scale_columns
from sparsebench.problems._peaks import strongest_peaks


def deconvolution(
    rng: np.random.Generator,
    *,
    n: Count = 128,
    k: Count = 5,
    separation: Annotated[int, Range(2)] = 8,
    pulse: Literal["ricker", "gaussian"] = "ricker",
    width: Positive = 3.0,
    snr: float | None = 30.0,
    tolerance: Natural = 1,
) -> Problem:
    """A train of k spikes, `separation` samples apart, convolved with a Ricker wavelet or a blur.

    The spikes have random signs and sizes between 0.5 and 1. The n×n matrix has unit columns.

    Args:
        pulse: With u = t / `width`, "gaussian" is exp(−u²/2) and "ricker" is (1 − u²) times that.
        snr: The signal-to-noise ratio in decibels; null for no noise.
        tolerance: How many samples from a spike a peak may lie, and still have found it.

    Metric: `spikes_found`, the fraction of the spikes that have one of the answer's k highest peaks
    to themselves. The facts are those of `gaussian`.
    """
    check_dense_size((n, n), float, "A")
    span, margin = (k - 1) * separation, int(3 * width)
    if span + 2 * margin >= n:
        raise ValueError(
            f"{k} spikes {separation} apart, with three widths free at each end, need n above "
            f"{span + 2 * margin}, not {n}"
        )
    u = np.arange(n) / width
    A = scale_columns(
        toeplitz(np.exp(-(u**2) / 2) * (1 - u**2 if pulse == "ricker" else 1)), "unit"
    )
    A[abs(A) < 1e-30] = 0  # products of the far tails would be subnormal numbers, which are slow
    spikes = rng.integers(margin, n - margin - span) + separation * np.arange(k)
    x = np.zeros(n)
    x[spikes] = rng.choice([-1, 1], k) * rng.uniform(0.5, 1, k)
    y, sizes = add_noise(rng, A @ x, 0.0, snr)

    def score(result: Result) -> dict[str, float]:
        peaks, found = list(strongest_peaks(result.x, k)), 0
        for spike in spikes:  # both are sorted, so the first peak in reach is the best to take
            if near := [peak for peak in peaks if abs(peak - spike) <= tolerance]:
                peaks.remove(near[0])
                found += 1
        return {"spikes_found": found / k}

    facts = {"support": spikes.tolist(), **sizes}
    return Problem(A, y, x, noisy=snr is not None, facts=facts, score=score)
