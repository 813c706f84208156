"""The sparse binary ensemble."""

import numpy as np
from scipy.sparse import csc_array

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count
from sparsebench.problems._draws import Columns
from sparsebench.problems._ensemble import ensemble


@ensemble
def sparse_binary(
    rng: np.random.Generator, *, m: Count, n: Count, ones: Count = 8, columns: Columns = "standard"
) -> csc_array:
    """A `scipy.sparse` matrix with `ones` ones in random places of each column.

    With `columns` other than "standard", they have norm 1. The other parameters are those of
    `gaussian`.
    """
    if ones > m:
        raise ValueError(f"ones must be at most m={m}, not {ones}")
    check_dense_size((n, ones), float, "the entries of A")
    # Floyd's sampling without replacement, for all the columns at once.
    rows = np.empty((n, ones), int)
    for count, top in enumerate(range(m - ones, m)):
        drawn = rng.integers(0, top + 1, n)
        taken = (rows[:, :count] == drawn[:, None]).any(axis=1)
        rows[:, count] = np.where(taken, top, drawn)
    values = np.full(rows.size, 1.0 if columns == "standard" else ones**-0.5)
    return csc_array((values, np.sort(rows).ravel(), ones * np.arange(n + 1)), shape=(m, n))
