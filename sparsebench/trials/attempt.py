"""One timed solve of one instance, by one configured solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

from sparsebench.config.expressions import evaluate
from sparsebench.core.result import Result
from sparsebench.core.run import Budget, Run
from sparsebench.core.solver import Method
from sparsebench.core.transform import front
from sparsebench.core.user_function import as_method, is_built_in
from sparsebench.trials import scoring
from sparsebench.trials.global_streams import GlobalStreams
from sparsebench.trials.instance import Instance
from sparsebench.trials.instruments import Trace, peak_memory, timed_alone
from sparsebench.trials.preparation import Preparation

_WARM_UP_SECONDS = 0.5
_method = cache(as_method)
_warm: set[tuple[Method, str]] = set()


@dataclass(frozen=True)
class Setup:
    """Everything on the solver's side that decides a row. `entropy` is a hash of its config."""

    function: Callable[..., Any]
    operator: bool
    options: dict[str, Any]
    given: dict[str, str]
    budget: Budget
    entropy: int
    trace: bool
    memory: bool
    timeout: float | None
    # The config's `setup` and `metrics`.
    prepare: Preparation | None = None
    metrics: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    streams: GlobalStreams = field(default_factory=GlobalStreams)
    # The folder in which workers share what they have trained and tuned.
    store: Path | None = None
    # False solves exactly once, with no warm-up and no time limit, as a debugger needs.
    timed: bool = True

    @property
    def method(self) -> Method:
        return _method(self.function, self.operator)

    @property
    def can_hand_over(self) -> bool:
        return "hand_over" in self.method.options and is_built_in(self.method)

    def told(self, instance: Instance) -> dict[str, Any]:
        """What the config asks to be told of this instance."""
        options = {name: evaluate(text, instance.fact) for name, text in self.given.items()}
        options = {name: value for name, value in options.items() if value is not None}
        if instance.problem.block_size > 1:
            options["block_size"] = instance.problem.block_size
        return options

    def options_for(self, instance: Instance, searched: dict[str, Any]) -> dict[str, Any]:
        """The checked options. A given or searched value that only the setup takes is left out."""
        options = self.told(instance) | self.options | searched
        if self.prepare and not self.method.options.open_ended:
            for name in self.prepare.parameters - {*self.method.options.parameters, "block_size"}:
                options.pop(name, None)
        if self.can_hand_over:  # a row is of the named algorithm, unless the config asks
            options.setdefault("hand_over", False)
        later = ("state",) if self.prepare else ()
        if instance.transform is not None:
            options[front.KEY] = instance.transform
        return front.check(self.method, instance.system, options, self.budget, later)


def forget_warm_ups() -> None:
    _warm.clear()


def attempt(
    setup: Setup, instance: Instance, searched: dict[str, Any]
) -> tuple[Result, dict[str, Any]]:
    """Solve, and return the result with its metrics. No time includes a first call."""
    method, system = setup.method, instance.system
    options = setup.options_for(instance, searched)
    prepared_in = {}
    if setup.prepare is not None:
        options["state"], prepared_in["setup_seconds"] = setup.prepare.state(
            instance, setup.told(instance) | searched, method.traits.matrix_free, setup.store
        )
    if method.traits.start is not None:
        method.traits.start(options)

    def solve(budget: Budget) -> tuple[Result, Run, dict[str, Any]]:
        trace = Trace(partial(scoring.error, instance)) if setup.trace else None
        seed = instance.source.stream(instance.trial, setup.entropy)
        with setup.streams.seeded(seed), peak_memory(setup.memory) as extras:
            run = Run(system.shape, budget, seed, trace)
            result = front.execute(method, system, options, run)
        if trace is not None:
            extras |= trace.columns(result, system.shape)
        return result, run, extras

    if setup.timed and (method, system.Y.dtype.kind) not in _warm:
        timed_alone(lambda: solve(replace(setup.budget, seconds=_WARM_UP_SECONDS)), setup.timeout)
        _warm.add((method, system.Y.dtype.kind))
    work = partial(solve, setup.budget)
    result, run, extras = timed_alone(work, setup.timeout) if setup.timed else work()
    # Another problem may have a `lam` too, and the Lasso's objective would say nothing of it.
    lam = options.get("lam") if method.traits.solves == "lasso" or method.name == "auto" else None
    row = scoring.metrics(instance, result, lam, run.penalty) | front.scores(options, result, lam)
    if isinstance(objective := result.info.get("objective"), Real):
        row["objective"] = float(objective)
    row |= extras | prepared_in | scoring.what_ran(method.name, result)
    if setup.metrics:
        row |= scoring.users_metrics(setup.metrics, instance, result)
    return result, row
