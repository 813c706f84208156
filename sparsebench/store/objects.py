"""Hashes of the objects that a callable reaches in memory, and the modules that they come from."""

import contextlib
import ctypes
import functools
import hashlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path, PurePath
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from sparsebench.store.data_files import file_behind, written_by
from sparsebench.store.inputs import texts_in
from sparsebench.store.modules import is_ours, is_users
from sparsebench.store.sources import IMPORTERS, read_source
from sparsebench.util.bytecode import summarise
from sparsebench.util.hashes import digest

_ATOMS = {type(None), bool, int, float, complex, bytes, range, slice}
_BOOKKEEPING = {"_abc_impl", "_abc_registry"}

# A module's name, and that of one of its globals.
Global = tuple[str, str]


class Value(NamedTuple):
    digest: str
    # Of the user's functions in it alone.
    code: str


def importable(value: Any) -> Global | None:
    """Where a worker will find this function or class by its name, if it will."""
    home, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
    if not (isinstance(home, str) and isinstance(name, str)) or home == "__main__":
        return None
    return (
        (home, name) if getattr(sys.modules.get(home), "__dict__", {}).get(name) is value else None
    )


def holds_values(value: Any) -> bool:
    """Whether its name says too little, as that of a partial, a closure or an object does."""
    plain = isinstance(value, FunctionType) and "<" not in value.__code__.co_qualname
    return not plain and importable(value) is None


def pickled(value: Any) -> bytes | None:
    try:
        return cloudpickle.dumps(value)
    except Exception:
        return None


