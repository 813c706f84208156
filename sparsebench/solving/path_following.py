"""The Lasso at many values of lam in one run, by the homotopy or by coordinate descent."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import WithIdentity
from sparsebench.core.matrix.system import System
from sparsebench.core.options.shared import penalty_of
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.core.transform.matrix import image
from sparsebench.core.transform.reduction import Reduction
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers._shared.continuation import Iterate, Lasso
from sparsebench.solvers._shared.warm_start import origin
from sparsebench.solvers.coordinate._gram import compress, is_tall
from sparsebench.solvers.coordinate._stretches import Stretches
from sparsebench.solvers.coordinate._working_sets import Descent
from sparsebench.solvers.parametric._driver import Homotopy
from sparsebench.solving import hand_over

# Below this fraction of lam_max, the rounding error of a Gram matrix would show in the gap.
_SMALLEST_COMPRESSED_LAM = 1e-5
# Answers are certified in stacks of about this many entries.
_STACK_ENTRIES = 2**20


def follow_path(
    system: System,
    lams: Array,
    method: str,
    options: Mapping[str, Any],
    callers: Run,
    reduction: Reduction | None,
    xs: Array,
) -> list[str]:
    """Fill xs, and name the algorithm behind each answer: "" for an answer that misses `tol`.

    `callers` holds the budget and the observer. `reduction` is what made `system`, if anything did.
    """
    working, block_size = system, options.get("block_size", 1)
    if is_tall(system.matrix):
        lam_max = np.abs(system.matrix.adjoint_times(system.Y)).max()
        if lams[-1] >= _SMALLEST_COMPRESSED_LAM * lam_max:
            working = System(*compress(system.matrix, system.Y), system.flat)
    run = callers.for_reduced(working.shape, np.asarray if reduction is None else reduction.restore)
    run.restart_clock()
    run.penalty = penalty_of(working, block_size, options)
    A, Y, solved = Operator(working.matrix, run), working.Y, np.zeros(len(lams), bool)

    may_hand_over = options.get("hand_over", True) and hand_over.suits_homotopy(A, Y, run)
    fits_memory = type(A.matrix) is WithIdentity or hand_over.homotopy_fits_memory(A, A.shape[1])
    descended = 0
    # A point that runs out of time is solved again by itself, like all the later ones.
    with contextlib.suppress(BudgetSpent):
        exact = method == "homotopy" or (may_hand_over and method == "auto" and fits_memory)
        if not (exact or (may_hand_over and hand_over.is_coherent(A, Y, run))):
            descended = len(lams)
            descended = _descend(A, Y, run, lams, options, may_hand_over, xs, solved)
        if descended < len(lams):
            Homotopy(A, Y[:, 0], run, None).visit(lams[descended:], xs[descended:, :, 0])

    # Descent has certified its answers, but for the caller's own A only if that is what it saw.
    rest = slice(descended if working is system else 0, None)
    penalty = penalty_of(system, block_size, options)
    solved[rest] = _gaps(system, penalty, xs[rest], lams[rest]) <= options["tol"]
    names = ["coordinate_descent"] * descended + ["homotopy"] * (len(lams) - descended)
    return [name if is_solved else "" for name, is_solved in zip(names, solved, strict=True)]


def restore_path(reduction: Reduction, zs: Array, intercepts: Array) -> Array:
    """Overwrite the reduced answers with the caller's, and say which of those are right."""
    (_, n, L), is_right = reduction.original.shape, np.empty(len(zs), bool)
    for part, Z in _stacks(reduction.system, zs):
        X, found, agrees = reduction.finish(Z)
        zs[part, :n], intercepts[part] = (
            X.reshape(n, -1, L).transpose(1, 0, 2),
            found.reshape(-1, L),
        )
        has_signs = np.array([not len(reduction.wrong_signs(x)) for x in zs[part]])
        is_right[part] = agrees.reshape(-1, L).all(axis=1) & has_signs
    return is_right


def _stacks(system: System, xs: Array) -> Iterator[tuple[slice, Array]]:
    """Several answers at a time, side by side."""
    m, n, L = system.shape
    height = max(_STACK_ENTRIES // (max(m, n) * L), 1)
    for first in range(0, len(xs), height):
        part = slice(first, first + height)
        yield part, xs[part].transpose(1, 0, 2).reshape(n, -1)


def _gaps(system: System, penalty: Penalty, xs: Array, lams: Array) -> Array:
    """The relative duality gap of each answer, from two products with all of them side by side."""
    (m, n, L), matrix, gaps = system.shape, system.matrix, np.empty(len(lams))
    for part, X in _stacks(system, xs):
        R = system.Y[:, None] - image(matrix, X).reshape(m, -1, L)
        G = matrix.adjoint_times(R.reshape(m, -1)).reshape(n, -1, L)
        Rs, Gs = R.transpose(1, 0, 2), G.transpose(1, 0, 2)
        Ys = np.broadcast_to(system.Y, Rs.shape)
        gaps[part] = penalty.relative_gaps(xs[part], Ys, Rs, Gs, lams[part])
    return gaps


def _descend(
    A: Operator,
    Y: Array,
    run: Run,
    lams: Array,
    options: Mapping[str, Any],
    may_hand_over: bool,
    xs: Array,
    solved: Array,
) -> int:
    """Go from each answer to the next, and return how many were made before descent proved slow."""
    X, R = origin(A, Y, run)
    descent, start, values = Descent(A, run), Iterate(X, R, A.H @ R, 1.0), lams.tolist()
    lam_max = run.penalty.dual_norm(start.G)
    first = Lasso(A, Y, run, lam_max, options["tol"], options["max_iter"], Scales(A, run))
    stretches = Stretches(first, start, descent.columns, len(lams))
    for i, lam in enumerate(values):
        lasso = replace(first, lam=lam)
        if lam >= lam_max and lasso.gap(start) <= lasso.tol:
            xs[i], solved[i] = X, True
            continue
        point = stretches.propose(values[i:])
        iterates = descent.steps(lasso, point)
        run.restart_clock()
        while (gap := lasso.gap(point)) > lasso.tol and run.iterations < lasso.max_iter:
            is_slow = may_hand_over and run.iterations >= hand_over.descent_patience(A)
            if is_slow and hand_over.homotopy_fits_memory(A, int(np.count_nonzero(point.X))):
                return i
            point = next(iterates)
        stretches.accept(lam, point)
        xs[i], solved[i] = point.X, gap <= lasso.tol
    return len(lams)
