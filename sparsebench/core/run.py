"""The state of one solve: its budget, clock, random stream and latest iterate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from sparsebench.core.options import Positive
from sparsebench.core.result import Array

Seed = int | list[int] | np.random.SeedSequence | np.random.Generator | None


@dataclass(frozen=True)
class Budget:
    """Limits on a solve. A sweep is 2·m·L units of cost."""

    sweeps: Positive | None = None
    seconds: Positive | None = None


class BudgetSpent(BaseException):
    """Ends a solve at its last iterate. No `Exception`, so that a solver cannot swallow it."""


class Run:
    """What a solver reports to. Work is paid for before it is done, so no budget is exceeded."""

    def __init__(
        self,
        shape: tuple[int, int, int],
        budget: Budget,
        rng: Seed = None,
        observer: Callable[["Run"], object] | None = None,
    ) -> None:
        m, self._n, L = shape
        self.sweep = 2 * m * L
        self.budget = budget
        self.cost = 0.0
        self.iterations = 0
        self.X: Array | None = None
        self.info: dict[str, Any] = {}
        # True if someone needs to hear of each iterate: a kernel should then return often.
        self.watched = observer is not None or budget.seconds is not None
        self._limit = math.inf if budget.sweeps is None else budget.sweeps * self.sweep
        self._seed = rng
        self._observer = observer
        self._start = perf_counter()

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @property
    def seconds(self) -> float:
        """Time spent solving so far."""
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """Units that may still be spent."""
        return self._limit - self.cost

    def spend(self, units: float) -> None:
        """Pay for work about to be done, or end the solve if the budget cannot cover it."""
        if self.cost + units > self._limit:
            raise BudgetSpent
        self._check_clock()
        self.cost += units

    def spend_multiplies(self, multiply_adds: float) -> None:
        """Pay for a Gram matrix, factorisation or solve, by its leading-order count."""
        self.spend(multiply_adds / self._n)

    def record(self, X: Array, units: float, iterations: int) -> None:
        """Pay for and report a kernel's work, after it kept within `remaining` by itself."""
        if units > self.remaining * (1 + 1e-9):
            raise RuntimeError(f"a kernel spent {units} units when {self.remaining} remained")
        self.cost = min(self.cost + units, self._limit)
        self.report(X, iterations)

    def report(self, X: Array, iterations: int = 1) -> None:
        """Announce the n×L iterate that is returned if the budget ends before the next one."""
        self.X = X
        self.iterations += iterations
        if self._observer is not None:
            paused = perf_counter()
            self._observer(self)
            self.exclude(perf_counter() - paused)
        self._check_clock()

    def exclude(self, seconds: float) -> None:
        """Take time that was not the solver's off the clock."""
        self._start += seconds

    def _check_clock(self) -> None:
        if self.budget.seconds is not None and self.seconds >= self.budget.seconds:
            raise BudgetSpent
