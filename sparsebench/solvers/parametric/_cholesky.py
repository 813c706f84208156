"""The linear algebra of a homotopy's active set: its columns and their Cholesky factor.

A is B or [B, I], and B has `split` columns. Only what involves B is stored. Kernels return the
multiplies that they made.
"""

import math
from typing import NamedTuple

from sparsebench.core.result import Array
from sparsebench.linalg.cholesky import DEPENDENT, backward, delete_column, forward
from sparsebench.linalg.jit import inlined_kernel, kernel
from sparsebench.linalg.vectors import multiply_few

# If less than this fraction of a column's squared norm is outside the active span, cancellation
# in the Gram matrix leaves few digits of that part.
_DOUBTFUL = 1e-6
LARGEST_BATCH = 64
# A matrix of up to this many entries stays in the cache, so that large batches gain nothing.
SMALL, _BATCH_IF_SMALL = 2**17, 4


class Columns(NamedTuple):
    """Some columns a of A, each with Bᵀa, so that a step reads a few vectors and not all of B.

    Attributes:
        slots: For each column of A, its row in `products`, or −1.
        products: The rows Bᵀa. If it is longer than `vectors`, it ends with a copy of B, whose
            rows are the products of the columns of I.
        vectors, owners: For each row that belongs to a column of B, the column and its number.
        used: How many of those are in use, as an array of one entry.
    """

    slots: Array
    products: Array
    vectors: Array
    owners: Array
    used: Array


class ActiveSet(NamedTuple):
    """Independent columns A_S, in order of entry, and the upper triangle T with TᵀT = A_SᵀA_S.

    Attributes:
        members, signs, norms: The number, sign and norm of each. A sign of 0 is unconstrained.
        forward_solved: T⁻ᵀ·(signs·weights), which gains one entry with each column.
        direction: T⁻¹·half_solved: how their coefficients grow as lam falls.
        rows, coefficients: Working space.
        size: How many there are, as an array of one entry.
    """

    size: Array
    factor: Array
    members: Array
    rows: Array
    signs: Array
    norms: Array
    forward_solved: Array
    direction: Array
    coefficients: Array


@kernel
def combine_rows(
    M: Array,
    slots: Array,
    index: Array,
    values: Array,
    limit: int,
    rows: Array,
    coefficients: Array,
    out: Array,
) -> int:
    """out = Σ values[i]·M[slots[index[i]]], over the index[i] < limit."""
    count = 0
    for i in range(len(index)):
        if index[i] < limit:
            rows[count], coefficients[count] = slots[index[i]], values[i]
            count += 1
    for j in range(M.shape[1]):
        out[j] = 0.0
    # Four rows share each pass over `out`. The last pass repeats a row with no weight.
    for i in range(0, count, 4):
        p, a = rows[i], coefficients[i]
        q, b = (rows[i + 1], coefficients[i + 1]) if i + 1 < count else (p, 0.0)
        r, c = (rows[i + 2], coefficients[i + 2]) if i + 2 < count else (p, 0.0)
        s, d = (rows[i + 3], coefficients[i + 3]) if i + 3 < count else (p, 0.0)
        for j in range(M.shape[1]):
            out[j] += a * M[p, j] + b * M[q, j] + c * M[r, j] + d * M[s, j]
    return count * M.shape[1]


@kernel
def image(columns: Columns, active: ActiveSet, values: Array, out: Array) -> int:
    """out = A_S·values."""
    index, split = active.members[: active.size[0]], columns.products.shape[1]
    work = combine_rows(
        columns.vectors, columns.slots, index, values, split, active.rows, active.coefficients, out
    )
    for i in range(len(index)):
        if index[i] >= split:
            out[index[i] - split] += values[i]
    return work


@inlined_kernel
def gram_times(columns: Columns, active: ActiveSet, values: Array, out: Array) -> int:
    """out = BᵀA_S·values."""
    index, n = active.members[: active.size[0]], len(columns.slots)
    return combine_rows(
        columns.products, columns.slots, index, values, n, active.rows, active.coefficients, out
    )


