"""How a solver's config asks for options to be searched."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

from sparsebench.config.expressions import evaluate
from sparsebench.core.options.validation import Count

# A value for each searched option, before its scale is applied.
Candidate = Sequence[float]
_MAX_CANDIDATES = 100_000


@dataclass(frozen=True)
class Searched:
    """An option that takes each of `values`, multiplied by the expression `scale`."""

    option: str
    values: list[float]
    scale: str = "1"


@dataclass(frozen=True)
class Search:
    """Choose `option`, and any `further` options, among every combination of their values.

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
    further: list[Searched] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not (count := math.prod(len(part.values) for part in self.parts)):
            raise ValueError("search.values must not be empty")
        if self.further and count > _MAX_CANDIDATES:
            raise ValueError(f"search has {count:,} combinations; the limit is {_MAX_CANDIDATES:,}")
        if len(set(names := [part.option for part in self.parts])) < len(names):
            raise ValueError(f"search must name each option once, not {names}")

    @property
    def parts(self) -> list[Searched]:
        return [Searched(self.option, self.values, self.scale), *self.further]

    @property
    def columns(self) -> list[str]:
        """The columns of a row that hold the chosen values."""
        return [f"searched_{part.option}" for part in self.parts] if self.further else ["searched"]

    @property
    def candidates(self) -> list[Candidate]:
        return list(itertools.product(*(part.values for part in self.parts)))

    def described(self) -> dict[str, Any]:
        """For keys and seeds, which an empty `further` must not change."""
        return {name: value for name, value in asdict(self).items() if value != []}

    def options(self, fact: Callable[[str], Any], values: Candidate) -> dict[str, float]:
        """A list of integers gives integers, as a count of steps needs."""
        options = {}
        for part, value in zip(self.parts, values, strict=True):
            integers = all(float(other).is_integer() for other in part.values)
            options[part.option] = (int(value) if integers else value) * evaluate(part.scale, fact)
        return options

    def loss(self, metric: float) -> float:
        return math.inf if math.isnan(metric) else metric if self.goal == "min" else -metric


def as_mapping(search: Any) -> Any:
    """A config's list of searches as the fields of one `Search`. They share all other keys."""
    if not isinstance(search, list):
        return search
    if not search or not all(isinstance(entry, Mapping) for entry in search):
        raise ValueError(f"search must list mappings such as {{option: a, values: [1]}}: {search}")
    own, shared = [part.name for part in fields(Searched)], dict[str, Any]()
    for entry in search:
        for key in entry.keys() - own:
            if shared.setdefault(key, entry[key]) != entry[key]:
                raise ValueError(f"options that are searched together share one search.{key}")
    first, *further = ({key: entry[key] for key in own if key in entry} for entry in search)
    return first | shared | {"further": further}


def _parts(search: Any) -> list[dict[str, Any]]:
    parts = [search, *(search.get("further") or [])] if isinstance(search, dict) else []
    return [part for part in parts if isinstance(part, dict) and "option" in part]


def options_in(search: Any) -> set[str]:
    """The options that a config's mapping searches."""
    return {str(part["option"]) for part in _parts(search)}


def without_options(search: dict[str, Any], options: set[str]) -> dict[str, Any] | None:
    """What is left to search once these are set outright."""
    kept = [part for part in _parts(search) if part["option"] not in options]
    return search | {"scale": "1"} | kept[0] | {"further": kept[1:]} if kept else None
