"""Randomized Kaczmarz."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.options.validation import Count, Natural, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel, squared
from sparsebench.solvers.row_action._rows import draw_row, sweep_rows


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    support = options["support"]
    if support is not None and (not support or max(support) >= shape[1]):
        raise ValueError(f"support must list at least one column number, all below {shape[1]}")


@solver(mmv=True, complex=True, noise=True, solves="fit", takes=("x0",), check=_check)
def kaczmarz(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    support: list[Natural] | None = None,
    tol: NonNegative = 1e-8,
    max_iter: Count | None = None,
) -> Answer:
    """Solve AX = Y by projecting onto one randomly drawn equation at a time.

    Row i is drawn with probability ‖aᵢ‖² / ‖A‖_F², and X ← X + aᵢᴴ(Yᵢ − aᵢX) / ‖aᵢ‖² (Strohmer and
    Vershynin, J. Fourier Anal. Appl. 15, 2009). It does not seek sparsity: an underdetermined
    system gets the solution nearest its start. An iteration is one row step and costs 2·L; iterates
    are reported once a sweep.

    Args:
        support: Use only these columns: the oracle that a sparse method can hope to match. Its
            steps are charged as full rows, so that a sweep is m steps with or without it.
        tol: Stop when ‖Y − AX‖ ≤ tol·‖Y‖.
        max_iter: By default 1000 sweeps, or no limit under a budget.

    Example:
        >>> from sparsebench.solvers import kaczmarz
        >>> kaczmarz([[1, 0], [1, 1], [0, 2]], [1, 3, 4], rng=0).x.round(6).tolist()
        [1.0, 2.0]
    """
    if support is not None:
        kept = np.zeros(A.shape[1])
        kept[support] = 1
        A = Operator(Matrix(A.dense() * kept), run)
        if run.start is not None:
            run.start *= kept[:, None]
    run.spend_passes(A.shape[0])
    matrix = A.dense()
    squared_norms = np.vecdot(matrix, matrix).real.copy()
    return sweep_rows(_steps, A, Y, run, tol, max_iter, squared_norms)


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
    squared_norms: Array,
) -> tuple[int, bool]:
    m, n = A.shape
    sweep_residual = 0.0
    for step in range(done + 1, stop + 1):
        i = draw_row(cumulative, rng)
        for signal in range(len(Xt)):
            residual = Y[i, signal]
            for j in range(n):
                residual -= A[i, j] * Xt[signal, j]
            sweep_residual += squared(residual) / squared_norms[i]
            residual /= squared_norms[i]
            for j in range(n):
                Xt[signal, j] += residual * np.conj(A[i, j])
        if step % m == 0:
            if sweep_residual < worth_checking:
                return step, True
            sweep_residual = 0.0
    return stop, False
