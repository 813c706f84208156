"""SPGL1: root finding on the Pareto curve, by spectral projected gradient."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import allocating_kernel, inlined_kernel
from sparsebench.solvers._shared.column_scaling import PATIENCE, Scales
from sparsebench.solvers._shared.warm_start import origin, solved_start
from sparsebench.solvers.l1._ball import (
    Ball,
    add,
    gradient_step,
    inner,
    largest_correlations,
    project,
    squared_length,
    squared_norm_along_face,
)
from sparsebench.solvers.l1._published_spgl1 import published_spgl1

_LINE_SEARCH_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
# Iterations on one subproblem after which rounding is suspected, and the step rule changes.
_STUCK, _STALL = 100, 500
# Below these relative sizes, AᴴR and a step's gain are rounding error.
_ORTHOGONAL, _STATIONARY = 1e-12, 1e-15
# Beyond this many multiplies in a product, the interpreter's overhead is negligible.
_LARGEST_COMPILED = 2**21

# The scalars that pass from one iteration to the next.
_SCALARS = np.dtype(
    [
        ("tau", float),  # the radius of the ball
        ("raised_at", np.intp),  # the iteration of the last Newton step
        ("f", float),  # ‖R‖²
        ("alpha", float),  # the Barzilai–Borwein step
        ("curvature", float),  # ‖A·step‖² for the last step in X
        ("norm_of_A", float),  # a lower bound, which sets the scale of rounding error in AᴴR
    ]
)


class _State(NamedTuple):
    """Transposed arrays: Y, X, R = Y − AX, and the last G = AᴴR and direction D."""

    Y: Array
    X: Array
    R: Array
    G: Array
    D: Array
    recent_f: Array
    recent_short_steps: Array
    scalars: Array


def _check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    if options["published"] and options["weights"] is not None and not options["weights"].all():
        raise ValueError("the published form needs weights above 0; omit published")


@solver(
    mmv=True,
    complex=True,
    matrix_free=True,
    noise=True,
    solves="fit",
    takes=(*PENALTY, "x0"),
    passes=8,
    check=_check,
)
def spgl1(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    sigma: NonNegative = 0.0,
    block_size: Count = 1,
    published: bool = False,
    tol: NonNegative = 1e-6,
    max_iter: Count = 10_000,
) -> Answer:
    """Minimise Σ‖x_g‖₂ subject to ‖Y − AX‖ ≤ sigma: basis pursuit and its denoising form.

    The method of van den Berg and Friedlander (SIAM J. Sci. Comput. 31, 2008); with several
    right-hand sides it is SPG-MMV. Projected gradient steps of Barzilai–Borwein length minimise
    ‖Y − AX‖ over the ball Σ‖x_g‖₂ ≤ τ, and Newton steps raise τ until the residual is sigma. An
    iteration costs one sweep.

    Two departures make it a stronger baseline. The nonmonotone line search runs along the
    projected direction, where it needs no further product. And the Newton step starts from the
    dual bound, not the residual, so τ never passes the optimal value: reaching sigma proves
    optimality, and the subproblems need only be solved loosely. If one stalls all the same, as
    when the solution has m nonzeros, the steps alternate between the two Barzilai–Borwein lengths.
    A slow solve scales its steps to the columns, if their norms are very unequal. Where the optimum
    is not sparse, the subproblems grow ever harder as the residual falls.

    Args:
        sigma: The residual norm allowed. If no X attains it, the answer is a least-squares fit and
            `info["infeasible"]` is true.
        published: Run the authors' algorithm, with their curvilinear line search, Newton steps
            and stopping rule, in which `tol` is their absolute `optTol` (1e-4 in their code).
        tol: Stop when ‖Y − AX‖ ≤ sigma + tol·‖Y‖.
    """
    if published:
        return published_spgl1(A, Y, run, sigma, tol, max_iter)
    if (solved := solved_start(A, Y, run, tol, sigma)) is not None:
        return solved, "converged"
    penalty, scales, ball = run.penalty, Scales(A, run), Ball.of(run.penalty, A.shape[1])
    *start, tau = _start(A, Y, run, ball, sigma)
    X, R, Yt = (np.array(part.T, order="C") for part in (*start, Y))
    scalars, f, goal = np.zeros(1, _SCALARS), norm(R) ** 2, sigma + tol * norm(Y)
    scalars["tau"], scalars["f"], s = tau, f, scalars[0]
    history = np.full(_LINE_SEARCH_MEMORY, f), np.full(3, np.inf)
    state = _State(Yt, X, R, np.zeros_like(X), np.zeros_like(X), *history, scalars)

    # The one loop runs compiled on a small array, and otherwise interpreted, on the counted A.
    products, interpreted = (
        (_OnTheRight(A.matvec), _OnTheRight(A.rmatvec)),
        inspect.unwrap(_iterate),
    )
    if small := A.is_dense and A.shape[0] * X.size <= _LARGEST_COMPILED:
        arrays = A.dense().T.copy(), A.dense().conj().copy()
    strides = run.strides(PATIENCE if penalty.free_rows is None else 1)

    while math.sqrt(s["f"]) > goal:
        if (first := run.iterations) == max_iter:
            return X.T, "max_iter"
        stride = min(next(strides), PATIENCE - first % PATIENCE)
        count = min(stride, max_iter - first, run.affordable(run.sweep))
        if small and count >= 1:
            done, is_best_fit = _iterate(*arrays, state, ball, sigma, goal, first, int(count))
            if done:
                run.record(X.T, done * run.sweep, done)
            if is_best_fit:
                run.spend(run.sweep / 2)
        else:
            done, is_best_fit = interpreted(*products, state, ball, sigma, goal, first, 1)
            if done:
                run.report(X.T)
        if scales.measure() if is_best_fit else scales.review():
            ball.step_factors[:], s["alpha"], s["norm_of_A"] = scales.groups, 1.0, 0.0
        elif is_best_fit:
            run.info["infeasible"] = True
            break
        if penalty.free_rows is not None:
            # R gives a dual bound only when the unpenalised rows are at their best.
            X.T[:], R.T[:] = penalty.fit_free_rows(X.T, R.T, A)
            s["f"] = norm(R) ** 2
    return run.converged(X.T, R.T)


@allocating_kernel
def _iterate(
    At: Any, Ac: Any, state: _State, ball: Ball, sigma: float, goal: float, first: int, count: int
) -> tuple[int, bool]:
    """Up to `count` iterations, given Aᵀ and Ā. Returns their number, and whether X fits best."""
    Y, X, R, _, D, recent_f, _, scalars = state
    s = scalars[0]
    s["f"] = inner(R, R)
    for iteration in range(first, first + count):
        # 1. The negative gradient. If it vanishes, X is a least-squares fit.
        G, residual = R @ Ac, math.sqrt(s["f"])
        _keep_gradient(state, ball, G, iteration)
        (dual_norm, steepest), x_dot_g = largest_correlations(G, ball), inner(X, G)
        s["norm_of_A"] = max(s["norm_of_A"], steepest / residual)
        # Under X ≥ 0, an entry that is too large has a negative correlation, which is not counted.
        may_shrink = ball.nonnegative and x_dot_g < -1e-9 * s["f"]
        if steepest <= _ORTHOGONAL * s["norm_of_A"] * residual and not may_shrink:
            return iteration - first, True

        # 2. If the duality gap on this ball is small, take a Newton step on the Pareto curve.
        if dual_norm > 0 and s["tau"] * dual_norm - x_dot_g <= residual * (residual - sigma) / 2:
            s["tau"] = max(s["tau"], (inner(Y, R) - sigma * residual) / dual_norm)
            s["raised_at"] = iteration

        # 3. The projected gradient direction, D = P_τ(X + α·G) − X.
        s["alpha"] = s["alpha"] if s["alpha"] else s["f"] / inner(G, G)
        gradient_step(D, X, G, s["alpha"], ball)
        project(D, s["tau"], ball)
        add(D, -1.0, X)

        # 4. A nonmonotone line search along D, and the next Barzilai–Borwein step.
        AD = D @ At
        slope, curvature, length = inner(G, D), inner(AD, AD), 1.0
        if curvature > 0:
            s["alpha"] = squared_length(D, ball) / curvature
            if s["f"] - 2 * slope + curvature > max(recent_f) - 2 * _SUFFICIENT_DECREASE * slope:
                length = min(max(slope / curvature, 0.0), 1.0)
        if iteration > s["raised_at"] + _STUCK and x_dot_g > 0 and slope <= _STATIONARY * x_dot_g:
            # Rounding error hides the dual bound, but the ball is solved: take half a Newton step.
            s["tau"] += s["tau"] * residual * (residual - sigma) / x_dot_g / 2

        # 5. Move.
        add(X, length, D)
        add(R, -length, AD)
        s["f"], s["curvature"] = inner(R, R), curvature * length**2
        recent_f[iteration % _LINE_SEARCH_MEMORY] = s["f"]
        if math.sqrt(s["f"]) <= goal:
            return iteration + 1 - first, False
    return count, False


@inlined_kernel
def _keep_gradient(state: _State, ball: Ball, G: Array, iteration: int) -> None:
    """Store G. Once a subproblem has stalled, first use its change for the short step.

    That is the second Barzilai–Borwein length. Where it is much shorter than the first, α becomes
    the smallest of its last three values.
    """
    s, recent = state.scalars[0], state.recent_short_steps
    if (recent[0] < np.inf or iteration > s["raised_at"] + _STALL) and s["curvature"] > 0:
        add(state.G, -1.0, G)
        change = squared_norm_along_face(state.G, state.X, state.D, ball)
        short = s["curvature"] / change if change > 0 else s["alpha"]
        recent[2], recent[1], recent[0] = recent[1], recent[0], short
        s["alpha"] = min(short, recent[1], recent[2]) if short < s["alpha"] / 2 else s["alpha"]
    for signal in range(len(G)):
        for j in range(G.shape[1]):
            state.G[signal, j] = G[signal, j]


class _OnTheRight:
    """Lets `V @ this` apply a product of the operator to the rows of V."""

    __array_ufunc__ = None

    def __init__(self, product: Callable[[Array], Array]) -> None:
        self._product = product

    def __rmatmul__(self, V: Array) -> Array:
        return np.ascontiguousarray(self._product(V.T).T)


def _start(A: Operator, Y: Array, run: Run, ball: Ball, sigma: float) -> tuple[Array, Array, float]:
    """X, its residual and τ. A caller's start is drawn into a ball that its dual bound allows."""
    penalty = run.penalty
    if run.start is not None:
        X, R = penalty.fit_free_rows(run.start, Y - A @ run.start, A)
        dual_norm = penalty.dual_norm(A.H @ R)
        if dual_norm and (tau := (np.vdot(Y, R).real - sigma * norm(R)) / dual_norm) > 0:
            X = ball.nearest(X, tau)
            return *penalty.fit_free_rows(X, Y - A @ X, A), float(tau)
    return *origin(A, Y, run), 0.0
