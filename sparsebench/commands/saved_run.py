"""A finished run, set up again from its folder. Unlike `load`, this imports the code it names."""

import contextlib
import json
import pickle
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from sparsebench.config.library import Library, read_yaml
from sparsebench.config.resolve import resolve
from sparsebench.config.schema import Experiment
from sparsebench.core.options.validation import build
from sparsebench.execution.progress import notify
from sparsebench.report.output.inventory import MAX_BYTES, OBJECTS, Inventory, Listed, checksum
from sparsebench.store.inputs import map_texts

_RUN_FILES = ("trials.parquet", "summary.csv", "config.yaml", "provenance.json")


class _NoFiles(Library):
    """A saved config is complete, so no solver's file may be laid under it again."""

    def paths(self, group: str) -> dict[str, Path]:
        return {}


def check_finished(folder: Path) -> None:
    for name in _RUN_FILES:
        if not (folder / name).is_file():
            raise ValueError(f"{folder} is not a finished run: it has no {name}")


class SavedRun:
    """`document` is the config with its Python objects, if this process ran it and still has it."""

    def __init__(self, folder: str | Path, document: dict[str, Any] | None = None) -> None:
        check_finished(folder := Path(folder).expanduser())
        self.folder, self._document = folder.resolve(), document
        record = json.loads((folder / "provenance.json").read_bytes())
        # Releases up to 0.2.0 kept no code, and named the experiment only in the command.
        self.keeps_code = "needs" in record
        name = re.search(r"experiment=([\w.+-]+)", record.get("command", ""))
        needs = record.get("needs") or {"experiment": name[1] if name else "custom"}
        self.needs = build(Inventory, needs, "provenance.json: needs.")
        self._origin = self.folder / self.needs.directory
        self._moved: dict[str, str] = {}
        # For each job of a multirun, the values that set it apart.
        self.varied: list[dict[str, Any]] = []

    def experiments(self, **settings: Any) -> list[Experiment]:
        """One for each job, with these settings changed. Call it within `at_hand` or `staged`."""
        document = self._document or self._read_config()
        jobs = document.get("jobs") or [document]
        self.varied = document.get("varied") or [{}] * len(jobs)
        return [
            resolve(self.needs.experiment, self._renamed(job) | settings, [], _NoFiles())
            for job in jobs
        ]

    def _read_config(self) -> dict[str, Any]:
        if not self.needs.objects:
            return read_yaml(self.folder / "config.yaml")
        if not (self.folder / OBJECTS).is_file():
            raise ValueError(
                f"the run in {self.folder} was given Python objects that it could not keep: they "
                f"exceed {MAX_BYTES:,} bytes, or cannot be pickled. Use the results that "
                "sparsebench.run returns, or put the functions in a module and the data in files"
            )
        try:
            return pickle.loads((self.folder / OBJECTS).read_bytes())
        except Exception as error:
            raise ValueError(
                f"cannot load {self.folder / OBJECTS}, which needs the run's packages and its "
                f"version of Python: {type(error).__name__}: {error}"
            ) from None

    def _renamed(self, document: dict[str, Any]) -> dict[str, Any]:
        def rename(text: str) -> str:
            file, colon, part = text.rpartition(":")
            moved = self._moved
            return moved[file] + colon + part if file in moved else moved.get(text, text)

        return map_texts(rename, document)

    @contextlib.contextmanager
    def at_hand(self, edited: bool) -> Iterator[None]:
        """Work where the user's own files are, or else among the folder's copies.

        `edited` accepts files that have changed since the run, as when a solver is being mended.
        """
        listed = [*self.needs.code, *self.needs.data]
        for home in filter(Path.is_dir, (Path.cwd(), self._origin)):
            if not all((home / file.path).exists() for file in listed):
                continue
            changed = [file.path for file in listed if checksum(home / file.path) != file.sha256]
            if edited or not changed:
                if changed:
                    notify(f"Note: this uses {', '.join(changed)} as edited since the run.")
                with contextlib.chdir(home), self._importing():
                    yield
                return
        with self.staged():
            yield

    @contextlib.contextmanager
    def staged(self) -> Iterator[None]:
        """Work in a temporary directory that has the folder's code, and links to the data."""
        needs, data = self.needs, self._find_data()
        for file in needs.code:
            if checksum(self.folder / file.copy) != file.sha256:
                raise ValueError(
                    f"{self.folder / file.copy} is missing, or is not as the run left it"
                )
        places = {file: self.folder / file.copy for file in needs.code} | data
        depth = max((Path(file.path).parts.count("..") for file in places), default=0)
        with tempfile.TemporaryDirectory(prefix="sparsebench-") as root:
            (home := Path(root).resolve().joinpath(*["work"] * depth)).mkdir(0o700, True, True)
            intact = all(checksum(self._origin / file.path) == file.sha256 for file in needs.code)
            # A folder comes before the files in it, which it then provides.
            for file in sorted(places, key=lambda file: file.path):
                if not (place := home / file.path).exists():
                    if not place.resolve().is_relative_to(Path(root).resolve()):
                        raise ValueError(
                            f"provenance.json lists a path that leads away: {file.path}"
                        )
                    _put(places[file], place, link=not file.copy)
                # A path seeds the draws of a function that gets it, so it stays if it can.
                found = file.named and checksum(Path(file.named).expanduser()) == file.sha256
                if file.named and not (found and (intact or not file.copy)):
                    self._moved[file.named] = file.path
            with contextlib.chdir(home), self._importing(), _fresh_modules(needs):
                yield

    def _find_data(self) -> dict[Listed, Path]:
        found, faults = {}, []
        for file in self.needs.data:
            places = [home / file.path for home in (Path.cwd(), self._origin, self.folder)]
            places += [home / Path(file.path).name for home in (Path.cwd(), self.folder)]
            places += [Path(file.named).expanduser()] * bool(file.named)
            places = list(dict.fromkeys(place.resolve() for place in places if place.exists()))
            if match := next((place for place in places if checksum(place) == file.sha256), None):
                found[file] = match
            else:
                fault = "has other contents" if places else "is missing"
                faults.append(
                    f"{file.named or file.path} {fault} (its hash is {file.sha256[:12]}…)"
                )
        if faults:
            raise ValueError(
                f"the run read data that its folder does not keep: {'; '.join(faults)}. "
                f"Put the run's own version in the working directory, or in {self.folder}"
            )
        return found

    @contextlib.contextmanager
    def _importing(self) -> Iterator[None]:
        before = list(sys.path)
        sys.path[:0] = [str(Path(root).resolve()) for root in self.needs.import_from]
        try:
            yield
        finally:
            sys.path[:] = before


def _put(original: Path, place: Path, link: bool) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    if link:
        with contextlib.suppress(OSError):  # Windows may allow no links
            return place.symlink_to(original, original.is_dir())
    (shutil.copytree if original.is_dir() else shutil.copy)(original, place)
    return None


@contextlib.contextmanager
def _fresh_modules(needs: Inventory) -> Iterator[None]:
    """The folder's modules stand in for any of the same names that this process has imported."""
    tops = {
        Path(file.path).relative_to(folder).parts[0].partition(".")[0]
        for file in needs.code
        for folder in needs.import_from
        if Path(file.path).is_relative_to(folder) and not file.path.endswith(".m")
    }

    def take_out() -> Mapping[str, Any]:
        names = [name for name in sys.modules if name.partition(".")[0] in tops]
        return {name: sys.modules.pop(name) for name in names}

    theirs = take_out()
    try:
        yield
    finally:
        take_out()
        sys.modules.update(theirs)
