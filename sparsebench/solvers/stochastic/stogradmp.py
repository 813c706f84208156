"""Stochastic gradient matching pursuit, joint or column by column."""

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.options.validation import Count, NonNegative, Positive, Sparsity
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import solver
from sparsebench.linalg.cholesky import factorise, substitute
from sparsebench.linalg.jit import kernel
from sparsebench.linalg.least_squares import least_squares
from sparsebench.linalg.selection import keep_largest
from sparsebench.linalg.vectors import gather, multiply, squared_norm, take
from sparsebench.solvers.stochastic import _losses, _steps
from sparsebench.solvers.stochastic._descent import Descent, check
from sparsebench.solvers.stochastic._steps import (
    DIVERGED,
    FINISHED,
    ILL_CONDITIONED,
    OUT_OF_BUDGET,
    Best,
    State,
)


@solver(
    mmv=True, complex=True, noise=True, greedy=True, zero_for_zero=False, takes=("x0",), check=check
)
def stogradmp(
    A: Operator,
    Y: Array,
    run: Run,
    *,
    k: Sparsity,
    batch_size: Count | None = None,
    joint: bool = True,
    probabilities: list[Positive] | None = None,
    loss: _losses.LossOption = "least_squares",
    dictionary: ArrayLike | None = None,
    tol: NonNegative = 1e-8,
    max_iter: Count = 100,
) -> Answer:
    """Minimise a loss Σ ℓ((AX)ᵢⱼ, Yᵢⱼ) over X with k nonzero rows, by matching batch gradients.

    Algorithms 2, 4, 6 and 8 of Qin et al. (Inverse Problems and Imaging, 2021), with η = 1. An
    iteration draws a batch of b rows, merges the 2k largest rows of its gradient with the
    support, minimises the whole loss on those, and keeps the k largest. It costs b·L·(1 + k/n)
    for the gradient, then the fit: least squares and m·L·k/n for the residual, or L-BFGS for
    another loss. Iterates are reported at each of the first ten iterations, then about 10% apart.
    For least squares, a solve that does not converge gives its iterate of least residual.

    Departures: the columns of A are scaled to unit norm. Least squares on more than m columns
    takes the solution of least norm. Each column of the concatenated form starts from an empty
    support. The paper stops at the first small change, which drawing a batch twice can cause;
    here every batch must give one.

    Args:
        batch_size: The rows in a batch, as for `stoiht`.
        joint: If false, each column has its own support, draws and stopping.
        probabilities: A weight for each batch; by default all are equal.
        loss: "least_squares", "logistic" or a function, as for `stoiht`.
        dictionary: An n×N matrix in which X is sparse, as for `stoiht`.
        tol: Stop when each batch in turn has changed X by at most tol·‖X‖; for least squares,
            also when ‖Y − AX‖ ≤ tol·‖Y‖.
    """
    function = _losses.resolve(loss, Y)
    descent = Descent(A, Y, run, k, batch_size, joint, probabilities, dictionary, function)
    state, (m, n) = descent.state, descent.state.A.shape
    best = Best(np.full(len(state.active), np.inf), state.supports.copy(), state.values.copy())

    def fast(
        batches: Array, position: int, stop: int, allowed: float, reserve: float
    ) -> tuple[int, int, float, int]:
        return _iterate(
            state, best, batches, position, stop, allowed, reserve, descent.batch_size, tol
        )

    def slow(team: int, batch: int) -> int:
        signals, rows = descent.locate(team, batch)
        support, values, measured = state.supports[team], state.values[signals], Y[rows, signals]
        run.spend_multiplies(measured.size * (k + n))
        Z = descent.predict(team, batch)
        slope = _losses.evaluate(function or _losses.squares, Z, measured)[1]
        if not np.isfinite(slope).all():
            return DIVERGED
        state.G[:] = slope.T @ state.conjugate[rows]
        columns = state.marks[: _steps.merge(state, team, 2 * k)]
        if function is None:
            fit = least_squares(state.A[:, columns], Y[:, signals], run)
            run.spend_multiplies(m * k * descent.width)
        else:
            start = np.zeros((n, descent.width), A.dtype)
            start[support] = values.T
            fit = _losses.minimise(
                function, state.A[:, columns], Y[:, signals], start[columns], run
            )
        _prune(state, best, team, batch, fit.T.copy(), tol, function is None)
        return FINISHED

    return descent.solve(fast, slow, max_iter, passes=1, best=None if function else best)


