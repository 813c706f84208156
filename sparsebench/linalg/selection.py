"""Choosing the largest few: `largest` from Python, and `cut` inside kernels."""

import math

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.jit import kernel, squared

_ABOVE_ALL = 2**63 - 1


def largest(scores: Array, count: int) -> Array:
    """The sorted positions of the `count` largest scores."""
    if count >= len(scores):
        return np.arange(len(scores))
    return np.sort(np.argpartition(scores, -count)[-count:])


@kernel
def _count_from(keys: Array, threshold: int) -> int:
    count = 0
    for j in range(len(keys)):
        count += keys[j] >= threshold
    return count


@kernel
def cut(keys: Array, size: int, threshold: int) -> tuple[int, int]:
    """The highest cut that keeps `size` keys or more, and how many it keeps.

    The cut moves little between steps, so a few vectorised passes from the last `threshold`
    beat a selection algorithm. Bisection bounds the worst case.
    """
    count = _count_from(keys, threshold)
    if abs(count - size) > 32:
        threshold, high = 0, _ABOVE_ALL
        while high - threshold > 1:
            middle = threshold + (high - threshold) // 2
            if _count_from(keys, middle) >= size:
                threshold = middle
            else:
                high = middle
        return threshold, _count_from(keys, threshold)
    if count < size:
        # Each pass admits one key at least. Ties may admit too many, which the next loop mends.
        for _ in range(size - count):
            below = 0
            for j in range(len(keys)):
                below = max(below, keys[j] if keys[j] < threshold else 0)
            threshold = below
        count = _count_from(keys, threshold)
    while count > size:
        lowest = _ABOVE_ALL
        for j in range(len(keys)):
            lowest = min(lowest, keys[j] if keys[j] >= threshold else _ABOVE_ALL)
        above = _count_from(keys, lowest + 1)
        if above < size:
            return lowest, count
        threshold, count = lowest + 1, above
    return threshold, count


@kernel
def keep_largest(V: Array, kept: Array, squared_norms: Array) -> None:
    """Make `kept` the columns of V of largest norm. It holds a first guess, which wins ties."""
    size, n = len(kept), V.shape[1]
    for j in range(n):
        squared_norms[j] = 0.0
    for signal in range(len(V)):
        for j in range(n):
            squared_norms[j] += squared(V[signal, j])
    # A kept column's squared norm is negated, so that it cannot be taken again.
    for place in range(size):
        squared_norms[kept[place]] = -abs(squared_norms[kept[place]])
    j = 0
    while j < n:
        weakest, bar = 0, math.inf
        for place in range(size):
            if -squared_norms[kept[place]] <= bar:
                weakest, bar = place, -squared_norms[kept[place]]
        while j < n and not squared_norms[j] > bar:
            j += 1
        if j < n:
            squared_norms[kept[weakest]], squared_norms[j], kept[weakest] = (
                0.0,
                -squared_norms[j],
                j,
            )
    for place in range(1, size):
        j, before = kept[place], place
        while before and kept[before - 1] > j:
            kept[before] = kept[before - 1]
            before -= 1
        kept[before] = j
