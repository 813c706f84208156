"""The whole loop of a matching pursuit, compiled, for a dense A."""

import math

import numpy as np

from sparsebench.core.jit import kernel
from sparsebench.core.result import Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.solvers.greedy._steps import (
    CANDIDATES,
    CHOSEN,
    State,
    absorb,
    choose,
    correlate,
    probes,
    residual_energy,
    step_multiplies,
)

# The kernel returns after this many steps, so that Ctrl-C is heard.
_STEPS_PER_CALL = 256
# Fewer steps would not repay making a copy of A in single precision.
_WORTH_SCREENING = 10
_SINGLE = {"f": np.float32, "c": np.complex64}
_SINGLE_ROUNDING = 2.0**-24


def run_compiled(A: Array, s: State, run: Run, steps: int) -> bool:
    """Take up to this many steps. True if no further one would help."""
    screened = s.orthogonal != CANDIDATES and s.X.shape[1] == s.grams.shape[1] == 1
    shape = A.shape if screened and steps >= _WORTH_SCREENING else (0, 0)
    rough = np.empty(shape, _SINGLE[A.dtype.kind])
    while True:
        done = run.iterations
        stop = min(done + (1 if run.watched else _STEPS_PER_CALL), steps)
        chosen, units, exhausted = _steps(A, rough, s, stop, run.remaining)
        if units:
            run.record(s.X, units, chosen - done)
        if exhausted or chosen == steps:
            return exhausted
        if chosen < stop:
            raise BudgetSpent


@kernel
def _steps(
    A: Array, rough: Array, s: State, stop: int, allowance: float
) -> tuple[int, float, bool]:
    """Step until `stop` groups are chosen: how many are, the cost, and whether the end is reached.

    `rough` is room for A with unit columns in single precision, or empty.
    """
    (m, n), P = A.shape, s.grams.shape[1]
    if s.counts[CHOSEN] == 0 and len(rough):
        scales = s.factors.reshape(-1)
        for i in range(m):
            for j in range(n):
                rough[i, j] = A[i, j] * scales[j].real
    block = np.empty((m, P), A.dtype)
    units, screen = 0.0, len(rough) > 0
    while True:
        energy = residual_energy(s)
        if not energy > s.goal:
            break
        vectors = probes(s)
        product, rest = m * len(vectors), step_multiplies(s) / n
        if s.counts[CHOSEN] == stop or units + product + rest > allowance:
            return s.counts[CHOSEN], units, False
        units += product
        if screen:
            group = _clear_winner(rough, vectors, energy, s)
            if group < 0:
                screen = False
                continue
        else:
            correlate(s, _vector_times(vectors, A) if len(vectors) == 1 else np.dot(vectors, A))
            group = choose(s, s.correlations)
            screen = len(rough) > 0
        units += rest
        if group < 0:
            break
        for i in range(m):
            for p in range(P):
                block[i, p] = A[i, group * P + p]
        absorb(s, group, block)
    return s.counts[CHOSEN], units, True


@kernel
def _clear_winner(rough: Array, residual: Array, energy: float, s: State) -> int:
    """The column that `choose` would pick, if single precision can prove which; otherwise −1.

    The product with A is bound by memory, so half the bytes take half the time.
    """
    m, n = rough.shape
    unit, scale = np.empty((1, m), rough.dtype), 1 / math.sqrt(energy)
    for i in range(m):
        unit[0, i] = residual[0, i] * scale
    cosines = _vector_times(unit, rough)
    sizes = np.empty(n, np.float32)
    for j in range(n):
        sizes[j] = abs(cosines[0, j])
    # Non-negative floats sort as their bits do, and integer comparisons vectorise.
    keys, top = sizes.view(np.int32), 0
    for j in range(n):
        top = max(top, keys[j])
    best = 0
    while keys[best] < top:
        best += 1
    # Twice the worst error of a cosine (Higham, Accuracy and Stability, sections 3.1 and 3.6).
    bar = sizes[best] - 3 * (m + 8) * _SINGLE_ROUNDING
    rivals = -1
    for j in range(n):
        rivals += sizes[j] >= bar
    useful = bar > 0 and bar * bar * energy > s.negligible and s.factors[best, 0, 0] != 0
    return best if useful and not rivals else -1


@kernel
def _vector_times(V: Array, A: Array) -> Array:
    """V @ A for a V of one row. Reading eight rows of A at once is faster than BLAS."""
    m, n = A.shape
    out = np.zeros((1, n), A.dtype)
    for i in range(0, m - 7, 8):
        v = V[0, i], V[0, i + 1], V[0, i + 2], V[0, i + 3]
        w = V[0, i + 4], V[0, i + 5], V[0, i + 6], V[0, i + 7]
        for j in range(n):
            total = out[0, j]
            for p in range(4):
                total += v[p] * A[i + p, j] + w[p] * A[i + 4 + p, j]
            out[0, j] = total
    for i in range(m - m % 8, m):
        for j in range(n):
            out[0, j] += V[0, i] * A[i, j]
    return out
