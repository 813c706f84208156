"""Sparse Kaczmarz by soft thresholding: Bregman projections onto one equation at a time."""

import math

import numpy as np

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel, squared
from sparsebench.solvers.row_action._rows import draw_row, sweep_rows

# The default threshold, over an estimate of the largest row of X.
_THRESHOLD = 10.0


@solver(mmv=True, complex=True, noise=True, solves="fit")
def bregman_kaczmarz(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    threshold: Positive | None = None,
    long_steps: bool = True,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Minimise threshold·Σ‖xᵢ‖₂ + ½‖X‖² subject to AX = Y, one equation at a time.

    The sparse Kaczmarz method of Lorenz, Schöpfer and Wenger (arXiv 1309.2094; with Magnor,
    arXiv 1403.7543). From Z = 0, it draws row i with probability ‖aᵢ‖² / ‖A‖_F² and sets

        Z ← Z + t·aᵢᴴ(Yᵢ − aᵢX),   X ← shrink(Z, threshold).

    For a large enough threshold the answer is that of basis pursuit, so unlike `srk` it needs no
    k. An iteration is one row step; it costs 2·L and works 4·L + 1, or 5·L + 2 with long steps.
    Iterates are reported once a sweep.

    One departure: the papers' exact step needs a sort. Here 1/t sums |aᵢⱼ|² over just those rows j
    of X that are nonzero before or after a trial step. That never overshoots, and for one real
    signal it is the exact step whenever the support stays the same.

    Args:
        threshold: In the units of X. A larger one is closer to basis pursuit, and slower to find
            small entries. By default, ten times the largest coefficient of Y on a single column;
            `info["threshold"]` is the value used.
        long_steps: False takes the papers' plain step, t = 1/‖aᵢ‖².
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
        max_iter: By default 1000 sweeps, or no limit under a budget.
    """
    (m, n), L = A.shape, Y.shape[1]
    if threshold is None:
        squared_norms = A.column_norms() ** 2
        run.spend_passes(m)
        alone = group_norms(A.H @ Y) / np.where(squared_norms > 0, squared_norms, 1)
        threshold = _THRESHOLD * float(alone.max())
    run.info["threshold"] = threshold
    run.iteration_work = 3 * L + 2 if long_steps else 2 * L + 1
    Zt = np.zeros((L, n), A.dtype)
    return sweep_rows(_steps, A, Y, run, tol, max_iter, Zt, threshold, long_steps)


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
    Zt: Array,
    threshold: float,
    long_steps: bool,
) -> tuple[int, bool]:
    (m, n), L = A.shape, len(Xt)
    residuals, sizes, kept = np.empty(L, Xt.dtype), np.empty(n), np.zeros(n)
    for signal in range(L):
        for j in range(n):
            kept[j] += Xt[signal, j] != 0
    sweep_residual = 0.0
    for step in range(done + 1, stop + 1):
        i = draw_row(cumulative, rng)
        squared_norm = in_play = 0.0
        for j in range(n):
            squared_norm += squared(A[i, j])
            in_play += squared(A[i, j]) * (kept[j] > 0)
        for signal in range(L):
            residual = Y[i, signal]
            for j in range(n):
                residual -= A[i, j] * Xt[signal, j]
            residuals[signal] = residual
            sweep_residual += squared(residual) / squared_norm

        if long_steps:
            trial = max(in_play, squared_norm / n)
            for j in range(n):
                sizes[j] = 0.0
            for signal in range(L):
                gain = residuals[signal] / trial
                for j in range(n):
                    sizes[j] += squared(Zt[signal, j] + gain * np.conj(A[i, j]))
            for j in range(n):
                in_play += squared(A[i, j]) * ((kept[j] == 0) & (sizes[j] > threshold**2))
            squared_norm = max(in_play, trial)

        for j in range(n):
            sizes[j] = 0.0
        for signal in range(L):
            gain = residuals[signal] / squared_norm
            for j in range(n):
                Zt[signal, j] += gain * np.conj(A[i, j])
                sizes[j] += squared(Zt[signal, j])
        for j in range(n):
            kept[j] = 1 - threshold / math.sqrt(sizes[j]) if sizes[j] > threshold**2 else 0.0
        for signal in range(L):
            for j in range(n):
                Xt[signal, j] = kept[j] * Zt[signal, j]
        if step % m == 0:
            if sweep_residual < worth_checking:
                return step, True
            sweep_residual = 0.0
    return stop, False
