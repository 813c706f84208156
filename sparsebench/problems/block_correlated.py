"""Blocks whose entries are correlated."""

from typing import Annotated

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, NonNegative, Range
from sparsebench.core.problem import Problem
from sparsebench.problems._draws import add_noise, normal, scale_columns, sparse_rows
from sparsebench.problems._ensemble import FixedMatrix, matrix_stream


def block_correlated(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    k: Count,
    block_size: Count = 4,
    correlation: Annotated[float, Range(-1, 1)] = 0.9,
    noise: NonNegative = 0.0,
    snr: float | None = None,
    fixed_matrix: FixedMatrix = False,
    point_entropy: int = 0,
) -> Problem:
    """Gaussian unit columns, and k blocks whose entries i and j correlate as `correlation`^|i − j|.

    Every nonzero has variance 1, whatever the correlation. The other parameters and the facts are
    those of `gaussian`.
    """
    check_dense_size((m, n), float, "A")
    stream = matrix_stream(rng, fixed_matrix=fixed_matrix, point_entropy=point_entropy)
    A = scale_columns(normal(stream, (m, n)), "unit")
    X, support = sparse_rows(rng, n, 1, k, block_size=block_size)
    blocks = X.reshape(-1, block_size)
    for j in range(1, block_size):
        blocks[:, j] = correlation * blocks[:, j - 1] + np.sqrt(1 - correlation**2) * blocks[:, j]
    x = blocks.ravel()
    y, sizes = add_noise(rng, A @ x, noise, snr)
    facts = {"support": support.tolist(), **sizes}
    return Problem(A, y, x, block_size, noisy=sizes["noise"] > 0, facts=facts)
