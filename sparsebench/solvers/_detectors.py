"""Two usual rivals in activity detection. They estimate the power of each row of X, and not X."""

import numpy as np
from scipy.optimize import nnls

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver


@solver(mmv=True, complex=True, matrix_free=True, noise=True)
def matched_filter(A: Operator, Y: Array, run: Run) -> Answer:
    """Fit Y by each column of A on its own, which ranks the rows by AᴴY."""
    run.goal = None
    norms = A.column_norms()
    X = (A.H @ Y) / np.where(norms > 0, norms**2, 1)[:, None]
    run.report(X)
    return X, "converged"


@solver(mmv=True, complex=True, noise=True, counts_cost=False, keeps_time=False)
def covariance_nnls(A: Operator, Y: Array, run: Run, *, noise: NonNegative) -> Answer:
    """Find the powers γ ≥ 0 that minimise ‖Y·Yᴴ/L − A·diag(γ)·Aᴴ − noise²·I‖, by SciPy's NNLS.

    The estimator of Fengler et al. (IEEE Trans. Inf. Theory 67, 2021). The answer is AᴴY, with each
    row scaled to the mean square γᵢ.

    Args:
        noise: The standard deviation of the noise.
    """
    run.goal = None
    matrix, (m, L) = A.dense(), Y.shape
    outer_products = (matrix[:, None] * matrix.conj()).reshape(m * m, -1)
    covariance = (Y @ Y.conj().T / L - noise**2 * np.eye(m)).ravel()
    # The real part of a Hermitian matrix is orthogonal to its imaginary part, so their sum keeps
    # every distance, in half the equations.
    powers = nnls(outer_products.real + outer_products.imag, covariance.real + covariance.imag)[0]
    X = A.H @ Y
    sizes = group_norms(X)
    X = X * (np.sqrt(L * powers) / np.where(sizes > 0, sizes, 1))[:, None]
    run.report(X)
    return X, "converged"
