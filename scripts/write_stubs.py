"""Write each solver's real signature for editors and type checkers. A test keeps it current."""

import inspect
import subprocess
import sys
import types
import typing
from collections import abc
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench import solvers

STUB = Path(solvers.__file__).with_suffix(".pyi")
HEAD = """\
# scripts/write_stubs.py writes this file. help(solver) describes every option.
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from sparsebench.core.result import Array, Result
from sparsebench.core.run import Seed
from sparsebench.solving.solve import solve as solve
"""


def spelled(hint: Any) -> str:
    """A type as callers see it, without the ranges that are checked when they call."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Annotated:
        return spelled(parts[0])
    if origin is typing.Literal:
        return f"Literal{list(parts)}"
    if hint in (ArrayLike, ArrayLike | None):
        return "ArrayLike" if hint == ArrayLike else "ArrayLike | None"
    if origin in (typing.Union, types.UnionType):
        return "Seed" if np.random.Generator in parts else " | ".join(map(spelled, parts))
    if origin is list:
        return f"Sequence[{spelled(parts[0])}] | Array"
    if origin is abc.Callable:
        return "Callable[..., object]"
    return "None" if hint is type(None) else hint.__name__


def declaration(name: str) -> str:
    function = getattr(solvers, name)
    A, y, *options = (
        f"{p.name}: {spelled(p.annotation)}" + ("" if p.default is p.empty else f" = {p.default!r}")
        for p in inspect.signature(function).parameters.values()
    )
    summary = function.__doc__.splitlines()[0]
    return f'def {name}({A}, {y}, *, {", ".join(options)}) -> Result:\n    """{summary}"""\n'


def current() -> str:
    text = "\n".join([HEAD, f"__all__ = {solvers.__all__}", *map(declaration, solvers.__all__)])
    command = [sys.executable, "-m", "ruff", "format", f"--stdin-filename={STUB}"]
    return subprocess.check_output(command, input=text, encoding="utf-8")


if __name__ == "__main__":
    STUB.write_text(current(), encoding="utf-8")
