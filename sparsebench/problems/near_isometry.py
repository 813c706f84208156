"""Batches that are nearly orthogonal matrices, on which Qin et al.'s bounds can be computed."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array, Result
from sparsebench.problems._draws import scale_columns
from sparsebench.problems._ensemble import measure
from sparsebench.theory import contraction


@lru_cache(maxsize=16)
def _system(
    seed: int, n: int, k: int, batches: int, distortion: float
) -> tuple[Array, dict[str, float]]:
    rng = np.random.default_rng(seed)
    orthogonal = np.linalg.qr(rng.standard_normal((batches, n, n)))[0].reshape(-1, n)
    noise = rng.standard_normal(orthogonal.shape) / n**0.5
    A = scale_columns(orthogonal + distortion * noise, "unit")
    return A, contraction(A, k=k, batch_size=n)


def near_isometry(
    rng: np.random.Generator,
    *,
    seed: int = 0,
    n: Count = 16,
    k: Count = 2,
    L: Count = 4,
    batches: Count = 4,
    distortion: NonNegative = 0.01,
) -> Problem:
    """Jointly sparse signals, measured by a stack of distorted orthogonal n×n matrices.

    A has unit columns, and is the same in every trial. Its contraction coefficients come from
    `sparsebench.theory.contraction`, which tries every support, so n and k must be small.

    Args:
        batches: The number of matrices in the stack.
        distortion: The size of the Gaussian noise on each column, relative to the column.

    Facts: `support`, and `best_step`, the step at which StoIHT's bound is least. Metrics, for each
    of the four solvers that the theorems cover: `kappa_SOLVER`, and `over_bound_SOLVER`, the error
    over κ to the power of the iterations. They assume batches of n rows, and that step.
    """
    A, found = _system(seed, n, k, batches, distortion)
    kappas = {solver: value for solver, value in found.items() if solver != "gamma"}
    problem = measure(rng, A.copy(), k=k, L=L)
    truth = np.asarray(problem.x)

    def score(result: Result) -> dict[str, float]:
        error = norm(result.x - truth) / norm(truth)
        metrics: dict[str, float] = {}
        for solver, kappa in kappas.items():
            with np.errstate(all="ignore"):
                share = error / np.float64(kappa) ** result.iterations
            metrics |= {f"kappa_{solver}": kappa, f"over_bound_{solver}": float(share)}
        return metrics

    return replace(problem, facts={**problem.facts, "best_step": found["gamma"] / n}, score=score)
