"""FOCUSS, for one or many vectors, with or without regularisation."""

import numpy as np

from sparsebench.core.groups import group_norms, largest_norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, Fraction, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.weighted import weighted_solve
from sparsebench.solvers._shared.column_scaling import Scales

# A group this far below the largest is set to zero, and so leaves the later solves.
_PRUNED = 1e-8
_SEED = 1e-6


@solver(mmv=True, complex=True, noise=True, takes=("x0",), passes=4)
def focuss(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative = 0.0,
    p: Fraction = 0.8,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 500,
) -> Answer:
    """Seek a local minimum of ½‖Y − AX‖² + (lam·s^(1−p) / p)·Σ‖x_g‖₂^p by reweighting.

    Regularised M-FOCUSS (Cotter, Rao, Engan and Kreutz-Delgado, IEEE Trans. Signal Process. 53,
    2005). From equal weights, X ← D·Aᴴ(A·D·Aᴴ + ridge·I)⁻¹·Y with D = diag(‖x_g‖₂^(2−p)). An
    iteration costs a Gram matrix of the remaining columns, its factorisation and one solve.

    Departure: the factor s^(1−p) gives `lam` the units that it has in the Lasso, to which p = 1
    reduces. Here s = max‖A_gᴴY‖ / max‖aᵢ‖², the size of the best single coefficient.

    Args:
        lam: At 0, minimise the sum subject to AX = Y. Noisy data needs more.
        p: Lower values favour sparsity more, and have more local minima.
        tol: Stop when X changes by at most tol·‖X‖.
    """
    matrix = A.dense()
    X = np.zeros((A.shape[1], Y.shape[1]), A.dtype)
    ridge, scales = 0.0, Scales(A, run)
    scales.measure()
    # A short column needs a large coefficient, so each group is judged by its effect on AX.
    units = 1.0 if scales.groups is None else np.sqrt(scales.groups.min() / scales.groups)
    run.goal = "approximation" if lam else "fit"
    if lam:
        if not (correlation := largest_norm(A.H @ Y, block_size)):
            return X, "converged"
        scale = correlation / A.column_norms().max() ** 2
        ridge = lam * scale ** (1 - p)
    variances = np.full(len(X), scale ** (2 - p) if lam else 1.0)
    if run.start is not None and run.start.any():
        # A group of variance 0 could never leave zero.
        X, sizes = run.start, group_norms(run.start, block_size)
        variances = (np.maximum(sizes, _SEED * sizes.max()) ** (2 - p)).repeat(block_size)

    for _ in range(max_iter):
        previous, X = X, weighted_solve(matrix, variances, Y, run, ridge)
        run.report(X)
        if scales.norm(X - previous) <= tol * scales.norm(X):
            return X, "converged"
        sizes = group_norms(X, block_size)
        # With lam past lam_max, all groups shrink together.
        effects = units * sizes
        if lam and sizes.max() <= _PRUNED * scale:
            return np.zeros_like(X), "converged"
        sizes[effects <= _PRUNED * effects.max()] = 0
        variances = (sizes ** (2 - p)).repeat(block_size)
    return X, "max_iter"
