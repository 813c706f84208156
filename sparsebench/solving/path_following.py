"""The Lasso at many values of lam in one run, by the homotopy or by coordinate descent."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Matrix, WithIdentity
from sparsebench.core.matrix.system import System
from sparsebench.core.options.shared import penalty_of
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array
from sparsebench.core.run import Budget, Run
from sparsebench.solvers._shared.column_scaling import Scales
from sparsebench.solvers._shared.continuation import Iterate, Lasso
from sparsebench.solvers._shared.warm_start import origin
from sparsebench.solvers.coordinate._gram import compress, is_tall
from sparsebench.solvers.coordinate._working_sets import (
    HOMOTOPY_ENTRIES,
    Descent,
    Slow,
    suits_homotopy,
)
from sparsebench.solvers.parametric._driver import Tracer

# Below this share of lam_max, the rounding error of a Gram matrix would show in the gap.
_SMALLEST_COMPRESSED_LAM = 1e-5


def trace(
    system: System, lams: Array, method: str, options: Mapping[str, Any], xs: Array
) -> tuple[str, Array]:
    """Fill xs with the answers. Returns the method used, and which answers meet `tol`."""
    matrix, Y, tol = system.matrix, system.Y, options["tol"]
    if is_tall(matrix):
        lam_max = np.abs(matrix.adjoint_times(Y)).max()
        if lams[-1] >= _SMALLEST_COMPRESSED_LAM * lam_max:
            system = System(*compress(matrix, Y), system.flat)
            matrix, Y = system.matrix, system.Y
    run = Run(system.shape, Budget())
    run.penalty = penalty_of(system, options.get("block_size", 1), options)
    A, solved = Operator(matrix, run), np.zeros(len(lams), bool)

    suited = suits_homotopy(A, Y, run) and options.get("hand_over", True)
    roomy = type(matrix) in (Matrix, WithIdentity) or min(A.shape) * A.shape[1] <= HOMOTOPY_ENTRIES
    done = 0
    if method != "homotopy" and not (method == "auto" and suited and roomy):
        done = _descend(Descent(A, run, suited), A, Y, run, lams, options, xs, solved)
    if done < len(lams):
        Tracer(A, Y[:, 0], run, None).visit(lams[done:], xs[done:, :, 0])
        solved[done:] = _gaps(matrix, Y, xs[done:, :, 0], lams[done:], run.penalty) <= tol
    return "coordinate_descent" if done else "homotopy", solved


def _gaps(matrix: Matrix, Y: Array, xs: Array, lams: Array, penalty: Penalty) -> Array:
    """`Penalty.relative_gap` for each row of xs, with one real signal and no groups."""
    used = np.flatnonzero(xs.any(axis=0))
    if type(matrix) is Matrix and 4 * len(used) < matrix.shape[1]:
        R = Y - matrix.columns(used) @ xs[:, used].T
    else:
        R = Y - matrix.times(xs.T)
    G = matrix.adjoint_times(R)
    if penalty.free_rows is not None:
        points = zip(xs[:, :, None], R.T[:, :, None], G.T[:, :, None], lams, strict=True)
        return np.array([penalty.relative_gap(X, Y, r, g, lam) for X, r, g, lam in points])
    pulls = G if penalty.nonnegative else np.abs(G, out=G)
    sizes, misfits = np.abs(xs[:, used]), np.einsum("ij,ij->j", R, R) / 2
    if penalty.weights is not None:
        pulls, sizes = pulls / penalty.weights[:, None], sizes * penalty.weights[used]
    primal = misfits + lams * sizes.sum(axis=1)
    scales = lams / np.maximum(lams, pulls.max(axis=0))
    return (primal - scales * (Y[:, 0] @ R) + scales**2 * misfits) / np.maximum(primal, 1e-300)


def _descend(
    descent: Descent,
    A: Operator,
    Y: Array,
    run: Run,
    lams: Array,
    options: Mapping[str, Any],
    xs: Array,
    solved: Array,
) -> int:
    """Go from each answer to the next, and return how many were made before descent proved slow."""
    X, R = origin(A, Y, run)
    point, scales = Iterate(X, R, A.H @ R, 1.0), Scales(A, run)
    for i, lam in enumerate(lams.tolist()):
        lasso = Lasso(A, Y, run, lam, options["tol"], options["max_iter"], scales)
        iterates, run.iterations = descent.steps(lasso, point), 0
        try:
            while (gap := lasso.gap(point)) > lasso.tol and run.iterations < lasso.max_iter:
                point = next(iterates)
        except Slow:
            return i
        xs[i], solved[i] = point.X, gap <= lasso.tol
    return len(lams)
