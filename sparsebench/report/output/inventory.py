"""What a run's folder keeps so that it stands alone: the user's code, and a list of the rest.

Every path in the list leads from the directory in which the run worked.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from sparsebench.config.schema import Experiment
from sparsebench.execution.plan import Entry
from sparsebench.octave.source import called_by
from sparsebench.store.fingerprints import identity
from sparsebench.store.modules import is_installed
from sparsebench.store.objects import importable, pickled
from sparsebench.util.hashes import content_digest

CODE = "code"
OBJECTS = f"{CODE}/objects.pickle"
# Anything larger is listed as data, and not copied.
MAX_BYTES = 2**20
_SOURCE = re.compile(r"\.(py|pyx|m|jl|[rR]|sh|c|h|cpp|f90|so|pyd|dylib|dll|oct|mex\w*)")


@dataclass(frozen=True)
class Listed:
    """A file or a folder that the trials read.

    Attributes:
        sha256: For a folder, a shorter hash of its files' names and contents.
        copy: Where the run's folder keeps it, if it is code.
        named: The absolute path by which the config names it, if it does.
    """

    path: str
    sha256: str
    copy: str = ""
    named: str = ""


@dataclass(frozen=True)
class Inventory:
    """The entry `needs` of `provenance.json`.

    Attributes:
        directory: The run's working directory, from its folder.
        scripts: They define functions that `objects` holds, and are kept to be read.
        import_from: The folders that hold the user's modules.
        packages: The name and version of each installed package that a trial calls, by module.
        objects: Whether the config holds Python objects, which `config.yaml` can only name.
    """

    experiment: str
    overrides: list[str] = field(default_factory=list)
    directory: str = "."
    code: list[Listed] = field(default_factory=list)
    data: list[Listed] = field(default_factory=list)
    scripts: list[Listed] = field(default_factory=list)
    import_from: list[str] = field(default_factory=list)
    packages: dict[str, list[str]] = field(default_factory=dict)
    objects: bool = False


def checksum(path: Path) -> str:
    """Empty if there is nothing to read."""
    try:
        if path.is_dir():
            return content_digest(path)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def relative(path: Path, start: Path) -> str:
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


class Contents:
    """The files that a plan reaches. `loaded` are those that its trials turned out to use too."""

    def __init__(
        self, experiment: Experiment, plan: Sequence[Entry], loaded: Iterable[str] = ()
    ) -> None:
        self._experiment, here = experiment, Path.cwd()
        reads = dict.fromkeys(entry.reads for entry in plan)
        codes = dict.fromkeys(code for read in reads for code in read.codes)
        inputs = {text: path for read in reads for text, path in read.inputs.items()}
        own = {n: p for c in codes for n, p in c.files.items() if not n.startswith("sparsebench/")}
        roots = (path.parents[name.count("/")] for name, path in own.items())
        self._roots = list(dict.fromkeys(relative(root, here) for root in roots))
        self._packages = {m: [p.name, p.version] for c in codes for m, p in c.packages.items()}
        self._named = {relative(p, here): t for t, p in inputs.items() if t.startswith(("/", "~"))}
        self._document = {k: v for k, v in experiment.document.items() if k != "scheduler"}
        self._objects = any(map(_needs_pickle, _leaves(self._document)))

        found = [*own.values(), *inputs.values(), *map(Path, loaded)]
        paths = dict.fromkeys(Path(relative(path, here)) for path in found if path.exists())
        # A key covers every MATLAB file near a solver, whether or not the solver calls it.
        functions = [path for path in paths if path.suffix == ".m" and path.is_file()]
        unused = set(functions) - set(called_by(str(self._document), functions))
        self._paths = [path for path in paths if path not in unused]
        scripts = (
            Path(relative(Path(script), here)) for c in codes for script in sorted(c.scripts)
        )
        self._scripts = [path for path in dict.fromkeys(scripts) if path not in paths]
        self._copies: dict[Path, str] = {}
        for path in filter(_is_code, [*self._paths, *self._scripts]):
            inner = [part for part in path.parts if part not in ("..", path.anchor)]
            while str(PurePosixPath(CODE, *inner)) in self._copies.values():
                inner.insert(0, "_")
            self._copies[path] = str(PurePosixPath(CODE, *inner))

    def names(self) -> list[str]:
        return [*self._copies.values(), *[OBJECTS] * self._objects]

    def files(self) -> Iterator[tuple[str, bytes]]:
        yield from ((copy, path.read_bytes()) for path, copy in self._copies.items())
        if self._objects and (data := pickled(self._document)) and len(data) <= MAX_BYTES:
            yield OBJECTS, data

    def inventory(self, folder: Path) -> dict[str, Any]:
        def listed(path: Path) -> Listed:
            name = path.as_posix()
            return Listed(
                name, checksum(path), self._copies.get(path, ""), self._named.get(name, "")
            )

        return asdict(
            Inventory(
                self._experiment.name,
                self._experiment.overrides,
                relative(Path.cwd(), folder),
                code=[listed(path) for path in self._paths if path in self._copies],
                data=[listed(path) for path in self._paths if path not in self._copies],
                scripts=[listed(path) for path in self._scripts if path in self._copies],
                import_from=self._roots,
                packages=self._packages,
                objects=self._objects,
            )
        )


def _is_code(path: Path) -> bool:
    is_source = bool(_SOURCE.fullmatch(path.suffix)) and path.is_file()
    return is_source and path.stat().st_size <= MAX_BYTES and not is_installed(path.absolute())


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list | tuple):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _leaves(inner)
    else:
        yield value


def _needs_pickle(value: Any) -> bool:
    """False for plain data, and for a function that its name in `config.yaml` finds again."""
    if isinstance(value, str | int | float | None):
        return False
    return ".".join(importable(value) or ()) != identity(value)
