"""The pulse designer's usual baseline. It suits only the `mri` problem, so it is not listed."""

import numpy as np

from sparsebench.core.groups import rows_of
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares


@solver(complex=True, noise=True)
def fourier(
    A: Operator, Y: Array, run: Run, *, spectrum: list[float], k: Sparsity, block_size: Count = 1
) -> Answer:
    """Fit y on the k locations where the target's Fourier transform, `spectrum`, is largest.

    The choice ignores the coils. `info["choices"]` lists it, largest first.

    Args:
        spectrum: A size for each location, such as the `mri` problem's fact of this name.

    Example:
        >>> fourier([[1, 0], [0, 2]], [1, 4], spectrum=[0.1, 0.9], k=1).x.tolist()
        [0.0, 2.0]
    """
    choices = np.argsort(np.negative(spectrum), kind="stable")[:k]
    run.info["choices"] = choices.tolist()
    rows = rows_of(choices, block_size)
    X = np.zeros((A.shape[1], 1), A.dtype)
    X[rows] = least_squares(A.columns(rows), Y, run)
    run.report(X)
    return X, "converged"
