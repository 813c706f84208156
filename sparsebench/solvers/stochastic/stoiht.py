"""Stochastic iterative hard thresholding, joint or column by column."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.jit import inlined_kernel, kernel
from sparsebench.linalg.selection import keep_largest
from sparsebench.linalg.vectors import multiply, squared_norm, take
from sparsebench.solvers.stochastic import _losses, _steps
from sparsebench.solvers.stochastic._descent import Descent, check
from sparsebench.solvers.stochastic._steps import (
    DIVERGED,
    FINISHED,
    OUT_OF_BUDGET,
    State,
)

# An iterate whose squared norm is this many times ‖Y‖² has diverged.
_RUNAWAY = 1e24


@solver(
    mmv=True, complex=True, noise=True, greedy=True, zero_for_zero=False, takes=("x0",), check=check
)
def stoiht(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    batch_size: Count | None = None,
    joint: bool = True,
    step: Positive | Literal["printed"] | None = None,
    probabilities: list[Positive] | None = None,
    loss: _losses.LossOption = "least_squares",
    dictionary: ArrayLike | None = None,
    tol: NonNegative = 1e-8,
    max_iter: Count = 5000,
) -> Answer:
    """Minimise a loss Σ ℓ((AX)ᵢⱼ, Yᵢⱼ) over X with k nonzero rows, by thresholded batch gradients.

    Algorithms 1, 3, 5 and 7 of Qin et al. (Inverse Problems and Imaging, 2021), with η = 1. The
    rows of A form d consecutive batches. An iteration draws batch τ with probability p, and keeps
    the k largest rows of X − step / (d·p) · A_τᴴ ℓ′(A_τX, Y_τ). For b rows it costs b·L·(1 + k/n),
    and up to b·L·2k/n more to adapt the step. Iterates are reported at each of the first ten
    iterations, then about 10% apart. No step sees the whole residual, so the answer is the last
    iterate, or X = 0 if that fits better.

    Departures: the columns of A are scaled to unit norm, so that no step depends on their scale,
    and repeated ones are left out. The paper stops at the first small change, which one
    uninformative batch can cause; here every batch must give one.

    Args:
        batch_size: By default up to ten batches, of at least max(4k, 32) rows. The last may be
            shorter. On noisy data only a single batch, of all m rows, lets the iterate settle.
        joint: If false, each column has its own support, draws and stopping. An iteration is
            then one step of every unfinished column, so that the iterates are comparable.
        step: By default, the exact line search for the batch on the support and the gradient's k
            largest rows. "printed" is the paper's γ = 1, a step of 1/b: too short to give its
            results, for which 2 serves.
        probabilities: A weight for each batch; by default all are equal.
        loss: "least_squares", "logistic" (for labels 0 and 1), or a function `loss(Z, Y)` that
            returns Σ ℓ and the array ℓ′ for a block of predictions Z. The default step takes
            ℓ″ ≤ 1 of your function.
        dictionary: An n×N matrix D in which X is sparse. The method runs on A·D, and the
            answer is X = D·`info["coefficients"]`. That is the paper's projection if D is
            orthogonal and A·D has columns of equal norm.
        tol: Stop when each batch in turn has changed X by at most tol·‖X‖.
    """
    function = _losses.resolve(loss, Y)
    descent = Descent(A, Y, run, k, batch_size, joint, probabilities, dictionary, function)
    state, size, chances = descent.state, descent.batch_size, descent.probabilities
    # A negative step is a multiple of the line search's.
    if step is None:
        steps = np.full(len(chances), -4.0 if loss == "logistic" else -1.0)
    else:
        steps = (1 / size if isinstance(step, str) else step) / (len(chances) * chances)
    ceiling = _RUNAWAY * (inner(Y, Y) if function is None else max(inner(Y, Y), 1.0))

    def fast(
        batches: Array, position: int, stop: int, allowed: float, reserve: float
    ) -> tuple[int, int, float, int]:
        return _iterate(state, batches, position, stop, allowed, reserve, size, steps, tol, ceiling)

    def slow(team: int, batch: int) -> int:
        assert function is not None
        signals, rows = descent.locate(team, batch)
        Z = descent.predict(team, batch)
        max_work = Z.size * (k + state.A.shape[1] + 2 * k * (step is None))
        if max_work > run.remaining * A.shape[1]:
            return OUT_OF_BUDGET
        R = -_losses.evaluate(function, Z, Y[rows, signals])[1].T.copy()
        work, outcome = _step(state, team, batch, rows.start, R, steps[batch], tol, ceiling)
        run.spend_multiplies(work)
        return outcome

    # A step scales the gradient and ranks the rows of X. To adapt, it ranks the gradient's too.
    return descent.solve(fast, slow, max_iter, passes=3 if step is None else 2)


@inlined_kernel
def _step(
    state: State, team: int, batch: int, first: int, R: Array, step: float, tol: float, top: float
) -> tuple[int, int]:
    """Step from R = −ℓ′ on the rows from `first` on. The count includes the prediction behind R."""
    (width, size), n = R.shape, state.A.shape[1]
    support, values = state.supports[team], state.values[team * width : (team + 1) * width]
    G, buffers = state.G, state.buffers
    work = width * size * (len(support) + n)
    multiply(R, state.conjugate[first : first + size], G)
    if step < 0:
        count = _steps.merge(state, team, len(support))
        columns, direction = state.marks[:count], buffers[2, : width * count].reshape(width, count)
        take(G, columns, direction)
        # R has served, and makes room for the direction's image.
        _steps.predict(state.A[first : first + size], columns, direction, buffers[0], R)
        work += width * size * count
        curvature = squared_norm(R)
        step *= -squared_norm(direction) / curvature if curvature > 0 else 0.0

    kept = state.kept[: len(support)]
    for signal in range(width):
        for j in range(n):
            G[signal, j] *= step
        for place in range(len(kept)):
            kept[place] = j = support[place]
            G[signal, j] += values[signal, place]
    keep_largest(G, kept, state.squared_norms)
    take(G, kept, state.new)
    if not squared_norm(state.new) <= top:
        return work, DIVERGED
    _steps.accept(state, team, batch, tol)
    return work, FINISHED


@kernel
def _iterate(
    state: State,
    batches: Array,
    position: int,
    stop: int,
    allowed: float,
    reserve: float,
    batch_size: int,
    steps: Array,
    tol: float,
    ceiling: float,
) -> tuple[int, int, float, int]:
    (teams, k), (width, n), taken, spent = state.supports.shape, state.G.shape, 0, 0.0
    for turn in range(position, stop):
        team, batch = turn % teams, batches[turn]
        if not state.active[team]:
            continue
        allowed -= reserve
        first = batch * batch_size
        size = min(batch_size, len(state.A) - first)
        if spent + width * size * (k + n + 2 * k * (steps[batch] < 0)) > allowed:
            return position, taken, spent, OUT_OF_BUDGET
        R = state.buffers[1, : width * size].reshape(width, size)
        _steps.residual(state, team, first, R)
        work, outcome = _step(state, team, batch, first, R, steps[batch], tol, ceiling)
        position, taken, spent = turn + 1, taken + 1, spent + work
        if outcome == DIVERGED:
            return position, taken, spent, outcome
    return position, taken, spent, FINISHED
