"""Turning the names in a config into functions, and functions into fingerprints."""

import functools
import importlib
import inspect
import pickletools
import re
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
    if not module_name or not re.fullmatch(r"[\w.]+", str(target)):
        raise ValueError(f"_target_ must look like module.function, not {target!r}")
    if (here := str(Path.cwd())) not in sys.path:
        sys.path.append(here)
    if module_name not in sys.modules:
        importlib.invalidate_caches()  # a notebook may just have written the file
    try:
        module = importlib.import_module(module_name)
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
    if not callable(function := getattr(module, name, None)):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise ValueError(f"{module_name}: {unknown('function', name, functions)}")
    return function


def identity(function: Callable[..., Any]) -> str:
    """The name that seeds and keys use. A built-in keeps it when its file moves."""
    if isinstance(function, functools.partial):
        return identity(function.func)
    module = getattr(function, "__module__", None) or ""
    name = getattr(function, "__qualname__", type(function).__name__)
    return name if module.startswith("sparsebench.") else f"{module}.{name}"


def fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the code that `function` runs."""
    if isinstance(function, functools.partial):
        # Its pickle holds the arguments, but only the name of the function.
        return digest(fingerprint(function.func), cloudpickle.dumps(function))
    module = inspect.getmodule(function)
    path = getattr(module, "__file__", None)
    named = getattr(module, getattr(function, "__name__", ""), None) is function
    parts: list[str | bytes] = []
    if module is not None and path is not None and path.endswith(".py"):
        parts.append(source_digest(module.__name__, path))
    elif module is not None and path is not None:
        distributions = packages_distributions().get(module.__name__.partition(".")[0], [])
        parts += [version(name) for name in distributions]
    # A closure, or a function of a script or notebook, holds state that no file shows.
    if path is None or not named or getattr(module, "__name__", "") == "__main__":
        parts.append(pickled := cloudpickle.dumps(function))
        parts += _uninstalled_sources(pickled) if path is None else []
    return digest(*parts)


def _uninstalled_sources(pickled: bytes) -> list[str]:
    """Hashes of the user's modules that a notebook's function calls; its pickle only names them."""
    names = {word for _, word, _ in pickletools.genops(pickled) if isinstance(word, str)}
    files = {name: str(getattr(sys.modules.get(name), "__file__", "")) for name in sorted(names)}
    return [
        source_digest(name, file)
        for name, file in files.items()
        if file.endswith(".py") and not re.search(r"-packages|[/\\]lib[/\\]python\d", file)
    ]
