"""The homotopy's memory: making it, enlarging it, and filling what the kernels cannot."""

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.result import Array
from sparsebench.linalg.vectors import aligned_empty
from sparsebench.solvers.parametric._cholesky import SMALL, ActiveSet, Columns
from sparsebench.solvers.parametric._steps import Point

# OpenBLAS repacks its factors if a product has more multiplies, or more entries, than these.
_PANEL_MULTIPLIES, _PANEL_ENTRIES = 10**6, 1200


def empty_set(capacity: int) -> ActiveSet:
    """An active set with room for this many columns."""
    integers, floats = np.zeros((3, capacity), np.intp), np.empty((capacity + 5, capacity))
    return ActiveSet(
        integers[0, :1],
        floats[5:],
        integers[1],
        integers[2],
        floats[0],
        floats[1],
        floats[2],
        floats[3],
        floats[4],
    )


def empty_point(weights: Array, nonnegative: bool, m: int, split: int) -> Point:
    """x = 0. The caller fills in the correlations and the first event."""
    n, breakpoints = len(weights), np.empty(len(weights))
    vectors = (
        np.zeros(n),
        np.empty(split + m),
        np.zeros(split + m),
        breakpoints,
        breakpoints.view(np.int64),
    )
    return Point(
        weights, nonnegative, *vectors, np.zeros(n, bool), np.empty(1), np.empty(1, np.intp)
    )


def _empty_products(B: Operator, capacity: int, copied: bool) -> Array:
    """Room for this many rows Bᵀa, perhaps followed by a copy of B."""
    height, width = capacity + B.shape[0] * copied, B.shape[1]
    products = aligned_empty(height * width, B.dtype).reshape(height, width)
    if copied:
        products[capacity:] = B.matrix.data
    return products


def empty_columns(A: Operator, capacity: int) -> Columns:
    left = A.without_identity()
    (m, split), slots = left.shape, np.full(A.shape[1], -1)
    # A copy of a small A takes less time than coming back to Python for products.
    copied = left is not A or (A.is_dense and m * split <= SMALL)
    products = _empty_products(left, capacity, copied)
    if left is not A:
        slots[split:] = np.arange(capacity, capacity + m)
    return Columns(
        slots, products, np.empty((capacity, m)), np.empty(capacity, np.intp), np.zeros(1, np.intp)
    )


def _multiply(V: Array, A: Array, out: Array) -> None:
    """out = V·A. For a few rows, BLAS is faster on panels so small that it does not repack them."""
    width = min(_PANEL_MULTIPLIES // V.size, _PANEL_ENTRIES // len(V)) // 8 * 8
    if len(V) == 1 or width < 24 or not A.flags.f_contiguous:
        width = A.shape[1]
    for first in range(0, A.shape[1], width):
        np.matmul(V, A[:, first : first + width], out=out[:, first : first + width])


def store_gram_rows(columns: Columns, A: Operator, count: int) -> None:
    """Store the batch that the kernel chose, where it has no copy of A."""
    start = int(columns.used[0])
    rows = slice(start, start + count)
    batch, vectors = columns.owners[rows], columns.vectors[rows]
    vectors[:] = A.columns(batch).T
    if A.is_dense:
        A.spend(vectors.size * A.shape[1])
        _multiply(vectors, A.matrix.data, columns.products[rows])
    else:
        columns.products[rows] = (A.H @ vectors.T).T
    columns.slots[batch], columns.used[0] = np.arange(start, start + count), start + count


def copy_into(larger: tuple[Array, ...], smaller: tuple[Array, ...]) -> None:
    """Copy each array into the leading corner of its counterpart."""
    for new, old in zip(larger, smaller, strict=True):
        new[tuple(map(slice, old.shape))] = old


def enlarged_set(active: ActiveSet, maximum: int) -> ActiveSet:
    capacity = min(2 * len(active.members), maximum)
    check_dense_size((capacity, capacity), float, "the factor of the active columns")
    larger = empty_set(capacity)
    copy_into(larger, active)
    return larger


def enlarged_columns(columns: Columns, A: Operator, maximum: int) -> Columns:
    count, split = columns.used[0], columns.products.shape[1]
    check_dense_size((count, max(A.shape[0], split)), float, "the products of the active columns")
    larger = empty_columns(A, min(2 * len(columns.owners), maximum))
    larger.slots[:split] = columns.slots[:split]
    for old, new in zip(columns[1:], larger[1:], strict=True):
        new[:count] = old[:count]
    return larger


def keep_only(columns: Columns, index: Array) -> None:
    """Forget the columns that are not among these."""
    owners = columns.owners[: columns.used[0]]
    kept = np.flatnonzero(np.isin(owners, index))
    columns.slots[owners], columns.used[0] = -1, len(kept)
    for new, old in enumerate(kept):
        columns.products[new], columns.vectors[new] = columns.products[old], columns.vectors[old]
        columns.slots[owners[old]], owners[new] = new, owners[old]
