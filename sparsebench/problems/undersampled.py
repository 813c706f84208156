"""The Gaussian ensemble in the coordinates of a phase diagram."""

from dataclasses import replace
from typing import Annotated

import numpy as np

from sparsebench.core.options.validation import Count, Range
from sparsebench.core.problem import Problem
from sparsebench.problems._draws import Amplitudes
from sparsebench.problems._ensemble import FixedMatrix
from sparsebench.problems.gaussian import gaussian

Ratio = Annotated[float, Range(0, 1, open_low=True)]


def undersampled(
    rng: np.random.Generator,
    *,
    n: Count,
    delta: Ratio,
    rho: Ratio,
    L: Count = 1,
    amplitudes: Amplitudes = "gaussian",
    fixed_matrix: FixedMatrix = False,
    point_entropy: int = 0,
) -> Problem:
    """The noiseless `gaussian` problem with unit columns, m = delta·n and k = rho·m.

    Both are rounded, to at least 1, so choose ratios that give whole numbers.

    Facts: `k` and those of `gaussian`.
    """
    m = max(round(delta * n), 1)
    k = max(round(rho * m), 1)
    problem = gaussian(
        rng,
        m=m,
        n=n,
        k=k,
        L=L,
        columns="unit",
        amplitudes=amplitudes,
        fixed_matrix=fixed_matrix,
        point_entropy=point_entropy,
    )
    return replace(problem, facts={**problem.facts, "k": k})
