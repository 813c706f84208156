"""The Lasso at many values of lam in one run, by the homotopy or by coordinate descent."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.matrices import Matrix, WithIdentity
from sparsebench.core.operator import Operator
from sparsebench.core.result import Array
from sparsebench.core.run import Budget, Run
from sparsebench.core.shared_options import penalty_of
from sparsebench.core.system import System
from sparsebench.solvers.l1._descent import HOMOTOPY_ENTRIES, Descent, Slow, suits_homotopy
from sparsebench.solvers.l1._gram import compress, is_tall
from sparsebench.solvers.l1._outer import Iterate, Lasso
from sparsebench.solvers.l1._scales import Scales
from sparsebench.solvers.l1._start import origin
from sparsebench.solvers.l1._tracer import Tracer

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
        R = Y - matrix.times(xs[done:, :, 0].T)
        rs, gs = (np.ascontiguousarray(M.T)[:, :, None] for M in (R, matrix.adjoint_times(R)))
        for i, (r, g) in enumerate(zip(rs, gs, strict=True), start=done):
            solved[i] = run.penalty.relative_gap(xs[i], Y, r, g, lams[i]) <= tol
    return "coordinate_descent" if done else "homotopy", solved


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
