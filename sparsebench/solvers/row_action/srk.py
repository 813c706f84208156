"""Sparse randomized Kaczmarz, for one or many vectors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel, kernel, squared
from sparsebench.linalg.selection import cut
from sparsebench.linalg.vectors import aligned_empty, products
from sparsebench.solvers.row_action._rows import draw_row, sweep_rows


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options["k"] is None and options["support_size"] is None:
        raise TypeError("k is required unless support_size is given; set k=...")


@solver(mmv=True, complex=True, noise=True, solves="fit", takes=("x0",), check=_check)
def srk(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity | None = None,
    support_size: Sparsity | None = None,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Find a row-sparse solution of AX = Y by Kaczmarz steps that favour the estimated support.

    A **reconstruction** of SRK (Mansour and Yilmaz, arXiv 1305.3803) and SRK-MMV (Aggarwal and
    Majumdar, arXiv 1401.2288), from their abstracts and a description of the authors' code. From
    X = 0, row step j = 1, 2, …

    1. draws row i with probability ‖aᵢ‖² / ‖A‖_F²;
    2. takes as S the max(support_size, n − j + 1) rows of X of largest norm, the first on a tie;
    3. sets a = w ⊙ aᵢ, with w = 1 on S and 1/√j elsewhere;
    4. updates X ← X + aᴴ(Yᵢ − aX) / ‖a‖².

    It is not the soft-thresholding (Bregman) "sparse Kaczmarz". An iteration is one row step and
    costs 2·L. Its work is 3·L + 2, with the norms of the rows of X, the weighting and ‖a‖².
    Iterates are reported once a sweep.

    Args:
        k: The number of nonzero rows; it only sets the default `support_size`.
        support_size: The size k̂ of the support estimate, by default min(2k, n).
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
        max_iter: By default 1000 sweeps, or no limit under a budget.
    """
    size = support_size or min(2 * (k or 0), A.shape[1])
    run.iteration_work = Y.shape[1] + 2
    return sweep_rows(_steps, A, Y, run, tol, max_iter, size)


@kernel
def _update(X: Array, row: Array, gains: Array, squared_norms: Array) -> None:
    """Add gains ⊗ row to X, and leave each column's squared norm in `squared_norms`."""
    L, width = X.shape
    if L % 2:
        a = gains[0]
        for j in range(width):
            X[0, j] = u = X[0, j] + a * row[j]
            squared_norms[j] = squared(u)
    else:
        for j in range(width):
            squared_norms[j] = 0.0
    # Two signals a pass: stores set the speed.
    for signal in range(L % 2, L, 2):
        first, second = X[signal], X[signal + 1]
        a, b = gains[signal], gains[signal + 1]
        for j in range(width):
            u, v = first[j] + a * row[j], second[j] + b * row[j]
            first[j], second[j] = u, v
            squared_norms[j] += squared(u) + squared(v)


@allocating_kernel
def _steps(
    A: Array,
    Y: Array,
    Xt: Array,
    cumulative: Array,
    rng: np.random.Generator,
    done: int,
    stop: int,
    worth_checking: float,
    support_size: int,
) -> tuple[int, bool]:
    (m, n), L = A.shape, len(Xt)
    # Padded with zeros to whole vector loops: a scalar remainder costs a quarter of the time.
    width = -(-n // 32) * 32
    X = aligned_empty(L * width, Xt.dtype).reshape(L, width)
    row, gains = aligned_empty(width, Xt.dtype), aligned_empty(L, Xt.dtype)
    squared_norms = aligned_empty(width, cumulative.dtype)
    for j in range(width):
        row[j] = squared_norms[j] = 0
    for signal in range(L):
        for j in range(width):
            X[signal, j] = value = Xt[signal, j] if j < n else 0
            squared_norms[j] += squared(value)
    # Non-negative floats sort as their bits do, and integer comparisons vectorise.
    keys = squared_norms.view(np.int64)
    step, threshold, sweep_residual, promising = done, 0, 0.0, False
    while step < stop and not promising:
        step += 1
        i = draw_row(cumulative, rng)
        size = max(support_size, n - step + 1)
        threshold, count = cut(keys, size, threshold)
        last = width
        while count > size:  # a tie: drop its last members
            last -= 1
            if keys[last] == threshold:
                keys[last] = -1
                count -= 1

        weight, squared_norm = 1 / math.sqrt(step), 0.0
        for j in range(n):
            row[j] = value = np.conj(A[i, j]) * (1.0 if keys[j] >= threshold else weight)
            squared_norm += squared(value)
        products(X, row, gains)
        for signal in range(L):
            residual = Y[i, signal] - gains[signal]
            sweep_residual += squared(residual) / squared_norm
            gains[signal] = residual / squared_norm
        _update(X, row, gains, squared_norms)
        if step % m == 0:
            sweep_residual, promising = 0.0, sweep_residual < worth_checking
    for signal in range(L):
        for j in range(n):
            Xt[signal, j] = X[signal, j]
    return step, promising
