"""Compiled work on the ball Σ w_g·‖x_g‖₂ ≤ τ. Arrays are L×n, so that the loops run along n."""

import math
from typing import NamedTuple

import numpy as np

from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array
from sparsebench.linalg.jit import inlined_kernel, kernel, squared


class Ball(NamedTuple):
    """A penalty, in the form that kernels take.

    Attributes:
        owners: The number of each column's group.
        step_factors: Each group's factor in `Scales`. They define the metric of the projection.
        by_column, norms, other_norms: Scratch space: for each column, and twice for each group.
    """

    nonnegative: bool
    owners: Array
    weights: Array
    step_factors: Array
    by_column: Array
    norms: Array
    other_norms: Array

    @classmethod
    def of(cls, penalty: Penalty, n: int) -> "Ball":
        owners = np.arange(n) // penalty.block_size if penalty.owners is None else penalty.owners
        factors = np.ones(owners.max() + 1)
        weights = np.array(factors if penalty.weights is None else penalty.weights)
        scratch = np.empty(n), np.empty_like(factors), np.empty_like(factors)
        return cls(penalty.nonnegative, owners, weights, factors, *scratch)

    def nearest(self, X: Array, tau: float) -> Array:
        """The projection of an n×L array."""
        V = X.T.copy()
        project(V, float(tau), self)
        return V.T


@kernel
def inner(U: Array, V: Array) -> float:
    total = 0.0
    for signal in range(len(U)):
        for j in range(U.shape[1]):
            total += U[signal, j].real * V[signal, j].real + U[signal, j].imag * V[signal, j].imag
    return total


@kernel
def add(U: Array, weight: float, V: Array) -> None:
    """U += weight·V."""
    for signal in range(len(U)):
        for j in range(U.shape[1]):
            U[signal, j] += weight * V[signal, j]


@kernel
def _group_norms(
    V: Array, positive_part: bool, owners: Array, by_column: Array, out: Array
) -> None:
    for j in range(len(by_column)):
        by_column[j] = 0.0
    for signal in range(len(V)):
        for j in range(len(by_column)):
            by_column[j] += (
                0.0 if positive_part and V[signal, j].real < 0 else squared(V[signal, j])
            )
    for g in range(len(out)):
        out[g] = 0.0
    for j in range(len(by_column)):
        out[np.uintp(owners[j])] += by_column[j]
    for g in range(len(out)):
        out[g] = math.sqrt(out[g])


@inlined_kernel
def project(V: Array, tau: float, ball: Ball) -> None:
    """Move V to the nearest point of the ball, by Michelot's fixed point for the threshold."""
    nonnegative, owners, weights, factors, by_column, norms, _ = ball
    _group_norms(V, nonnegative, owners, by_column, norms)
    threshold = 0.0
    while True:
        total = slope = 0.0
        for g in range(len(norms)):
            weight = weights[g] if norms[g] > threshold * weights[g] * factors[g] else 0.0
            total += weight * norms[g]
            slope += weight * weight * factors[g]
        if slope == 0 or not (total - tau) / slope > threshold:
            break
        threshold = (total - tau) / slope
    for g in range(len(norms)):
        cut = threshold * weights[g] * factors[g]
        norms[g] = 1 - cut / norms[g] if norms[g] > cut else 0.0
    for j in range(len(by_column)):
        by_column[j] = norms[np.uintp(owners[j])]
    for signal in range(len(V)):
        for j in range(len(by_column)):
            V[signal, j] *= 0.0 if nonnegative and V[signal, j].real < 0 else by_column[j]


@inlined_kernel
def squared_norm_along_face(V: Array, X: Array, D: Array, ball: Ball) -> float:
    """‖V‖² on the groups that D moved, without its component normal to the ball at X."""
    _, owners, weights, factors, by_column, norms, moved = ball
    _group_norms(D, False, owners, by_column, moved)
    _group_norms(X, False, owners, by_column, norms)
    total = along = normal = 0.0
    for j in range(len(owners)):
        g = owners[j]
        for signal in range(len(V) if moved[g] > 0 else 0):
            unit = X[signal, j] * (weights[g] / norms[g] if norms[g] > 0 else 0.0)
            total += factors[g] * squared(V[signal, j])
            along += factors[g] * (unit.real * V[signal, j].real + unit.imag * V[signal, j].imag)
            normal += factors[g] * squared(unit)
    return total - along * along / normal if normal > 0 else total


@inlined_kernel
def largest_correlations(G: Array, ball: Ball) -> tuple[float, float]:
    """The dual norm of G, and the largest norm of a penalised group in the metric of the steps."""
    nonnegative, owners, weights, factors, by_column, norms, _ = ball
    _group_norms(G, nonnegative, owners, by_column, norms)
    dual_norm = steepest = 0.0
    for g in range(len(norms)):
        if weights[g] > 0:
            dual_norm = norms[g] / weights[g] if norms[g] > dual_norm * weights[g] else dual_norm
            steepest = max(steepest, norms[g] * norms[g] * factors[g])
    return dual_norm, math.sqrt(steepest)


@inlined_kernel
def gradient_step(out: Array, X: Array, G: Array, step: float, ball: Ball) -> None:
    """out = X + step·G, with each group's own factor on the step."""
    for j in range(len(ball.owners)):
        ball.by_column[j] = step * ball.step_factors[np.uintp(ball.owners[j])]
    for signal in range(len(out)):
        for j in range(len(ball.owners)):
            out[signal, j] = X[signal, j] + ball.by_column[j] * G[signal, j]


@inlined_kernel
def squared_length(D: Array, ball: Ball) -> float:
    """‖D‖² in the metric of the steps."""
    for j in range(len(ball.owners)):
        ball.by_column[j] = 1 / ball.step_factors[np.uintp(ball.owners[j])]
    total = 0.0
    for signal in range(len(D)):
        for j in range(len(ball.owners)):
            total += ball.by_column[j] * squared(D[signal, j])
    return total
