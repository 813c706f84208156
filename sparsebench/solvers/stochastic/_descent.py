"""The options, set-up and outer loop that StoIHT and StoGradMP share."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.arrays import as_array
from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.result import Answer, Array, Status
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.linalg.selection import largest
from sparsebench.solvers.stochastic._losses import Loss, evaluate, squares
from sparsebench.solvers.stochastic._steps import DIVERGED, FINISHED, OUT_OF_BUDGET, Best, State

# Batches are drawn for this many iterations at once, and a kernel takes no more in one call.
_BLOCK = 64
# Nor does it take many more multiplies than this, so that Ctrl-C is heard.
_MULTIPLIES_PER_CALL = 10**9
_TIE = 1e-14
_HALTS: dict[int, Status] = {OUT_OF_BUDGET: "budget", DIVERGED: "diverged"}

# (batches, first position, stop, multiplies allowed, more that each step takes from those)
# -> (next position, steps, multiplies, outcome). Position p is team p mod teams on batches[p].
Kernel = Callable[[Array, int, int, float, float], tuple[int, int, float, int]]


def rows_per_batch(m: int, k: int, batch_size: int | None) -> int:
    return batch_size or math.ceil(m / min(max(m // max(4 * k, 32), 1), 10))


def check(shape: tuple[int, int, int], options: Mapping[str, Any]) -> None:
    (m, n, _), k, loss = shape, options["k"], options["loss"]
    size = rows_per_batch(m, k, options["batch_size"])
    if size > m:
        raise ValueError(f"batch_size must be at most {m}, the number of rows of A, not {size}")
    count, probabilities = math.ceil(m / size), options["probabilities"]
    if probabilities is not None and len(probabilities) != count:
        raise ValueError(
            f"probabilities needs a value for each of the {count} batches of {size} rows, "
            f"not {len(probabilities)} values"
        )
    if not isinstance(loss, str) and not callable(loss):
        raise TypeError(f"loss must be least_squares, logistic or a function, not {loss!r}")
    if options["dictionary"] is not None:
        if options["x0"] is not None:
            raise ValueError("x0 does not tell the coefficients in a dictionary; give one of them")
        rows, atoms = as_array(options["dictionary"], "dictionary", ndim=(2,)).shape
        if rows != n or atoms < k:
            raise ValueError(
                f"dictionary must have {n} rows and at least k={k} columns, not {rows}×{atoms}"
            )


def _drop_copies(A: Array, run: Run) -> None:
    """Zero each unit column that repeats an earlier one: both would take one of the k places."""
    entries = np.sort(abs(A[0]))
    if (entries[1:] - entries[:-1] > _TIE).all():
        return
    # Copies tie in the first row; a random combination of rows tells them from chance ties.
    run.spend_multiplies(A.size)
    marks = abs(np.random.default_rng(0).standard_normal(len(A)) @ A)
    order = marks.argsort()
    firsts = np.minimum.reduceat(order, np.flatnonzero(np.diff(marks[order], prepend=-1) > _TIE))
    A[:, np.setdiff1d(order, firsts)] = 0


class Descent:
    """One solve: the state that the kernels work on, and the loop that calls them."""

    def __init__(
        self,
        A: Operator,
        Y: Array,
        run: Run,
        k: int,
        batch_size: int | None,
        joint: bool,
        probabilities: list[float] | None,
        dictionary: ArrayLike | None,
        loss: Loss | None,
    ) -> None:
        (m, self._n), L = A.shape, Y.shape[1]
        self._run, self._loss = run, loss
        self.batch_size = rows_per_batch(m, k, batch_size)
        self.width = L if joint else 1
        teams, count = L // self.width, math.ceil(m / self.batch_size)
        weights = np.ones(count) if probabilities is None else np.array(probabilities)
        self.probabilities = weights / weights.sum()

        self._atoms = None if dictionary is None else as_array(dictionary, "dictionary", (2,))
        if self._atoms is None:
            matrix = A.dense()
        else:
            if self._atoms.dtype.kind == "c" and A.dtype.kind != "c":
                raise ValueError("a complex dictionary needs a complex A or y; pass y + 0j")
            matrix = np.ascontiguousarray(A @ self._atoms)
            run.spend(k * L)  # X from its coefficients, at the end
        run.spend_passes(2 * matrix.size / self._n)
        squared_norms = np.einsum("ij,ij->j", matrix.conj(), matrix).real
        scales = (squared_norms > 0) / np.sqrt(np.where(squared_norms > 0, squared_norms, 1))
        matrix = matrix * scales
        _drop_copies(matrix, run)
        supports = np.empty((teams, k), np.intp)
        supports[:] = np.arange(k)
        width, n, merged = self.width, len(scales), min(3 * k, len(scales))
        self.state = State(
            matrix,
            matrix.conj(),
            scales,
            Y.T.copy(),
            supports,
            np.zeros((L, k), A.dtype),
            np.zeros((L, n), A.dtype),
            np.ones((teams, count), bool),
            np.ones(teams, bool),
            np.empty((width, n), A.dtype),
            np.empty((width, k), A.dtype),
            np.empty((6, max(m * merged, m * width, merged * width)), A.dtype),
            np.empty(n),
            np.empty(n, np.intp),
            np.empty(min(2 * k, n), np.intp),
        )
        if run.start is not None:
            self._start_from(run.start / np.where(scales > 0, scales, np.inf)[:, None])

    def _start_from(self, V: Array) -> None:
        """Give each team the k largest rows of its columns of V."""
        state = self.state
        for team, support in enumerate(state.supports):
            signals, _ = self.locate(team, 0)
            support[:] = largest(group_norms(V[:, signals]), len(support))
            state.values[signals] = V[support, signals].T
        self._spread()

    def _spread(self) -> None:
        """Make the iterate agree with the supports and their values."""
        state = self.state
        supports = state.supports.repeat(self.width, axis=0)
        state.Xt[:] = 0
        np.put_along_axis(state.Xt, supports, state.values * state.scales[supports], axis=1)

    def locate(self, team: int, batch: int) -> tuple[slice, slice]:
        """A team's signals, and a batch's rows."""
        width, size = self.width, self.batch_size
        return slice(team * width, (team + 1) * width), slice(batch * size, (batch + 1) * size)

    def predict(self, team: int, batch: int) -> Array:
        """A batch's rows of A times a team's columns of X. The caller pays."""
        state, (signals, rows) = self.state, self.locate(team, batch)
        return state.A[rows, state.supports[team]] @ state.values[signals].T

    def _iterate(self) -> Array:
        X = self.state.Xt.T
        if self._atoms is None:
            return X
        self._run.info["coefficients"] = X
        out = np.empty((self._n, X.shape[1]), X.dtype)
        for team, support in enumerate(self.state.supports):
            signals, _ = self.locate(team, 0)
            out[:, signals] = self._atoms[:, support] @ X[support, signals]
        return out

    def solve(
        self,
        fast: Kernel,
        slow: Callable[[int, int], int],
        max_iter: int,
        passes: int,
        best: Best | None = None,
    ) -> Answer:
        """Iterate by the kernel `fast`, which knows least squares alone.

        `slow(team, batch)` takes any step that it cannot. A step makes this many `passes` over a
        team's columns of X. A solve that does not converge gives the `best` iterate, if its steps
        keep one, and never one that is worse than X = 0.
        """
        run, state = self._run, self.state
        try:
            status = self._descend(None if self._loss else fast, slow, max_iter, passes)
        except BudgetSpent:
            status = "budget"
        # This is the exit check, for the loss in use, and so off the clock and outside the budget.
        run.goal, paused = None, run.seconds
        if status == "converged" and self._worse_than_zero():
            status = run.stalled(state.Xt, "it settled on a worse fit than x = 0; try omp")[1]
        if status != "converged":
            if best is not None:
                state.supports[:], state.values[:] = best.supports, best.values
            for team in self._worse_than_zero():
                state.values[self.locate(team, 0)[0]] = 0
        run.exclude(run.seconds - paused)
        self._spread()
        return self._iterate(), status

    def _worse_than_zero(self) -> list[int]:
        """The teams whose loss is greater than at X = 0."""
        state, loss, worse = self.state, self._loss or squares, []
        for team, support in enumerate(state.supports):
            signals, _ = self.locate(team, 0)
            Z, Y = state.A[:, support] @ state.values[signals].T, state.Yt[signals].T
            at_zero = evaluate(loss, np.zeros_like(Z), Y)[0]
            if not evaluate(loss, Z, Y)[0] <= at_zero + 1e-12 * abs(at_zero):
                worse.append(team)
        return worse

    def _descend(
        self, fast: Kernel | None, slow: Callable[[int, int], int], max_iter: int, passes: int
    ) -> Status:
        run, state, active = self._run, self.state, self.state.active
        teams, bounds = len(active), self.probabilities.cumsum()[:-1]
        (m, n), k = state.A.shape, state.supports.shape[1]
        # Only for least squares does y = 0 mean x = 0.
        if fast is not None and not state.Yt.any():
            active[:], state.values[:] = False, 0
        beyond_cost = passes * self.width * n / self._n
        reserve = beyond_cost * self._n * (run.budget.count == "work")
        longest = 1 + _MULTIPLIES_PER_CALL // (m * (len(state.Yt) * n + teams * 5 * k * k))
        while np.count_nonzero(active):
            if (done := run.iterations) == max_iter:
                return "max_iter"
            if (offset := done % _BLOCK) == 0:
                batches = bounds.searchsorted(run.rng.random(_BLOCK * teams), "right")
                if done == 0 and run.start is not None and run.start.any():
                    # Each batch in turn, so that a start which none of them moves stops soonest.
                    first = np.arange(min(len(bounds) + 1, _BLOCK)).repeat(teams)
                    batches[: len(first)] = first
            # Returning after every step of a few microseconds would time Python instead.
            stride = 1 if fast is None else 1 + done // 10 if run.watched else _BLOCK
            position = offset * teams
            stop = min(offset + min(stride, longest, max_iter - done), _BLOCK) * teams
            while True:
                units, outcome = 0.0, FINISHED
                if fast is not None:
                    allowed = run.remaining * self._n
                    position, steps, spent, outcome = fast(
                        batches, position, stop, allowed, reserve
                    )
                    run.spend_passes(steps * beyond_cost)
                    units = min(spent / self._n, run.remaining)
                    if outcome == FINISHED or outcome in _HALTS:
                        break
                run.spend(units)
                units, team, outcome = 0.0, position % teams, FINISHED
                if active[team]:
                    run.spend_passes(beyond_cost)
                    outcome = slow(team, batches[position])
                position += 1
                if position == stop or outcome in _HALTS:
                    break
            run.record(self._iterate(), units, math.ceil(position / teams) - offset)
            if outcome in _HALTS:
                return _HALTS[outcome]
        return "converged"
