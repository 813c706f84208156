"""Basis pursuit as a linear programme, solved exactly by HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, nnls
from scipy.sparse import csc_array, hstack

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.least_squares import least_squares
from sparsebench.solvers._shared.child_process import interruptible

# SciPy's codes. Its others are for infeasible and unbounded problems and for numerical failure.
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2
# HiGHS meets its constraints to 1e-7, so only a larger relative residual is a misfit.
_MISFIT = 1e-6
_ROUNDING = 1e-13
# From about this m²·n, the simplex method may take a second, which is what a child takes to start.
_LONG = 1e8


@solver(counts_cost=False, solves="fit", takes=("weights", "nonnegative"))
def basis_pursuit(A: Operator, Y: Array, run: Run) -> Answer:
    """Minimise Σ wᵢ·|xᵢ| subject to Ax = y: the exact reference for the other ℓ1 solvers.

    The linear programme of Chen, Donoho and Saunders (SIAM J. Sci. Comput. 20, 1998), with
    x = u − v and u, v ≥ 0, goes to SciPy's HiGHS, with its rows and columns scaled alike. The
    answer is a vertex, so it has at most m nonzeros. HiGHS cannot count its cost, and the whole
    solve is one iteration.

    If no x fits y, the answer is the least-squares fit of least ℓ1 norm, and `info["infeasible"]`
    is true.
    """
    sizes = A.column_norms()[:, None]
    sizes = np.where(sizes > 0, sizes, sizes.max() or 1)
    unit = A.dense() / sizes.T
    costs = (1 if run.penalty.weights is None else run.penalty.weights) / sizes[:, 0]
    outcome, Z = _simplex(unit, Y, costs, run)
    Z = _refined(unit, Y, Z, run)
    if outcome != _OUT_OF_TIME and (outcome != _OPTIMAL or norm(Y - unit @ Z) > _MISFIT * norm(Y)):
        outcome, Z = _among_best_fits(unit, Y, costs, run)
        if norm(Y - unit @ Z) > 1e-9 * norm(Y):
            run.info["infeasible"] = True
    if outcome == _OUT_OF_TIME:
        return Z / sizes, "budget"
    run.report(X := Z / sizes)
    if outcome != _OPTIMAL:
        return run.stalled(X, "HiGHS failed, so this best fit may not have the least norm")
    return X, "converged"


def _among_best_fits(A: Array, Y: Array, costs: Array, run: Run) -> tuple[int, Array]:
    """The same programme with orthonormal equations, which every least-squares fit meets."""
    left, values, right = np.linalg.svd(A, full_matrices=False)
    rank = np.count_nonzero(values > max(A.shape) * np.finfo(float).eps * values[0])
    rows, nonnegative = right[:rank], run.penalty.nonnegative
    if nonnegative:
        best = nnls(A, Y[:, 0], maxiter=30 * A.shape[1])[0][:, None]
    else:
        best = rows.T @ (left[:, :rank].T @ Y / values[:rank, None])
    if rank == A.shape[1]:
        return _OPTIMAL, best
    outcome, Z = _simplex(rows, rows @ best, costs, run)
    if outcome != _OPTIMAL:
        return outcome, best
    Z = _refined(A, A @ best, Z, run)
    if not nonnegative and norm(A @ (Z - best)) > 1e-9 * norm(Y):
        Z += rows.T @ (rows @ (best - Z))  # what HiGHS's tolerance left out
    return outcome, Z


def _refined(A: Array, Y: Array, Z: Array, run: Run) -> Array:
    """The vertex Z to full precision, by a step of iterative refinement on its support."""
    support, R = np.flatnonzero(Z), Y - A @ Z
    if norm(R) <= _ROUNDING * norm(Y):
        return Z
    better = Z.copy()
    better[support] += least_squares(A[:, support], R, run)
    better = np.maximum(better, 0) if run.penalty.nonnegative else better
    # On nearly dependent columns, the last digits of the fit can cost much of the objective.
    small = norm(better - Z) <= 1e-5 * norm(Z)
    return better if small and norm(Y - A @ better) < norm(R) else Z


def _simplex(A: Array, Y: Array, costs: Array, run: Run) -> tuple[int, Array]:
    """HiGHS's status, and its answer or zero."""
    (m, n), y, nonnegative = A.shape, Y[:, 0], run.penalty.nonnegative
    if not y.any():
        return _OPTIMAL, np.zeros((n, 1))
    # HiGHS has absolute tolerances and drops tiny entries, so rows, y and costs are brought to 1.
    sizes = np.abs(A).max(axis=1)
    if y[sizes == 0].any():
        return _INFEASIBLE, np.zeros((n, 1))
    sizes[sizes == 0] = 1
    rows, y = csc_array(A / sizes[:, None]), y / sizes
    scale = np.abs(y).max()
    if costs.any():
        costs = costs / max(costs[costs > 0].min(), 1e-12 * costs.max())
    if not nonnegative:
        rows, costs = hstack([rows, -rows], format="csc"), np.tile(costs, 2)
    seconds = np.inf if run.budget.seconds is None else max(run.budget.seconds - run.seconds, 0.0)
    long = m * n * min(m, n) > _LONG
    outcome, z = interruptible(_highs, rows, y / scale, costs, seconds, run=run, long=long)
    if outcome != _OPTIMAL:
        return outcome, np.zeros((n, 1))
    return outcome, scale * (np.maximum(z, 0) if nonnegative else z[:n] - z[n:])[:, None]


def _highs(rows: csc_array, y: Array, costs: Array, seconds: float) -> tuple[int, Array]:
    # Presolve finds nothing in a dense matrix, and takes longer than the solve.
    options = {"presolve": False, "time_limit": seconds}
    answer = milp(
        costs, constraints=LinearConstraint(rows, y, y), bounds=Bounds(0), options=options
    )
    return answer.status, answer.x
