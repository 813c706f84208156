"""Resolving `${…}` in a config, with our own functions: `range`, `logspace` and `sparsities`."""

import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from omegaconf import OmegaConf
from omegaconf.basecontainer import BaseContainer
from omegaconf.errors import GrammarParseError, InterpolationKeyError, OmegaConfBaseException

from sparsebench.config.limits import checked_count


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) and np.isfinite(value) for value in values)


def _range(*values: float) -> list[float]:
    """From START to STOP inclusive."""
    if len(values) not in (2, 3) or not _are_numbers(values) or values[2:] == (0,):
        raise ValueError("write ${range:START,STOP,STEP}, with a STEP that is not 0")
    start, stop, step = (*values, 1)[:3]
    count = checked_count((stop - start) / step + 1 + 1e-9)
    return [round(start + index * step, 12) for index in range(count)]


def _logspace(*values: float) -> list[float]:
    if len(values) != 3 or not _are_numbers(values) or min(values) <= 0:
        raise ValueError("write ${logspace:START,STOP,COUNT}, with all three above 0")
    points = np.geomspace(values[0], values[1], checked_count(values[2]))
    return [float(f"{value:.6g}") for value in points]


def _sparsities(*values: Any) -> list[int]:
    from sparsebench.problems.from_files import sparsities

    return sparsities(*values)


def escape_advice(error: BaseException | None) -> str:
    """A clause for an error that text such as the formula ${\\ell_1}$ would cause; else ""."""
    if isinstance(error, GrammarParseError | InterpolationKeyError):
        return r"; ${ starts a reference, so in text write \${, as in '\${\ell_1}$'"
    return ""


@contextlib.contextmanager
def resolvers(**functions: Callable[..., Any]) -> Iterator[None]:
    """OmegaConf's resolvers are global, and a caller may have others with these names."""
    theirs = dict(BaseContainer._resolvers)
    try:
        for name, function in functions.items():
            OmegaConf.register_new_resolver(name, function, replace=True)
        yield
    finally:
        BaseContainer._resolvers = theirs


def interpolate(tree: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """These top-level keys of `tree`, with `${…}` resolved."""
    wanted = {key: tree[key] for key in keys if key in tree}
    if "${" not in repr(wanted):  # OmegaConf takes milliseconds, and grids have many points
        return deepcopy(wanted)
    try:
        with resolvers(range=_range, logspace=_logspace, sparsities=_sparsities):
            config = OmegaConf.create(tree, flags={"allow_objects": True})
            nodes = {key: config[key] for key in wanted}
            return {
                key: OmegaConf.to_container(v, resolve=True) if OmegaConf.is_config(v) else v
                for key, v in nodes.items()
            }
    except OmegaConfBaseException as error:
        cause = re.sub(r"^\w+ raised while resolving interpolation: ", "", str(error))
        place = "" if cause.startswith("problem.") else f"{error.full_key}: "
        raise ValueError(place + cause.splitlines()[0] + escape_advice(error)) from None
