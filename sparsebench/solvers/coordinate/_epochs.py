"""The compiled passes of coordinate descent over a working set.

W holds the coefficients of the set's columns, a row for each, and Rt the transposed residual.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.result import Array
from sparsebench.linalg import vectors
from sparsebench.linalg.jit import inlined_kernel, kernel, squared

# Passes between extrapolations.
MEMORY = 5
_MAX_NEWTON_STEPS = 50
_NO_INDICES = read_only(np.zeros(0, np.uint32))


class ColumnStore(NamedTuple):
    """Columns of A, by slot: the rows of `dense`, or else in compressed sparse form.

    Slot −1 − i is the unit vector eᵢ. With `is_gram`, the columns are those of a Gram matrix, and
    Rt holds their correlations AᴴR in place of the residual. These are the covariance updates of
    Friedman, Hastie and Tibshirani (J. Stat. Softw. 33, 2010): the same steps, without products.
    """

    dense: Array
    indptr: Array
    indices: Array
    values: Array
    is_gram: bool = False


def dense_store(columns: Array, is_gram: bool = False) -> ColumnStore:
    """The store of these columns, which are given as rows."""
    no_values = read_only(np.zeros(0, columns.dtype))
    return ColumnStore(read_only(columns), _NO_INDICES, _NO_INDICES, no_values, is_gram)


class Groups(NamedTuple):
    """A working set, whose group g is the columns from starts[g] up to starts[g + 1].

    Attributes:
        slots: Where each column is stored.
        curvatures: For each column; together, a diagonal that bounds each group's Gram matrix.
        weights: For each group.
    """

    starts: Array
    slots: Array
    curvatures: Array
    weights: Array
    nonnegative: bool


class Workspace(NamedTuple):
    """W and Rt as vectors, the last few of both, and room for a group and for extrapolating."""

    w: Array
    r: Array
    history: Array
    target: Array
    equations: Array


def workspace_for(W: Array, Rt: Array) -> Workspace:
    """Made here, because allocating and reshaping take longer to compile than the passes do."""
    history = np.empty((MEMORY + 1, W.size + Rt.size), W.dtype)
    return Workspace(
        W.ravel(), Rt.ravel(), history, np.empty_like(W), np.empty((MEMORY, MEMORY + 1))
    )


@kernel
def run_epochs(
    store: ColumnStore,
    groups: Groups,
    W: Array,
    Rt: Array,
    workspace: Workspace,
    lam: float,
    max_violation: float,
    max_epochs: int,
    max_work: float,
    overhead: float,
) -> tuple[int, float, bool]:
    """Update W and Rt until a pass finds no violation above `max_violation`, or a limit is reached.

    Each pass after the first takes `overhead` from `max_work`, beside its multiplies. Returns the
    passes made, their multiplies, and whether the last found no such violation.
    """
    w, r, history, target, equations = workspace
    extrapolation_work = MEMORY * (MEMORY + 1) / 2 * len(w) + MEMORY * history.shape[1]
    work, epoch_work = 0.0, extrapolation_work
    for slot in groups.slots:
        epoch_work += 2 * len(r) if slot >= 0 else 0
    for epoch in range(max_epochs):
        if work + epoch_work + epoch * overhead > max_work:
            return epoch, work, False
        _store(history[epoch % MEMORY], w, r)
        violation, products = _epoch(store, groups, W, Rt, lam, target)
        work += products * Rt.shape[1]
        if violation <= max_violation:
            return epoch + 1, work, True
        if epoch % MEMORY == MEMORY - 1:
            _store(history[MEMORY], w, r)
            _anderson_step(history, w, r, groups, lam, store.is_gram, equations)
            work += extrapolation_work
    return max_epochs, work, False


@kernel
def _epoch(
    store: ColumnStore, groups: Groups, W: Array, Rt: Array, lam: float, target: Array
) -> tuple[float, int]:
    """One pass. Returns the largest violation of optimality met, and the products with a column."""
    L, curvatures, violation, products = len(Rt), groups.curvatures, 0.0, 0
    for g in range(len(groups.weights)):
        first, size, squared_norm = groups.starts[g], groups.starts[g + 1] - groups.starts[g], 0.0
        # 1. The gradient step for this group: target = A_gᴴ·R + curvature·x_g.
        uniform, was_nonzero = True, False
        for p in range(size):
            row, slot = first + p, groups.slots[first + p]
            uniform &= curvatures[row] == curvatures[first]
            products += L * (slot >= 0 and not store.is_gram)
            if L > 3 and slot >= 0 and not (len(store.indptr) or store.is_gram):
                vectors.products(Rt, store.dense[slot], target[p])
            else:
                for signal in range(L):
                    target[p, signal] = _correlate(store, slot, Rt[signal])
            curvature = curvatures[row]
            for signal in range(L):
                was_nonzero |= W[row, signal] != 0
                value = target[p, signal] + curvature * W[row, signal]
                target[p, signal] = value = 0 if groups.nonnegative and value.real < 0 else value
                squared_norm += squared(value)
        # 2. Soft thresholding: x_g = target / (curvature + ridge), where ridge = threshold / ‖x_g‖.
        threshold, ridge, moved = lam * groups.weights[g], np.inf, 0.0
        if squared_norm > threshold * threshold:
            ridge = threshold * curvatures[first] / (math.sqrt(squared_norm) - threshold)
            if not uniform and threshold > 0:
                ridge = threshold / _group_norm(target, curvatures[first : first + size], threshold)
        elif not was_nonzero:
            continue
        # 3. Store x_g, and update the residual.
        for p in range(size):
            row, slot = first + p, groups.slots[first + p]
            curvature = curvatures[row]
            factor = 1 / (curvature + ridge)
            for signal in range(L):
                value = factor * target[p, signal]
                change = value - W[row, signal]
                if change != 0:
                    W[row, signal] = value
                    moved += squared(curvature * change)
                    products += slot >= 0
                    _subtract(store, slot, change, Rt[signal])
        moved = moved / squared(groups.weights[g]) if threshold > 0 else moved
        violation = moved if moved > violation else violation
    return math.sqrt(violation), products


@kernel
def _group_norm(target: Array, curvatures: Array, threshold: float) -> float:
    """The ρ at which ‖target / (curvatures·ρ + threshold)‖ = 1.

    One over that norm is concave in ρ, so Newton's method rises to the root.
    """
    radius = 0.0
    for _ in range(_MAX_NEWTON_STEPS):
        total = slope = 0.0
        for p in range(len(curvatures)):
            scale = 1 / (curvatures[p] * radius + threshold)
            for value in target[p]:
                total += squared(value * scale)
                slope += squared(value * scale) * scale * curvatures[p]
        step = total * (math.sqrt(total) - 1) / slope
        if not step > 1e-14 * radius:
            break
        radius += step
    return radius


@inlined_kernel
def _correlate(store: ColumnStore, slot: int, residual: Array) -> Any:
    if slot < 0:
        return residual[-1 - slot]
    if store.is_gram:
        return residual[slot]
    total = residual.dtype.type(0)
    if len(store.indptr):
        for entry in range(store.indptr[slot], store.indptr[slot + 1]):
            total += np.conj(store.values[entry]) * residual[store.indices[entry]]
    else:
        for i in range(len(residual)):
            total += np.conj(store.dense[slot, i]) * residual[i]
    return total


@inlined_kernel
def _subtract(store: ColumnStore, slot: int, amount: complex, residual: Array) -> None:
    if slot < 0:
        residual[-1 - slot] -= amount
    elif len(store.indptr):
        for entry in range(store.indptr[slot], store.indptr[slot + 1]):
            residual[store.indices[entry]] -= amount * store.values[entry]
    else:
        for i in range(len(residual)):
            residual[i] -= amount * store.dense[slot, i]


@kernel
def subtract_image(store: ColumnStore, slots: Array, W: Array, Rt: Array) -> None:
    """Take these columns, times W, from the residual."""
    for row in range(len(slots)):
        for signal in range(len(Rt)):
            if W[row, signal] != 0:
                _subtract(store, slots[row], W[row, signal], Rt[signal])


@kernel
def squared_column_norms(store: ColumnStore, slots: Array, out: Array) -> None:
    """out = the squared norm of each column."""
    for row in range(len(slots)):
        slot, total = slots[row], 0.0
        if slot < 0:
            total = 1.0
        elif len(store.indptr):
            for entry in range(store.indptr[slot], store.indptr[slot + 1]):
                total += squared(store.values[entry])
        else:
            for i in range(store.dense.shape[1]):
                total += squared(store.dense[slot, i])
        out[row] = total


@kernel
def _store(state: Array, w: Array, r: Array) -> None:
    for i in range(len(w)):
        state[i] = w[i]
    for i in range(len(r)):
        state[len(w) + i] = r[i]


@kernel
def _objective(
    state: Array, last: Array, size: int, groups: Groups, lam: float, is_gram: bool
) -> float:
    """The objective at a state of `size` coefficients, up to a constant that depends on `last`."""
    L, total = size // len(groups.slots), 0.0
    for g in range(len(groups.weights)):
        squared_norm = 0.0
        for value in state[L * groups.starts[g] : L * groups.starts[g + 1]]:
            if groups.nonnegative and value.real < 0:
                return np.inf
            squared_norm += squared(value)
        total += lam * groups.weights[g] * math.sqrt(squared_norm)
    if not is_gram:
        return total + vectors.dot(state[size:], state[size:]).real / 2
    # A quadratic changes by the step times the mean of its gradients at both ends.
    for row, slot in enumerate(groups.slots):
        for signal in range(L):
            i, j = L * row + signal, size + signal * ((len(state) - size) // L) + slot
            total -= (np.conj(state[i] - last[i]) * (state[j] + last[j])).real / 2
    return total


@kernel
def _anderson_step(
    history: Array, w: Array, r: Array, groups: Groups, lam: float, is_gram: bool, equations: Array
) -> None:
    """Anderson extrapolation (Bertrand and Massias, AISTATS 2021), kept if it lowers the objective.

    With the last steps as the columns of U, the iterates are combined with the weights
    (UᵀU)⁻¹·1, scaled to sum to one.
    """
    for a in range(len(equations)):
        equations[a, MEMORY] = 1.0
        for b in range(a + 1):
            total = 0.0
            for i in range(len(w)):
                step = history[a + 1, i] - history[a, i]
                total += (np.conj(step) * (history[b + 1, i] - history[b, i])).real
            equations[a, b] = equations[b, a] = total
    _solve_for_weights(equations)
    extrapolated, last = history[0], history[MEMORY]
    for i in range(len(extrapolated)):
        value = last[i]
        for a in range(1, MEMORY):
            value += equations[a - 1, MEMORY] * (history[a, i] - last[i])
        extrapolated[i] = value
    # A singular Gram matrix gives NaN, which fails this test.
    problem = len(w), groups, lam, is_gram
    if _objective(extrapolated, last, *problem) < _objective(last, last, *problem):
        for i in range(len(w)):
            w[i] = extrapolated[i]
        for i in range(len(r)):
            r[i] = extrapolated[len(w) + i]


@kernel
def _solve_for_weights(equations: Array) -> None:
    """Replace b in [M, b] by M⁻¹·b, scaled to sum to one, by Gauss–Jordan elimination."""
    size, total = len(equations), 0.0
    for a in range(size):
        for b in range(size):
            if b != a:
                ratio = equations[b, a] / equations[a, a]
                for c in range(size + 1):
                    equations[b, c] -= ratio * equations[a, c]
    for a in range(size):
        total += equations[a, size] / equations[a, a]
    for a in range(size):
        equations[a, size] /= equations[a, a] * total
