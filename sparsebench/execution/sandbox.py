"""Worker processes that may die without harm.

Each joblib task hands its batch to a process of its own. A solver that hangs or crashes then
takes down only that process, and the missing row shows which trial was to blame. A shared
process pool would lose every task in flight and not say why.
"""

import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sparsebench.execution import warden
from sparsebench.execution.machine import allowed_cpus, cpu_name, libraries
from sparsebench.execution.snapshot import Snapshot
from sparsebench.execution.worker import Reply, Task
from sparsebench.trials.trial import failure

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "RAYON_NUM_THREADS",
    ),
    "1",
)
# Slurm signals every process of a job. The parent decides what follows, and no solver is to blame.
_START = """\
import json, os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
if "SLURM_JOB_ID" in os.environ:
    for name in {"SIGTERM", "SIGUSR1", "SIGUSR2"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
sys.path[:] = json.loads(sys.argv[1])
from sparsebench.execution.worker import serve
serve(sys.argv[2])
"""
# About as many rows as a pipe holds.
_ROWS_PER_PAUSE = 100


def _detached(*arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Python in a session of its own, so that Ctrl-C reaches the run alone."""
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        **options,
    )


class _Sandbox:
    """A worker, and the warden that ends it if the run cannot."""

    def __init__(self, home: Path | None) -> None:
        path = [str(Path(entry).absolute()) for entry in [str(home)] * bool(home) + sys.path]
        # The worker writes here as it passes its timeout. An exit code says that only on Unix.
        handle, self._notes = tempfile.mkstemp(prefix="sparsebench-")
        os.close(handle)
        self.process = _detached(
            *("-P", "-c", _START, json.dumps(path), self._notes),
            stdout=subprocess.PIPE,
            cwd=home,
            env=os.environ | _ONE_THREAD | {warden.MARK: self._notes},
        )
        self._warden = _detached(
            *("-I", "-S", warden.__file__, str(self.process.pid), self._notes),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.is_new, self._overdue = True, False

    def kill(self) -> None:
        warden.end_family(self.process.pid, self._notes)
        for process in (self.process, self._warden):
            process.kill()
            process.wait()
        with contextlib.suppress(OSError):
            self._overdue = Path(self._notes).stat().st_size > 0
            Path(self._notes).unlink()

    def close(self) -> tuple[str, str]:
        """Returns the status and the message for the trial that it was on."""
        # A process that closed its pipes is usually dying, and its own exit code is the news.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self.kill()
        for pipe in filter(None, (self.process.stdin, self.process.stdout, self._warden.stdin)):
            with contextlib.suppress(OSError):
                pipe.close()
        return _describe_exit(self.process.returncode, self._overdue)


_spare: list[_Sandbox] | None = None


@contextlib.contextmanager
def kept_between_runs() -> Iterator[None]:
    """Within this, workers that ran nothing of the user's serve the next run too."""
    global _spare
    _spare = spare = list[_Sandbox]()
    try:
        yield
    finally:
        _spare = None
        for sandbox in spare:
            sandbox.kill()
            sandbox.close()


class Sandboxes:
    """As many worker processes as there are concurrent callers of `run`.

    Given a `home`, they work in that folder and import from it first.
    """

    def __init__(self, snapshot: Snapshot, home: Path | None = None) -> None:
        self._snapshot = snapshot
        self._home = home
        self._machine = {
            "cpu": cpu_name(),
            "_cpus": allowed_cpus(),
            "_libraries": ", ".join(map(" ".join, (libraries() | snapshot.packages).items())),
        }
        plain = not (home or snapshot.values or snapshot.covered or snapshot.inputs)
        self._spare = _spare if plain else None
        self._idle: list[_Sandbox] = []
        while self._spare:
            self._idle.append(self._spare.pop())
            self._idle[-1].is_new = True
        self._alive = set(self._idle)
        self._lock = threading.Lock()
        self._closed = False

    def run(self, batch: Sequence[Task]) -> Iterator[Reply]:
        """The replies as they come: a row for each task, unless `close` cuts them short."""
        done = 0
        while done < len(batch) and (sandbox := self._borrow()):
            requests, replies = sandbox.process.stdin, sandbox.process.stdout
            assert requests is not None and replies is not None
            started = time.monotonic()
            try:
                if sandbox.is_new:
                    sandbox.is_new = False
                    pickle.dump(self._snapshot, requests)
                pickle.dump(batch[done:], requests)
                requests.flush()
                while done < len(batch):
                    if not isinstance(reply := pickle.load(replies), tuple):
                        yield reply
                        continue
                    reply[0].update(self._machine)
                    yield reply
                    done += 1
                    # Waking for each of many tiny trials would slow them: let their rows pile up.
                    if done % _ROWS_PER_PAUSE == 0 and len(batch) - done > _ROWS_PER_PAUSE:
                        time.sleep(min(0.8 * _ROWS_PER_PAUSE * reply[1], 0.02))
            except (EOFError, OSError, pickle.UnpicklingError):
                status, message = self._clean_up(sandbox)
                if not self._closed:
                    _, key, trial = batch[done]
                    row = failure(key, trial, status, message) | self._machine
                    yield row, time.monotonic() - started
                    done += 1
            else:
                with self._lock:
                    self._idle.append(sandbox)

    def _borrow(self) -> _Sandbox | None:
        with self._lock:
            if self._closed:
                return None
            while self._idle:
                if (sandbox := self._idle.pop()).process.poll() is None:
                    return sandbox
                self._clean_up(sandbox)
            self._alive.add(sandbox := _Sandbox(self._home))
            return sandbox

    def _clean_up(self, sandbox: _Sandbox) -> tuple[str, str]:
        ending = sandbox.close()
        self._alive.discard(sandbox)
        return ending

    def release_idle(self) -> None:
        with self._lock:
            while self._idle:
                (sandbox := self._idle.pop()).kill()
                self._clean_up(sandbox)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            while self._spare is not None and self._idle:
                self._spare.append(self._idle.pop())
                self._alive.discard(self._spare[-1])
            for sandbox in list(self._alive):
                sandbox.kill()
        self.release_idle()


def _describe_exit(code: int, overdue: bool) -> tuple[str, str]:
    name = {number.value: number.name for number in signal.Signals}.get(-code, f"signal {-code}")
    if overdue or name == "SIGALRM":
        return "timeout", "the solver passed its timeout"
    if code >= 0:
        return "crashed", f"the worker process exited with code {code}"
    hint = ", perhaps for lack of memory" if name == "SIGKILL" else ""
    return "crashed", f"the worker process was ended by {name}{hint}"
