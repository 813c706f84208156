"""Finding config files by name: the user's folders first, then those that ship."""

import io
import re
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import yaml

from sparsebench.config.interpolation import escape_advice
from sparsebench.config.limits import MAX_YAML_BYTES, check_yaml
from sparsebench.config.spelling import as_meant
from sparsebench.util.messages import naming, unknown

BUILT_IN = Path(str(files("sparsebench.conf")))
PAPERS = Path(str(files("sparsebench.experiments")))
GROUPS = ("experiment", "problem", "solver", "budget")


def read_text(path: Path, most_bytes: int = -1) -> str:
    with path.open("rb") as file:
        data = file.read(most_bytes)
    # A byte-order mark, or else the zero half of the first letter.
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    return data.decode("utf-8-sig", errors="replace")


def read_yaml(path: Path, typed: bool = False) -> dict[str, Any]:
    """A file that a program wrote, or with `typed` one that a person did."""
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    text = ""
    try:
        text = read_text(path)
        if (bad := text.find("\ufffd")) >= 0:
            line = text.count("\n", 0, bad) + 1
            raise ValueError(f"cannot read {path}: line {line} is not UTF-8; save it as UTF-8")
        with naming(f"cannot read {path}"):
            check_yaml(text)
            meant = as_meant(text) if typed else text
        content = OmegaConf.to_container(OmegaConf.load(io.StringIO(meant)))
    except (yaml.YAMLError, OSError, OmegaConfBaseException) as error:
        raise ValueError(f"cannot read {path}: {_cause(error, text)}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold `key: value` lines")
    return {str(key): value for key, value in content.items()}


def _cause(error: Exception, text: str) -> str:
    """The parser's complaint in one line, with its usual remedy."""
    if key := getattr(error, "full_key", None):
        return f"{key}: {str(error).splitlines()[0]}{escape_advice(error)}"
    cause = " ".join(re.sub(r'in "<[^>]*>",', "at", str(error)).split())
    row = mark.line if (mark := getattr(error, "problem_mark", None)) else len(text)
    line, before = ("".join(text.splitlines()[start : row + 1]) for start in (row, max(0, row - 1)))
    remedies = {
        "indent with spaces": re.match(r" *\t", line),
        "remove the code fence": line.startswith("```"),
        "replace the no-break spaces with ordinary ones": "\xa0" in before,
        "put text that has a backslash in single quotes": "escape" in cause,
        "check the indentation, and put text that has a colon in quotes": "mapping values" in cause,
    }
    return "; ".join([cause, *[remedy for remedy, fits in remedies.items() if fits][:1]])


def read_config(path: Path) -> dict[str, Any]:
    """Unlike the record of a large multirun, what a person writes is small."""
    if path.is_file() and path.stat().st_size > MAX_YAML_BYTES:
        raise ValueError(f"{path} is above the limit of {MAX_YAML_BYTES:,} bytes for a config")
    return read_yaml(path, typed=True)


@cache
def read_paper(name: str) -> dict[str, Any]:
    """A paper's citation, published numbers and our departures. Callers share it."""
    known = [path.stem for path in PAPERS.glob("*.yaml")]
    if name not in known:
        raise ValueError(unknown("paper", name, known))
    return read_yaml(PAPERS / f"{name}.yaml")


def split_search_path(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    """The folders that an override of `hydra.searchpath` lists, and the other arguments."""
    folders, others = [], []
    for argument in arguments:
        if not (listed := re.fullmatch(r"\+*hydra\.searchpath=\[?(.*?)\]?", argument)):
            others.append(argument)
            continue
        for entry in filter(None, (entry.strip(" '\"") for entry in listed[1].split(","))):
            package = entry.removeprefix("pkg://").replace("/", ".")
            try:
                folders.append(
                    str(files(package))
                    if entry.startswith("pkg://")
                    else entry.removeprefix("file://")
                )
            except ImportError:
                raise ValueError(f"hydra.searchpath: there is no package {package}") from None
    return folders, others


class Library:
    """The configs of one command. `opened` is the time that `${now:…}` gives in all its jobs."""

    def __init__(self, folders: Sequence[str | Path] = ()) -> None:
        self.folders = [Path(folder).resolve() for folder in folders]
        for folder in self.folders:
            if not folder.is_dir():
                raise ValueError(f"--config-dir: there is no folder {folder}")
        self.opened = datetime.now()
        self._noted: set[str] = set()

    def note(self, text: str) -> None:
        """Tell the user once, however many jobs there are."""
        if text not in self._noted:
            self._noted.add(text)
            print(f"Note: {text}.", file=sys.stderr)

    def paths(self, group: str) -> dict[str, Path]:
        roots = [BUILT_IN, *reversed(self.folders)]
        return dict(sorted({p.stem: p for r in roots for p in (r / group).glob("*.yaml")}.items()))

    def path(self, group: str, name: str) -> Path:
        paths = self.paths(group)
        if name not in paths:
            raise self.not_found(group, name, paths)
        return paths[name]

    def not_found(self, group: str, name: str, known: Iterable[str]) -> ValueError:
        """Points at a misplaced file if there is one, and otherwise at the nearest names."""
        for folder in self.folders:
            for place in (
                f"{name}.yaml",
                f"{name}.yml",
                f"{group}/{name}.yml",
                f"{group}/{name}.YAML",
            ):
                if (folder / place).is_file():
                    return ValueError(f"move {folder / place} to {folder / group / name}.yaml")
        return ValueError(unknown(group, name, known))

    def read(self, group: str, name: str) -> dict[str, Any]:
        return read_config(self.path(group, name))

    def replaces_built_in(self, group: str, name: str) -> bool:
        built_in = BUILT_IN / group / f"{name}.yaml"
        return built_in.is_file() and not self.path(group, name).samefile(built_in)

    def describe(self, group: str) -> dict[str, str]:
        """Each file's first comment line, which by convention says what it is."""
        described = {}
        for name, path in self.paths(group).items():
            lines = read_text(path, 4096).splitlines()[:2]
            comments = [line[1:].strip() for line in lines if line[:1] == "#"]
            described[name] = next((c for c in comments if not c.startswith("@package")), "")
        return described
