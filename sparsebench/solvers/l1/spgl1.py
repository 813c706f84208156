"""SPGL1: root finding on the Pareto curve, by spectral projected gradient."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import kernel
from sparsebench.solvers._shared.column_scaling import PATIENCE, Scales
from sparsebench.solvers._shared.continuation import minimise
from sparsebench.solvers._shared.warm_start import origin, solved_start
from sparsebench.solvers.l1._ball import (
    Ball,
    add,
    energy_along_face,
    gradient_step,
    highest_of,
    inner,
    largest_pulls,
    measure,
    project,
    squared_length,
)
from sparsebench.solvers.l1._published_spgl1 import published_spgl1
from sparsebench.solvers.l1.fista import accelerated_steps

_LINE_SEARCH_MEMORY = 10
_SUFFICIENT_DECREASE = 1e-4
# Iterations on one subproblem after which rounding is suspected, and the step rule changes.
_STUCK, _STALL = 100, 500
_HAND_OVER = 50 * PATIENCE
# Below these relative sizes, AᴴR and a step's gain are rounding error.
_ORTHOGONAL, _STATIONARY = 1e-12, 1e-15
# Beyond this many multiplies in a product, the interpreter's share of the time is nothing.
_LARGEST_COMPILED = 2**21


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
    is not sparse, the subproblems grow ever harder as the residual falls; with sigma = 0, `fista`
    therefore takes over after 5000 iterations, and `info["finished_by"]` says so.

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
    G, D, fit, goal = np.zeros_like(X), np.zeros_like(X), norm(R) ** 2, sigma + tol * norm(Y)
    memory = np.full(_LINE_SEARCH_MEMORY, fit), np.full(3, np.inf)
    state: tuple[float, ...] = (tau, 0.0, 0.0, 0.0, 0.0, 0.0)

    # The one loop runs compiled on a small array, and otherwise interpreted, on the counted A.
    products = _OnTheRight(A.matvec), _OnTheRight(A.rmatvec)
    compiled: Any = _iterate
    interpreted = getattr(compiled, "py_func", compiled)
    if small := A.is_dense and A.shape[0] * X.size <= _LARGEST_COMPILED:
        arrays = A.dense().T.copy(), A.dense().conj().copy()
    strides = run.strides(PATIENCE if penalty.free_rows is None else 1)

    while math.sqrt(fit) > goal:
        if (first := run.iterations) == max_iter:
            return X.T, "max_iter"
        if first == _HAND_OVER and not sigma:
            run.start, run.info["finished_by"] = X.T.copy(), "fista"
            return minimise(accelerated_steps, A, Y, run, None, tol, max_iter)
        stride = min(next(strides), PATIENCE - first % PATIENCE)
        count = min(stride, max_iter - first, run.affordable(run.sweep))
        problem = (Yt, X, R, G, D, *memory, *ball, sigma, goal)
        if small and count >= 1:
            state, fit, done, best = compiled(*arrays, *problem, state, first, int(count))
            if done:
                run.record(X.T, done * run.sweep, done)
            if best:
                run.spend(run.sweep / 2)
        else:
            state, fit, done, best = interpreted(*products, *problem, state, first, 1)
            if done:
                run.report(X.T)
        if scales.measure() if best else scales.review():
            ball.factors[:], state = scales.groups, (state[0], 1.0, 0.0, *state[3:])
        elif best:
            run.info["infeasible"] = True
            break
        if penalty.free_rows is not None:
            # Only then does R give a dual bound.
            X.T[:], R.T[:] = penalty.fit_free_rows(X.T, R.T, A)
            fit = norm(R) ** 2
    return run.converged(X.T, R.T)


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
        pull = penalty.dual_norm(A.H @ R)
        if pull and (tau := (np.vdot(Y, R).real - sigma * norm(R)) / pull) > 0:
            X = ball.nearest(X, tau)
            return *penalty.fit_free_rows(X, Y - A @ X, A), float(tau)
    return *origin(A, Y, run), 0.0


@kernel
def _iterate(
    forward: Any,
    backward: Any,
    Y: Array,
    X: Array,
    R: Array,
    G: Array,
    D: Array,
    recent: Array,
    short_steps: Array,
    signed: bool,
    owners: Array,
    weights: Array,
    factors: Array,
    scratch: Array,
    sigma: float,
    goal: float,
    state: tuple[float, ...],
    first: int,
    count: int,
) -> tuple[tuple[float, ...], float, int, bool]:
    """Up to `count` iterations on the transposed problem: `forward` is Aᵀ, and `backward` is Ā.

    Returns the state, ‖R‖², the iterations made, and whether no X has a smaller residual.
    """
    tau, step, gain, raised, curvature, length = state
    columns, sizes = scratch[0], scratch[1, : len(weights)]
    fit, done, best, given = inner(R, R), 0, False, G
    for iteration in range(first, first + count):
        residual, previous, G = math.sqrt(fit), G, R @ backward
        if (short_steps[0] < np.inf or iteration > raised + _STALL) and curvature * length > 0:
            add(previous, -1.0, G)
            change = energy_along_face(previous, X, D, owners, weights, factors, scratch)
            short = curvature * length**2 / change if change > 0 else step
            short_steps[2], short_steps[1], short_steps[0] = short_steps[1], short_steps[0], short
            step = min(short, short_steps[1], short_steps[2]) if short < step / 2 else step

        measure(G, signed, owners, columns, sizes)
        dual_norm, steepest = largest_pulls(sizes, weights, factors)
        gain, held = max(gain, steepest / residual), inner(X, G)
        # With signs, an entry that is too large has a negative correlation and so no pull.
        if steepest <= _ORTHOGONAL * gain * residual and not (signed and held < -1e-9 * fit):
            best = True
            break
        if dual_norm > 0 and tau * dual_norm - held <= residual * (residual - sigma) / 2:
            tau = max(tau, (inner(Y, R) - sigma * residual) / dual_norm)
            raised = float(iteration)

        step = step if step else fit / inner(G, G)
        gradient_step(D, X, G, step, owners, factors, columns)
        project(D, tau, signed, owners, weights, factors, columns, sizes)
        add(D, -1.0, X)
        AD = D @ forward
        slope, curvature, length = inner(G, D), inner(AD, AD), 1.0
        if curvature > 0:
            step = squared_length(D, owners, factors, columns) / curvature
            if fit - 2 * slope + curvature > highest_of(recent) - 2 * _SUFFICIENT_DECREASE * slope:
                length = min(max(slope / curvature, 0.0), 1.0)
        if iteration > raised + _STUCK and held > 0 and slope <= _STATIONARY * held:
            # Rounding error hides the dual bound, but the ball is solved: take half a Newton step.
            tau += tau * residual * (residual - sigma) / held / 2
        add(X, length, D)
        add(R, -length, AD)
        recent[iteration % _LINE_SEARCH_MEMORY] = fit = inner(R, R)
        done += 1
        if math.sqrt(fit) <= goal:
            break
    # G goes back in place: returning an array in a tuple turns Ctrl-C into a SystemError.
    add(given, -1.0, given)
    add(given, 1.0, G)
    return (tau, step, gain, raised, curvature, length), fit, done, best
