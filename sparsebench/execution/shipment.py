"""The user's code and input files, packed for workers that share no file system with the run."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from sparsebench.execution.plan import Entry
from sparsebench.store.fingerprints import Code
from sparsebench.store.inputs import map_texts
from sparsebench.store.modules import package_of
from sparsebench.store.sources import PACKAGE, file_digest
from sparsebench.trials.instance import Source
from sparsebench.trials.trial import Cell
from sparsebench.util.hashes import files_below


def code_digest(name: str) -> str:
    """The hash of `sparsebench/FILE`, or the version of an installed module; "" if it is absent."""
    if "/" in name:
        return file_digest(PACKAGE.parent / name)
    return package.version if (package := package_of(name)) else ""


class Shipment:
    """An archive to unpack in a worker's folder, and the code that a worker must have installed.

    Files keep their places relative to the working directory and to the user's modules, so that
    code which opens one by such a path finds it.
    """

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.installed: dict[str, str] = {}
        self._files: dict[str, Path] = {}
        self._roots = [Path.cwd()]
        self._outside: dict[Path, str] = {}
        self._sources: dict[int, Source] = {}
        reads = dict.fromkeys(entry.reads for entry in entries)
        for code in dict.fromkeys(code for read in reads for code in read.codes):
            self._add_code(code)
        inputs = {text: path for read in reads for text, path in read.inputs.items()}
        places = {text: self._add_input(path) for text, path in inputs.items()}
        # Text that finds its file as it stands is left alone, since it may only look like a path.
        self._moved = {t: place for t, place in places.items() if Path(t) != Path(place)}

    def adapt(self, cell: Cell) -> Cell:
        """The cell with its input files named as in the archive. Its seeds stay as they are."""
        if id(source := cell.source) not in self._sources:
            self._sources[id(source)] = replace(source, parameters=self._renamed(source.parameters))
        setup = replace(cell.setup, options=self._renamed(cell.setup.options))
        return replace(cell, source=self._sources[id(source)], setup=setup)

    def _renamed(self, options: dict[str, Any]) -> dict[str, Any]:
        def rename(text: str) -> str:
            file, _, part = text.rpartition(":")
            if text not in self._moved and file in self._moved:
                return f"{self._moved[file]}:{part}"
            return self._moved.get(text, text)

        return map_texts(rename, options)

    def archive(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", strict_timestamps=False) as archive:
            for name, path in self._files.items():
                archive.write(path, name)
        return buffer.getvalue()

    def _add_code(self, code: Code) -> None:
        ours = [name for name in code.parts if name.startswith("sparsebench/")]
        for name in {*ours, *code.packages} - self.installed.keys():
            self.installed[name] = code_digest(name)
        for name, path in code.files.items():
            if name not in self.installed:
                self._files[name] = path
                if (root := path.parents[name.count("/")]) not in self._roots:
                    self._roots.append(root)

    def _add_input(self, path: Path) -> str:
        inside = [] if ".." in path.parts else [*filter(path.is_relative_to, self._roots)]
        places = [path.relative_to(root).as_posix() for root in inside]
        places = [place for place in places if self._files.get(place, path) == path]
        if not places:
            # Neighbours stay together, in a folder with a name that no module can have.
            folder = self._outside.setdefault(path.parent.resolve(), f"input-{len(self._outside)}")
            places = [f"{folder}/{path.name}"]
        for place in places:
            self._files[place] = path
            for inner in files_below(path) if path.is_dir() else ():
                self._files[str(PurePosixPath(place, *inner.relative_to(path).parts))] = inner
        return places[0]
