"""The reference line of experiments. It needs the truth, so it is no method of `solve`."""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Natural
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import fit_support


@solver(mmv=True, complex=True, matrix_free=True, noise=True)
def oracle(
    A: Operator, Y: Array, run: Run, *, support: list[Natural], block_size: Count = 1
) -> Answer:
    """Fit Y by least squares on the true support.

    It is no strict bound: with much noise or coherent columns, a method that shrinks can beat it.

    Args:
        support: The nonzero rows of the true X.
    """
    rows, X = np.array(support, np.intp), np.zeros((A.shape[1], Y.shape[1]), A.dtype)
    X[rows] = fit_support(A, rows, Y, run)
    run.report(X)
    return X, "converged"
