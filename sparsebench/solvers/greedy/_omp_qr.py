"""MP and OMP in their commonest case, compiled: one real signal, and the columns of a dense A.

The steps are those of `_steps`, without its groups and signals. That makes them quicker to start,
and to compile.
"""

import math

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.result import Array
from sparsebench.core.run import Run
from sparsebench.linalg.cholesky import DEPENDENT
from sparsebench.linalg.jit import kernel
from sparsebench.solvers.greedy._block_qr import CANCELLED, NEGLIGIBLE, TIE
from sparsebench.solvers.greedy._pursuit_loop import run_compiled
from sparsebench.solvers.greedy._single_precision import clear_winner, round_off

# Fewer steps would not repay a copy of A in single precision.
_WORTH_SCREENING = 10


def pursue_single(
    A: Array, Y: Array, run: Run, orthogonal: bool, steps: int, tol: float
) -> tuple[Array, Array, bool]:
    """Take up to this many steps. Returns X, its residual, and whether no more would help."""
    m, n = A.shape
    size, energy = min(m, steps) if orthogonal else 1, inner(Y, Y)
    X, residual, by_column = np.zeros((n, 1)), Y[:, 0].copy(), np.zeros((3, n))
    run.spend_passes(m)
    _measure(A, by_column)
    rough = round_off(A, by_column[1]) if steps >= _WORTH_SCREENING else None
    factors = np.empty((size, m)), np.empty((size, size)), np.empty(size, np.intp)
    limits = tol * tol * energy, NEGLIGIBLE * energy

    def take(choices: Array, allowance: float, overhead: float) -> tuple[int, float, bool]:
        rank = run.iterations if orthogonal else -1
        state = X, residual, by_column, *factors, rank
        return _steps(A, rough, *state, *limits, choices, allowance, overhead)

    return X, residual[:, None], run_compiled(take, X, run, steps, m * n)


@kernel
def _measure(A: Array, by_column: Array) -> None:
    """Fill the first two rows with the energies of A's columns, and with 1 over their norms."""
    m, n = A.shape
    if A.strides[0] < A.strides[1]:
        for j in range(n):
            energy = 0.0
            for i in range(m):
                energy += A[i, j] * A[i, j]
            by_column[0, j] = energy
    else:
        for i in range(m):
            for j in range(n):
                by_column[0, j] += A[i, j] * A[i, j]
    for j in range(n):
        by_column[1, j] = 1 / math.sqrt(by_column[0, j]) if by_column[0, j] > 0 else 0.0


@kernel
def _steps(
    A: Array,
    rough: Array | None,
    X: Array,
    residual: Array,
    by_column: Array,
    basis: Array,
    recipes: Array,
    columns: Array,
    rank: int,
    goal: float,
    negligible: float,
    choices: Array,
    allowance: float,
    overhead: float,
) -> tuple[int, float, bool]:
    """As `_dense._steps`. A `rank` of −1 asks for MP, which keeps no basis.

    Given `rough`, a step takes the product in double precision only if `clear_winner` finds none.
    """
    m, n = A.shape
    energies, scales, correlations = by_column[0], by_column[1], by_column[2]
    count, units, too_close = 0, 0.0, False
    if rough is not None:
        scratch = np.empty(m + rough.shape[1], np.float32)
    while True:
        energy, s = 0.0, rank if rank > 0 else 0
        for i in range(m):
            energy += residual[i] * residual[i]
        if not energy > goal or s == m:
            return count, units, True
        rest = (2 * m * (s + 1) + s * s / 2 + s) / n
        if count == len(choices) or units + count * overhead + m + rest > allowance:
            return count, units, False

        # Choose the column that best matches the residual.
        units += m
        if rough is not None and not too_close:
            best = clear_winner(rough, residual, energy, negligible, scratch)
            too_close = best < 0 or scales[best] == 0
            if too_close:
                continue
        else:
            np.dot(residual, A, correlations)
            best, bar, too_close = -1, negligible, False
            for j in range(n):
                score = correlations[j] * scales[j]
                if score * score > bar:
                    best, bar = j, score * score / TIE
        units += rest
        if best < 0:
            return count, units, True

        # Make it orthogonal to the basis, and note how it is made from the chosen columns.
        for i in range(m):
            basis[s, i] = A[i, best]
        columns[s], recipes[s, s] = best, 1.0
        for j in range(s):
            overlap = recipes[s, j] = 0.0
            for i in range(m):
                overlap += basis[j, i] * basis[s, i]
            for i in range(m):
                basis[s, i] -= overlap * basis[j, i]
            for i in range(j + 1):
                recipes[s, i] -= overlap * recipes[j, i]
        energy = weight = summed = 0.0
        for i in range(m):
            energy += basis[s, i] * basis[s, i]
            weight += basis[s, i] * residual[i]
        for j in range(s + 1):
            summed += recipes[s, j] * recipes[s, j] * energies[columns[j]]
        if not (energy > DEPENDENT * energies[best] and energy > CANCELLED * summed):
            scales[best] = 0
            continue

        # Move its share of the residual into X.
        scale = 1 / math.sqrt(energy)
        for i in range(m):
            basis[s, i] *= scale
            residual[i] -= weight * scale * basis[s, i]
        for j in range(s + 1):
            recipes[s, j] *= scale
            X[columns[j], 0] += weight * scale * recipes[s, j]
        choices[count] = best
        count += 1
        if rank >= 0:
            rank, scales[best] = rank + 1, 0
