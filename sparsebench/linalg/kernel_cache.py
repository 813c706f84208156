"""A folder for each kernel's machine code, which numba's own cache fills.

Left alone, numba watches only the kernel's file, so it misses an edit to a helper in another. It
also trusts a damaged file, and two processes can give different code the same file name. So the
folder is named by a hash of all the sources, is used under a lock, and holds its own checksum.
"""

import contextlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import numpy as np
from filelock import FileLock

from sparsebench.util.hashes import digest

_LIBRARIES = {"numba", "numpy", "scipy", *sys.stdlib_module_names}
_KEEP_OUTDATED_SECONDS = 7 * 86_400
# For each module with kernels, a hash of its source and of what it imports.
_stamps: dict[str, tuple[object, str]] = {}
_numba_config = threading.Lock()


def _source(scope: dict[str, Any]) -> bytes:
    try:
        return Path(scope["__file__"]).read_bytes()
    except (KeyError, OSError, TypeError):
        return b""


def _frozen(value: Any) -> str | bytes:
    """What numba would freeze into a kernel that uses this global."""
    if isinstance(value, ModuleType):
        if value.__name__ in _stamps:
            return _stamps[value.__name__][1]
        return "" if value.__name__.partition(".")[0] in _LIBRARIES else _source(vars(value))
    if isinstance(value, np.ndarray):
        return value.tobytes()
    if isinstance(value, tuple):
        return digest(*map(_frozen, value))
    if isinstance(value, int | float | complex | str | np.generic | np.dtype):
        return repr(value)
    if isinstance(value, type):
        return repr(getattr(value, "_fields", ""))
    return _stamps.get(getattr(value, "__module__", ""), (None, ""))[1]


def _stamp(scope: dict[str, Any]) -> str:
    """Taken at a module's first kernel: after its imports, and before its file can be edited."""
    name, imported_as = scope["__name__"], scope.get("__spec__")
    if name not in _stamps or _stamps[name][0] is not imported_as:
        values = [value for key, value in scope.items() if not key.startswith("__")]
        _stamps.pop(name, None)
        _stamps[name] = imported_as, digest(_source(scope), *map(_frozen, values))
    return _stamps[name][1]


class KernelCache:
    """Where no folder can be written and locked, the kernel is compiled in every process."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._name = f"{function.__module__}.{function.__name__}"
        self._sources = _stamp(function.__globals__)
        self._folder: Path | None = None

    def dispatcher(self) -> Any:
        """numba's function, which loads or compiles the code for each new type of argument."""
        config: Any = numba.config
        self._folder = self._usable_folder()
        options: Any = self._options | {"nogil": True, "cache": self._folder is not None}
        with _numba_config:
            users, config.CACHE_DIR = config.CACHE_DIR, str(self._folder)
            try:
                return numba.njit(**options)(self._function)
            finally:
                config.CACHE_DIR = users

    def _usable_folder(self) -> Path | None:
        if not (file := Path(self._function.__code__.co_filename)).is_file():
            return None
        settings = [getattr(numba.config, name, None) for name in ("BOUNDSCHECK", "OPT")]
        tools = repr([numba.__version__, np.__version__, settings])
        name = f"{self._name}.{digest(self._sources, tools)[:16]}"
        home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
        for root in (os.environ.get("NUMBA_CACHE_DIR"), file.parent / "__pycache__", home):
            with contextlib.suppress(OSError, NotImplementedError):
                if root:
                    folder = Path(root, "sparsebench-kernels", name).absolute()
                    folder.mkdir(parents=True, exist_ok=True)
                    with FileLock(folder / "lock"):
                        (folder / "used").write_text("")
                    self._remove_outdated(folder)
                    return folder
        return None

    def _remove_outdated(self, current: Path) -> None:
        for mark in current.parent.glob(f"{self._name}.*/used"):
            if time.time() - mark.stat().st_mtime > _KEEP_OUTDATED_SECONDS:
                shutil.rmtree(mark.parent, ignore_errors=True)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """While one process compiles the kernel, the others wait, and then load its work."""
        with contextlib.ExitStack() as held:
            if (folder := self._folder) is not None:
                with contextlib.suppress(OSError):
                    held.enter_context(FileLock(folder / "lock"))
                    held.callback(_record_checksum, folder)
                    _remove_if_damaged(folder)
            yield


def _checksum(folder: Path) -> bytes:
    return digest(*(path.read_bytes() for path in sorted(folder.glob("*/*.nb[ic]")))).encode()


def _remove_if_damaged(folder: Path) -> None:
    record = folder / "checksum"
    if not record.is_file() or record.read_bytes() != _checksum(folder):
        for path in folder.glob("*/*.nb[ic]"):
            path.unlink()


def _record_checksum(folder: Path) -> None:
    with contextlib.suppress(OSError):
        (folder / "checksum").write_bytes(_checksum(folder))
