"""Work that many trials need, done by one worker and kept in the store: training and tuning.

Workers meet only in the store's folder, so this holds for any backend and for concurrent jobs.
"""

import contextlib
import logging
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Protocol, TypeVar

from filelock import FileLock

from sparsebench.util.files import replacing
from sparsebench.util.hashes import digest

T = TypeVar("T")
_FOLDER = "shared"
_log = logging.getLogger(__name__)


class Format(Protocol):
    """A module such as `json` or `cloudpickle`."""

    def dumps(self, value: Any, /) -> str | bytes: ...

    def loads(self, data: bytes, /) -> Any: ...


def once(store: Path | None, name: str, compute: Callable[[], T], format: Format) -> T:
    """The stored value of `name`. If there is none, one process computes it and the rest wait.

    A name starts with its owner's key and a dot. A worker that cannot see the store, or write in
    it, computes for itself.
    """
    if store is None or not store.is_dir():
        return compute()
    path = store / _FOLDER / name
    lock = path.with_name(f".{name}.lock")
    with contextlib.ExitStack() as held:
        if not (found := _read(path, format)):
            with contextlib.suppress(OSError, NotImplementedError):
                path.parent.mkdir(exist_ok=True)
                held.enter_context(FileLock(lock))
            found = _read(path, format)
        if found:
            return found[0]
        value = compute()
        try:
            data = format.dumps(value)
            data = data.encode() if isinstance(data, str) else data
            with replacing(path) as temporary:
                temporary.write_bytes(digest(data).encode() + b"\n" + data)
        except Exception as error:
            _log.warning(f"Each worker repeats a setup or a search that cannot be stored: {error}")
        else:
            with contextlib.suppress(OSError):  # whoever locks it from now on finds the value
                lock.unlink()
        return value


def _read(path: Path, format: Format) -> list[Any]:
    """The value in a list, or an empty list if the file is absent, damaged or unreadable."""
    with contextlib.suppress(Exception):
        checksum, _, data = path.read_bytes().partition(b"\n")
        if checksum.decode() == digest(data):
            return [format.loads(data)]
    return []


def files(store: Path) -> dict[Path, str]:
    """Each file of shared work, with its owner's key."""
    return {path: path.name.partition(".")[0] for path in (store / _FOLDER).glob("[!.]*")}


def forget(store: Path, owners: Collection[str]) -> None:
    for path, owner in files(store).items() if owners else ():
        if owner in owners:
            path.unlink(missing_ok=True)
