"""The state of one solve: its budget, clock, random stream and latest iterate."""

import copy
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any, Literal

import numpy as np

from sparsebench.core.options.validation import Positive
from sparsebench.core.penalty import PLAIN, Penalty
from sparsebench.core.result import Answer, Array

Seed = int | list[int] | np.random.SeedSequence | np.random.Generator | None
Goal = Literal["approximation", "fit", "lasso"]


@dataclass(frozen=True)
class Budget:
    """Limits on a solve. A sweep is 2·m·L units of whichever measure `count` names."""

    sweeps: Positive | None = None
    seconds: Positive | None = None
    count: Literal["cost", "work"] = "cost"


class _Pauses(threading.local):
    seconds = 0.0


_pauses = _Pauses()


def take_off_the_clock(seconds: float) -> None:
    """Charge these seconds, such as a compilation's, to no solve of this thread."""
    _pauses.seconds += seconds


def _now() -> float:
    return perf_counter() - _pauses.seconds


class BudgetSpent(BaseException):
    """Ends a solve at its last iterate. No `Exception`, so that a solver cannot swallow it."""


class Run:
    """What a solver reports to. Work is paid for before it is done, so no budget is exceeded.

    Attributes:
        penalty: The groups, weights and signs that the caller asked for.
        start: The caller's `x0` as an n×L array of the solver's own, or None.
        iteration_work: The units that an iteration adds to `work` and not to `cost`. They are
            charged when it is reported, and a budget of work keeps them in reserve until then.
        own_stopping_rule: Set by a solver that stops by a paper's rule and not by a duality gap.
        goal: What the exit check tests; see `Traits.solves`. A solver sets None if its options
            replace the squared residual by another loss.
        residual, correlation: What `converged` was given.
        dual: A solver's own m×L dual point of the Lasso, if it proves more than the residual.
        multipliers: The Q and P with which an answer passes an `OptimalityTest`.
    """

    penalty: Penalty = PLAIN
    start: Array | None = None
    iteration_work = 0.0
    own_stopping_rule = False
    goal: Goal | None = "approximation"
    dual: Array | None = None
    multipliers: tuple[Array, Array] | None = None
    residual: Array | None = None
    correlation: Array | None = None

    def __init__(
        self,
        shape: tuple[int, int, int],
        budget: Budget,
        rng: Seed = None,
        observer: Callable[["Run"], object] | None = None,
    ) -> None:
        m, self._n, L = self._shape = shape
        self.sweep = 2 * m * L
        self.budget = budget
        self.cost = self._beyond_cost = 0.0
        self.iterations = 0
        self.X: Array | None = None
        self.info: dict[str, Any] = {}
        # True if an observer or the clock needs the iterates on the way.
        self.watched = observer is not None or budget.seconds is not None
        self._limit = math.inf if budget.sweeps is None else budget.sweeps * self.sweep
        self._limits_work = budget.count == "work"
        self._seed = rng
        self._observer = observer
        self._start = _now()

    def successor(self) -> "Run":
        """A fresh state for another solver of this problem, on the same clock and budget."""
        fresh = Run(self._shape, self.budget, self._seed, self._observer)
        fresh._start, fresh.cost, fresh._beyond_cost = self._start, self.cost, self._beyond_cost
        return fresh

    def for_reduced(self, shape: tuple[int, int, int], restore: Callable[[Array], Array]) -> "Run":
        """A fresh state for a transformed problem. The observer sees this problem's X and units."""
        fresh = Run(shape, self.budget, self._seed)
        fresh._start = self._start
        if (observer := self._observer) is not None:

            def observe(run: Run) -> None:
                seen = copy.copy(run)
                seen.X = None if run.X is None else restore(run.X)
                seen.cost *= self.sweep / run.sweep
                observer(seen)

            fresh._observer, fresh.watched = observe, True
        return fresh

    def restart_clock(self) -> None:
        self._start = _now()

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @property
    def seconds(self) -> float:
        """Time spent solving so far."""
        return _now() - self._start

    @property
    def work(self) -> float:
        work = self.cost + self._beyond_cost
        return min(work, self._limit) if self._limits_work else work  # against rounding

    @property
    def overhead(self) -> float:
        """What each iteration takes from the budget beside its cost."""
        return self.iteration_work if self._limits_work else 0.0

    @property
    def remaining(self) -> float:
        """Units that may still be spent, with the `overhead` of one iteration set aside."""
        if self._limits_work:
            return self._limit - self.cost - self._beyond_cost - self.iteration_work
        return self._limit - self.cost

    def affordable(self, units: float) -> float:
        """How many iterations of this cost the budget still covers. It may be infinite."""
        return (self.remaining + self.overhead) / (units + self.overhead)

    def strides(self, maximum: int, unit: int = 1) -> Iterator[int]:
        """How many iterations each call of a kernel may take, in multiples of `unit`.

        An observer is called after every `unit` iterations. Under a budget in seconds, returning
        that often would time Python instead. So a call fills half of the time left at the pace so
        far. In case the pace drops, it takes no more iterations than all earlier calls together.
        """
        first, began = self.iterations, self.seconds
        yield unit if self.watched else maximum
        while True:
            if self._observer is not None:
                yield unit
            elif self.budget.seconds is None:
                yield maximum
            else:
                now = self.seconds
                half_left, taken = max(self.budget.seconds - now, 0) / 2, now - began
                growth = half_left / taken if taken > half_left else 1
                yield min(maximum, unit * max(1, int(growth * (self.iterations - first) / unit)))

    def spend(self, units: float) -> None:
        """Pay for work about to be done, or end the solve if the budget cannot cover it."""
        if units > self.remaining if self._limits_work else self.cost + units > self._limit:
            raise BudgetSpent
        self._check_clock()
        self.cost += units

    def spend_multiplies(self, multiply_adds: float) -> None:
        """Pay for a Gram matrix, factorisation or solve, by its leading-order count."""
        self.spend(multiply_adds / self._n)

    def spend_passes(self, units: float) -> None:
        """Pay for elementwise work outside `iteration_work`, which only `work` counts."""
        if self._limits_work and units > self.remaining:
            raise BudgetSpent
        self._beyond_cost += units

    def record(self, X: Array, units: float, iterations: int) -> None:
        """Pay for and report a kernel's work, after it kept within `remaining` by itself.

        A kernel must leave room for the `overhead` of each iteration after its first.
        """
        excess = units + (iterations - 1) * self.overhead - self.remaining
        if excess > 1e-9 * self._limit:
            raise RuntimeError(f"a kernel passed its budget by {excess} units")
        self.cost = min(self.cost + units, self._limit)
        self.report(X, iterations)

    def report(self, X: Array, iterations: int = 1) -> None:
        """Announce the n×L iterate that is returned if the budget ends before the next one."""
        self.X = X
        self.iterations += iterations
        self._beyond_cost += iterations * self.iteration_work
        if self._observer is not None:
            paused = _now()
            self._observer(self)
            self.exclude(_now() - paused)
        self._check_clock()

    def converged(self, X: Array, R: Array, correlation: Array | None = None) -> Answer:
        """The answer X, with the R = Y − AX and AᴴR that spare the exit check its products."""
        self.residual, self.correlation = R, correlation
        return X, "converged"

    def stalled(self, X: Array, reason: str) -> Answer:
        """The answer of a solver that knows that it has stopped short."""
        self.info["reason"] = reason
        return X, "stalled"

    def exclude(self, seconds: float) -> None:
        """Take time that was not the solver's off the clock."""
        self._start += seconds

    def _check_clock(self) -> None:
        if self.budget.seconds is not None and self.seconds >= self.budget.seconds:
            raise BudgetSpent
