"""Turning the names in a config into functions."""

import importlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from sparsebench import problems
from sparsebench.util.messages import unknown


def find_generator(name: str) -> Callable[..., Any]:
    """A built-in generator is the function `name` in `problems/name.py`."""
    known = [path.stem for path in Path(problems.__file__).parent.glob("[a-z]*.py")]
    if name not in known:
        raise ValueError(unknown("generator", name, known))
    return getattr(importlib.import_module(f"{problems.__name__}.{name}"), name)


def find_target(target: Any, key: str = "_target_") -> Callable[..., Any]:
    """Import `module.function` or `module.Class.method`, also from the working directory."""
    if callable(target):
        return target
    module_name = str(target).rpartition(".")[0]
    if not module_name or not re.fullmatch(r"[\w.]+", str(target)):
        raise ValueError(f"{key} must look like module.function, not {target!r}")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    if module_name not in sys.modules:
        importlib.invalidate_caches()  # a notebook may just have written the file
    try:
        module, module_name = _innermost_module(module_name)
    except (Exception, SystemExit) as error:
        hint = ""
        if isinstance(error, ModuleNotFoundError) and error.name == module_name.partition(".")[0]:
            hint = f"; put {error.name}.py in the working directory, or install it"
        cause = f"{type(error).__name__}: {error}{hint}"
        raise ValueError(f"cannot import {target}: {cause}") from None
    own = Path(here, f"{module_name}.py")
    found = getattr(module, "__file__", None)
    if own.is_file() and not (found and own.resolve() == Path(found).resolve()):
        raise ValueError(f"{own} is hidden by another module named {module_name}; rename it")
    function: Any = module
    for name in str(target).removeprefix(f"{module_name}.").split("."):
        owner, function = function, getattr(function, name, None)
        if function is None or (f"{module_name}.{name}" == target and not callable(function)):
            known = [
                key for key in dir(owner) if key[0] != "_" and callable(getattr(owner, key, 0))
            ]
            raise ValueError(f"{module_name}: {unknown('function', name, known)}")
        module_name += f".{name}"
    return function


def _innermost_module(name: str) -> tuple[ModuleType, str]:
    """The module of this name, or else the one that holds the class or object of this name."""
    try:
        return importlib.import_module(name), name
    except ModuleNotFoundError as error:
        outer, _, inner = str(error.name).rpartition(".")
        if f"{name}.".startswith(f"{error.name}.") and hasattr(sys.modules.get(outer), inner):
            return sys.modules[outer], outer
        raise
