"""An output folder, with a record of which files in it were written by runs."""

import contextlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import yaml

from sparsebench.util.files import replacing, write_text
from sparsebench.util.hashes import digest

# Each line lists files with their hashes. Lines are only appended, and before the files are
# written, so that neither a kill nor a concurrent run leaves a file of ours unrecorded.
RECORD = ".sparsebench-files"
RUN_FILES = ("trials.parquet", "summary.csv", "config.yaml", "provenance.json", "index.html")
FIGURE_SUFFIXES = (".png", ".pdf", ".figure.csv", ".figure.json", ".figure.tex")
TABLE_SUFFIXES = (".md", ".tex")
_MAX_LINES = 1000


class Folder:
    """Replaces only what a run wrote, and nobody has changed since.

    Leaving a `with` block removes those of its own files that the block neither wrote nor kept.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._current: dict[str, str] = {}
        self._read()

    def _read(self) -> None:
        self._lines: list[dict[str, Any]] = []
        with contextlib.suppress(OSError):
            for line in (self.path / RECORD).read_bytes().splitlines():
                with contextlib.suppress(ValueError, TypeError, KeyError, AttributeError):
                    entry = json.loads(line)
                    if all(map(_is_inside, entry["files"].keys())):
                        self._lines.append(entry)
        self._own = {pair for line in self._lines for pair in line["files"].items()}
        self._adopted = {}
        if ("provenance.json", self._digest("provenance.json")) not in self._own:
            self._adopted = {n: d for n in _unrecorded(self.path) if (d := self._digest(n))}
            self._own |= self._adopted.items()

    def _digest(self, name: str) -> str:
        try:
            return digest((self.path / name).read_bytes())
        except OSError:
            return ""

    def check(self, names: Iterable[str]) -> None:
        """Raise if writing these would replace a file of the user's."""
        found = {name: self._digest(name) for name in names if (self.path / name).exists()}
        if not self._own.issuperset(found.items()):
            self._read()  # another run may just have written it
        if theirs := [name for name, d in found.items() if (name, d) not in self._own]:
            raise ValueError(
                f"{self.path} holds {', '.join(theirs)}, which no run wrote or which has been "
                "edited since; move it away, or choose another output_dir"
            )

    def write(self, name: str, data: str | bytes) -> None:
        data = data.encode(errors="backslashreplace") if isinstance(data, str) else data
        self.check([name])
        self._current[name] = new = digest(data)
        if (name, new) not in self._own or self._adopted:
            self._record({"files": {name: new}})
        if self._digest(name) != new:
            with replacing(self.path / name) as temporary:
                temporary.write_bytes(data)

    def remember(self, stamp: str, names: Iterable[str] | None = None, note: str = "") -> None:
        """Record that these files, or all of the runs' files here, follow from `stamp`."""
        names = {name for name, _ in self._own} if names is None else names
        files = {name: d for name in sorted(names) if (name, d := self._digest(name)) in self._own}
        if (line := {"files": files, "stamp": stamp, "note": note}) not in self._lines:
            self._record(line)

    def keep(self, stamp: str) -> str | None:
        """If the files of `stamp` are all still there, keep them and return its note."""
        for line in reversed(self._lines):
            files = line["files"]
            if line.get("stamp") == stamp and all(self._digest(n) == d for n, d in files.items()):
                self._current |= files
                return str(line.get("note", ""))
        return None

    def _record(self, line: dict[str, Any]) -> None:
        lines = [{"files": self._adopted}] * bool(self._adopted) + [line]
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with (self.path / RECORD).open("ab") as record:
                # A new line first, in case a full disk has cut the last one short.
                record.write("".join(f"\n{json.dumps(each)}" for each in lines).encode())
        except OSError as error:
            raise OSError(f"cannot write in {self.path}: {error.strerror}") from None
        self._lines += lines
        self._own |= line["files"].items()
        self._adopted = {}

    def remove_outdated(self, but: Iterable[str] = ()) -> None:
        for name in {name for name, _ in self._own}.difference(self._current, but):
            if (name, self._digest(name)) in self._own:
                (self.path / name).unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is not None:
            return
        self.remove_outdated()
        if len(self._lines) > _MAX_LINES:
            live = [line for line in self._lines if line["files"].items() <= self._current.items()]
            lines = dict.fromkeys(map(json.dumps, [*live, {"files": self._current}]))
            write_text(self.path / RECORD, "\n".join(lines))


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def _start_of(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(4096).decode(errors="replace")
    return ""


def _unrecorded(folder: Path) -> list[str]:
    """The files that a run has left without a record, as release 0.1.0 did."""
    names = []
    with contextlib.suppress(
        OSError, ValueError, TypeError, KeyError, AttributeError, yaml.YAMLError
    ):
        if "store_format" in json.loads((folder / "provenance.json").read_bytes()):
            names += ["provenance.json", "trials.parquet", "config.yaml", "verdicts.csv"]
            config = yaml.safe_load((folder / "config.yaml").read_bytes())
            # A multirun lists its jobs, and adds a figure if they have none.
            names += [f"sweep{suffix}" for suffix in FIGURE_SUFFIXES] * ("jobs" in config)
            for job in config.get("jobs") or [config]:
                names += _declared(folder, job)
    if names or not (folder / RECORD).exists():
        # A report of all experiments has a page alone, and a multirun of several a summary alone.
        first = "solver" if names else "experiment,solver"
        summary = re.match(f"{first},.*trials,success_rate,", _start_of(folder / "summary.csv"))
        names += ["summary.csv"] * bool(summary)
        if "<title>sparsebench: " in _start_of(folder / "index.html"):
            names += ["index.html", "plotly.min.js"]
    return [*filter(_is_inside, names)]


def _declared(folder: Path, config: dict[str, Any]) -> list[str]:
    figures, tables = config.get("figures") or {}, config.get("tables") or {"overview": True}
    names = [name + suffix for name in figures if figures[name] for suffix in FIGURE_SUFFIXES]
    names += [name + suffix for name in tables if tables[name] for suffix in TABLE_SUFFIXES]
    solvers = "|".join(map(re.escape, config["solver"]))
    for path in folder.glob("solutions/*.np[yz]") if config.get("save_solutions") else ():
        names += [f"solutions/{path.name}"] * bool(re.fullmatch(f"({solvers})(-.*=.*)?", path.stem))
    return names
