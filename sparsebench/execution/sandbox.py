"""Worker processes that may die without harm.

Wherever a joblib task lands, it hands its batch to a process of its own. A solver that hangs or
crashes then takes down only that process, and the missing row shows which trial was to blame. A
shared process pool would lose every task in flight and not say why.
"""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextvars import ContextVar
from pathlib import Path

from sparsebench.execution.machine import allowed_cpus, cpu_name, libraries
from sparsebench.execution.snapshot import Snapshot
from sparsebench.execution.worker import Reply, Task, run_batch
from sparsebench.trials.trial import failure
from sparsebench.util.processes import ChildProcess

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")
_ONE_THREAD = {f"{n}_NUM_THREADS": "1" for n in _THREAD_POOLS} | {"VECLIB_MAXIMUM_THREADS": "1"}
# About as many rows as a pipe holds.
_ROWS_PER_PAUSE = 100
_IDLE_SECONDS = 60
_spare = ContextVar[list["_Sandbox"] | None]("spare", default=None)


class _Sandbox(ChildProcess):
    def __init__(self, snapshot: Snapshot, home: Path | None) -> None:
        super().__init__(_ONE_THREAD, home)
        self.snapshot, self.is_new = snapshot, True
        self._error: BaseException | None = None

    def start(self, batch: Sequence[Task]) -> None:
        snapshot, self.is_new = self.snapshot if self.is_new else None, False
        self.submit(run_batch, batch, snapshot, self.notes).add_done_callback(self._end_on_error)

    def _end_on_error(self, call: Future[None]) -> None:
        """Or its rows would be awaited for ever."""
        if (error := call.exception()) and not isinstance(error, BrokenExecutor):
            self._error = error
            self.kill()

    def ending(self) -> tuple[str, str]:
        """Close it, and return the status and the message for the trial that it was on."""
        # An exit code tells of a timeout only on Unix.
        overdue = (notes := Path(self.notes)).exists() and notes.stat().st_size > 0
        self.close()
        code = self.process.exitcode
        name = {s.value: s.name for s in signal.Signals}.get(-code, f"signal {-code}")
        if overdue or name == "SIGALRM":
            return "timeout", "the solver passed its timeout"
        if self._error:
            return "crashed", f"the worker process raised {self._error!r}"
        if code >= 0:
            return "crashed", f"the worker process exited with code {code}"
        hint = ", perhaps for lack of memory" if name == "SIGKILL" else ""
        return "crashed", f"the worker process was ended by {name}{hint}"


@contextlib.contextmanager
def kept_between_runs() -> Iterator[None]:
    """Within this, a run takes over the idle workers of the last, if they can serve it."""
    outer, spare = _spare.get(), list[_Sandbox]()
    _spare.set(spare if outer is None else outer)
    try:
        yield
    finally:
        _spare.set(outer)
        for sandbox in spare:
            sandbox.close()


class Sandboxes:
    """As many worker processes as there are concurrent callers of `run`.

    Given a `home`, they work in that folder and import from it first.
    """

    def __init__(self, snapshot: Snapshot, home: Path | None = None) -> None:
        self._snapshot, self._home = snapshot, home
        self._machine = {
            "cpu": cpu_name(),
            "_cpus": allowed_cpus(),
            "_libraries": ", ".join(map(" ".join, (libraries() | snapshot.packages).items())),
        }
        self._idle: list[_Sandbox] = []
        self._busy: set[_Sandbox] = set()
        self._lock, self._closed = threading.Lock(), False
        self._timer = threading.Timer(_IDLE_SECONDS, self._release_idle)
        self._spare = _spare.get()
        while self._spare:
            if (sandbox := self._spare.pop()).snapshot.serves(snapshot):
                sandbox.is_new = True
                self._idle.append(sandbox)
            else:
                sandbox.close()

    def run(self, batch: Sequence[Task]) -> Iterator[Reply]:
        """The replies as they come: a row for each task, unless `close` cuts them short."""
        done = 0
        while done < len(batch) and (sandbox := self._borrow()):
            started = time.monotonic()
            try:
                sandbox.start(batch[done:])
                while done < len(batch):
                    if isinstance(reply := sandbox.messages.recv(), tuple):
                        reply[0].update(self._machine)
                        done += 1
                        # Waking for each of many tiny trials would slow them: let rows pile up.
                        if done % _ROWS_PER_PAUSE == 0 and len(batch) - done > _ROWS_PER_PAUSE:
                            time.sleep(min(0.8 * _ROWS_PER_PAUSE * reply[1], 0.02))
                    yield reply
            except (EOFError, OSError, BrokenExecutor):
                status, message = sandbox.ending()
                if not self._closed:
                    _, key, trial = batch[done]
                    row = failure(key, trial, status, message) | self._machine
                    yield row, time.monotonic() - started
                    done += 1
            except BaseException:
                sandbox.close()
                raise
            finally:
                with self._lock:
                    self._busy.discard(sandbox)
                    self._idle.append(sandbox)
        if self._closed:
            self._release_idle()

    def gather(self, batch: Sequence[Task]) -> list[Reply]:
        """`run`, for a run on another machine, which may die and never close these."""
        replies = list(self.run(batch))
        with self._lock:
            self._timer.cancel()
            self._timer = threading.Timer(_IDLE_SECONDS, self._release_idle)
            self._timer.daemon = True
            self._timer.start()
        return replies

    def _borrow(self) -> _Sandbox | None:
        with self._lock:
            if self._closed:
                return None
            while self._idle and not self._idle[-1].process.is_alive():
                self._idle.pop().close()
            sandbox = self._idle.pop() if self._idle else _Sandbox(self._snapshot, self._home)
            self._busy.add(sandbox)
            return sandbox

    def _release_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._timer.cancel()
            while self._spare is not None and self._idle:
                self._spare.append(self._idle.pop())
            for sandbox in self._busy:
                sandbox.kill()
        self._release_idle()
