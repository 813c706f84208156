"""Smoothed ℓ0."""

from typing import Annotated

import numpy as np

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive, Range
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.ridge import RidgeSystem
from sparsebench.solvers._shared.column_scaling import Scales

_STEP = 2.0


@solver(mmv=True, complex=True, solves="fit", passes=5)
def sl0(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    decrease: Annotated[float, Range(0, 0.9999, open_low=True)] = 0.9,
    steps: Count = 3,
    sigma_min: NonNegative = 0.0,
    block_size: Count = 1,
    tol: Positive = 1e-7,
    max_iter: Count = 10_000,
) -> Answer:
    """Seek the fewest nonzero groups subject to AX = Y, by a smooth count that grows ever sharper.

    SL0 (Mohimani, Babaie-Zadeh and Jutten, IEEE Trans. Signal Process. 57, 2009). The count is
    Σ(1 − exp(−‖x_g‖²/σ²)). From the solution of least norm, and a width σ of twice its largest
    group, an iteration takes a gradient step and projects onto AX = Y. A·Aᴴ is inverted once; an
    iteration then costs one sweep and a product with that inverse. Columns of very unequal norms
    are scaled alike.

    Args:
        decrease: The factor by which σ falls. The authors' code has 0.5, which is faster and
            recovers fewer nonzeros.
        steps: The iterations at each σ.
        sigma_min: Stop when σ is no larger. With noise, the authors advise 2 to 4 times the
            standard deviation that it has in x. The answer fits y exactly all the same.
        tol: Stop when σ has fallen by this factor.
    """
    scales = Scales(A, run)
    scales.measure()
    units = 1.0 if scales.groups is None else np.sqrt(scales.groups / scales.groups.min())
    gram = RidgeSystem(A, 0.0, scales.rows)

    def projected(X: Array, R: Array) -> Array:
        return X + scales.apply(A.H @ gram.solve(R))

    X = projected(np.zeros((A.shape[1], Y.shape[1]), A.dtype), Y)
    run.report(X)
    sigma = 2 * (group_norms(X, block_size) / units).max()
    last = max(sigma_min, tol * sigma)
    while sigma > last:
        for _ in range(steps):
            if run.iterations == max_iter:
                return X, "max_iter"
            sizes = group_norms(X, block_size) / units
            X = X * (1 - _STEP * np.exp(-((sizes / sigma) ** 2))).repeat(block_size)[:, None]
            X = projected(X, Y - A @ X)
            run.report(X)
        sigma *= decrease
    return X, "converged"
