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
import threading
import time
from dataclasses import dataclass

from sparsebench.harness.trial import Row, failure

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
_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from sparsebench.harness.worker import serve; serve(int(sys.argv[2]))"
)
Timed = tuple[Row, float]


@dataclass(frozen=True)
class Batch:
    """A pickled list of (cell, trial), and the key and trial of each."""

    payload: bytes
    labels: list[tuple[str, int]]


class Sandboxes:
    """As many worker processes as there are concurrent callers of `run`."""

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._alive: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, batch: Batch) -> list[Timed]:
        """Each row of the batch, with the wall time that it took."""
        done: list[Timed] = []
        while len(done) < len(batch.labels) and (process := self._borrow()):
            assert process.stdin is not None and process.stdout is not None
            started = time.monotonic()
            try:
                pickle.dump((batch.payload, len(done)), process.stdin)
                process.stdin.flush()
                while len(done) < len(batch.labels):
                    done.append(pickle.load(process.stdout))
            except (EOFError, OSError, pickle.UnpicklingError):
                status, message = _cause_of_death(self._bury(process))
                if not self._closed:
                    row = failure(*batch.labels[len(done)], status, message)
                    done.append((row, time.monotonic() - started))
            else:
                self._idle.append(process)
        return done

    def _borrow(self) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self._closed:
                return None
            if self._idle:
                return self._idle.pop()
            # Its own session, so that Ctrl-C reaches the parent alone.
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, json.dumps(sys.path), str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
            )
            self._alive.add(process)
            return process

    def _bury(self, process: subprocess.Popen[bytes]) -> int:
        self._alive.discard(process)
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()
        return process.wait()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in list(self._alive):
                process.kill()
                process.wait()
            while self._idle:
                self._bury(self._idle.pop())


def _cause_of_death(code: int) -> tuple[str, str]:
    if code >= 0:
        return "crashed", f"the worker process exited with code {code}"
    if -code == signal.SIGALRM:
        return "timeout", "the solver passed its timeout"
    hint = ", perhaps for lack of memory" if -code == signal.SIGKILL else ""
    return "crashed", f"the worker process was ended by {signal.Signals(-code).name}{hint}"
