"""Sparse signals whose nonzeros all exceed a floor ν."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Positive
from sparsebench.core.problem import Problem
from sparsebench.problems._draws import normal, scale_columns, sparse_rows
from sparsebench.problems._ensemble import FixedMatrix, matrix_stream


def magnitude_floor(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    k: Count,
    sigma: Positive = 1.0,
    nu: Positive | None = None,
    shared_draws: bool = False,
    trial: int = 0,
    seed: int = 0,
    fixed_matrix: FixedMatrix = False,
    point_entropy: int = 0,
) -> Problem:
    """A Gaussian m×n matrix with unit columns, and k nonzeros above a floor. There is no noise.

    Args:
        sigma: The standard deviation of the Gaussian draws.
        nu: The nonzeros are draws conditioned on exceeding this magnitude. Without it they are the
            k largest of n draws, and ν is 0.95 times the smallest kept (Uruma et al., 2014).
        shared_draws: Draw the same matrix and signal at every `sigma`, so that only the scale
            differs.

    Facts: `nu` and `support`.
    """
    check_dense_size((m, n), float, "A")
    if shared_draws:
        rng, point_entropy = (
            np.random.default_rng([seed, m, n, k, int(trial < 0), abs(trial)]),
            seed,
        )
    stream = matrix_stream(rng, fixed_matrix=fixed_matrix, point_entropy=point_entropy)
    A = scale_columns(normal(stream, (m, n)), "unit")
    signs, support = sparse_rows(rng, n, 1, k, amplitudes="sign")
    if nu is None:
        sizes = sigma * rng.permutation(np.sort(np.abs(normal(rng, (n,))))[-k:])
        nu = 0.95 * float(sizes.min())
    else:
        # The tail's distribution is inverted in logarithms, which hold for any nu / sigma.
        tail = log_ndtr(-min(nu / sigma, 1e100)) - rng.standard_exponential(k)
        sizes = np.maximum(-sigma * ndtri_exp(tail), np.nextafter(nu, np.inf))
    x = signs[:, 0]
    x[support] *= sizes
    return Problem(A, A @ x, x, facts={"nu": nu, "support": support.tolist()})
