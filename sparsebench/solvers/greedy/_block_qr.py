"""One step of a matching pursuit on groups: rank them, and extend a QR factorisation by the best.

A step touches A twice, and leaves both to its caller:

    correlate(state, Vᴴ·A)  # V: the pending basis vectors if there are any, else the residuals
    group = choose(state, state.correlations)
    project_out(state, group, the group's rows of Aᵀ)

Vectors are stored as rows, so that every inner loop is contiguous.
"""

import math
from typing import NamedTuple

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.cholesky import DEPENDENT
from sparsebench.linalg.jit import kernel, squared
from sparsebench.linalg.vectors import dot, subtract

# What a pursuit keeps orthogonal to its earlier choices: nothing (MP), the residual (OMP), or
# the residual and the candidates (LSMP).
NOTHING, RESIDUAL, CANDIDATES = range(3)
# The entries of `State.counts`.
RANK, PENDING = range(2)

# Scores this close are a tie, which the first group wins.
TIE = 1 - 1e-12
# A correlation below 1e-14·‖Y‖ is rounding error.
NEGLIGIBLE = 1e-28
# A new direction is Σ cⱼ·aⱼ over the chosen columns. If its squared norm is below this fraction of
# Σ |cⱼ|²·‖aⱼ‖², cancellation has left only rounding error, and Y − AX would not be the residual.
CANCELLED = 1e-22


class State(NamedTuple):
    """A pursuit under way, with G groups of P columns and room for s basis vectors."""

    orthogonal: int
    target: float  # the ‖R‖² that ends the pursuit
    negligible: float  # a score that is only rounding error
    counts: Array  # basis vectors, and how many of them the correlations lack
    X: Array  # n×L
    residuals: Array  # L×m
    correlations: Array  # L×n: RᴴA
    grams: Array  # G×P×P, lower triangles: each group's, as a candidate; zero once it is not one
    factors: Array  # G×P×P: their Cholesky factors, with reciprocals on the diagonal
    squared_norms: Array  # n: of the columns of A
    basis: Array  # s×m: orthonormal, and spans the chosen columns
    columns: Array  # s: the column that gave each basis vector
    inverse_factor: Array  # s×s, lower triangle: each basis vector in terms of those columns
    projections: Array  # s×L: the component of Y along each basis vector
    scores: Array  # G: scratch space, as is the next
    solved: Array  # P


@kernel
def step_multiplies(s: State) -> float:
    """The multiply-adds of the next step, apart from the product with A."""
    (L, m), n, P = s.residuals.shape, len(s.X), s.grams.shape[1]
    rank = 0 if s.orthogonal == NOTHING else s.counts[RANK]
    total = float(s.counts[PENDING] * n * L)
    if P > 1:  # with single columns, all this is elementwise
        total += n * L * P / 2
        if s.orthogonal == CANDIDATES and s.counts[PENDING]:
            total += n * P * (s.counts[PENDING] / 2 + P / 6)
    for size in range(rank, min(rank + P, m)):
        total += 2 * m * (size + L) + size * size / 2 + size * L
    return total


@kernel
def correlate(s: State, products: Array) -> None:
    """Take in the products with A that bring the correlations up to date.

    Where that changes the candidates' `grams`, the caller must then renew their `factors`.
    """
    C, grams, pending = s.correlations, s.grams, s.counts[PENDING]
    (L, n), (G, P, _) = C.shape, grams.shape
    if pending == 0:
        for signal in range(L):
            for j in range(n):
                C[signal, j] = products[signal, j]
    for new in range(pending):
        w = products[new]
        for signal in range(L):
            projection = s.projections[s.counts[RANK] - pending + new, signal]
            subtract(C[signal], np.conj(projection), w)
        for g in range(G if s.orthogonal == CANDIDATES else 0):
            for i in range(P):
                for j in range(i + 1):
                    grams[g, i, j] -= np.conj(w[g * P + i]) * w[g * P + j]
    s.counts[PENDING] = 0


@kernel
def choose(s: State, C: Array) -> int:
    """The group on whose span V has the largest projection, given C = VᴴA; −1 if all are zero."""
    factors = s.factors
    G, P, _ = factors.shape
    room = s.residuals.shape[1] - (s.counts[RANK] if s.orthogonal == CANDIDATES else 0)
    for g in range(G if 0 < room <= P else 0):
        directions = 0
        for i in range(P):
            directions += factors[g, i, i] != 0
        # All groups that span what room is left tie exactly: rounding must not pick among them.
        if directions >= room:
            return g

    scores, solved = s.scores, s.solved
    for g in range(G):
        scores[g] = 0
    for signal in range(len(C)):
        if P == 1:
            for g in range(G):
                value = C[signal, g] * factors[g, 0, 0].real
                scores[g] += squared(value)
            continue
        for g in range(G):
            for i in range(P):
                value = np.conj(C[signal, g * P + i])
                for j in range(i):
                    value -= factors[g, i, j] * solved[j]
                solved[i] = value = value * factors[g, i, i].real
                scores[g] += squared(value)

    best, to_beat = -1, s.negligible
    for g in range(G):
        if scores[g] > to_beat:
            best, to_beat = g, scores[g] / TIE
    return best


@kernel
def project_out(s: State, group: int, block: Array) -> bool:
    """Extend the basis by the group's P×m `block`, and move the residuals' part in it into X.

    Modified Gram–Schmidt that treats Y as further columns solves least squares stably, with no
    second pass (Björck, BIT 7, 1967). False if the group added no direction.
    """
    basis, columns, inverse_factor, projections = (
        s.basis,
        s.columns,
        s.inverse_factor,
        s.projections,
    )
    residuals, X = s.residuals, s.X
    (P, m), L = block.shape, len(residuals)
    start = rank = 0 if s.orthogonal == NOTHING else s.counts[RANK]
    for p in range(P):
        if rank == len(basis):
            break
        q, combination = basis[rank], inverse_factor[rank]
        for i in range(m):
            q[i] = block[p, i]
        for j in range(rank):
            overlap = dot(basis[j], q)
            subtract(q, overlap, basis[j])
            combination[j] = 0
            subtract(combination, overlap, inverse_factor[j, : j + 1])
        columns[rank], combination[rank] = group * P + p, 1
        squared_length, ingredients = dot(q, q).real, 0.0
        for j in range(rank + 1):
            ingredients += squared(combination[j]) * s.squared_norms[columns[j]]
        if not (
            squared_length > DEPENDENT * s.squared_norms[group * P + p]
            and squared_length > CANCELLED * ingredients
        ):
            continue
        scale = 1 / math.sqrt(squared_length)
        for i in range(m):
            q[i] *= scale
        for j in range(rank + 1):
            combination[j] *= scale
        for signal in range(L):
            projections[rank, signal] = projection = dot(q, residuals[signal])
            subtract(residuals[signal], projection, q)
        for j in range(rank + 1):
            for signal in range(L):
                X[columns[j], signal] += combination[j] * projections[rank, signal]
        rank += 1

    added = rank - start
    if s.orthogonal != NOTHING or not added:
        for i in range(P):
            s.grams[group, i, i] = s.factors[group, i, i] = 0
    s.counts[RANK] = rank
    # Correlating the new vectors is cheaper than correlating the residuals, if they are fewer.
    s.counts[PENDING] = added if s.orthogonal == CANDIDATES or added < L else 0
    return added > 0
