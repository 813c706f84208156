"""The test that an answer must pass before it is called converged.

It is off the clock and outside the budget. An answer that passes costs it little more than the
norm of the residual that the solver handed over.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.analysis_penalty import AnalysisPenalty, OptimalityTest
from sparsebench.core.groups import inner, norm
from sparsebench.core.matrix.system import System
from sparsebench.core.result import Array
from sparsebench.core.run import Run

# An answer may miss its tolerance by this factor, and is not held to less than this floor.
_SLACK, _FLOOR = 10, 1e-6
_ROUNDING = 1e-13
# The maximum multiplies to spend on a least-squares fit to compare with.
_AFFORDABLE = 2e9
# A residual this many times that of the start has grown without bound.
_BLOW_UP = 1e3


def objection(
    system: System, size: float, X: Array, run: Run, options: Mapping[str, Any]
) -> str | None:
    """Why X does not solve the problem that `run.goal` names; None if it does. `size` is ‖Y‖."""
    Y, lam = system.Y, options.get("lam")
    R = Y - system.matrix.times(X) if run.residual is None else run.residual
    allowed = max(_SLACK * (options.get("tol") or 0), _FLOOR)
    if isinstance(run.penalty, AnalysisPenalty):
        AhY, sigma = system.matrix.adjoint_times(Y), options.get("sigma") or 0.0
        test = OptimalityTest(run.penalty, Y, AhY, lam or 0.0, sigma)
        return _analysis_objection(system, X, R, run, test, allowed)
    if run.goal == "lasso" and lam:
        return _lasso_objection(system, X, R, run, lam, allowed)
    residual_norm = norm(R)
    if run.goal == "approximation":
        if not residual_norm <= (1 + 1e-9) * size:
            return f"its residual is {residual_norm / (size or 1):.2g} times that of x = 0"
        return None
    sigma = options.get("sigma") or 0.0
    if residual_norm <= sigma + allowed * size or (run.own_stopping_rule and residual_norm < size):
        return None
    if _is_best_fit(system, R, run, allowed):
        run.info["infeasible"] = True
        return None
    run.info.pop("infeasible", None)
    if sigma:
        return f"its residual is {residual_norm:.3g}, outside the ball of sigma = {sigma:.3g}"
    return f"its relative residual is {residual_norm / size:.2g}, and it is no least-squares fit"


def _analysis_objection(
    system: System, X: Array, R: Array, run: Run, test: OptimalityTest, allowed: float
) -> str | None:
    if run.multipliers is None:
        return "it gave no multipliers with which to test its optimality"
    Q, P = R if test.lam else run.multipliers[0], run.multipliers[1].copy()
    P = test.penalty.D.project(P, test.lam or 1.0)
    if (error := test.error(X, R, Q, system.matrix.adjoint_times(Q), P)) <= allowed:
        return None
    return f"it misses the optimality conditions by a relative error of {error:.2g}"


def has_blown_up(system: System, X: Array, start: Array | None) -> bool:
    """Whether an unfinished answer misfits Y vastly more than both x = 0 and the caller's start."""
    Y, times = system.Y, system.matrix.times
    first = max(norm(Y), 0 if start is None else norm(Y - times(start)))
    with np.errstate(over="ignore", invalid="ignore"):
        return first > 0 and not norm(Y - times(X)) <= _BLOW_UP * first


def _lasso_objection(
    system: System, X: Array, R: Array, run: Run, lam: float, allowed: float
) -> str | None:
    Y, matrix, penalty = system.Y, system.matrix, run.penalty
    if not run.own_stopping_rule:
        G = matrix.adjoint_times(R) if run.correlation is None else run.correlation
        if (gap := penalty.relative_gap(X, Y, R, G, lam)) <= allowed:
            return None
    objective = penalty.objective(X, R, lam)
    lam_max = penalty.dual_norm(matrix.adjoint_times(Y))
    if not objective < inner(Y, Y) / 2 and (X.any() or lam < lam_max):
        return "its objective is no better than that of x = 0"
    if run.own_stopping_rule:
        return None
    if run.dual is not None:
        Z, AhZ = penalty.dual_point(np.zeros_like(X), run.dual, matrix.adjoint_times(run.dual))
        Z = Z * (lam / max(lam, penalty.dual_norm(AhZ)))
        gap = min(gap, 1 - (inner(Y, Z) - inner(Z, Z) / 2) / objective)
    # Rounding error in the correlations is relative to lam_max, and the gap to lam.
    if gap <= max(allowed, _ROUNDING * lam_max / lam):
        return None
    return f"its relative duality gap is {gap:.2g}"


def _is_best_fit(system: System, R: Array, run: Run, allowed: float) -> bool:
    """Whether no X has a much smaller residual than R, whatever the units of A's columns."""
    matrix, Y, (m, n, _) = system.matrix, system.Y, system.shape
    nonnegative = run.penalty.nonnegative
    norms = matrix.column_norms()
    scales = 1 / np.where(norms > 0, norms, np.inf)
    if not matrix.stored or m * n * min(m, n) > _AFFORDABLE:
        cosines = scales[:, None] * matrix.adjoint_times(R) / norm(R)
        return bool((cosines if nonnegative else abs(cosines)).max() <= _SLACK * allowed)
    # A small gradient would not do: on a blur it leaves much of the residual that could be fitted.
    unit = matrix.dense() * scales
    if nonnegative:
        from scipy.optimize import nnls

        Z = np.column_stack([nnls(unit, y, maxiter=30 * n)[0] for y in Y.T])
    else:
        Z = np.linalg.lstsq(unit, Y, rcond=10 * _ROUNDING)[0]
    return norm(R) <= (1 + _SLACK * allowed) * norm(Y - unit @ Z) + allowed * norm(Y)
