"""Parameter search: an oracle on the scored instance, or tuning on pilot instances."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, Literal

from sparsebench.core.options import Count
from sparsebench.core.result import Result
from sparsebench.harness.attempt import Setup, attempt
from sparsebench.harness.facts import evaluate
from sparsebench.harness.instance import Instance

Outcome = tuple[Result, dict[str, Any]]
_choices: dict[str, float] = {}


@dataclass(frozen=True)
class Search:
    """Choose `option` among `values`, each multiplied by the expression `scale`.

    An "oracle" tries them on the scored instance itself, in order, and may stop once the metric
    reaches `stop_at`, except on problems whose parameters are among those listed in `exhaustive`.
    A "pilot" search picks the best mean over separate instances.
    """

    option: str
    values: list[float]
    by: Literal["oracle", "pilot"] = "oracle"
    metric: str = "error"
    goal: Literal["min", "max"] = "min"
    scale: str = "1"
    stop_at: float | None = None
    exhaustive: dict[str, list[float]] = field(default_factory=dict)
    pilots: Count = 3

    def __post_init__(self) -> None:
        if not self.values:
            raise ValueError("search.values must not be empty")

    def options(self, instance: Instance, value: float) -> dict[str, float]:
        return {self.option: value * evaluate(self.scale, instance.fact)}

    def loss(self, metric: float) -> float:
        return math.inf if math.isnan(metric) else metric if self.goal == "min" else -metric


def _try(setup: Setup, search: Search, instance: Instance, value: float) -> Outcome:
    result, row = attempt(setup, instance, search.options(instance, value))
    return result, row | {"searched": value}


def oracle(setup: Setup, search: Search, instance: Instance) -> Outcome:
    """The best run, the first on a tie. Its cost and time are those of that run alone."""
    listed = [instance.fact(name) in values for name, values in search.exhaustive.items()]
    stops = search.stop_at is not None and not (listed and all(listed))
    best, least, seconds, limits = None, math.inf, [], []
    for value in search.values:
        result, row = _try(setup, search, instance, value)
        seconds.append(result.seconds)
        limits.append(row["runs_at_limit"])
        if best is None or search.loss(row[search.metric]) < least:
            best, least = (result, row), search.loss(row[search.metric])
        if stops and least <= search.loss(search.stop_at or 0):
            break
    assert best is not None
    return best[0], best[1] | {
        "search_runs": float(len(seconds)),
        "search_seconds": sum(seconds),
        "run_seconds": fmean(seconds),
        "runs_at_limit": fmean(limits),
    }


def tuned(key: str, setup: Setup, search: Search, instance: Instance) -> Outcome:
    """The run at the value that did best on the pilots. Each process tunes a cell once."""
    if key not in _choices:
        pilots = [instance.source.draw(-1 - number) for number in range(search.pilots)]

        def mean_loss(value: float) -> float:
            rows = [_try(setup, search, pilot, value)[1] for pilot in pilots]
            return search.loss(fmean(row[search.metric] for row in rows))

        _choices[key] = min(search.values, key=mean_loss)
    return _try(setup, search, instance, _choices[key])
