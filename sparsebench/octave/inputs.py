"""From a solver's options to the inputs of its MATLAB function."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sparsebench.core.result import Array
from sparsebench.octave.source import accepts_empty, main_function, mentions

_OPTIONS_STRUCT = re.compile(r"opts?|options?|pars?|params?|parameters|settings", re.IGNORECASE)


def further_inputs(mfile: Path, options: Mapping[str, Any]) -> list[Any]:
    """The inputs after A and y.

    Each option goes to the input of its name, and the others to a struct or to `varargin`.
    """
    function = main_function(mfile)
    names = function.inputs[2:] or ["varargin"] * (function.inputs[-1] == "varargin")
    rest = {name: value for name, value in options.items() if name not in names}
    # A problem with blocks tells every solver their size.
    if "block_size" in rest and not mentions(mfile, "block_size"):
        del rest["block_size"]
    inputs: list[Any] = []
    skipped: list[str] = []

    def needed() -> list[str]:
        return [name for name in skipped if not accepts_empty(function, name)]

    for name in names:
        if name == "varargin":
            values, rest = [part for pair in rest.items() for part in pair], {}
        elif name not in options and (
            _OPTIONS_STRUCT.fullmatch(name) or (rest and len(names) == 1)
        ):
            values, rest = [rest] if rest or not needed() else [], {}
        else:
            values = [options.get(name)]
            skipped += [name] * (name not in options)
        if any(value is not None for value in values) and (missing := ", ".join(needed())):
            raise ValueError(
                f"{mfile.name} takes its inputs by position, so {name} needs a value for "
                f"{missing} before it; null passes []"
            )
        inputs += values
    for name in rest:
        raise ValueError(
            f"{mfile.name} has no input named {name!r}, no `options` and no `varargin`"
        )
    while inputs and inputs[-1] is None:  # so that `nargin` finds them missing
        inputs.pop()
    return inputs


def as_matlab(value: Any) -> Any:
    """An option as MATLAB code expects it: doubles, with a vector as a column, and [] for None."""
    if isinstance(value, Mapping):
        return {str(name): as_matlab(inner) for name, inner in value.items()}
    if isinstance(value, str | Path):
        # Octave works in the function's folder, where a relative path would lead elsewhere.
        text = Path(value).absolute() if os.path.isfile(value) else value  # noqa: PTH113
        # As bytes, since Octave cuts other text short by as much as UTF-8 lengthens it.
        return {"sparsebench_text": np.frombuffer(os.fsencode(text), np.uint8)}
    if hasattr(value, "tocsc"):
        return value
    if isinstance(value, list | tuple) and not (_are_numbers(value) or _are_rows(value)):
        return as_cell([as_matlab(inner) for inner in value])
    array = np.zeros((0, 0)) if value is None else np.asarray(value)
    array = array[:, None] if array.ndim == 1 and array.size else array
    return array.astype(float) if array.dtype.kind in "iu" else array


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float | complex | np.number) for value in values)


def _are_rows(values: Sequence[Any]) -> bool:
    return all(isinstance(v, list) and len(v) == len(values[0]) and _are_numbers(v) for v in values)


def as_cell(values: list[Any]) -> Array:
    cell = np.empty(len(values), object)
    for place, value in enumerate(values):
        cell[place] = value
    return cell