@inlined_kernel
def choose_batch(columns: Columns, index: Array, j: int, keys: Array) -> int:
    """List column j after the `owners`, with those of the highest keys; return how many that is.

    A product with many columns takes little longer than with one. It spoils `keys`.
    """
    split, start, stored = columns.products.shape[1], columns.used[0], 0
    for i in range(len(index)):
        stored += index[i] < split
    for i in range(start):
        keys[columns.owners[i]] = 0
    count, small = 0, columns.vectors.shape[1] * split <= SMALL
    while count <= stored // 2 and count < (_BATCH_IF_SMALL if small else LARGEST_BATCH):
        columns.owners[start + count], keys[j] = j, 0
        count += 1
        top = highest(keys[:split])
        if top == 0:
            break
        j = first_from(keys, top)
    return count


@kernel
def highest(keys: Array) -> int:
    top = 0
    for j in range(len(keys)):
        top = keys[j] if keys[j] > top else top
    return top


@kernel
def first_from(keys: Array, least: int) -> int:
    """The first key that is at least this. A minimum vectorises, and a search would not."""
    first = len(keys)
    for j in range(len(keys)):
        place = j if keys[j] >= least else len(keys)
        first = place if place < first else first
    return first


@inlined_kernel
def compute_gram_rows(columns: Columns, count: int) -> None:
    """Store the batch that `choose_batch` listed, from the copy of B that ends `products`."""
    start, B = columns.used[0], columns.products[len(columns.vectors) :]
    stop = columns.used[0] = start + count
    for slot in range(start, stop):
        j = columns.owners[slot]
        columns.slots[j] = slot
        for i in range(len(B)):
            columns.vectors[slot, i] = B[i, j]
    multiply_few(columns.vectors[start:stop], B, columns.products[start:stop])


@kernel
def add(
    columns: Columns, active: ActiveSet, j: int, sign: float, weight: float, spare: Array
) -> float:
    """Append column j. `spare` has m entries.

    If the column depends on the others, it stays out, and `direction` holds its coefficients.
    """
    split, size, slot = columns.products.shape[1], active.size[0], columns.slots[j]
    coupling, work = active.direction[:size], size * size / 2
    squared_norm = columns.products[slot, j] if j < split else 1.0
    for i in range(size):
        other = active.members[i]
        if other < split:
            coupling[i] = columns.products[slot, other]
        else:
            coupling[i] = columns.vectors[slot, other - split] if j < split else 0.0
    forward(active.factor, coupling)
    outside, last = squared_norm, sign * weight
    for i in range(size):
        active.factor[i, size] = value = coupling[i]
        outside -= value * value
        last -= value * active.forward_solved[i]
    if outside <= _DOUBTFUL * squared_norm:
        backward(active.factor, coupling)
        work += size * size / 2 + image(columns, active, coupling, spare)
        outside = 0.0
        for i in range(len(spare)):
            value = spare[i] - (columns.vectors[slot, i] if j < split else 1.0 * (i == j - split))
            outside += value * value
    if outside > DEPENDENT * squared_norm:
        active.factor[size, size] = pivot = math.sqrt(outside)
        active.forward_solved[size] = last / pivot
        active.members[size], active.signs[size], active.norms[size] = (
            j,
            sign,
            math.sqrt(squared_norm),
        )
        active.size[0] = size + 1
    return work


@kernel
def remove(active: ActiveSet, j: int) -> float:
    """Take out column j."""
    size, position = active.size[0], 0
    while active.members[position] != j:
        position += 1
    delete_column(active.factor, active.forward_solved[:size], position)
    for i in range(position, size - 1):
        active.members[i], active.signs[i] = active.members[i + 1], active.signs[i + 1]
        active.norms[i] = active.norms[i + 1]
    active.size[0] = size - 1
    return 2.0 * (size - 1 - position) * (size - 1 - position)
