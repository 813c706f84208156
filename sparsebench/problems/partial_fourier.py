"""The partial Fourier ensemble."""

import numpy as np

from sparsebench.core.matrices import check_dense_size
from sparsebench.core.options import Count
from sparsebench.core.result import Array
from sparsebench.problems._draws import Columns, scale_columns
from sparsebench.problems._ensemble import ensemble, some_rows


@ensemble
def partial_fourier(
    rng: np.random.Generator, *, m: Count, n: Count, columns: Columns = "standard"
) -> Array:
    """m random rows of the n×n DFT, whose entries have modulus 1. The signals are complex.

    The matrix is stored, so that every solver can run. The other parameters are those of
    `gaussian`.
    """
    check_dense_size((m, n), complex, "A")
    roots = np.exp(-2j * np.pi * np.arange(n) / n)
    return scale_columns(roots[some_rows(rng, m, n) * np.arange(n) % n], columns)
