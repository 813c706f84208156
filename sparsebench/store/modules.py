"""Where a module is and whose it is, found without importing it."""

import contextlib
import importlib.util
import re
import sys
from functools import lru_cache
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import NamedTuple

from sparsebench.store.sources import PACKAGE, file_digest
from sparsebench.util import frames
from sparsebench.util.frames import SITES, is_standard
from sparsebench.util.hashes import digest


class Package(NamedTuple):
    """An installed distribution."""

    name: str
    version: str
    # Tells two builds apart that have one version number.
    build: str
    metadata: Path
    checksum: str


def is_ours(module: str) -> bool:
    return module.partition(".")[0] == "sparsebench"


def _places(top: str) -> list[Path]:
    """A top-level package's folders, or a module's file. It asks editable installs' finders too."""
    if top == "sparsebench":
        return [PACKAGE]
    with contextlib.suppress(ImportError, ValueError, AttributeError):
        if spec := importlib.util.find_spec(top):
            found = spec.submodule_search_locations or [str(spec.origin)] * spec.has_location
            return [Path(place).absolute() for place in found if place]
    file = getattr(sys.modules.get(top), "__file__", None)
    return [Path(file).absolute()] if isinstance(file, str) else []


def locate(module: str) -> Path | None:
    top, *inner = module.split(".")
    for place in _places(top):
        if place.is_file():
            return None if inner else place
        base = place.joinpath(*inner)
        beside = [Path(f"{base}{suffix}") for suffix in reversed(all_suffixes())] if inner else []
        for path in (base / "__init__.py", *beside):
            if path.is_file():
                return path
    return None


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


@lru_cache(maxsize=256)
def _record_of(place: Path, modified: int) -> Path | None:
    """The folder in which the installer described the package at `place`."""
    top, root = place.name.partition(".")[0], place.parent
    # In a project's own folder, an egg-info belongs to an editable install.
    records = [*root.glob("*.dist-info"), *(root.glob("*.egg-info") if root.name in SITES else ())]
    for record in sorted(records, key=lambda r: (r.name[:1] != top[:1], top not in r.name, r.name)):
        if listed := _text(record / "RECORD"):
            if f"\n{place.name}{'/' if place.is_dir() else ','}" in f"\n{listed}":
                return record
        elif top in (record.name.partition("-")[0], *_text(record / "top_level.txt").split()):
            return record
    return None


def _record(place: Path) -> Path | None:
    return _record_of(place, place.parent.stat().st_mtime_ns) if place.exists() else None


def package_of(module: str) -> Package | None:
    for place in _places(module.partition(".")[0]):
        if record := _record(place):
            metadata = record / ("METADATA" if record.suffix == ".dist-info" else "PKG-INFO")
            fields = dict(re.findall(r"(?m)^(Name|Version): (.*)", _text(metadata))[:2])
            sources = re.findall(r"(?m)^\w.*\.py,.*", _text(record / "RECORD"))
            name, version = fields.get("Name", place.name), fields.get("Version", record.name)
            return Package(name, version, digest(*sorted(sources)), metadata, file_digest(metadata))
    return None


def is_installed(path: Path) -> bool:
    """Also of a package that lies outside site-packages, as after `pip install --target`."""
    if frames.is_installed(path):
        return True
    roots = {Path(entry).absolute() for entry in sys.path}
    return any(_record(place) for place in (path, *path.parents) if place.parent in roots)


def is_users(module: str) -> bool:
    """Whether it is code that no version number describes, such as an editable install."""
    places = [] if is_ours(module) else _places(module.partition(".")[0])
    return any(not is_standard(place) and not _record(place) for place in places)
