"""The random ensemble of multiple systems with a single output."""

from dataclasses import replace

import numpy as np

from sparsebench.core.groups import group_norms
from sparsebench.core.options.validation import Count
from sparsebench.core.problem import Problem
from sparsebench.core.result import Result
from sparsebench.linalg.selection import largest
from sparsebench.problems._ensemble import FixedMatrix
from sparsebench.problems.gaussian import gaussian


def msso(
    rng: np.random.Generator,
    *,
    M: Count,
    N: Count,
    P: Count,
    k: Count,
    L: Count = 1,
    snr: float | None = None,
    complex: bool = False,
    fixed_matrix: FixedMatrix = False,
    point_entropy: int = 0,
) -> Problem:
    """P systems of M×N with unit Gaussian columns, whose unknowns share k Gaussian rows.

    A is their block form, with `block_size` P.

    Args:
        L: The number of observations.
        snr: Add Gaussian noise at this signal-to-noise ratio, in decibels.

    Facts: those of `gaussian`. Metric: `recovered`, the fraction of true rows that are among the
    answer's k strongest nonzero rows.
    """
    if k > N:
        raise ValueError(f"k must be at most N={N}, not {k}")
    problem = gaussian(
        rng,
        m=M,
        n=N * P,
        k=k,
        L=L,
        block_size=P,
        columns="unit",
        snr=snr,
        complex=complex,
        fixed_matrix=fixed_matrix,
        point_entropy=point_entropy,
    )
    assert problem.x is not None
    true = group_norms(problem.x, P) > 0

    def score(result: Result) -> dict[str, float]:
        sizes = group_norms(result.x, P)
        return {"recovered": np.count_nonzero((true * sizes)[largest(sizes, k)]) / k}

    return replace(problem, score=score)
