"""The looks that a claim may take at a growing number of trials, and the error rate of each."""

import math
from typing import NamedTuple

from sparsebench.analysis.intervals import ALPHA


class Look(NamedTuple):
    """An interval from the first `trials` trials, which misses the truth with chance `alpha`."""

    trials: float
    alpha: float


ONE_LOOK = (Look(math.inf, ALPHA),)


def looks(first: int, last: int | None) -> tuple[Look, ...]:
    """Looks at `first` trials, twice as many, and so on up to `last`.

    Their error rates add up to 5%, so with 95% confidence every look's interval covers the truth,
    whichever look the sampling stops at. Most claims end at the first, which therefore gets half.
    """
    if last is None or last <= first:
        return (Look(first, ALPHA),)
    later = [min(2 * first, last)]
    while later[-1] < last:
        later.append(min(2 * later[-1], last))
    return Look(first, ALPHA / 2), *(Look(count, ALPHA / 2 / len(later)) for count in later)
