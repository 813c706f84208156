"""The reweighting loop that `irls` and `irls_floor` share."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dnrm2

from sparsebench.core.operator import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.solvers.reweighted._min_norm import MinimumNorm

_EPSILONS = [10.0**-reductions for reductions in range(9)]


def anneal(
    A: Operator, Y: Array, run: Run, variances: Callable[[Array, float], Array], max_iter: int
) -> Answer:
    """From the solution of least norm, minimise Σxᵢ² / variances(x, ε)ᵢ subject to Ax = y.

    ε starts at 1, and is divided by 10 whenever x changes by less than √ε / 100 of its norm. The
    ninth reduction ends the loop.
    """
    system = MinimumNorm(A.dense("F"), Y[:, 0], run)
    x = system.solve(np.ones(A.shape[1]))
    run.report(x[:, None])
    for epsilon in _EPSILONS if x.any() else ():
        change = math.inf
        while change >= math.sqrt(epsilon) / 100:
            if run.iterations == max_iter:
                return x[:, None], "max_iter"
            previous, x = x, system.solve(variances(x, epsilon))
            run.report(x[:, None])
            change = dnrm2(x - previous) / dnrm2(previous)
        if math.isnan(change):
            return x[:, None], "diverged"
    return x[:, None], "converged"
