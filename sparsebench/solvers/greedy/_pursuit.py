"""The loop that the matching pursuits share: choose one group at a time."""

from collections.abc import Callable

import numpy as np

from sparsebench.core.jit import kernel
from sparsebench.core.matrices import Matrix
from sparsebench.core.operator import Operator
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.solvers._groups import inner, rows_of
from sparsebench.solvers._least_squares import least_squares
from sparsebench.solvers.greedy._steps import (
    CHOSEN,
    NOTHING,
    RANK,
    State,
    absorb,
    choose,
    correlate,
    fits,
    probes,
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
            exhausted = _run_compiled(matrix, s, run, steps)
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
    A.spend(m * n * (P - 1) / 2)
    if matrix is not None:
        grams, energies = _grams(matrix, P)
    elif P == 1:
        energies = A.column_norms() ** 2
        grams = energies.astype(dtype).reshape(n, 1, 1)
    else:
        groups = np.array_split(np.arange(n // P), 1 + n // max(P, _COLUMNS_AT_ONCE))
        parts = (np.ascontiguousarray(A.columns(rows_of(part, P))) for part in groups)
        grams, energies = map(np.concatenate, zip(*(_grams(B, P) for B in parts), strict=True))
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
        np.empty_like(grams),
        energies,
        np.empty((size, m), dtype),
        np.empty(size, np.intp),
        np.empty((size, size), dtype),
        np.empty((size, L), dtype),
    )


@kernel
def _grams(A: Array, P: int) -> tuple[Array, Array]:
    """The lower triangle of each group's Gram matrix, and the energy of each column."""
    m, n = A.shape
    grams, energies = np.zeros((n // P, P, P), A.dtype), np.empty(n)
    for lag in range(P):
        # Products of columns `lag` apart, in a loop that vectorises; some straddle two groups.
        sums = np.zeros(n - lag, A.dtype)
        for i in range(m):
            later = A[i, lag:]
            for j in range(n - lag):
                sums[j] += np.conj(later[j]) * A[i, j]
        for g in range(n // P):
            for j in range(P - lag):
                grams[g, j + lag, j] = sums[g * P + j]
        for j in range(n if lag == 0 else 0):
            energies[j] = sums[j].real
    return grams, energies


def _run_steps(A: Operator, s: State, run: Run, steps: int, reweight: Reweight | None) -> bool:
    """Take steps through the counted operator. True if no further one would help."""
    m, P = A.shape[0], s.grams.shape[1]
    while not fits(s):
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


def _run_compiled(A: Array, s: State, run: Run, steps: int) -> bool:
    """`_run_steps` for a small dense A, in one call unless the run is watched."""
    while True:
        done = run.iterations
        stop = min(done + 1, steps) if run.watched else steps
        chosen, units, exhausted = _steps(A, s, stop, run.remaining)
        if units:
            run.record(s.X, units, chosen - done)
        if exhausted or chosen == steps:
            return exhausted
        if chosen < stop:
            raise BudgetSpent


@kernel
def _steps(A: Array, s: State, stop: int, allowance: float) -> tuple[int, float, bool]:
    (m, n), P = A.shape, s.grams.shape[1]
    block = np.empty((m, P), A.dtype)
    units = 0.0
    while not fits(s):
        vectors = probes(s)
        price = m * len(vectors) + step_multiplies(s) / n
        if s.counts[CHOSEN] == stop or units + price > allowance:
            return s.counts[CHOSEN], units, False
        units += price
        correlate(s, _times(vectors, A))
        group = choose(s, s.correlations)
        if group < 0:
            break
        for i in range(m):
            for p in range(P):
                block[i, p] = A[i, group * P + p]
        absorb(s, group, block)
    return s.counts[CHOSEN], units, True


@kernel
def _times(V: Array, A: Array) -> Array:
    """V @ A. One vector is bound by memory, and reading eight rows at once then beats BLAS."""
    if len(V) > 1:
        return np.dot(V, A)
    m, n = A.shape
    out = np.zeros((1, n), A.dtype)
    for i in range(0, m - 7, 8):
        v = V[0, i], V[0, i + 1], V[0, i + 2], V[0, i + 3]
        w = V[0, i + 4], V[0, i + 5], V[0, i + 6], V[0, i + 7]
        for j in range(n):
            total = out[0, j]
            for p in range(4):
                total += v[p] * A[i + p, j] + w[p] * A[i + 4 + p, j]
            out[0, j] = total
    for i in range(m - m % 8, m):
        for j in range(n):
            out[0, j] += V[0, i] * A[i, j]
    return out
