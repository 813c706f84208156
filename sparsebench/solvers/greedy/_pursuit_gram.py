"""OMP and LSMP for many real signals that share A, from its Gram matrix alone.

This is Batch-OMP (Rubinstein, Zibulevsky and Elad, Technion report CS-2008-08), which never forms
a residual. Here the correlations of A with each new orthonormal direction are kept, and they hold
the Cholesky factor of the chosen columns too. LSMP, the order-recursive pursuit, differs only in
dividing each correlation by the norm of what the chosen atoms leave of that atom.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.arrays import read_only
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.result import Array
from sparsebench.linalg.cholesky import DEPENDENT
from sparsebench.linalg.jit import kernel
from sparsebench.linalg.vectors import aligned_matrix, combine_rows, dot, largest, subtract
from sparsebench.solvers._shared.batch import CONVERGED, MAX_ENTRIES, UNSOLVED, Batch
from sparsebench.solvers.greedy._block_qr import NEGLIGIBLE, TIE

# A row of the Gram matrix takes about this fraction of the time of one step without that matrix.
_ROW_PRICE = 0.1
# Past this, the normal equations lose too many digits, and the signal is solved alone.
_SMALLEST_PIVOT = 1e-6
# ‖r‖², found by subtraction, is accurate to this fraction of ‖y‖².
_UNCERTAIN = 1e-9
# Rounding may have put scores this close in the wrong order. The signal is then solved alone.
_CLOSE = 1 - 1e-8


def solve_batch(
    matrix: Matrix, Y: Array, options: Mapping[str, Any], order_recursive: bool = False
) -> Batch | None:
    """For `solve_each`: a function that solves for some columns of Y, or None if it cannot."""
    (m, n), tol = matrix.shape, options["tol"]
    steps = min(options["k"] or n, m)
    others = ("nonnegative", "published", "max_iter")
    if options["block_size"] > 1 or options.get("groups") is not None:
        return None
    if any(map(options.get, others)) or not (matrix.stored and matrix.dtype.kind == "f"):
        return None
    if n * max(m, n) > MAX_ENTRIES or _ROW_PRICE * n > steps * Y.shape[1]:
        return None
    norms = matrix.column_norms()
    scales = 1 / np.where(norms > 0, norms, np.inf)
    atoms = np.multiply(matrix.dense().T, scales[:, None], order="C")
    gram = np.matmul(atoms, atoms.T, out=aligned_matrix(n, n))

    def solve(chunk: Array, out: Array) -> tuple[Array, Array]:
        signals = read_only(np.ascontiguousarray(chunk.T))
        counts = np.empty(len(signals), np.intp)
        scratch = aligned_matrix(steps + 3, n), np.empty((3, m)), np.empty((2, steps), np.intp)
        shared = atoms, gram, scales, tol, order_recursive
        _pursue_each(*shared, signals, signals @ atoms.T, *scratch, out.T, counts)
        return np.where(counts >= 0, CONVERGED, UNSOLVED), counts

    return solve


@kernel
def _pursue_each(
    atoms: Array,
    gram: Array,
    scales: Array,
    tol: float,
    order_recursive: bool,
    signals: Array,
    correlations: Array,
    W: Array,
    scratch: Array,
    indices: Array,
    Xt: Array,
    counts: Array,
) -> None:
    """Write each answer into the zeros of Xt, and its steps into `counts`, or −1 on giving up.

    Row s of W holds the correlations of the atoms with direction s. For LSMP, `remaining` holds
    the squared norm of each atom outside the span of the directions.
    """
    (n, m), steps, chosen, support = atoms.shape, indices.shape[1], indices[0], indices[1]
    projections, values, residual = scratch[0], scratch[1], scratch[2]
    c, scores, remaining = W[steps], W[steps + 1], W[steps + 2]
    for signal in range(len(signals)):
        y = signals[signal]
        s, squared_y = 0, dot(y, y)
        squared_residual, target = squared_y, tol * tol * squared_y
        for j in range(n):
            c[j], remaining[j] = correlations[signal, j], 1.0 if scales[j] else 0.0
        while s < steps:
            if squared_residual <= target + _UNCERTAIN * squared_y:
                _substitute(W, chosen, projections, values, s)
                for i in range(m):
                    residual[i] = y[i]
                for t in range(s):
                    subtract(residual, values[t], atoms[chosen[t]])
                if dot(residual, residual) <= target:
                    break
            # 1. Choose the atom that best matches the residual.
            if not order_recursive:
                for j in range(n):
                    scores[j] = c[j] * c[j]
            elif s < m - 1:
                for j in range(n):
                    scores[j] = c[j] * c[j] / (remaining[j] if remaining[j] > DEPENDENT else np.inf)
            else:  # with one dimension left, all independent atoms tie
                for j in range(n):
                    scores[j] = squared_y if remaining[j] > DEPENDENT else 0.0
            top, best, close = largest(scores), n, 0
            if not top > NEGLIGIBLE * squared_y:
                break
            for j in range(n):
                is_close = scores[j] >= _CLOSE * top
                best, close = min(best, j if is_close else n), close + is_close
            # The first atom wins a tie, but LSMP's quotients are too rough to recognise a tie.
            in_doubt = close > 1 if order_recursive and s < m - 1 else scores[best] < TIE * top

            # 2. Extend the Cholesky factor, and project y on the new direction.
            pivot = 1.0
            for t in range(s):
                pivot -= W[t, best] * W[t, best]
            if in_doubt or not pivot > _SMALLEST_PIVOT:
                s = -1
                break
            w, row, scale = W[s], gram[best], 1 / math.sqrt(pivot)
            chosen[s], projections[s], w[best] = best, scale * c[best], scale * pivot
            squared_residual -= projections[s] * projections[s]
            if (s := s + 1) == steps:
                break

            # 3. Correlate all atoms with the new direction, and take it out of c = Aᵀr.
            combine_rows(W[: s - 1, best], W, w, support)
            projection = projections[s - 1]
            for j in range(n):
                w[j] = scale * (row[j] - w[j])
                c[j] -= projection * w[j]
                remaining[j] -= w[j] * w[j]
            remaining[best] = 0.0
        counts[signal] = s
        _substitute(W, chosen, projections, values, s)
        for t in range(s):
            Xt[signal, chosen[t]] = values[t] * scales[chosen[t]]


@kernel
def _substitute(W: Array, chosen: Array, projections: Array, values: Array, size: int) -> None:
    """The coefficients of the chosen atoms, from y's projections on the orthonormal directions."""
    for t in range(size - 1, -1, -1):
        value = projections[t]
        for later in range(t + 1, size):
            value -= W[t, chosen[later]] * values[later]
        values[t] = value / W[t, chosen[t]]
