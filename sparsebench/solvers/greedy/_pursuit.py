"""The loop that the matching pursuits share: choose one group at a time."""

from collections.abc import Callable

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.operator import Operator
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import Run
from sparsebench.solvers._groups import inner, rows_of
from sparsebench.solvers._least_squares import least_squares
from sparsebench.solvers.greedy._dense import run_compiled
from sparsebench.solvers.greedy._steps import (
    CANDIDATES,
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

# The compiled loop needs A dense and by columns. It is worth a copy up to these numbers of entries.
_WORTH_REORDERING = 2**22
_WORTH_FORMING = 2**16
# Fewer steps would not repay a copy of A in single precision.
_WORTH_SCREENING = 10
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
    m, n = A.shape
    most = n // block_size if orthogonal != NOTHING else max_iter or 0
    steps = min(k or most, max_iter or most)
    choices = run.info["choices"] = []
    largest = _WORTH_REORDERING if A.is_dense else _WORTH_FORMING
    single = Y.shape[1] == block_size == 1 and A.dtype.kind == "f"
    screened = single and orthogonal != CANDIDATES and steps >= _WORTH_SCREENING
    At = None
    if m * n <= largest:
        # Screening takes either order, since reordering would cost as much as several steps.
        At = A.dense("K" if screened else "F").T
    s = _start(A, At, Y, orthogonal, block_size, tol, steps)
    if At is None or reweight is not None:
        exhausted = _run_steps(A, s, run, steps, reweight)
    else:
        exhausted = run_compiled(At, s, run, steps, screened)

    # Where no column was dependent, the factorisation has already given that fit.
    if refit and s.counts[RANK] < len(choices) * block_size:
        rows = rows_of(np.array(sorted(set(choices))), block_size)
        s.X[rows] = least_squares(A.columns(rows), Y, run)
    cut_short = len(choices) == max_iter != k and not exhausted
    status: Status = "max_iter" if cut_short else "converged"
    return s.X, status


def _start(
    A: Operator, At: Array | None, Y: Array, orthogonal: int, P: int, tol: float, steps: int
) -> State:
    (m, n), L, dtype = A.shape, Y.shape[1], A.dtype
    if P > 1:
        A.spend(m * n * (P - 1) / 2 + n * P * P / 6)
    if At is not None:
        grams, factors, energies = measure(At, P)
    elif P == 1:
        # Columns of one entry, their norms, have the same energies.
        norms = read_only(A.column_norms().astype(dtype)[:, None])
        grams, factors, energies = measure(norms, 1)
    else:
        parts = np.array_split(np.arange(n // P), -(-n // max(P, _COLUMNS_AT_ONCE)))
        measured = [measure(_transposed(A, part, P), P) for part in parts]
        grams, factors, energies = map(np.concatenate, zip(*measured, strict=True))
    size = min(m, P if orthogonal == NOTHING else steps * P)
    if At is None:
        size = min(size, max(P, _FIRST_CAPACITY))
    energy = inner(Y, Y)
    return State(
        orthogonal,
        tol * tol * energy,
        _NEGLIGIBLE * energy,
        np.zeros(2, np.intp),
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


def _transposed(A: Operator, groups: Array, P: int) -> Array:
    """The columns of these groups as rows, in the form that the kernels are compiled for."""
    return read_only(np.ascontiguousarray(A.columns(rows_of(groups, P)).T))


def _run_steps(A: Operator, s: State, run: Run, steps: int, reweight: Reweight | None) -> bool:
    """Take steps through the counted operator. True if no further one would help."""
    m, P = A.shape[0], s.grams.shape[1]
    while residual_energy(s) > s.goal:
        if run.iterations == steps:
            return False
        if s.orthogonal != NOTHING and len(s.basis) < min(m, s.counts[RANK] + P):
            s = _enlarged(s, min(len(s.basis), m - len(s.basis)))
        run.spend_multiplies(step_multiplies(s))
        correlate(s, np.ascontiguousarray(probes(s) @ A))
        group = choose(s, s.correlations if reweight is None else reweight(s))
        if group < 0:
            break
        if absorb(s, group, _transposed(A, np.array([group]), P).copy()):
            run.info["choices"].append(group)
            run.report(s.X)
    return True


def _enlarged(s: State, extra: int) -> State:
    more_rows = (0, extra), (0, 0)
    return s._replace(
        basis=np.pad(s.basis, more_rows),
        columns=np.pad(s.columns, (0, extra)),
        recipes=np.pad(s.recipes, (0, extra)),
        weights=np.pad(s.weights, more_rows),
    )
