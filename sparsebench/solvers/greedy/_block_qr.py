"""One step of a matching pursuit, compiled: rank the groups, then project out the best.

A step touches A twice, and leaves both to its caller:

    correlate(state, Vᴴ·A)  # V: the pending basis vectors if there are any, else the residuals
    group = choose(state, state.correlations)
    absorb(state, group, the group's rows of Aᵀ)

Vectors are stored as rows, so that every inner loop is contiguous.
"""

import math
from typing import NamedTuple

import numpy as np

from sparsebench.core.result import Array
from sparsebench.linalg.cholesky import DEPENDENT
from sparsebench.linalg.jit import squared, stage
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
# A direction with less than this share of the energy of its ingredients is lost to cancellation:
# the X that used it would no longer give the residual.
CANCELLED = 1e-22


class State(NamedTuple):
    """A pursuit under way, with G groups of P columns and room for s basis vectors."""

    orthogonal: int
    goal: float  # the residual energy that ends the pursuit
    negligible: float  # a score that is only rounding error
    counts: Array  # basis vectors, and how many of them the correlations lack
    X: Array  # n×L
    residuals: Array  # L×m
    correlations: Array  # L×n: RᴴA
    grams: Array  # G×P×P, lower triangles: each group's, as a candidate; zero once it is not one
    factors: Array  # G×P×P: their Cholesky factors, with reciprocals on the diagonal
    energies: Array  # n: of the columns of A
    basis: Array  # s×m: orthonormal, and spans the chosen columns
    columns: Array  # s: the column that gave each basis vector
    recipes: Array  # s×s, lower triangle: each basis vector as a combination of those columns
    weights: Array  # s×L: how much of each basis vector the residuals lost
    scores: Array  # G: scratch space, as is the next
    solved: Array  # P


@stage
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


@stage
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
            weight = s.weights[s.counts[RANK] - pending + new, signal]
            subtract(C[signal], np.conj(weight), w)
        for g in range(G if s.orthogonal == CANDIDATES else 0):
            for i in range(P):
                for j in range(i + 1):
                    grams[g, i, j] -= np.conj(w[g * P + i]) * w[g * P + j]
    s.counts[PENDING] = 0


@stage
def choose(s: State, C: Array) -> int:
    """The group whose span holds most of the vectors V, given C = VᴴA; −1 if none holds any."""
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

    best, bar = -1, s.negligible
    for g in range(G):
        if scores[g] > bar:
            best, bar = g, scores[g] / TIE
    return best


@stage
def absorb(s: State, group: int, block: Array) -> bool:
    """Extend the basis by the group's P×m `block`, and move its share of the residuals into X.

    Modified Gram–Schmidt that treats Y as further columns solves least squares stably, with no
    second pass (Björck, BIT 7, 1967). False if the group added no direction.
    """
    basis, columns, recipes, weights = s.basis, s.columns, s.recipes, s.weights
    residuals, X = s.residuals, s.X
    (P, m), L = block.shape, len(residuals)
    start = rank = 0 if s.orthogonal == NOTHING else s.counts[RANK]
    for p in range(P):
        if rank == len(basis):
            break
        q, recipe = basis[rank], recipes[rank]
        for i in range(m):
            q[i] = block[p, i]
        for j in range(rank):
            overlap = dot(basis[j], q)
            subtract(q, overlap, basis[j])
            recipe[j] = 0
            subtract(recipe, overlap, recipes[j, : j + 1])
        columns[rank], recipe[rank] = group * P + p, 1
        energy, summed = dot(q, q).real, 0.0
        for j in range(rank + 1):
            summed += squared(recipe[j]) * s.energies[columns[j]]
        if not (energy > DEPENDENT * s.energies[group * P + p] and energy > CANCELLED * summed):
            continue
        scale = 1 / math.sqrt(energy)
        for i in range(m):
            q[i] *= scale
        for j in range(rank + 1):
            recipe[j] *= scale
        for signal in range(L):
            weights[rank, signal] = weight = dot(q, residuals[signal])
            subtract(residuals[signal], weight, q)
        for j in range(rank + 1):
            for signal in range(L):
                X[columns[j], signal] += recipe[j] * weights[rank, signal]
        rank += 1

    added = rank - start
    if s.orthogonal != NOTHING or not added:
        for i in range(P):
            s.grams[group, i, i] = s.factors[group, i, i] = 0
    s.counts[RANK] = rank
    # Correlating the new vectors is cheaper than correlating the residuals, if they are fewer.
    s.counts[PENDING] = added if s.orthogonal == CANDIDATES or added < L else 0
    return added > 0
