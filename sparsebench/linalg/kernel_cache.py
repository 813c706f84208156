"""Machine code on disk, in files named by a hash of all that was compiled into them.

numba's own cache watches only the kernel's file, so it misses an edit to a helper's. It also writes
its index before the code, so a failed write leaves the old code under the new stamp.
"""

import contextlib
import enum
import os
import pickle
import sys
import time
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from sparsebench.util.bytecode import summarise
from sparsebench.util.files import replacing
from sparsebench.util.hashes import digest

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}
_KEEP_OUTDATED_SECONDS = 7 * 86_400


def _ingredients(value: Any, seen: set[int], names: tuple[str, ...] = ()) -> Iterator[str | bytes]:
    """What numba freezes into a kernel that uses `value`, or its attributes among `names`."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if value.__name__.partition(".")[0] not in _LIBRARIES:
            for name in filter(vars(value).__contains__, names):
                rest = tuple(other for other in names if other != name)
                yield from _ingredients(vars(value)[name], seen, rest)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _ingredients(item, seen, names)
    elif isinstance(value, np.ndarray):
        yield from (f"{value.dtype} {value.shape}", value.tobytes())
    elif isinstance(value, type):
        members = list(value) if issubclass(value, enum.Enum) else None
        fields = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        yield f"{value.__module__}.{value.__qualname__} {fields} {members}"
    elif isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
        yield f"{function.__module__}.{function.__qualname__}"
        if id(value) not in seen and function.__module__.partition(".")[0] not in _LIBRARIES:
            seen.add(id(value))
            yield from _function_ingredients(value, function, seen)
    else:
        yield repr(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)


def _function_ingredients(value: Any, function: Any, seen: set[int]) -> Iterator[str | bytes]:
    code, scope = summarise(function.__code__), function.__globals__
    used = [scope[name] for name in code.names if name in scope]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    used += [function.__defaults__, *getattr(value, "targetoptions", {}).items()]
    if value is function:
        # A plain function stands for an `overload`, which may be any other in its module.
        used += [
            other
            for other in scope.values()
            if isinstance(other, FunctionType) and other.__globals__ is scope
        ]
    yield code.digest
    yield from _ingredients(used, seen, code.names)


def _spelled(kind: Any) -> str:
    """An argument's type. The name that numba gives a NamedTuple leaves out its fields."""
    inner = [_spelled(member) for member in getattr(kind, "types", ())]
    return f"{kind} {list(_ingredients(getattr(kind, 'instance_class', None), set()))} {inner}"


class KernelCache:
    """Stands in for a dispatcher's cache. Whatever goes wrong in it, the kernel is compiled."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._name = f"{dispatcher.py_func.__module__}.{dispatcher.py_func.__name__}"

    @cached_property
    def _numba(self) -> Any:
        from numba.core.caching import CompileResultCacheImpl

        return CompileResultCacheImpl(self._dispatcher.py_func)

    @property
    def cache_path(self) -> str:
        # From a read-only install, numba chooses the user's cache folder.
        return os.environ.get("NUMBA_CACHE_DIR") or self._numba.locator.get_cache_path()

    def file_for(self, signature: Any) -> Path:
        stamp = digest(*_ingredients(self._dispatcher, set()))
        machine = self._dispatcher.targetctx.codegen().magic_tuple()
        settings = [getattr(numba.config, name, None) for name in ("BOUNDSCHECK", "OPT")]
        tools = (sys.version, numba.__version__, np.__version__, machine, settings)
        variant = digest(repr(tools), *map(_spelled, getattr(signature, "args", signature)))
        return Path(self.cache_path, f"{self._name}.{stamp[:16]}.{variant[:16]}.nbc")

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            context.refresh()
            checksum, _, data = self.file_for(signature).read_bytes().partition(b"\n")
            if checksum.decode() == digest(data):
                return self._numba.rebuild(context, pickle.loads(data))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core.serialize import dumps

            if self._numba.check_cachable(compiled):
                path, data = self.file_for(signature), dumps(self._numba.reduce(compiled))
                with replacing(path) as temporary:
                    temporary.write_bytes(digest(data).encode() + b"\n" + data)
                self._remove_outdated(path)

    def _remove_outdated(self, current: Path) -> None:
        stamp = current.name.split(".")[-3]
        for path in current.parent.glob(f"{self._name}.*.nbc*"):
            if (
                stamp not in path.name
                and time.time() - path.stat().st_mtime > _KEEP_OUTDATED_SECONDS
            ):
                path.unlink()

    def flush(self) -> None:
        """Nothing on disk can be out of date."""
