"""One Octave for each function, which ends with the process that started it.

Data, options and names travel in MAT files, so nothing of the user's is ever read as a command.
"""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sparsebench.core.result import Array
from sparsebench.octave import server
from sparsebench.octave.inputs import as_cell
from sparsebench.octave.source import CODE_SUFFIX
from sparsebench.util.hashes import FILES_USED, content_digest

_FLAGS = ("--norc", "--quiet", "--no-history", "--no-window-system")
_DONE = f"{server.DONE}\n".encode()
# A busy Octave would outlive a parent that is killed. This program's input then closes.
_WARDEN = """
import os, shutil, signal, sys
sys.stdin.read()
try:
    os.kill(int(sys.argv[1]), getattr(signal, "SIGKILL", signal.SIGTERM))
finally:
    shutil.rmtree(sys.argv[2], ignore_errors=True)
"""
_running: dict[tuple[Path, int], "_Octave"] = {}
_starting = threading.Lock()


def find_program() -> str:
    if program := shutil.which("octave-cli") or shutil.which("octave"):
        return program
    raise ValueError(
        "mfile needs GNU Octave, which is not on the PATH; install it with "
        "`apt-get install octave`, with `brew install octave`, or from https://octave.org"
    )


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


class _UsedFiles:
    """The code in the folders that a function has put on its path, and the data that it loaded."""

    def __init__(self) -> None:
        self.digests: dict[Path, str] = {}
        self._stamps: dict[Path, tuple[int, int] | None] = {}
        self._folders: set[Path] = set()
        self._written: set[Path] = set()

    def add_folder(self, folder: Path) -> None:
        if folder not in self._folders:
            self._folders.add(folder)
            for path in folder.iterdir():
                if path.is_file() and CODE_SUFFIX.fullmatch(path.suffix):
                    self._add(path)
                elif path.is_dir() and (path.name == "private" or path.name[0] in "@+"):
                    self.add_folder(path)

    def add(self, places: Iterable[Path], started_ns: int) -> None:
        for path in places:
            if path.is_dir():
                self.add_folder(path)
            elif (stamp := _stamp(path)) is None or stamp[0] >= started_ns:
                # The function wrote it, so it is a log or a cache.
                self._written.add(path)
                self.digests.pop(path, None)
            elif path not in self._written and stamp != self._stamps.get(path):
                self._add(path)

    def _add(self, path: Path) -> None:
        self._stamps[path], self.digests[path] = _stamp(path), content_digest(path)

    def were_edited(self) -> bool:
        return any(_stamp(path) != self._stamps[path] for path in self.digests)


class _Octave:
    def __init__(self, mfile: Path) -> None:
        self._name, self._lock, self._used = mfile.stem, threading.Lock(), _UsedFiles()
        self._used.add_folder(mfile.parent)
        self._exchange = Path(tempfile.gettempdir(), f"sparsebench-{uuid.uuid4().hex}")
        self._process = subprocess.Popen(
            [find_program(), *_FLAGS, "--eval", server.PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=mfile.parent,
            env=os.environ | {"SPARSEBENCH_EXCHANGE": str(self._exchange)},
        )
        self._warden = subprocess.Popen(
            [sys.executable, "-ISc", _WARDEN, str(self._process.pid), self._exchange],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        atexit.register(self.close)
        self._wait()

    def is_current(self) -> bool:
        """Octave keeps a function that it has read, even if its file changes."""
        return self._process.poll() is None and not self._used.were_edited()

    def _wait(self) -> None:
        assert self._process.stdout is not None
        try:
            for line in self._process.stdout:
                sys.stderr.write(line.removesuffix(_DONE).decode(errors="replace"))
                if line.endswith(_DONE):
                    return
            raise RuntimeError(f"Octave ended with the code {self._process.wait()}")
        except BaseException:
            self.close()
            raise

    def call(self, inputs: list[Any], seed: int) -> tuple[Array, float]:
        """The function's first output, and the seconds that it took."""
        with self._lock:
            request = {"name": self._name, "inputs": as_cell(inputs), "seed": float(seed)}
            reply, started_ns = self._ask(request)
            places = filter(None, os.fsdecode(reply["used"].tobytes()).split(os.pathsep))
            self._used.add((Path(place) for place in places), started_ns)
            sys.audit(FILES_USED, self._used.digests)
        if message := reply["message"].tobytes().decode(errors="replace").strip():
            raise RuntimeError(f"in Octave: {message}")
        return reply["x"], reply["seconds"].item()

    def _ask(self, request: dict[str, Any]) -> tuple[dict[str, Any], int]:
        """The reply, and the time of the request by the clock that stamps files."""
        from scipy.io import loadmat, savemat

        assert self._process.stdin is not None
        self._exchange.mkdir(mode=0o700)
        try:
            savemat(sent := self._exchange / "request.mat", request, long_field_names=True)
            self._process.stdin.write(b"\n")
            self._process.stdin.flush()
            self._wait()
            with (self._exchange / "reply.mat").open("rb") as file:
                return loadmat(file), sent.stat().st_mtime_ns
        finally:
            # A worker is ended without notice, and must leave nothing behind.
            shutil.rmtree(self._exchange)

    def close(self) -> None:
        for process in (self._warden, self._process):
            process.kill()
            with process:  # closes its pipes, and waits for it
                pass
        atexit.unregister(self.close)


def octave_for(mfile: Path) -> _Octave:
    """Functions do not share an Octave, where one's path and globals would be another's too."""
    key = mfile.absolute(), os.getpid()
    with _starting:
        if key in _running and not _running[key].is_current():
            _running.pop(key).close()
        if key not in _running:
            _running[key] = _Octave(key[0])
        return _running[key]
