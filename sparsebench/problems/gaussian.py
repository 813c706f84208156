"""The Gaussian ensemble, for one or many vectors."""

import numpy as np

from sparsebench.core.matrices import check_dense_size
from sparsebench.core.options import Count, NonNegative, Positive
from sparsebench.core.problem import Problem
from sparsebench.problems._draws import (
    Amplitudes,
    Columns,
    add_noise,
    normal,
    scale_columns,
    sparse_rows,
)


def gaussian(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    k: Count,
    L: Count = 1,
    block_size: Count = 1,
    columns: Columns = "standard",
    amplitudes: Amplitudes = "gaussian",
    scale: Positive = 1.0,
    rank: Count | None = None,
    noise: NonNegative = 0.0,
    snr: float | None = None,
    complex: bool = False,
) -> Problem:
    """A Gaussian m×n matrix, and L signals that share k nonzero rows.

    Args:
        columns: "standard" entries have variance 1, "variance" 1/m; "unit" columns have norm 1.
        amplitudes: The nonzeros are standard "gaussian", "uniform" on ±1, or a random "sign",
            times `scale`.
        rank: X has rank min(rank, k·block_size); by default it is as high as L allows.
        noise: The standard deviation of Gaussian noise on Y.
        snr: The noise as a signal-to-noise ratio in decibels instead.

    Facts: `support` (the nonzero rows), `noise` and `noise_norm` (‖Y − AX‖).
    """
    check_dense_size((m, n), np.complex128 if complex else float, "A")
    check_dense_size((max(m, n), L), np.complex128 if complex else float, "X or Y")
    A = scale_columns(normal(rng, (m, n), complex), columns)
    X, support = sparse_rows(
        rng, n, L, k, block_size=block_size, rank=rank, amplitudes=amplitudes, complex=complex
    )
    X = scale * (X[:, 0] if L == 1 else X)
    Y, sizes = add_noise(rng, A @ X, noise, snr)
    facts = {"support": support.tolist(), **sizes}
    return Problem(A, Y, X, block_size, noisy=sizes["noise"] > 0, facts=facts)
