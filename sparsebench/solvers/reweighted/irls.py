"""Iteratively reweighted least squares for the ℓp quasi-norm."""

from sparsebench.core.method import solver
from sparsebench.core.operator import Operator
from sparsebench.core.options import Count, Fraction
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.reweighted._annealing import anneal


@solver(scale_free=False)
def irls(A: Operator, Y: Array, run: Run, *, p: Fraction = 0.5, max_iter: Count = 10_000) -> Answer:
    """Seek the least Σ|xᵢ|ᵖ subject to Ax = y; for p = 0, the least Σ log|xᵢ|.

    The method of Chartrand and Yin (ICASSP 2008). An iteration minimises Σwᵢxᵢ² subject to Ax = y,
    with wᵢ = (xᵢ² + ε)^(p/2 − 1). ε falls from 1 to 1e-8, by a factor of 10 whenever the relative
    change of x is below √ε / 100. Below p = 1 the problem is not convex.

    As published, ε is absolute, so the method suits nonzeros of about size 1 and **depends on the
    scale of y**; `irls_floor` does not. An iteration costs a few products with an m×(n − m)
    matrix, and now and then a Gram matrix and its factorisation. If no x fits y, the constraint is
    to fit it best.
    """
    return anneal(A, Y, run, lambda x, epsilon: (x * x + epsilon) ** (1 - p / 2), max_iter)
