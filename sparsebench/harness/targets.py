"""Turning the names in a config into functions, and functions into fingerprints."""

import importlib
import inspect
import sys
from collections.abc import Callable
from importlib.metadata import packages_distributions, version
from pathlib import Path
from typing import Any

import cloudpickle

from sparsebench import problems, solvers
from sparsebench.core.fingerprint import digest, source_digest
from sparsebench.core.names import unknown


def find_method(name: str) -> Callable[..., Any]:
    if name not in solvers.__all__:
        raise ValueError(unknown("method", name, solvers.__all__))
    return getattr(solvers, name)


def find_generator(name: str) -> Callable[..., Any]:
    """A built-in generator is the function `name` in `problems/name.py`."""
    known = [path.stem for path in Path(problems.__file__).parent.glob("[a-z]*.py")]
    if name not in known:
        raise ValueError(unknown("generator", name, known))
    return getattr(importlib.import_module(f"{problems.__name__}.{name}"), name)


def find_target(target: Any) -> Callable[..., Any]:
    """Import `module.function`; the module may sit in the working directory."""
    if callable(target):
        return target
    module_name, _, name = str(target).rpartition(".")
    if not module_name:
        raise ValueError(f"_target_ must look like module.function, not {target!r}")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise ValueError(f"cannot import {target}: {type(error).__name__}: {error}") from None
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if not callable(function := getattr(module, name, None)):
        raise ValueError(f"{module_name}: {unknown('function', name, functions)}")
    return function


def identity(function: Callable[..., Any]) -> str:
    """The name that seeds and keys use. A built-in keeps it when its file moves."""
    module = getattr(function, "__module__", "")
    name = getattr(function, "__qualname__", type(function).__name__)
    return name if module.startswith("sparsebench.") else f"{module}.{name}"


def fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the code that `function` runs."""
    module = inspect.getmodule(function)
    path = getattr(module, "__file__", None)
    named = getattr(module, getattr(function, "__name__", ""), None) is function
    parts: list[str | bytes] = []
    if module is not None and path is not None and path.endswith(".py"):
        parts.append(source_digest(module.__name__, path))
    elif module is not None and path is not None:
        distributions = packages_distributions().get(module.__name__.partition(".")[0], [])
        parts += [version(name) for name in distributions]
    # A closure, a partial or a notebook's function holds state that no file shows.
    if path is None or not named:
        parts.append(cloudpickle.dumps(function))
    return digest(*parts)