class Walk:
    """Follows references from callables. A function counts by its instructions alone.

    Attributes:
        globals: The globals of the user's modules that were reached.
        modules: The modules that were reached, with the attributes that may be used of each.
        homes: Those of them that define something that was reached.
        strings: Text that may name a file of code.
        texts, paths: Those, with the text in every function that was reached; and the paths.
        written: Those of them that say where a function writes.
        scripts: The files of functions that no worker imports.
        unkeyed: The globals whose values no hash covers.
        has_users: Whether a function of the user's was reached.
        imports_by_name: Whether a function calls `import_module` or the like.
    """

    def __init__(self) -> None:
        self.globals: dict[Global, Value] = {}
        self.modules: dict[str, set[str]] = {}
        self.homes: set[str] = set()
        self.strings: set[str] = set()
        self.texts, self.paths, self.written = set[str](), set[str](), set[str]()
        self.scripts, self.unkeyed = set[str](), set[str]()
        self.has_users = self.imports_by_name = False
        self._is_users = functools.cache(is_users)
        self._waiting: list[Global] = []
        self._start(None)

    def _start(self, folder: str | None, name: str = "") -> None:
        self._folder, self._name, self._codes = folder, name, list[str]()
        # Each object stays alive beside its hash, so that no other takes its id.
        self._seen: dict[int, tuple[Any, str]] = {}

    def follow(self, root: Any) -> str:
        """The hash of what is sent to a worker by value. The rest goes to `globals`."""
        self._start(None)
        own = self._hash(root)
        while self._waiting:
            if (place := self._waiting.pop()) not in self.globals and (value := self.value(place)):
                self.globals[place] = value
        return own

    def value(self, place: Global) -> Value | None:
        scope = getattr(sys.modules.get(place[0]), "__dict__", {})
        file = Path(scope.get("__file__") or "").absolute()
        if place[1] not in scope or file.suffix != ".py" or not file.is_file():
            return None
        reading, value = read_source(file), scope[place[1]]
        # Text from the environment is usually a folder or a device, which each machine chooses.
        local = place[1] in reading.environmental and isinstance(value, str | PurePath | None)
        if local or place[1] in reading.volatile:
            self.unkeyed.add(".".join(place))
            return None
        self._start(str(file.parent), ".".join(place))
        own = self._defined(value, True) if importable(value) == place else self._hash(value)
        return Value(own, digest(*sorted(set(self._codes))))

    def _all(self, values: Iterable[Any], names: tuple[str, ...] = ()) -> str:
        return digest(*(self._hash(value, names) for value in values))

    def _hash(self, value: Any, names: tuple[str, ...] = ()) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if type(value) is str or isinstance(value, PurePath):
            self.strings.add(text := str(value))
            (self.texts if type(value) is str else self.paths).add(text)
            # A path beside its module is the same wherever the two are put.
            return repr(text.removeprefix(self._folder or ""))
        if isinstance(value, ModuleType):
            return self._module(value, names)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"cycle {len(self._seen)}"
            self._seen[id(value)] = value, self._compound(value)
        return self._seen[id(value)][1]

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> str:
        self.modules.setdefault(module.__name__, set()).update(names)
        if self._is_users(module.__name__):
            for name in filter(vars(module).__contains__, names):
                self._global(module.__name__, name, tuple(n for n in names if n != name))
        return module.__name__

    def _global(self, module: str, name: str, names: tuple[str, ...]) -> None:
        if not name.startswith("__"):
            self._waiting.append((module, name))
        if isinstance(value := vars(sys.modules[module])[name], ModuleType):
            self._module(value, names)

    def _home(self, module: Any) -> None:
        if isinstance(module, str) and module != "__main__":
            self.modules.setdefault(module, set())
            self.homes.add(module)

    def _compound(self, value: Any) -> str:
        kind = type(value)
        if kind in (list, tuple):
            plain = _ATOMS.issuperset(map(type, value))
            return digest(repr(value)) if plain else self._all([kind.__name__, *value])
        if kind is dict:
            return self._all(part for pair in value.items() for part in pair)
        if kind in (set, frozenset):
            return digest("set", *sorted(map(self._hash, value)))
        if kind in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            data = hashlib.sha256(
                np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            ).digest()
            return digest(f"{value.dtype} {value.shape}", data)
        if isinstance(value, ctypes.CDLL):
            return self._hash(value._name)
        if callable(value) and (place := importable(value)):
            self._home(place[0])
            self._waiting += [place] * self._is_users(place[0])
            return place[1] if is_ours(place[0]) else ".".join(place)
        return self._defined(value, False)

    def _defined(self, value: Any, by_name: bool) -> str:
        """With `by_name`, a worker makes its own copy, whose caches need not match this one's."""
        if isinstance(value, FunctionType):
            return self._function(value, by_name)
        if isinstance(value, type):
            return self._class(value, by_name)
        if type(value) is functools.partial:
            return self._all([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return self._all([value.__func__, value.__self__])
        if isinstance(value, property):
            return self._all([value.fget, value.fset])
        if isinstance(value, functools.cached_property):
            return self._hash(value.func)
        foreign = not self._is_written_here(type(value).__module__)
        if foreign and callable(value) and hasattr(value, "__wrapped__"):
            return self._all([value.__wrapped__, getattr(value, "targetoptions", None)])
        if isinstance(value, staticmethod | classmethod):
            return self._hash(value.__func__)
        # What cannot be pickled holds addresses and handles, which differ in every process.
        if value is os.environ or (foreign and pickled(value) is None):
            self._note_opaque(value)
            return self._hash(type(value))
        try:
            recipe = value.__reduce_ex__(4)
            parts = [recipe] if isinstance(recipe, str) else recipe[:3]
            items = [[*more] for more in recipe[3:5] if more] if isinstance(recipe, tuple) else []
        except Exception:
            parts, items = [None if foreign else getattr(value, "__dict__", None)], []
        return self._all([type(value), *parts, items])

    def _note_opaque(self, value: Any) -> None:
        if file := file_behind(value):
            (self.written if file[1] else self.paths).add(file[0])
        elif type(value).__module__ not in ("_thread", "_io"):  # locks and pipes hold no data
            self.unkeyed.add(self._name or f"an object of type {type(value).__name__}")

    def _is_written_here(self, module: str) -> bool:
        return module == "__main__" or module not in sys.modules or self._is_users(module)

    def _function(self, function: FunctionType, by_name: bool) -> str:
        scope = function.__globals__
        self._home(home := str(scope.get("__name__")))
        cells = [*map(_contents, function.__closure__ or ())]
        if is_ours(home) and hasattr(function, "__wrapped__"):
            traits = getattr(getattr(function, "method", None), "traits", None)
            return self._all([function.__wrapped__, traits])
        held = [*cells, *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        held += [item for pair in vars(function).items() for item in pair]
        held = [*filter(_is_fixed, held)] if by_name else held
        imported = scope is getattr(sys.modules.get(home), "__dict__", None) and home != "__main__"
        if imported and not self._is_users(home):
            return digest(function.__code__.co_qualname, self._all(held))
        code = summarise(function.__code__)
        self._codes.append(code.digest)
        self.has_users = True
        used = [name for name in code.names if name in scope and not name.startswith("__")]
        variables, texts = written_by(function.__code__)
        visible = scope | dict(zip(function.__code__.co_freevars, cells, strict=True))
        self.written.update(texts, texts_in([visible.get(name) for name in variables]))
        self.texts.update(code.strings)
        if imported:
            for name in used:
                self._global(home, name, code.names)
        else:
            # No file shows what a function of a script or a notebook uses.
            held += [scope[name] for name in used]
            self.scripts.add(function.__code__.co_filename)
            with contextlib.suppress(NameError):
                held.append(function.__annotations__)
            self.strings.update(code.strings)
            self.imports_by_name |= (named := not set(IMPORTERS).isdisjoint(code.names))
            for module in (*code.imports, *(code.strings if named else ())):
                self.modules.setdefault(module, set()).update(code.names)
        return digest(code.digest, self._all(held, code.names))

    def _class(self, kind: type, by_name: bool) -> str:
        self._home(kind.__module__)
        if not self._is_written_here(kind.__module__):
            return kind.__qualname__
        members = [
            (name, member)
            for name, member in sorted(vars(kind).items())
            if (isinstance(member, FunctionType) or not name.startswith("__"))
            and name not in _BOOKKEEPING
            and (_is_fixed(member) or not by_name)
        ]
        return self._all([kind.__name__, *kind.__bases__, *members])


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _is_fixed(value: Any) -> bool:
    """False for what calls may fill, such as a cache."""
    kinds = (str, tuple, np.generic, ModuleType, property, classmethod, functools.cached_property)
    return type(value) in _ATOMS or isinstance(value, (*kinds, PurePath)) or callable(value)
