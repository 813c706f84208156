"""The block relaxation as a second-order cone programme, solved by Clarabel."""

from typing import Any, NamedTuple

import clarabel
import numpy as np

from sparsebench.core.groups import group_norms, inner, largest_norm, norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares
from sparsebench.solvers._shared.child_process import interruptible
from sparsebench.solvers._shared.zero_solution import zero_is_optimal
from sparsebench.solvers.block._descent import real_columns

# From about this m²·n, Clarabel takes most of a second.
_LONG = 1e8
# From about this m, Clarabel factorises by panels of like rows.
_TALL = 128
_LIMITS: dict[str, Status] = {"MaxIterations": "max_iter", "MaxTime": "budget"}


class _Compressed(NamedTuple):
    """What Clarabel reads of a SciPy CSC matrix. It copies memoryviews faster than arrays."""

    shape: tuple[int, int]
    data: memoryview
    indices: memoryview
    indptr: range | memoryview
    has_canonical_format: bool = True


@solver(complex=True, noise=True, counts_cost=False, solves="lasso")
def socp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: Positive | None = None,
    block_size: Count = 1,
    tol: NonNegative = 1e-6,
    max_iter: Count = 200,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·Σ‖x_g‖₂; without lam, minimise Σ‖x_g‖₂ among the best fits.

    The cone programme (4.17) of Zelinski, Goyal and Adalsteinsson (SIAM J. Sci. Comput. 31, 2010).
    Clarabel's primal-dual interior-point method is given its dual, which has only m unknowns:
    maximise Re⟨y, u⟩ − lam/2·‖u‖² subject to ‖C_gᴴu‖ ≤ 1 for each block. The multipliers of the
    cones are x. Unused blocks end near zero, not at it. The cost is not counted. If Clarabel
    falls short, it is run again on a problem whose rows and blocks are scaled alike.

    Args:
        tol: Stop at this relative duality gap, which `info["gap"]` reports. If rounding stops
            Clarabel short of it, the status is "stalled".
    """
    matrix = A.dense()
    lam_max = largest_norm(A.H @ Y, block_size)
    if zero_is_optimal(lam_max, lam, run):
        return np.zeros((A.shape[1], 1), A.dtype), "converged"
    if lam is None:
        X = least_squares(matrix, Y, run)
        if _has_independent_columns(matrix):
            run.info["gap"] = 0.0
            run.report(X)
            return X, "converged"
        Y = matrix @ X
    # With ‖y‖ = lam_max = 1 the optimum exceeds ½, so Clarabel's tolerances are relative ones.
    size = norm(Y)
    gain = lam_max / size
    columns, y, weight = real_columns(matrix), Y[:, 0].view(float) / size, (lam or 0) / lam_max
    columns /= gain
    groups, long = A.shape[1] // block_size, columns.size * min(columns.shape) > _LONG

    attempts, iterations = [], 0
    for rescale in (False, True):
        seconds = np.inf if run.budget.seconds is None else run.budget.seconds - run.seconds
        problem = columns, y, weight, groups, rescale, tol, max_iter - iterations, seconds
        G, u, outcome, steps = interruptible(_clarabel, *problem, run=run, long=long)
        gap, iterations = _gap(columns, y, weight, G, u), iterations + steps
        attempts.append((gap if gap == gap else np.inf, G, u))
        if solved := gap <= (max(10 * tol, 1e-9) if outcome == "Solved" else tol):
            break
        if outcome in _LIMITS:
            break
    run.info["gap"], G, u = min(attempts, key=lambda attempt: attempt[0])
    X = (G.ravel() * (size / gain)).view(A.dtype)[:, None]
    run.dual = (size * weight * u).view(A.dtype)[:, None]
    run.report(X, iterations)
    if solved or outcome in _LIMITS:
        return X, "converged" if solved else _LIMITS[outcome]
    return run.stalled(X, f"Clarabel ended as {outcome}, at a gap of {run.info['gap']:.2g}")


def _has_independent_columns(matrix: Array) -> bool:
    """Whether the best fit is unique, which leaves nothing to minimise."""
    m, n = matrix.shape
    if n > m or not (sizes := np.linalg.norm(matrix, axis=0)).all():
        return False
    return np.linalg.matrix_rank(matrix / sizes) == n


def _clarabel(
    columns: Array,
    y: Array,
    lam: float,
    groups: int,
    rescale: bool,
    tol: float,
    max_iter: int,
    seconds: float,
) -> tuple[Array, Array, str, int]:
    """The blocks of x as rows, the dual point, Clarabel's status and its iterations."""
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.max_iter = False, 1, min(max_iter, 2**31)
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol / (4000 if rescale else 4)
    settings.time_limit = max(seconds, 0.0)
    # Equilibration would undo the caller's scaling.
    settings.equilibrate_enable = False
    sizes, basis, ridges = np.ones(groups), None, np.full(len(y), lam)
    if rescale:
        # Blocks get unit norm, and u is written in a basis in which the constraints and the
        # quadratic term together are orthonormal.
        sizes = np.linalg.norm(columns.reshape(groups, -1), axis=1)
        sizes[sizes == 0] = 1
        columns = columns / sizes.repeat(len(columns) // groups)[:, None]
        _, values, right = np.linalg.svd(columns, full_matrices=False)
        kept = values > 1e-13 * values[0]
        lengths = np.sqrt(values[kept] ** 2 + lam)
        basis, ridges, whole = right[kept].T / lengths, lam / lengths**2, y
        columns, y = columns @ basis, y @ basis
    solution = clarabel.DefaultSolver(*_dual(columns, y, ridges, 1 / sizes), settings).solve()
    G, u = np.array(solution.z).reshape(groups, -1)[:, 1:] / sizes[:, None], np.array(solution.x)
    u = u[: len(y)]
    if basis is not None:
        # Outside the range of A, the best dual point is y / lam.
        u = basis @ u + ((whole - right[kept] @ whole @ right[kept]) / lam if lam else 0)
    return G, u, str(solution.status), solution.iterations


def _dual(columns: Array, y: Array, ridges: Array, radii: Array) -> tuple[Any, ...]:
    """Clarabel's (P, q, A, b, cones). Each cone holds (radius, −C_gᵀu)."""
    (n, m), groups = columns.shape, len(radii)
    width = n // groups
    rows = np.arange(n, dtype=np.int32)
    rows += rows // width + 1
    values, rows, starts = columns.T.ravel(), np.tile(rows, m), np.arange(0, m * n + 1, n)
    if m >= _TALL and 4 <= width <= m // 4:
        # Clarabel would eliminate the rows of a cone singly, each with a pass over an m×m matrix.
        # Idle unknowns, tied to them by stored zeros, join them in a panel and change no iterate.
        ties = np.arange(n + groups, dtype=np.int32).reshape(groups, -1).repeat(width, axis=0)
        values, rows = np.append(values, np.zeros(ties.size)), np.append(rows, ties)
        starts = np.append(starts, m * n + (width + 1) * np.arange(1, n + 1))
        y, ridges, m = np.append(y, np.zeros(n)), np.append(ridges, np.ones(n)), m + n
    quadratic = _Compressed((m, m), ridges.data, np.arange(m).data, range(m + 1))
    constraints = _Compressed((n + groups, m), values.data, rows.data, starts.data)
    bounds = np.outer(radii, np.eye(1, width + 1)).ravel().data
    cones = [clarabel.SecondOrderConeT(width + 1)] * groups
    return quadratic, (-y).data, constraints, bounds, cones


def _gap(columns: Array, y: Array, lam: float, G: Array, u: Array) -> float:
    """The relative gap at Clarabel's dual point, which is sharper than the residual's."""
    u = u / max(1.0, largest_norm((columns @ u).reshape(G.shape)))
    r = y - G.ravel() @ columns
    # Without lam, the multiplier prices what little of y is left unfitted.
    primal = float(group_norms(G).sum()) + (inner(r, r) / (2 * lam) if lam else norm(r) * norm(u))
    return 1 - (inner(y, u) - lam * inner(u, u) / 2) / primal if primal else 1.0
