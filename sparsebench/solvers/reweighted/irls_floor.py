"""Iteratively reweighted least squares for signals whose nonzeros exceed a floor ν."""

import math

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel
from sparsebench.solvers.reweighted.irls import anneal

# The constants of rule (18).
_DECAY = 0.995
_LOWEST_ESTIMATE = 1e-8
# A floor this far below x is as good as zero, and a lower one would overflow x / ν.
_NEGLIGIBLE = 1e-50


@solver(solves="fit")
def irls_floor(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    nu: Positive | None = None,
    terms: Count = 16,
    max_iter: Count = 10_000,
) -> Answer:
    """Seek a sparse solution of Ax = y whose nonzeros all exceed `nu` in magnitude.

    Algorithm 1 of Uruma, Konishi, Takahashi and Furukawa (IEICE Trans. Inf. Syst. E97-D, 2014). It
    is `irls`, at the same cost, with the weights (9): wᵢ = Σₗ (|xᵢ|/ν + ε^(1/l))^(−l) / ν, for l
    from 1 to `terms`. The series approaches 1 / (|xᵢ| − ν) above the floor, and is large below it.

    Args:
        nu: The floor. Without it, rule (18) starts from the largest magnitude in the solution of
            least norm, and lowers ν to 0.995ᵗ times the largest magnitude in iterate t + 1. Its
            lower limit is 1e-8 of that start, not 1e-8, so that the scale of y does not matter.
            `info["nu"]` is the last value.
        terms: The paper's L.
    """
    floor = lowest = 0.0
    # Each term takes two divisions, and two multiplies for each further bit of its exponent.
    run.iteration_work = 12 + 2 * sum(term.bit_length() for term in range(1, terms + 1))

    def variances(x: Array, epsilon: float) -> Array:
        nonlocal floor, lowest
        if run.iterations == 1:
            largest = _largest(x)
            floor = largest if nu is None else max(nu, _NEGLIGIBLE * largest)
            lowest = _LOWEST_ESTIMATE * largest
        elif nu is None:
            floor = max(lowest, min(floor, _DECAY ** (run.iterations - 2) * _largest(x)))
        run.info["nu"] = floor
        return _variances(x, floor, epsilon, terms)

    return anneal(A, Y, run, variances, max_iter)


@allocating_kernel
def _largest(x: Array) -> float:
    largest = 0.0
    for value in x:
        largest = max(largest, abs(value))
    return largest


@allocating_kernel
def _variances(x: Array, nu: float, epsilon: float, terms: int) -> Array:
    """1 / (ν·w). No term exceeds 1 / ε, and the reciprocal is taken first, so none overflows."""
    n = len(x)
    total, base, power = np.zeros(n), np.empty(n), np.empty(n)
    for term in range(1, terms + 1):
        offset = math.pow(epsilon, 1 / term)
        for i in range(n):
            power[i] = base[i] = 1 / (abs(x[i]) / nu + offset)
        # Square and multiply, a bit of the exponent at a time, so that the loops vectorise.
        bit = 1
        while 2 * bit <= term:
            bit *= 2
        while bit := bit // 2:
            for i in range(n):
                power[i] *= power[i] * (base[i] if term & bit else 1.0)
        for i in range(n):
            total[i] += power[i]
    for i in range(n):
        total[i] = 1 / total[i]
    return total
