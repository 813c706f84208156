"""Choosing a real column in single precision, with a proof that double would choose the same.

The product with A is bound by memory, so half the bytes take half the time.
"""

import math

import numpy as np

from sparsebench.core.jit import kernel
from sparsebench.core.result import Array

_ROUNDING = 2.0**-24


@kernel
def round_off(At: Array, scales: Array, rough: Array) -> None:
    """Fill `rough` with the scaled rows of At, in the order that both have in memory."""
    n, m = At.shape
    if At.flags.c_contiguous:
        for j in range(n):
            scale = scales[j]
            for i in range(m):
                rough[j, i] = At[j, i] * scale
    else:
        for i in range(m):
            for j in range(n):
                rough[j, i] = At[j, i] * scales[j]


@kernel
def clear_winner(rough: Array, residual: Array, energy: float, negligible: float) -> int:
    """The unit row of `rough` that best matches the residual; −1 if rounding could decide it."""
    n, m = rough.shape
    unit, scale = np.empty(m, np.float32), 1 / math.sqrt(energy)
    for i in range(m):
        unit[i] = residual[i] * scale
    cosines = np.dot(rough, unit)
    for j in range(n):
        cosines[j] = abs(cosines[j])
    # Non-negative floats sort as their bits do, and integer comparisons vectorise.
    keys, top = cosines.view(np.int32), np.int32(0)
    for j in range(n):
        top = max(top, keys[j])
    best = 0
    while keys[best] < top:
        best += 1
    # An inner product of rounded unit vectors is off by at most about m + 2 roundings.
    bar = np.float32(cosines[best] - 2 * (m + 8) * _ROUNDING)
    rivals = -1
    for j in range(n):
        rivals += cosines[j] >= bar
    return best if rivals == 0 and bar > 0 and bar * bar * energy > negligible else -1
