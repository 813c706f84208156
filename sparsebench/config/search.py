"""How a solver's config asks for an option to be searched."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from sparsebench.config.expressions import evaluate
from sparsebench.core.options.validation import Count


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

    def options(self, fact: Callable[[str], Any], value: float) -> dict[str, float]:
        return {self.option: value * evaluate(self.scale, fact)}

    def loss(self, metric: float) -> float:
        return math.inf if math.isnan(metric) else metric if self.goal == "min" else -metric
