"""Compiled work on the ball Σ w_g·‖x_g‖₂ ≤ τ. Arrays are L×n, so that the loops run along n.

`owners` numbers each column's group. `weights`, the step `factors` of `Scales` and the scratch
array `sizes` have an entry for each group; the scratch array `columns` has one for each column.
"""

import math
from typing import NamedTuple

import numpy as np

from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array
from sparsebench.linalg.jit import squared, stage


class Ball(NamedTuple):
    """A penalty, as the arguments of the kernels."""

    signed: bool
    owners: Array
    weights: Array
    factors: Array
    scratch: Array

    @classmethod
    def of(cls, penalty: Penalty, n: int) -> "Ball":
        owners = np.arange(n) // penalty.block_size if penalty.owners is None else penalty.owners
        factors = np.ones(owners.max() + 1)
        weights = np.array(factors if penalty.weights is None else penalty.weights)
        return cls(penalty.nonnegative, owners, weights, factors, np.empty((3, n)))

    def nearest(self, X: Array, tau: float) -> Array:
        """The projection of an n×L array."""
        V = X.T.copy()
        project(V, float(tau), *self[:4], self.scratch[0], self.scratch[1, : len(self.weights)])
        return V.T


@stage
def inner(U: Array, V: Array) -> float:
    total = 0.0
    for signal in range(len(U)):
        for j in range(U.shape[1]):
            total += U[signal, j].real * V[signal, j].real + U[signal, j].imag * V[signal, j].imag
    return total


@stage
def add(U: Array, weight: float, V: Array) -> None:
    for signal in range(len(U)):
        for j in range(U.shape[1]):
            U[signal, j] += weight * V[signal, j]


@stage
def measure(V: Array, signed: bool, owners: Array, columns: Array, sizes: Array) -> None:
    """Fill `sizes` with the norms of V's groups, or of their positive parts if `signed`."""
    for j in range(len(columns)):
        columns[j] = 0.0
    for signal in range(len(V)):
        for j in range(len(columns)):
            columns[j] += 0.0 if signed and V[signal, j].real < 0 else squared(V[signal, j])
    for g in range(len(sizes)):
        sizes[g] = 0.0
    for j in range(len(columns)):
        sizes[np.uintp(owners[j])] += columns[j]
    for g in range(len(sizes)):
        sizes[g] = math.sqrt(sizes[g])


@stage
def project(
    V: Array,
    tau: float,
    signed: bool,
    owners: Array,
    weights: Array,
    factors: Array,
    columns: Array,
    sizes: Array,
) -> None:
    """Move V to the nearest point of the ball, by Michelot's fixed point for the threshold."""
    measure(V, signed, owners, columns, sizes)
    threshold = 0.0
    while True:
        total = slope = 0.0
        for g in range(len(sizes)):
            weight = weights[g] if sizes[g] > threshold * weights[g] * factors[g] else 0.0
            total += weight * sizes[g]
            slope += weight * weight * factors[g]
        if slope == 0 or not (total - tau) / slope > threshold:
            break
        threshold = (total - tau) / slope
    for g in range(len(sizes)):
        cut = threshold * weights[g] * factors[g]
        sizes[g] = 1 - cut / sizes[g] if sizes[g] > cut else 0.0
    for j in range(len(columns)):
        columns[j] = sizes[np.uintp(owners[j])]
    for signal in range(len(V)):
        for j in range(len(columns)):
            V[signal, j] *= 0.0 if signed and V[signal, j].real < 0 else columns[j]


@stage
def energy_along_face(
    V: Array, X: Array, D: Array, owners: Array, weights: Array, factors: Array, scratch: Array
) -> float:
    """‖V‖² on the groups that D moved, without its component normal to the ball at X."""
    columns, moved, sizes = scratch[0], scratch[1, : len(weights)], scratch[2, : len(weights)]
    signed = len(V) < 0  # False, but a literal would compile `measure` again.
    measure(D, signed, owners, columns, moved)
    measure(X, signed, owners, columns, sizes)
    energy = along = normal = 0.0
    for j in range(len(owners)):
        g = owners[j]
        for signal in range(len(V) if moved[g] > 0 else 0):
            unit = X[signal, j] * (weights[g] / sizes[g] if sizes[g] > 0 else 0.0)
            energy += factors[g] * squared(V[signal, j])
            along += factors[g] * (unit.real * V[signal, j].real + unit.imag * V[signal, j].imag)
            normal += factors[g] * squared(unit)
    return energy - along * along / normal if normal > 0 else energy


@stage
def largest_pulls(pulls: Array, weights: Array, factors: Array) -> tuple[float, float]:
    """The dual norm, and the largest pull on a penalised group, at the scale of its step."""
    dual_norm = steepest = 0.0
    for g in range(len(pulls)):
        if weights[g] > 0:
            dual_norm = pulls[g] / weights[g] if pulls[g] > dual_norm * weights[g] else dual_norm
            steepest = max(steepest, pulls[g] * pulls[g] * factors[g])
    return dual_norm, math.sqrt(steepest)


@stage
def gradient_step(
    D: Array, X: Array, G: Array, step: float, owners: Array, factors: Array, columns: Array
) -> None:
    for j in range(len(owners)):
        columns[j] = step * factors[np.uintp(owners[j])]
    for signal in range(len(D)):
        for j in range(len(owners)):
            D[signal, j] = X[signal, j] + columns[j] * G[signal, j]


@stage
def squared_length(D: Array, owners: Array, factors: Array, columns: Array) -> float:
    for j in range(len(owners)):
        columns[j] = 1 / factors[np.uintp(owners[j])]
    total = 0.0
    for signal in range(len(D)):
        for j in range(len(owners)):
            total += columns[j] * squared(D[signal, j])
    return total


@stage
def highest_of(values: Array) -> float:
    highest = 0.0
    for value in values:
        highest = max(highest, value)
    return highest
