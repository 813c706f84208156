"""The Gaussian ensemble, for one or many vectors."""

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count
from sparsebench.core.result import Array
from sparsebench.problems._draws import Columns, normal, scale_columns
from sparsebench.problems._ensemble import ensemble


@ensemble
def gaussian(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    columns: Columns = "standard",
    complex: bool = False,
) -> Array:
    """A Gaussian m×n matrix, and L signals that share k nonzero rows.

    Args:
        columns: "standard" entries have variance 1, "variance" 1/m; "unit" columns have norm 1.
        amplitudes: The nonzeros are standard "gaussian", "uniform" on ±1, or a random "sign",
            times `scale`.
        rank: X has rank min(rank, k·block_size); by default it is as high as L allows.
        noise: The standard deviation of Gaussian noise on Y.
        snr: The noise as a signal-to-noise ratio in decibels instead.
        fixed_matrix: Keep one A for all the trials of a grid point, and for its pilots. With
            "grid", all the points that differ only in their signals and noise share it too.

    Facts: `support` (the nonzero rows), `noise` and `noise_norm` (‖Y − AX‖).
    """
    check_dense_size((m, n), np.complex128 if complex else float, "A")
    return scale_columns(normal(rng, (m, n), complex), columns)
