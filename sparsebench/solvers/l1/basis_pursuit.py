"""Basis pursuit as a linear programme, solved exactly by HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array, hstack

from sparsebench.core.method import solver
from sparsebench.core.operator import Operator
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run

_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = 0, 1, 2


@solver(counts_cost=False)
def basis_pursuit(A: Operator, Y: Array, run: Run) -> Answer:
    """Minimise ‖x‖₁ subject to Ax = y: the exact reference for the other ℓ1 solvers.

    The linear programme of Chen, Donoho and Saunders (SIAM J. Sci. Comput. 20, 1998), with
    x = u − v and u, v ≥ 0, goes to SciPy's HiGHS. The answer is a vertex, so it has at most m
    nonzeros. HiGHS cannot count its cost, and the whole solve is one iteration.

    If no x fits y, the answer is the least-squares fit of least ℓ1 norm, and `info["infeasible"]`
    is true.
    """
    matrix, y = A.dense(), Y[:, 0]
    outcome, x = _simplex(matrix, y, run)
    if outcome == _INFEASIBLE:
        run.info["infeasible"] = True
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        rank = np.count_nonzero(values > max(A.shape) * np.finfo(float).eps * values[0])
        outcome, x = _simplex(right[:rank], left[:, :rank].T @ y / values[:rank], run)
    if outcome != _OPTIMAL:
        return x[:, None], "budget" if outcome == _OUT_OF_TIME else "diverged"
    run.report(x[:, None])
    return x[:, None], "converged"


def _simplex(A: Array, y: Array, run: Run) -> tuple[int, Array]:
    """HiGHS's status, and its answer or zero."""
    n = A.shape[1]
    if not y.any():
        return _OPTIMAL, np.zeros(n)
    # HiGHS has absolute tolerances and drops tiny entries, so each row and y are brought to size 1.
    sizes = np.abs(A).max(axis=1)
    if y[sizes == 0].any():
        return _INFEASIBLE, np.zeros(n)
    sizes[sizes == 0] = 1
    rows, y = csc_array(A / sizes[:, None]), y / sizes
    scale = np.abs(y).max()
    # Presolve finds nothing in a dense matrix, and takes longer than the solve.
    options: dict[str, float] = {"presolve": False}
    if run.budget.seconds is not None:
        options["time_limit"] = max(run.budget.seconds - run.seconds, 0.0)
    equations = LinearConstraint(hstack([rows, -rows], format="csc"), y / scale, y / scale)
    answer = milp(np.ones(2 * n), constraints=equations, bounds=Bounds(0), options=options)
    if answer.status != _OPTIMAL:
        return answer.status, np.zeros(n)
    return _OPTIMAL, scale * (answer.x[:n] - answer.x[n:])
