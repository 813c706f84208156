"""The Gaussian ensemble with correlated columns."""

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, Fraction
from sparsebench.core.result import Array
from sparsebench.problems._draws import Columns, normal, scale_columns
from sparsebench.problems._ensemble import ensemble


@ensemble
def correlated_gaussian(
    rng: np.random.Generator,
    *,
    m: Count,
    n: Count,
    correlation: Fraction = 0.5,
    columns: Columns = "standard",
) -> Array:
    """Gaussian rows in which entries i and j have the correlation `correlation`^|i − j|.

    The other parameters are those of `gaussian`.
    """
    check_dense_size((m, n), float, "A")
    transposed = normal(rng, (n, m))
    transposed[1:] *= np.sqrt(1 - correlation**2)
    for j in range(1, n):
        transposed[j] += correlation * transposed[j - 1]
    return scale_columns(np.ascontiguousarray(transposed.T), columns)
