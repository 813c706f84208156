"""The partial cosine ensemble."""

import numpy as np

from sparsebench.core.matrices import check_dense_size
from sparsebench.core.options import Count
from sparsebench.core.result import Array
from sparsebench.problems._draws import Columns, scale_columns
from sparsebench.problems._ensemble import ensemble, some_rows


@ensemble
def partial_dct(
    rng: np.random.Generator, *, m: Count, n: Count, columns: Columns = "standard"
) -> Array:
    """m random rows of √n times the orthonormal DCT-II, so that entries have mean square 1.

    The matrix is stored, so that every solver can run. The other parameters are those of
    `gaussian`.
    """
    check_dense_size((m, n), float, "A")
    rows = some_rows(rng, m, n)
    # Reducing the whole-number phase first keeps the cosines exact to rounding.
    phase = rows * (2 * np.arange(n) + 1) % (4 * n)
    A = np.where(rows == 0, 1, np.sqrt(2)) * np.cos(np.pi * phase / (2 * n))
    return scale_columns(A, columns)
