"""Solving with I + CᵀC many times, by a Cholesky factorisation in tiles of `LANES`×`LANES`.

The form is Lᵀ·D·L, with L unit upper triangular and D diagonal, both by tiles. One matrix holds
D⁻¹ on its diagonal, −L above and −Lᵀ below, so a substitution is made of products alone. Inverting
the tiles loses more digits than LAPACK would, which does no harm to a preconditioner.
"""

from sparsebench.core.result import Array
from sparsebench.linalg.jit import stage
from sparsebench.linalg.lanes import LANES, add_product, load, spread, store

# The rows of C that are kept in the cache while every tile takes their products.
_ROWS = 64


@stage
def _add_tile(P: Array, Q: Array, first: int, last: int, out: Array, i: int, j: int) -> None:
    """Add the tile of Pᵀ·Q at (i, j) to `out`, summing over the rows from `first` to `last`."""
    a, b, c, d = load(out, i, j), load(out, i + 1, j), load(out, i + 2, j), load(out, i + 3, j)
    e, f, g, h = load(out, i + 4, j), load(out, i + 5, j), load(out, i + 6, j), load(out, i + 7, j)
    for row in range(first, last):
        p, q = P[row, i:], load(Q, row, j)
        a, b = add_product(a, spread(p[0]), q), add_product(b, spread(p[1]), q)
        c, d = add_product(c, spread(p[2]), q), add_product(d, spread(p[3]), q)
        e, f = add_product(e, spread(p[4]), q), add_product(f, spread(p[5]), q)
        g, h = add_product(g, spread(p[6]), q), add_product(h, spread(p[7]), q)
    for row, vector in enumerate((a, b, c, d, e, f, g, h)):
        store(out, i + row, j, vector)


@stage
def factorise(C: Array, factor: Array, gram: Array) -> None:
    """Fill `factor`, using `gram` as a buffer. The width of all three is a multiple of `LANES`."""
    size = len(factor)
    for i in range(size):
        for j in range(size):
            gram[i, j] = factor[i, j] = 0.0
        gram[i, i] = 1.0
    for first in range(0, len(C), _ROWS):
        for i in range(0, size, LANES):
            for j in range(i, size, LANES):
                _add_tile(C, C, first, min(first + _ROWS, len(C)), gram, i, j)
    for i in range(0, size, LANES):
        end = i + LANES
        for j in range(i, size, LANES):
            _add_tile(factor, gram, 0, i, gram, i, j)
        # Gauss–Jordan elimination turns the diagonal tile into minus its inverse.
        for pivot in range(i, end):
            scale, gram[pivot, pivot] = 1 / gram[pivot, pivot], -1.0
            vector = load(gram, pivot, i)
            for row in range(i, end):
                weight, gram[row, pivot] = -scale * gram[row, pivot], 0.0
                start = spread(0.0) if row == pivot else load(gram, row, i)
                store(gram, row, i, add_product(start, spread(weight), vector))
        for j in range(end, size, LANES):
            _add_tile(gram, gram, i, end, factor, i, j)
        for row in range(i, end):
            for j in range(i, end):
                factor[row, j] = -gram[row, j]
        for j in range(end, size):
            for row in range(i, end):
                factor[j, row] = factor[row, j]


@stage
def _combination(factor: Array, z: Array, first: int, last: int, column: int, a: Array) -> Array:
    """a + Σ z[i]·factor[i, column:] over the rows from `first` to `last`, four sums at a time."""
    b = c = d = spread(0.0)
    for i in range(first, last, 4):
        w = z[i:]
        a = add_product(a, spread(w[0]), load(factor, i, column))
        b = add_product(b, spread(w[1]), load(factor, i + 1, column))
        c = add_product(c, spread(w[2]), load(factor, i + 2, column))
        d = add_product(d, spread(w[3]), load(factor, i + 3, column))
    one = spread(1.0)
    return add_product(add_product(a, one, b), one, add_product(c, one, d))


@stage
def solve(factor: Array, Z: Array, row: int) -> None:
    """Multiply one row of Z by (I + CᵀC)⁻¹."""
    size, z = len(factor), Z[row]
    for i in range(0, size, LANES):
        store(Z, row, i, _combination(factor, z, 0, i, i, load(Z, row, i)))
    for i in range(size - LANES, -1, -LANES):
        store(Z, row, i, _combination(factor, z, i, size, i, spread(0.0)))
