"""The compiled steps that StoIHT and StoGradMP are made of.

The L signals form teams that share a support: one team of L when joint, L teams of one when
concatenated. Both variants run this same code. Signals lie along rows, so that the inner loops
are long for a team of any width. Reference counts would take most of a one-column step, and so
count against the concatenated form.
"""

from typing import NamedTuple

from sparsebench.core.result import Array
from sparsebench.linalg.jit import inlined_kernel, squared
from sparsebench.linalg.selection import keep_largest
from sparsebench.linalg.vectors import gather, multiply

# Why a kernel returned.
FINISHED, OUT_OF_BUDGET, DIVERGED, ILL_CONDITIONED = range(4)


class State(NamedTuple):
    A: Array  # m×n, with unit columns
    conjugate: Array  # of A
    scales: Array  # what each column was multiplied by
    Yt: Array  # L×m
    supports: Array  # teams×k
    values: Array  # L×k: the coefficients of the unit columns on each support
    Xt: Array  # L×n: the iterate
    pending: Array  # teams×batches: the batches not drawn since the team last moved
    active: Array  # the teams that have not converged
    # Scratch space, since a kernel cannot allocate.
    G: Array  # width×n: a team's gradient
    new: Array  # width×k: its next values
    buffers: Array  # rows long enough for any other matrix of a step
    squared_norms: Array  # n
    marks: Array  # n: where `merge` leaves its columns
    kept: Array  # min(2k, n)


class Best(NamedTuple):
    """Each team's iterate with the least residual so far."""

    squared_residuals: Array  # teams: ‖R‖²
    supports: Array
    values: Array


@inlined_kernel
def predict(rows: Array, columns: Array, values: Array, buffer: Array, out: Array) -> None:
    """What each signal of a team predicts for these rows of A."""
    gathered = buffer[: len(columns) * len(rows)].reshape(len(columns), len(rows))
    gather(rows, columns, gathered)
    multiply(values, gathered, out)


@inlined_kernel
def residual(state: State, team: int, first: int, R: Array) -> None:
    """Fill R with a team's residuals on the rows from `first` on. Uses the first buffer."""
    width, size = R.shape
    values = state.values[team * width : (team + 1) * width]
    predict(state.A[first : first + size], state.supports[team], values, state.buffers[0], R)
    for member in range(width):
        measured = state.Yt[team * width + member, first:]
        for i in range(size):
            R[member, i] = measured[i] - R[member, i]


@inlined_kernel
def merge(state: State, team: int, count: int) -> int:
    """List in `marks` the `count` largest columns of G and a team's nonzero ones; say how many."""
    (width, n), marks, support = state.G.shape, state.marks, state.supports[team]
    chosen = state.kept[:count]
    for place in range(len(chosen)):
        chosen[place] = place
    keep_largest(state.G, chosen, state.squared_norms)
    for j in range(n):
        marks[j] = 0
    for j in chosen:
        marks[j] = 1
    for signal in range(team * width, (team + 1) * width):
        for place in range(len(support)):
            marks[support[place]] |= state.values[signal, place] != 0
    size = 0
    for j in range(n):
        marked = marks[j]
        marks[size] = j
        size += marked
    return size


@inlined_kernel
def accept(state: State, team: int, batch: int, tol: float) -> None:
    """Move a team to the values `new` on the columns `kept`; retire it once no batch moves it."""
    new, columns, values = state.new, state.kept, state.values
    supports, Xt, scales, pending = state.supports, state.Xt, state.scales, state.pending
    width, k = new.shape
    change = size = 0.0
    for member in range(width):
        signal = team * width + member
        for place in range(k):
            j = columns[place]
            change += squared(new[member, place] * scales[j] - Xt[signal, j])
            size += squared(Xt[signal, j])
            Xt[signal, j] = 0
        for place in range(k):
            j = supports[team, place]
            dropped = squared(Xt[signal, j])
            change, size, Xt[signal, j] = change + dropped, size + dropped, 0
        for place in range(k):
            values[signal, place] = value = new[member, place]
            Xt[signal, columns[place]] = value * scales[columns[place]]
    for place in range(k):
        supports[team, place] = columns[place]

    moved, waiting = change > tol * tol * size, False
    for other in range(pending.shape[1]):
        pending[team, other] = still = moved | (pending[team, other] & (other != batch))
        waiting |= still
    state.active[team] = waiting