@kernel
def _prune(
    state: State, best: Best, team: int, batch: int, fit: Array, tol: float, linear: bool
) -> None:
    """Keep the k largest of the merged columns. A `linear` model also stops on its residual."""
    (width, k), m = state.new.shape, len(state.A)
    kept = state.kept[:k]
    for place in range(k):
        kept[place] = place
    keep_largest(fit, kept, state.squared_norms)
    take(fit, kept, state.new)
    for place in range(k):
        kept[place] = state.marks[kept[place]]
    _steps.accept(state, team, batch, tol)
    if linear:
        R = state.buffers[1, : width * m].reshape(width, m)
        _steps.residual(state, team, 0, R)
        squared_residual = squared_norm(R)
        if squared_residual <= best.squared_residuals[team]:
            best.squared_residuals[team] = squared_residual
            for place in range(k):
                best.supports[team, place] = kept[place]
                for member in range(width):
                    best.values[team * width + member, place] = state.new[member, place]
        Yt = state.Yt[team * width : (team + 1) * width]
        if squared_residual <= tol * tol * squared_norm(Yt):
            state.active[team] = False


@kernel
def _fit(state: State, Yt: Array, fit: Array) -> bool:
    """Least squares on the merged columns, by the smaller Gram matrix, if that is accurate."""
    (width, s), m, buffers = fit.shape, len(state.A), state.buffers
    columns, short = state.marks[:s], min(m, s)
    chosen = factor = buffers[0, : m * s].reshape(m, s)
    take(state.conjugate, columns, chosen)
    if s <= m:
        factor = buffers[1, : m * s].reshape(s, m)
        gather(state.A, columns, factor)
    U = buffers[3, : short * short].reshape(short, short)
    if not factorise(factor, U, buffers[4], buffers[5]):
        return False
    if s <= m:
        multiply(Yt, chosen, fit)
        substitute(U, fit, buffers[4])
    else:
        weights = buffers[1, : width * m].reshape(width, m)
        for signal in range(width):
            for i in range(m):
                weights[signal, i] = Yt[signal, i]
        substitute(U, weights, buffers[4])
        multiply(weights, chosen, fit)
    return True


@kernel
def _iterate(
    state: State,
    best: Best,
    batches: Array,
    position: int,
    stop: int,
    allowed: float,
    reserve: float,
    batch_size: int,
    tol: float,
) -> tuple[int, int, float, int]:
    (teams, k), (m, n) = state.supports.shape, state.A.shape
    width, taken, spent = len(state.G), 0, 0.0
    for turn in range(position, stop):
        team, batch = turn % teams, batches[turn]
        if not state.active[team]:
            continue
        allowed -= reserve
        first = batch * batch_size
        size = min(batch_size, m - first)
        if spent + width * size * (k + n) > allowed:
            return position, taken, spent, OUT_OF_BUDGET
        spent += width * size * (k + n)
        R = state.buffers[1, : width * size].reshape(width, size)
        _steps.residual(state, team, first, R)
        multiply(R, state.conjugate[first : first + size], state.G)
        s = _steps.merge(state, team, 2 * k)

        short, long = min(m, s), max(m, s)
        factoring = long * short * short / 2 + short * short * short / 6
        solving = width * (m * s + short * short + m * k)
        if spent + factoring + solving > allowed:
            return position, taken, spent, OUT_OF_BUDGET
        spent += factoring
        fit = state.buffers[2, : width * s].reshape(width, s)
        if not _fit(state, state.Yt[team * width : (team + 1) * width], fit):
            return turn, taken, spent, ILL_CONDITIONED
        _prune(state, best, team, batch, fit, tol, True)
        position, taken, spent = turn + 1, taken + 1, spent + solving
    return position, taken, spent, FINISHED
