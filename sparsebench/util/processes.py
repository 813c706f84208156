"""A process for calls that may crash or hang, which can be killed and cannot outlive this one.

It is an executor of one worker, so that a death loses one call. loky starts the worker, because
loky does not run the user's script again. The executor is Python's own, because loky's replaces a
worker whose memory has grown, and with it the kernels that the worker has loaded.
"""

import contextlib
import copy
import multiprocessing
import multiprocessing.resource_tracker
import multiprocessing.util
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import joblib  # noqa: F401  It registers the start method "loky".

from sparsebench.util import warden

T = TypeVar("T")
# A terminal and Slurm signal every process of a job. The parent decides what follows.
_STOPS = {s for s in signal.Signals if s.name[3:] in ("INT", "TERM", "HUP", "USR1", "USR2")}
_starting = threading.Lock()
_to_parent: Any = None


class ChildProcess:
    """Given a `folder`, the child works in it and imports from it first.

    Attributes:
        messages: A connection with what the child passes to `tell`. It ends when the child does.
        notes: An empty file, in which the child may write as it dies.
    """

    def __init__(self, environment: Mapping[str, str], folder: Path | None = None) -> None:
        handle, self.notes = tempfile.mkstemp(prefix="sparsebench-")
        os.close(handle)
        self.messages, sender = multiprocessing.Pipe(duplex=False)
        path = [str(Path(entry).absolute()) for entry in [str(folder)] * bool(folder) + sys.path]
        loky: Any = multiprocessing.get_context("loky")

        def new_process(**arguments: Any) -> Any:
            # With a safe path, a user's random.py cannot stop Python from starting.
            ours = {warden.MARK: self.notes, "PYTHONSAFEPATH": "1"}
            self.process = loky.Process(**arguments, env={**environment, **ours})
            return self.process

        context = copy.copy(loky)
        context.Process = new_process
        with _starting, _as_a_parent(), sender:
            self._executor = ProcessPoolExecutor(1, context, _settle, (sender, path, folder))
            self._started = self._executor.submit(os.getpid)
            del context.Process  # a cycle, which would keep a dead child's files open
            self._warden = subprocess.Popen(
                [sys.executable, "-I", "-S", warden.__file__, str(self.process.pid), self.notes],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        # Unlike atexit, this also runs in a pool's worker, before it waits for its children.
        self.close = multiprocessing.util.Finalize(None, self._close, exitpriority=20)

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        """The call, or its result, raises BrokenExecutor if the child has died."""
        # Before Python 3.11.5, an executor hangs if its worker dies with a large call unread.
        self._started.result()
        return self._executor.submit(function, *arguments)

    def kill(self) -> None:
        """End the child and all that it started. Any thread may call this."""
        warden.end_family(self.process.pid, self.notes, self.process.is_alive())

    def _close(self) -> None:
        self.kill()
        self._executor.shutdown()
        with self._warden:
            self._warden.kill()
        self.messages.close()
        Path(self.notes).unlink(missing_ok=True)


@contextlib.contextmanager
def _as_a_parent() -> Iterator[None]:
    """Processes that start in this block hear no signal until they are ready for it.

    A daemon, such as a Dask worker, may start none lest it orphan them; the warden prevents that.
    """
    with contextlib.ExitStack() as stack:
        if (this := multiprocessing.current_process()).daemon:
            this.daemon = False
            stack.callback(setattr, this, "daemon", True)
        if os.name == "posix":
            earlier = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, earlier)
            # These start the two resource trackers, which may unblock the signals.
            multiprocessing.resource_tracker.ensure_running()
            multiprocessing.get_context("loky").Lock()
            signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        yield


def _settle(to_parent: Any, path: list[str], folder: Path | None) -> None:
    global _to_parent
    _to_parent, sys.path[:] = to_parent, path
    os.chdir(folder or ".")
    del os.environ["PYTHONSAFEPATH"]
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for number in _STOPS if "SLURM_JOB_ID" in os.environ else [signal.SIGINT]:
        signal.signal(number, signal.SIG_IGN)
    if os.name == "posix":
        os.setsid()
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        # A process that kept the connection open would hide this one's death.
        os.set_inheritable(to_parent.fileno(), False)
        os.register_at_fork(after_in_child=to_parent.close)


def tell(message: Any) -> None:
    """In the child: send the parent something that a later crash must not lose."""
    _to_parent.send(message)
