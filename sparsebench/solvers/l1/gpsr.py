"""GPSR: gradient projection on the positive and negative parts of x."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.solvers._shared.continuation import Iterate, Lasso, minimise
from sparsebench.solvers.l1._published_yang import published_gpsr

_LINE_SEARCH_MEMORY = 30
_SUFFICIENT_DECREASE = 1e-4


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options["published"] and not options["lam"]:
        raise ValueError("the published form solves only the Lasso; give lam, or omit published")


@solver(matrix_free=True, noise=True, solves="lasso", takes=("x0",), passes=9, check=_check)
def gpsr(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    lam: NonNegative | None = None,
    published: bool = False,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise ½‖y − Ax‖² + lam·‖x‖₁ as a quadratic programme in x = u − v, with u, v ≥ 0.

    GPSR-BB of Figueiredo, Nowak and Wright (IEEE J. Sel. Top. Signal Process. 1, 2007), with
    continuation: projected gradient steps of Barzilai–Borwein length. An iteration costs one sweep.

    The paper's nonmonotone form always takes the whole step, and may not converge; its monotone
    form takes the minimum along it, and is slow. This takes the whole step unless that gives the
    worst of the recent objectives, and the minimum otherwise. A slow solve scales its steps to the
    columns, if their norms are very unequal.

    Args:
        lam: Without it, solve basis pursuit by the method of multipliers.
        published: Run the monotone GPSR-BB with no continuation. It stops by the authors' rule,
            ‖min(z, ∇F(z))‖∞ ≤ tol·‖z‖∞ for z = (u, v); they take tol = 1e-2.
        tol: Stop at this relative duality gap and, for basis pursuit, relative residual.
    """
    if published and lam:
        return published_gpsr(A, Y, run, lam, tol, max_iter)
    return minimise(_steps, A, Y, run, lam, tol, max_iter)


def _steps(lasso: Lasso, start: Iterate) -> Iterator[Iterate]:
    A, scales, (X, R, G, step) = lasso.A, lasso.scales, start
    signs = np.array([1.0, -1.0])[:, None, None]
    # Recent objectives less the present one, which rounding would hide in the objectives.
    excess = np.zeros(_LINE_SEARCH_MEMORY)
    while True:
        # Splitting x afresh removes any common part of u and v, which only adds to the penalty.
        parts = np.maximum(signs * X, 0)
        descent = signs * G - lasso.lam
        moves = np.maximum(step * scales.apply(descent), -parts)
        D = moves[0] - moves[1]
        AD = A @ D
        slope, curvature, length = inner(descent, moves), inner(AD, AD), 1.0
        if curvature > 0:
            step = scales.inner(moves, moves) / curvature
            if curvature / 2 - slope > excess.max() - _SUFFICIENT_DECREASE * slope:
                length = min(slope / curvature, 1.0)
        excess += length * (slope - length * curvature / 2)
        excess[lasso.run.iterations % _LINE_SEARCH_MEMORY] = 0
        X, R = X + length * D, R - length * AD
        lasso.run.report(X)
        G = A.H @ R
        yield Iterate(X, R, G, step)
