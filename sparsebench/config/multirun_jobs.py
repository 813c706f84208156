"""The values that overrides such as a,b, range(…) and glob(…) stand for."""

import itertools
import math
import shlex
from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, RangeSweep
from hydra.errors import HydraException

from sparsebench.config.library import GROUPS, Library
from sparsebench.config.limits import check_jobs
from sparsebench.config.overrides import Override, own_overrides, quoted


class MultirunJobs:
    """The jobs that a list of overrides asks for. Overrides of Hydra's own keys are left out."""

    def __init__(self, arguments: Sequence[str], library: Library) -> None:
        last = {(o.key, o.removes): o for o in own_overrides(arguments)}
        self._values = {override: _values(override, library) for override in last.values()}
        self.varied = [override for override, values in self._values.items() if len(values) > 1]
        count = math.prod(float(len(values)) for values in self._values.values())
        check_jobs(count, ", ".join(override.key for override in self.varied))

    def jobs(self) -> list[list[str]]:
        """Each job's overrides."""
        axes = [
            [str(Override(o.key, value, o.removes)) for value in values]
            for o, values in self._values.items()
        ]
        return [list(job) for job in itertools.product(*axes)]

    def spelled_out(self) -> list[str]:
        """Overrides from which Hydra's sweeper makes the same jobs, in the same order."""
        return [str(Override(o.key, ",".join(v), o.removes)) for o, v in self._values.items()]

    def require_one_job(self, advice: str = "add -m") -> None:
        for override in self.varied:
            raise ValueError(
                f"{override} asks for one job for each value: {advice}, or write a list as [a,b], "
                f"or text as {_in_quotes(override)}"
            )


def _in_quotes(override: Override) -> str:
    """As it is typed in a shell."""
    text = f"{override.key}={quoted(str(override.value))}"
    return shlex.quote(text) if set(text) & set('"$`\\!') else f'"{text}"'


def _parse(override: Override) -> Any:
    try:
        return OverridesParser.create().parse_override(override.for_hydra())
    except (HydraException, RecursionError):
        if len(str(override)) > 200:
            raise ValueError(f"cannot parse the override of {override.key[:200]}") from None
        raise ValueError(
            f"cannot parse the override {override}; put text that has commas or symbols in "
            f"quotes: {_in_quotes(override)}"
        ) from None


def _values(override: Override, library: Library) -> list[str]:
    parsed = _parse(override)
    if not parsed.is_sweep_override():
        return [parsed.get_value_element_as_str()]
    if not parsed.is_discrete_sweep():
        raise ValueError(f"{override} needs a sweeper that samples; list values, or use `search`")
    sweep = parsed.value()
    if isinstance(sweep, Glob):
        if override.key not in GROUPS:
            raise ValueError(f"{override}: glob applies only to {', '.join(GROUPS)}")
        values = sweep.filter(list(library.paths(override.key)))
    else:
        if isinstance(sweep, RangeSweep):
            start, stop, step = (float(str(v)) for v in (sweep.start, sweep.stop, sweep.step))
            if not step or math.isnan(count := (stop - start) / step):
                raise ValueError(f"{override} needs finite ends, and a step that is not 0")
            check_jobs(count, override.key)
        values = list(parsed.sweep_string_iterator())
    if not values:
        raise ValueError(f"{override} gives no values")
    return values


def parse_choices(arguments: Sequence[str]) -> dict[str, Any]:
    """What a command's `key=value` words choose. `a,b` and `range(…)` are lists, as `[a,b]` is."""
    choices = {}
    for override in map(Override.parse, arguments):
        parsed = _parse(override)
        if parsed.is_sweep_override():
            each = (Override(override.key, text) for text in _values(override, Library()))
            choices[override.key] = [_parse(one).value() for one in each]
        else:
            choices[override.key] = parsed.value()
    return choices


def parse_values(arguments: Sequence[str]) -> dict[str, Any]:
    """What one job's overrides set, as Hydra reads it. A list or a mapping stays text."""
    values = {}
    for override in own_overrides(arguments):
        value = _parse(override).value()
        values[override.key] = override.value if isinstance(value, list | dict) else value
    return values
