"""Quartiles of many error traces, on one axis."""

from collections.abc import Sequence

import numpy as np

from sparsebench.core.result import Array

_POINTS = 200
# Errors outside this range are drawn at its ends.
ERROR_RANGE = (1e-17, 1e3)


def quartile_curves(
    positions: Sequence[Array], errors: Sequence[Array], log_x: bool = False
) -> tuple[Array, Array]:
    """A grid, and the three quartiles of the error on it, as a 3×len(grid) array.

    Every trace starts from X = 0, whose error is 1. Its points are joined by straight lines on a
    log scale, and a trial that has stopped keeps its last error, so no trial drops out of the
    median. The grid ends when nine trials in ten have stopped.
    """
    end = np.quantile([position[-1] for position in positions], 0.9, method="higher")
    start = float(np.median([position[0] for position in positions]))
    if log_x and end > 0:
        grid = np.geomspace(start or end / 1000, end, _POINTS)
    else:
        grid = np.linspace(0, end, _POINTS)
    curves = [
        np.interp(grid, np.append(0, position), np.append(0, np.log10(_bounded(error))))
        for position, error in zip(positions, errors, strict=True)
    ]
    return grid, 10 ** np.quantile(curves, [0.25, 0.5, 0.75], axis=0)


def _bounded(error: Array) -> Array:
    return np.clip(np.nan_to_num(error, nan=ERROR_RANGE[1]), *ERROR_RANGE)
