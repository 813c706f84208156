"""What the batch paths of `solve_each` share. Each works from one Gram matrix of A."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array

# How a batch path ends for a signal. An unsolved signal is then solved alone.
UNSOLVED, CONVERGED, MAX_ITER = range(3)
# It takes m×c data and the n×c zeros for their answers. It returns c outcomes and c step counts.
Batch = Callable[[Array, Array], tuple[Array, Array]]

# The maximum entries of the Gram matrix, and of A if it has to be made dense.
MAX_ENTRIES = 2**25
# A Lasso alone costs at least about as much as this many rows of the Gram matrix.
_ROWS_ALONE = 32


def suits_lasso_batch(matrix: Matrix, Y: Array, options: Mapping[str, Any]) -> bool:
    """Whether these are plain real Lassos, and are many enough to repay the Gram matrix."""
    (m, n), weights = matrix.shape, options.get("weights")
    if not (options.get("lam") and matrix.dtype.kind == "f" and matrix.stored):
        return False
    if options.get("block_size", 1) != 1 or options.get("groups") is not None:
        return False
    if options.get("published") or (weights is not None and not np.all(weights)):
        return False
    entries = n * (n if type(matrix) is Matrix else max(m, n))
    return entries <= MAX_ENTRIES and n <= _ROWS_ALONE * Y.shape[1]
