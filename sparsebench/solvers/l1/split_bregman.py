"""Split Bregman iteration for basis pursuit."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs

from sparsebench.core.groups import inner, largest_norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.ridge import IterativeRidgeSystem, is_costly_to_factorise, row_gram
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers._shared.warm_start import solved_start

# The ridge, as a fraction of the mean eigenvalue of A·Aᴴ. It keeps AX near Y throughout.
_RIDGE = 1e-6


@solver(mmv=True, complex=True, matrix_free=True, solves="fit", takes=("x0",), passes=5)
def split_bregman(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    threshold: Positive = 0.3,
    block_size: Count = 1,
    tol: NonNegative = 1e-7,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise Σ‖x_g‖₂ subject to AX = Y, by splitting X = D and Bregman updates of both.

    The "SBC" of Qin et al. (Inverse Problems and Imaging, 2021), **reconstructed** from the
    general scheme of Goldstein and Osher (SIAM J. Imaging Sci. 2, 2009). An iteration

    1. sets X to the minimiser of ‖AX − Y − B‖² + ridge·‖X − D + C‖²;
    2. shrinks the groups of X + C to give D;
    3. adds Y − AX to B, and X − D to C.

    A·Aᴴ + ridge·I is factorised once; an iteration then costs one sweep and two triangular
    solves. For a large operator, conjugate gradients take their place, at a sweep for each of their
    steps. Columns of very unequal norms are scaled alike. The answer is D. If AX = Y has no
    solution, it tends to a least-squares fit.

    Args:
        threshold: The shrinkage, as a fraction of the largest group of the first X. It sets the
            speed, not the limit.
        tol: Stop when X − D and the change in D are both at most tol·‖X‖.
    """
    if (solved := solved_start(A, Y, run, 10 * tol)) is not None:
        return solved, "converged"
    D, C = np.zeros((2, A.shape[1], Y.shape[1]), A.dtype)
    scales = Scales(A, run)
    if not A.is_matrix_free:
        scales.measure()
    ridge, solve = _ridge_solver(A, Y, scales)
    if not ridge:
        return D, "converged"
    D, target, amount = D if run.start is None else run.start, Y, 0.0

    for _ in range(max_iter):
        V = D - C
        W = solve(target - A @ V)
        X = V + scales.apply(A.H @ W)
        # AX = target − ridge·W, so the update of B needs no product.
        target = Y + ridge * W
        amount = amount or threshold * _largest(X, scales, block_size)
        C = X + C
        previous, D = D, scales.shrink(C, amount)
        C -= D
        run.report(D)
        if max(scales.norm(X - D), scales.norm(D - previous)) <= tol * scales.norm(X):
            return D, "converged"
    return D, "max_iter"


def _largest(X: Array, scales: Scales, block_size: int) -> float:
    """The largest group of X, over the factor that a typical group's threshold is given."""
    if scales.rows is None:
        return largest_norm(X, block_size)
    return largest_norm(X / np.sqrt(scales.rows), block_size) / np.sqrt(np.median(scales.rows))


def _ridge_solver(A: Operator, Y: Array, scales: Scales) -> tuple[float, Callable[[Array], Array]]:
    """The ridge, and the map R ↦ (A·Aᴴ + ridge·I)⁻¹·R."""
    if is_costly_to_factorise(A, scales.rows):
        G = A.H @ Y
        ridge = _RIDGE * inner(G, scales.apply(G)) / inner(Y, Y)
        return ridge, IterativeRidgeSystem(A, ridge, scales.rows).solve
    gram, m = row_gram(A, scales.rows), A.shape[0]
    ridge = _RIDGE * gram.trace().real / m
    A.spend(m**3 / 6)
    potrf, potrs = get_lapack_funcs(("potrf", "potrs"), (gram,))
    factor = potrf(gram + ridge * np.eye(m), lower=True)[0]

    def solve(R: Array) -> Array:
        A.spend(m * R.size)
        return potrs(factor, R, lower=True)[0]

    return ridge, solve
