"""Where a success rate first falls below a level: measured at that place, and never fitted."""

import numpy as np
from scipy.special import rel_entr

from sparsebench.core.result import Array

# The points that get their first trials at one time, and that must have them past the crossing.
_STRIDE, _BEYOND = 8, 3
# The points that get every trial: the first one below the level, and those just before it.
_MEASURED = 3


def points_passed(wins: Array, counts: Array, level: float) -> int:
    """How many points, from the first on, have a success rate of at least `level`."""
    return int(np.append(wins / counts < level, True).argmax())


def deviances(wins: Array, counts: Array, level: float) -> Array:
    """For each j from 0 to len(wins), the evidence against exactly j points being passed.

    It is twice the log-likelihood that is lost by moving to `level` every rate between the j-th
    point and the measured crossing that lies on the wrong side. No shape of curve is assumed.
    """
    rates, passed = wins / counts, points_passed(wins, counts, level)
    each = 2 * counts * (rel_entr(rates, level) + rel_entr(1 - rates, 1 - level))
    before, after = each[:passed], np.where(rates < level, each, 0)[passed:]
    return np.concatenate([before[::-1].cumsum()[::-1], [0], after.cumsum()])


def climb(outcomes: Array, first: int, level: float) -> Array:
    """The trials that each point of a line should have, to measure its crossing.

    `outcomes` has a row for each point and a column for each trial: 1, 0, or NaN if not yet run.
    Going up the line, points get `first` trials until one falls below the level. That point and
    those just before it get all the trials, which may move the crossing; and so on. A step reads
    only trials that earlier steps asked for, so the counts do not depend on what else has run.
    """
    size, trials = outcomes.shape
    counts = np.zeros(size, int)
    while True:
        wins = np.where(np.arange(trials) < counts[:, None], outcomes, 0).sum(axis=1)
        if np.isnan(wins).any():
            return counts
        tried, wanted = np.count_nonzero(counts), counts.copy()
        passed = points_passed(wins[:tried], counts[:tried], level)
        if passed == tried < size:
            wanted[tried : tried + _STRIDE] = first
        else:
            wanted[tried : passed + 1 + _BEYOND] = first
            wanted[max(passed + 1 - _MEASURED, 0) : passed + 1] = trials
        if np.array_equal(wanted, counts):
            return counts
        counts = wanted
