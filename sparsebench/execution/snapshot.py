"""Making a worker run the code that was keyed, and noting the code that no key covers."""

import contextlib
import importlib
import inspect
import json
import os
import pickle
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sparsebench.store.modules import is_installed
from sparsebench.store.objects import Global, Value, Walk, pickled
from sparsebench.store.sources import file_digest
from sparsebench.util.hashes import FILES_USED

if TYPE_CHECKING:  # a worker has no use for the planner
    from sparsebench.execution.plan import Entry, Reads


@dataclass(frozen=True)
class Refusal:
    """A worker's word that it cannot run the keyed code."""

    reason: str


@dataclass(frozen=True)
class Written:
    """A worker's word that a solver writes to one of its input files."""

    path: Path


def _mark(path: Path, digest: str) -> str:
    """Tells a file from others, in whichever folder a worker has it."""
    return f"{path.name} {digest}"


@lru_cache(maxsize=256)
def _marks(reads: "Reads") -> frozenset[str]:
    return frozenset(_mark(path, digest) for path, digest in reads.digests.items())


@dataclass(frozen=True)
class Snapshot:
    """What each worker is told once, of the user's code as the run saw it.

    Attributes:
        values: Each global that a trial can read, with its pickle if it has one.
        covered: For each cell that runs the user's code, the files that it need not note.
        inputs: The files and folders that options name.
        packages: The measured packages, with their versions.
    """

    values: dict[Global, tuple[Value, bytes | None]]
    covered: dict[str, frozenset[str]]
    inputs: frozenset[Path]
    packages: dict[str, str]

    @classmethod
    def of(cls, entries: Iterable["Entry"]) -> "Snapshot":
        reads = {entry.cell.key: entry.reads for entry in entries}
        codes = {id(code): code for read in reads.values() for code in read.codes}.values()
        values = {place: value for code in codes for place, value in code.globals.items()}
        own = {key: _marks(read) for key, read in reads.items() if read.has_users}
        everything = frozenset[str]().union(*own.values())
        # A worker imports a module once, so it cannot tell which of its cells use it.
        covered = {key: own[key] if reads[key].imports_by_name else everything for key in own}
        return cls(
            {p: (v, pickled(getattr(sys.modules[p[0]], p[1], None))) for p, v in values.items()},
            covered,
            frozenset(path for read in reads.values() for path in read.inputs.values()),
            {p.name: p.version for code in codes for p in code.packages.values()},
        )

    def serves(self, later: "Snapshot") -> bool:
        """Whether a worker that was told this can run `later`: its own cells, or built-in ones."""
        if self.inputs or later.inputs:
            return False
        if later.covered:
            return later.covered.keys() <= self.covered.keys()
        return not (self.values or self.covered or later.values)

    def restore(self, say: Callable[[str | Refusal], None]) -> None:
        """In a worker: give the user's modules the values that they have in the run's process."""
        for module in sorted({module for module, _ in self.values}):
            # Each trial reports a module that cannot be imported.
            with contextlib.suppress(Exception):
                importlib.import_module(module)
        for (module, name), (value, data) in self.values.items():
            if module not in sys.modules or Walk().value((module, name)) == value:
                continue
            own, theirs = getattr(sys.modules[module], name, None), None
            with contextlib.suppress(Exception):
                setattr(sys.modules[module], name, theirs := pickle.loads(data or b""))
            found = Walk().value((module, name))
            # Pickle sends only the name of a function or class. If unpickling gave this worker's
            # own object back, the run's different version of it has not arrived.
            by_name = theirs is own and (inspect.isroutine(own) or inspect.isclass(own))
            if found is None or found.code != value.code or by_name:
                say(
                    Refusal(
                        f"{module}.{name} differs in memory from its file, which the workers "
                        f"import; reload {module}, or restart Python"
                    )
                )
            elif data is not None:
                say(
                    f"Using {module}.{name} as it is in memory; a fresh import gives another value."
                )


class Observer:
    """In a worker: hears which files of code are loaded, however that is done."""

    def __init__(self, snapshot: Snapshot, say: Callable[[Written], None]) -> None:
        self._snapshot, self._say = snapshot, say
        self._loaded: dict[str, str] = {}
        self._notes: dict[str, str | None] = {}
        self._written: set[Path] = set()
        self._used: dict[Path, str] = {}
        self._pid, self._home = os.getpid(), Path.cwd()
        if snapshot.covered or snapshot.inputs:
            sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec":
            self._note_loading(getattr(arguments[0], "co_filename", None))
        elif event == "import":
            self._note_loading(arguments[1])  # the path of an extension module
        elif event == "ctypes.dlopen":
            self._note_loading(arguments[0])
        elif event == FILES_USED:
            self._used |= arguments[0]
        elif event == "open" and self._snapshot.inputs:
            file, _, flags = arguments
            if flags & (os.O_WRONLY | os.O_RDWR) and not isinstance(file, int):
                self._note_writing(Path(os.fsdecode(file)).absolute())

    def _note_loading(self, file: Any) -> None:
        path = Path(os.fsdecode(file or ""))
        with contextlib.suppress(OSError):
            if path.is_file() and not is_installed(path := path.absolute()):
                name = self._name(path)
                if name not in self._loaded:
                    self._loaded[name] = file_digest(path)
                    self._notes.clear()

    def _name(self, path: Path) -> str:
        return (
            path.relative_to(self._home) if path.is_relative_to(self._home) else path
        ).as_posix()

    def _note_writing(self, path: Path) -> None:
        for named in self._snapshot.inputs.intersection([path, *path.parents]) - self._written:
            if os.getpid() == self._pid:
                self._written.add(named)
                self._say(Written(named))

    def uncovered(self, key: str) -> str | None:
        """The files that the cell may have run though its key lacks them, with their hashes."""
        used, self._used = self._used, {}
        if beyond := {self._name(p): used[p] for p in used.keys() - self._snapshot.inputs}:
            return json.dumps(beyond, sort_keys=True)
        if key not in self._snapshot.covered:
            return None
        if key not in self._notes:
            covered = self._snapshot.covered[key]
            others = {n: d for n, d in self._loaded.items() if _mark(Path(n), d) not in covered}
            self._notes[key] = json.dumps(others, sort_keys=True) if others else None
        return self._notes[key]
