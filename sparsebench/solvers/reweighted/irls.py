"""Iteratively reweighted least squares for the ℓp quasi-norm."""

import math
from collections.abc import Callable

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Fraction
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import kernel
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers.reweighted._min_norm import MinimumNorm

_EPSILONS = [10.0**-reductions for reductions in range(9)]


@solver(scale_free=False, solves="fit", takes=("x0",), passes=12)
def irls(A: Operator, Y: Array, run: Run, *, p: Fraction = 0.5, max_iter: Count = 10_000) -> Answer:
    """Seek the least Σ|xᵢ|ᵖ subject to Ax = y; for p = 0, the least Σ log|xᵢ|.

    The method of Chartrand and Yin (ICASSP 2008). An iteration minimises Σwᵢxᵢ² subject to Ax = y,
    with wᵢ = (xᵢ² + ε)^(p/2 − 1). ε falls from 1 to 1e-8, by a factor of 10 whenever the relative
    change of x is below √ε / 100. Below p = 1 the problem is not convex.

    As published, ε is absolute, so the method suits nonzeros of about size 1 and **depends on the
    scale of y**; `irls_floor` does not. An iteration costs a few products with an m×(n − m)
    matrix, and now and then a Gram matrix and its factorisation. If no x fits y, the constraint is
    to fit it best.

    Args:
        p: The exponent. Lower values favour sparsity more, and have more local minima.
    """
    return anneal(A, Y, run, lambda x, epsilon: (x * x + epsilon) ** (1 - p / 2), max_iter)


def anneal(
    A: Operator, Y: Array, run: Run, variances: Callable[[Array, float], Array], max_iter: int
) -> Answer:
    """From the solution of least norm, minimise Σxᵢ² / variances(x, ε)ᵢ subject to Ax = y.

    ε starts at 1, and is divided by 10 whenever x changes by less than √ε / 100 of its norm. The
    ninth reduction ends the loop. A caller's start skips the values of ε that exceed the square of
    its m-th largest entry, so a sparse one leaves only the last.
    """
    scales, (m, n) = Scales(A, run), A.shape
    # Columns of very unequal norms are scaled alike, so that no rank depends on their units.
    units = np.sqrt(scales.apply(np.ones((n, 1)))[:, 0]) if scales.measure() else None
    system = MinimumNorm(A.dense("F") if units is None else A.dense("F") * units, Y[:, 0], run)

    def solve(variances: Array) -> Array:
        if units is None:
            return system.solve(variances)
        return units * system.solve(variances / units**2)

    if run.start is not None and run.start.any():
        x = run.start[:, 0]
        tail = np.sort(np.abs(x))[-min(m, n)] ** 2
        epsilons = [epsilon for epsilon in _EPSILONS if epsilon <= max(tail, _EPSILONS[-1])]
    else:
        x, epsilons = solve(np.ones(n)), _EPSILONS
    run.report(x[:, None])
    size = float(np.abs(x).max())
    for epsilon in epsilons if size else ():
        change, small = math.inf, math.sqrt(epsilon) / 100
        while change >= small:
            if run.iterations == max_iter:
                return x[:, None], "max_iter"
            previous, x = x, solve(variances(x, epsilon))
            run.report(x[:, None])
            change = _relative_change(x, previous, size)
        if math.isnan(change):
            return x[:, None], "diverged"
    return x[:, None], "converged"


@kernel
def _relative_change(x: Array, previous: Array, size: float) -> float:
    """Entries are measured in units of `size`, so that their squares stay in range."""
    moved = squared_norm = 0.0
    for i in range(len(x)):
        step, entry = (x[i] - previous[i]) / size, previous[i] / size
        moved, squared_norm = moved + step * step, squared_norm + entry * entry
    return math.sqrt(moved / squared_norm)
