"""The Bernoulli ensemble."""

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count
from sparsebench.core.result import Array
from sparsebench.problems._draws import Columns, scale_columns
from sparsebench.problems._ensemble import ensemble


@ensemble
def bernoulli(
    rng: np.random.Generator, *, m: Count, n: Count, columns: Columns = "standard"
) -> Array:
    """Independent entries of ±1. The other parameters are those of `gaussian`."""
    check_dense_size((m, n), float, "A")
    return scale_columns(rng.choice([-1.0, 1.0], (m, n)), columns)
