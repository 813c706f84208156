"""Whole solves of one problem, one after another, on one budget and clock."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.matrix.system import System
from sparsebench.core.result import Array, Result
from sparsebench.core.run import BudgetSpent, Run
from sparsebench.core.solver import Method


class Attempts:
    """It keeps the accounts, and `auto.py` decides what to run.

    Attributes:
        options: The caller's. Each solver gets those that it has.
        result: The answer so far, with what all the solves have spent.
    """

    def __init__(self, system: System, options: Mapping[str, Any], run: Run, first: Result) -> None:
        self.system, self.options, self._run, self.result = system, dict(options), run, first
        self.options.pop("x0", None)
        self.may_go_uncounted = run.budget.sweeps is None

    @property
    def X(self) -> Array:
        return self.result.x.reshape(self.system.shape[1:])

    @property
    def misfit(self) -> float:
        """‖Y − AX‖/‖Y‖, which like the exit check is outside the budget."""
        Y = self.system.Y
        return norm(Y - self.system.matrix.times(self.X)) / (norm(Y) or 1)

    @property
    def may_go_on(self) -> bool:
        """False once the caller's own budget or `max_iter` is used up."""
        limit = self.options.get("max_iter", math.inf)
        return self.result.status != "budget" and self.result.iterations < limit

    def then(self, method: Method, why: str, **extra: Any) -> None:
        """Solve again, if that `may_go_on`. `why` becomes `info["handed_over"]`."""
        if not self.may_go_on:
            return
        system, before = self.system, self.result
        run = self._run = self._run.successor()
        options = {n: value for n, value in (self.options | extra).items() if n in method.options}
        if "max_iter" in options:
            options["max_iter"] -= before.iterations
        run.info.update(method=method.name, finished_by=method.name, handed_over=why)
        products = -system.matrix.products
        if not (method.traits.matrix_free or system.matrix.stored):
            try:
                system = system._replace(matrix=Matrix(Operator(system.matrix, run).dense()))
            except BudgetSpent:
                self.result = replace(before, status="budget")
                return
        products += self.system.matrix.products
        after = method.execute(system, method.check(system, options, run.budget), run)
        if after.status == "budget" and not after.iterations:
            after = replace(after, x=before.x, info=before.info)
        if before.cost is None:
            after = replace(after, cost=None, work=None)
        if before.products is not None:
            after = replace(after, products=before.products + products + (after.products or 0))
        self.result = replace(after, iterations=before.iterations + after.iterations)

    def return_to(self, earlier: Result) -> None:
        """Take an earlier answer after all. What has been spent stays spent."""
        status = "budget" if self.result.status == "budget" else earlier.status
        self.result = replace(self.result, x=earlier.x, status=status, info=earlier.info)
