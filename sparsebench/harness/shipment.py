"""The user's code and input files, packed for workers that share no file system with the run."""

import importlib.util
import inspect
import io
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from sparsebench.core.fingerprint import _closure, _files, _is_library, source_digest
from sparsebench.core.options import InputPath, Options
from sparsebench.harness import trial
from sparsebench.harness.instance import Source
from sparsebench.harness.trial import Cell
from sparsebench.problems._limits import split_location


def _origin(module: str) -> Path | None:
    spec = importlib.util.find_spec(module)
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


def code_digest(module: str) -> str:
    """The hash of an installed module with its helpers, or "" if it is absent."""
    try:
        path = _origin(module)
    except ImportError:
        path = None
    return source_digest(module, path) if path else ""


class Shipment:
    """An archive to unpack in a worker's folder, and the code that a worker must have installed."""

    def __init__(self, cells: Iterable[Cell]) -> None:
        self.installed = {trial.__name__: code_digest(trial.__name__)}
        self._files: dict[str, Path] = {}
        self._places: dict[Path, str] = {}
        self._sources: dict[int, Source] = {}
        modules = set()
        for cell in cells:
            modules |= {inspect.getmodule(f) for f in (cell.source.function, cell.setup.function)}
            if id(cell.source) not in self._sources:
                self._sources[id(cell.source)] = self._with_inputs_moved(cell.source)
        for module in modules:
            if module is not None and module.__name__ != "__main__":
                self._add_module(module.__name__)

    def adapt(self, cell: Cell) -> Cell:
        """The cell with its input files named as in the archive. Its seeds stay as they are."""
        return replace(cell, source=self._sources[id(cell.source)])

    def archive(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
            for name, path in self._files.items():
                archive.write(path, name)
        return buffer.getvalue()

    def _add_module(self, module: str) -> None:
        if (path := _origin(module)) is None:
            return
        name = module.replace(".", "/") + ("/__init__.py" if path.stem == "__init__" else ".py")
        root = path.resolve().parents[name.count("/")]
        if module.startswith("sparsebench.") or _is_library(root):
            self.installed[module] = code_digest(module)
        elif module != "sparsebench" and name not in self._files:
            self._files[name] = path
            for other in [*dict(_closure(module, path.resolve())), module.rpartition(".")[0]]:
                if other and not other.endswith("/") and other not in self.installed:
                    self._add_module(other)

    def _with_inputs_moved(self, source: Source) -> Source:
        moved = {}
        for name in Options(source.function, skip=1).annotated(InputPath):
            if (location := source.parameters.get(name)) is not None:
                path, part = split_location(location)
                moved[name] = self._add_input(path.absolute()) + (f":{part}" if part else "")
        return replace(source, parameters=source.parameters | moved)

    def _add_input(self, path: Path) -> str:
        if path not in self._places:
            # No module can have this folder's name.
            self._places[path] = place = f"input-{len(self._places)}/{path.name}"
            self._files[place] = path
            for inner in _files(path) if path.is_dir() else ():
                self._files[f"{place}/{inner.relative_to(path).as_posix()}"] = inner
        return self._places[path]
