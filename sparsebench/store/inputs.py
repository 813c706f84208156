"""The files that a config names, and noticing when a keyed file changes during a run."""

import contextlib
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sparsebench.store.sources import file_digest
from sparsebench.util.hashes import files_below

# Looking at the files takes at most this fraction of a run's time.
_SHARE_OF_TIME = 0.02


def map_texts(change: Callable[[str], str], value: Any) -> Any:
    """The option with `change` applied to each text in it."""
    if isinstance(value, str | Path):
        return value if (text := change(str(value))) == str(value) else type(value)(text)
    if type(value) in (list, tuple):
        return type(value)(map_texts(change, item) for item in value)
    if type(value) is dict:
        return {key: map_texts(change, item) for key, item in value.items()}
    return value


def texts_in(value: Any) -> list[str]:
    found: list[str] = []
    map_texts(lambda text: found.append(text) or text, value)  # type: ignore[func-returns-value]
    return found


def named_path(text: str, store: str) -> Path | None:
    """The existing file or folder that an option's text names, unless runs write in it."""
    with contextlib.suppress(OSError, ValueError, RuntimeError):
        path = Path(text).expanduser().absolute()
        if path.is_file() or (path.is_dir() and not _is_place_of_work(path, store)):
            return path
    return None


def _is_place_of_work(folder: Path, store: str) -> bool:
    busy = (Path.cwd(), Path.home(), Path(tempfile.gettempdir()), Path(store).expanduser())
    return any(place.resolve().is_relative_to(folder.resolve()) for place in busy)


def _state(path: Path) -> list[tuple[int, ...]] | None:
    try:
        stats = [file.stat() for file in (files_below(path) if path.is_dir() else [path])]
    except OSError:
        return None
    return [(stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for stat in stats]


class Watch:
    """Holds the keyed files to their hashes, so that no row is stored under another code's key."""

    def __init__(self, digests: Mapping[Path, str]) -> None:
        self._digests = dict(digests)
        self._states: dict[Path, Any] = {}
        self._outputs: set[Path] = set()
        self._due = 0.0
        self._broken: ValueError | None = None

    def release(self, written: Path) -> None:
        """A solver writes this file itself, so it is a log or a cache."""
        self._outputs |= {written, *written.parents}

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def check(self) -> None:
        if self._broken:
            raise self._broken
        started = time.monotonic()
        changed = [path for path in self._digests if self._has_changed(path)]
        self._due = started + min((time.monotonic() - started) / _SHARE_OF_TIME, 5.0)
        # A worker's word that it wrote the file may still be on its way, or an editor half done.
        time.sleep(0.2 if changed else 0)
        for path in filter(self._has_changed, changed):
            self._broken = ValueError(
                f"{path} changed during the run. The trials from before the change are stored "
                "as those of the old version; run it again to use the new one"
            )
            raise self._broken

    def _has_changed(self, path: Path) -> bool:
        state = _state(path)
        if path in self._outputs or state == self._states.get(path, ()):
            return False
        if file_digest(path) != self._digests[path]:
            return True
        self._states[path] = state
        return False
