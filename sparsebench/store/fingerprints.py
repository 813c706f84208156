"""Names and hashes of the code that a trial can run."""

import contextlib
import functools
import importlib.util
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sparsebench.solving.registry import CHOOSERS, MODULES
from sparsebench.store import data_files, modules
from sparsebench.store.modules import Package, is_ours
from sparsebench.store.objects import Global, Value, Walk
from sparsebench.store.sources import IMPORTERS, PACKAGE, file_digest, read_source
from sparsebench.util.hashes import content_digest, digest, files_below

# These decide no answer.
_HARNESS = {"api", "cli", "commands", "report", "analysis", "execution", "store"}
# These load their names on first use, so only the names that are used count.
_LAZY = ("sparsebench", "sparsebench.solvers")
_REGISTRY = "sparsebench.solving.registry"
# Everything stands on these. Their versions are recorded with each row, and are in no key.
_FOUNDATIONS = ("numpy", "numba", "llvmlite")
_OUR_SOLVERS = ("sparsebench.solvers.", "sparsebench.solving.", "sparsebench.peers")
_CODE_SUFFIXES = (".py", ".so", ".dylib", ".dll", ".pyd")

# For globals that the harness's own calls have changed: the value now, and the value before.
_disturbed: dict[Global, tuple[Value, Value]] = {}


@dataclass(eq=False)
class Code:
    """Everything that some callables can run.

    Attributes:
        parts: A hash of each file, package and value, by a name that the user would know.
        files: The files among those.
        data: The data files that the user's functions and their globals name. A cell's key has
            them among its inputs.
        scripts: The files of functions that reach a worker by value.
        unkeyed: The values that it reads, but that no hash covers.
        globals: The values of the user's modules that the callables read.
        packages: The installed packages that they call, by module.
        words: The attributes that the callables' own files mention.
        has_users: Whether any of it is the user's own.
        imports_by_name: Whether the user's code works out the name of a module to import.
    """

    parts: dict[str, str] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)
    data: dict[str, Path] = field(default_factory=dict)
    scripts: set[str] = field(default_factory=set)
    unkeyed: set[str] = field(default_factory=set)
    globals: dict[Global, Value] = field(default_factory=dict)
    packages: dict[str, Package] = field(default_factory=dict)
    words: set[str] = field(default_factory=set)
    has_users: bool = False
    imports_by_name: bool = False

    @functools.cached_property
    def digest(self) -> str:
        return digest(*(text for pair in sorted(self.parts.items()) for text in pair))


def identity(function: Callable[..., Any]) -> str:
    """The name that seeds and keys use. A built-in keeps it when its file moves."""
    if isinstance(function, functools.partial):
        return identity(function.func)
    module = getattr(function, "__module__", None) or ""
    name = getattr(function, "__qualname__", type(function).__name__)
    return name if module.startswith("sparsebench.") else f"{module}.{name}"


def fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the code that `function` runs."""
    return Survey().code(function).digest


def _undisturbed(place: Global, value: Value) -> Value:
    now, before = _disturbed.get(place, (value, value))
    return before if value == now else value


@contextlib.contextmanager
def keys_kept(places: Iterable[Global]) -> Iterator[None]:
    """Call the user's code without changing later keys, as filling a module's cache would."""
    before = {place: Walk().value(place) for place in places}
    yield
    for place, earlier in before.items():
        if earlier and (now := Walk().value(place)) and now != earlier:
            _disturbed[place] = now, _undisturbed(place, earlier)


class Survey:
    """Finds the code behind callables. It reads each file once, so make one for each plan."""

    def __init__(self) -> None:
        self._locate = functools.cache(modules.locate)
        self._is_users = functools.cache(modules.is_users)
        self._package = functools.cache(modules.package_of)
        self._read = functools.cache(read_source)
        self.contents = functools.cache(content_digest)
        self.file_digest = functools.cache(functools.partial(file_digest, contents=self.contents))

    def code(self, *roots: Any) -> Code:
        code, walk = Code(), Walk()
        for root in roots:
            name = f"the callable {identity(root).removeprefix('__main__.')}"
            code.parts[name] = digest(code.parts.get(name, ""), walk.follow(root))
        code.globals = {place: _undisturbed(place, value) for place, value in walk.globals.items()}
        code.parts |= {".".join(place): value.digest for place, value in code.globals.items()}
        code.has_users, code.imports_by_name = walk.has_users, walk.imports_by_name
        self._add_named_files(code, walk.strings, Path.cwd())
        for module, words in walk.modules.items():
            self._add(code, module, words, "")
            for word in words if self._is_users(module) or is_ours(module) else ():
                self._add(code, f"{module}.{word}", words, "")
        for module in walk.homes:
            # The file that defines an installed solver may have been edited where it lies.
            if module.partition(".")[0] in code.packages and (path := self._locate(module)):
                code.parts[module] = self.file_digest(path) if path.suffix == ".py" else ""
        if code.has_users:
            code.scripts, code.unkeyed, code.data = walk.scripts, walk.unkeyed, _data(code, walk)
        return code

    def _add(self, code: Code, module: str, words: set[str], importer: str) -> None:
        """Add a module, of which `importer` may use the attributes `words`, and its imports."""
        top, *inner = module.split(".")
        if not all(map(str.isidentifier, (top, *inner))) or top == "__main__":
            return
        if module in _LAZY:
            self._add_used_names(code, module, words)
        elif is_ours(module):
            if inner[0] not in _HARNESS:
                self._add_file(code, module)
        elif self._is_users(top):
            for depth in range(len(inner) + 1):
                self._add_file(code, ".".join([top, *inner[:depth]]))
        elif _is_measured(module, importer) and (package := self._package(top)):
            code.packages[top] = package
            code.parts[f"the package {package.name}"] = f"{package.version} {package.build}"

    def _add_used_names(self, code: Code, package: str, words: set[str]) -> None:
        folder = PACKAGE.joinpath(*package.split(".")[1:])
        for module, name in self._read(folder / "__init__.py").imports:
            if is_ours(module) and (name in words or "getattr" in words):
                for used in (f"{module}.{name}", *[module] * (module != package)):
                    self._add(code, used, words, package)
        if package == "sparsebench":
            for name in words & {"testing", "peers", "estimators"}:
                self._add_file(code, f"{package}.{name}")
        else:
            self._add_solvers(code, words)

    def _add_solvers(self, code: Code, names: set[str] | None) -> None:
        for name, module in (MODULES | CHOOSERS).items():
            if names is None or name in names:
                self._add_file(code, module)

    def _add_file(self, code: Code, module: str) -> None:
        if (path := self._locate(module)) is None:
            return
        is_package = path.name == "__init__.py"
        name = "/".join([*module.split(".")[: None if is_package else -1], path.name])
        if name in code.files:
            return
        code.files[name], code.parts[name] = path, self.file_digest(path)
        if path.suffix != ".py":
            return
        reading = self._read(path)
        words = set(reading.words)
        if not module.startswith("sparsebench.core."):
            code.words |= words
        if not is_ours(module):
            code.has_users = True
            code.imports_by_name |= not words.isdisjoint(IMPORTERS)
            self._add_named_files(code, reading.strings, path.parent)
        elif module == _REGISTRY:
            self._add_solvers(code, None)
        elif module == "sparsebench.data":
            for data in files_below(path.parent):
                if data.suffix not in (".py", ".md"):
                    code.parts[f"sparsebench/data/{data.name}"] = self.file_digest(data)
        package = module if is_package else module.rpartition(".")[0]
        for parent, member in reading.imports:
            with contextlib.suppress(ImportError):
                parent = importlib.util.resolve_name(parent, package)
                child = f"{parent}.{member}"
                used = words | {"getattr"} if member == "*" else words
                self._add(code, parent, {member} if member not in ("", "*") else used, module)
                if member:
                    self._add(code, child, used, module)
                elif parent.startswith("sparsebench."):
                    self._add(code, "sparsebench", set() if is_ours(module) else words, module)

    def _add_named_files(self, code: Code, strings: Iterable[str], folder: Path) -> None:
        """Files that code may load by their paths, such as a library for ctypes."""
        for text in (text for text in strings if text.endswith(_CODE_SUFFIXES)):
            for path in (folder / text, Path(text).absolute()):
                with contextlib.suppress(OSError, ValueError):
                    if path.is_file() and path not in code.files.values():
                        inside = path.is_relative_to(Path.cwd()) and ".." not in path.parts
                        name = path.relative_to(Path.cwd()).as_posix() if inside else path.name
                        code.files[name], code.parts[name] = path, self.file_digest(path)


def _data(code: Code, walk: Walk) -> dict[str, Path]:
    own = {name: path for name, path in code.files.items() if not name.startswith("sparsebench/")}
    roots = [path.parents[name.count("/")] for name, path in own.items()]
    roots += [path.parent for path in own.values()]
    roots += [Path(script).absolute().parent for script in walk.scripts]
    sources = (path for path in own.values() if path.suffix == ".py")
    loaded = {text for path in sources for text in data_files.read_on_import(path)}
    found = data_files.find(walk.texts, walk.paths | loaded, dict.fromkeys(roots))
    written = {Path(text).name for text in walk.written}
    return {
        name: path
        for name, path in found.items()
        if path.name not in written and path.suffix not in _CODE_SUFFIXES
    }


def _is_measured(module: str, importer: str) -> bool:
    """Whether an installed module does part of a solver's own work."""
    top = module.partition(".")[0]
    if not is_ours(importer):
        return top not in _FOUNDATIONS
    basic = top in (*_FOUNDATIONS, "scipy") and not module.startswith("scipy.optimize")
    return importer.startswith(_OUR_SOLVERS) and not basic
