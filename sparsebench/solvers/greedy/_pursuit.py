"""The loop that the matching pursuits share: choose one group at a time."""

from collections.abc import Callable

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.matrices import Matrix
from sparsebench.core.operator import Operator
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import Run
from sparsebench.solvers._groups import inner, rows_of
from sparsebench.solvers._least_squares import least_squares
from sparsebench.solvers.greedy._dense import run_compiled
from sparsebench.solvers.greedy._steps import (
    CHOSEN,
    NOTHING,
    RANK,
    State,
    absorb,
    choose,
    correlate,
    measure,
    probes,
    residual_energy,
    step_multiplies,
)

# The compiled loop needs A dense and by rows. It is worth a copy up to these numbers of entries.
_WORTH_REORDERING = 2**22
_WORTH_FORMING = 2**16
_COLUMNS_AT_ONCE = 256
_FIRST_CAPACITY = 256
# A correlation below 1e-14·‖Y‖ is rounding error.
_NEGLIGIBLE = 1e-28

Reweight = Callable[[State], Array]


def pursue(
    A: Operator,
    Y: Array,
    run: Run,
    orthogonal: int,
    k: int | None,
    block_size: int,
    tol: float,
    max_iter: int | None,
    *,
    refit: bool = True,
    reweight: Reweight | None = None,
) -> Answer:
    """Choose up to k groups, and list them in `info["choices"]`.

    Args:
        orthogonal: What is kept orthogonal to earlier choices; see `_steps`.
        refit: End with the least-squares fit of least norm on the chosen groups.
        reweight: Gives the correlations to rank by, in place of the residual's.
    """
    n = A.shape[1]
    most = n // block_size if orthogonal != NOTHING else max_iter or 0
    steps = min(k or most, max_iter or most)
    choices = run.info["choices"] = []
    largest = _WORTH_REORDERING if type(A._matrix) is Matrix else _WORTH_FORMING
    matrix = A.dense() if A.shape[0] * n <= largest else None
    s = _start(A, matrix, Y, orthogonal, block_size, tol, steps)
    try:
        if matrix is None or reweight is not None:
            exhausted = _run_steps(A, s, run, steps, reweight)
        else:
            exhausted = run_compiled(matrix, s, run, steps)
    finally:
        choices += s.choices[: s.counts[CHOSEN]].tolist()

    # Where no column was dependent, the factorisation has already given that fit.
    if refit and s.counts[RANK] < len(choices) * block_size:
        rows = rows_of(np.array(sorted(set(choices))), block_size)
        s.X[rows] = least_squares(A.columns(rows), Y, run)
    cut_short = len(choices) == max_iter != k and not exhausted
    status: Status = "max_iter" if cut_short else "converged"
    return s.X, status


def _start(
    A: Operator, matrix: Array | None, Y: Array, orthogonal: int, P: int, tol: float, steps: int
) -> State:
    (m, n), L, dtype = A.shape, Y.shape[1], A.dtype
    if P > 1:
        A.spend(m * n * (P - 1) / 2 + n * P * P / 6)
    if matrix is not None:
        groups = measure(matrix, P)
    elif P == 1:
        # A row of column norms has the same Gram diagonal as A.
        groups = measure(read_only(A.column_norms().astype(dtype)[None]), 1)
    else:
        parts = np.array_split(np.arange(n // P), -(-n // max(P, _COLUMNS_AT_ONCE)))
        slabs = (read_only(np.ascontiguousarray(A.columns(rows_of(part, P)))) for part in parts)
        measured = [measure(slab, P) for slab in slabs]
        groups = tuple(np.concatenate(pieces) for pieces in zip(*measured, strict=True))
    grams, factors, energies = groups
    size = min(m, P if orthogonal == NOTHING else steps * P)
    if matrix is None:
        size = min(size, max(P, _FIRST_CAPACITY))
    energy = inner(Y, Y)
    return State(
        orthogonal,
        tol * tol * energy,
        _NEGLIGIBLE * energy,
        np.zeros(3, np.intp),
        np.empty(steps, np.intp),
        np.zeros((n, L), dtype),
        Y.T.copy(),
        np.empty((L, n), dtype),
        grams,
        factors,
        energies,
        np.empty((size, m), dtype),
        np.empty(size, np.intp),
        np.empty((size, size), dtype),
        np.empty((size, L), dtype),
    )


def _run_steps(A: Operator, s: State, run: Run, steps: int, reweight: Reweight | None) -> bool:
    """Take steps through the counted operator. True if no further one would help."""
    m, P = A.shape[0], s.grams.shape[1]
    while residual_energy(s) > s.goal:
        if (done := s.counts[CHOSEN]) == steps:
            return False
        if s.orthogonal != NOTHING and len(s.basis) < min(m, s.counts[RANK] + P):
            s = _enlarged(s, min(len(s.basis), m - len(s.basis)))
        run.spend_multiplies(step_multiplies(s))
        correlate(s, np.ascontiguousarray(probes(s) @ A))
        group = choose(s, s.correlations if reweight is None else reweight(s))
        if group < 0:
            break
        absorb(s, group, np.ascontiguousarray(A.columns(np.arange(group * P, group * P + P))))
        run.report(s.X, s.counts[CHOSEN] - done)
    return True


def _enlarged(s: State, extra: int) -> State:
    more_rows = (0, extra), (0, 0)
    return s._replace(
        basis=np.pad(s.basis, more_rows),
        columns=np.pad(s.columns, (0, extra)),
        recipes=np.pad(s.recipes, (0, extra)),
        weights=np.pad(s.weights, more_rows),
    )
