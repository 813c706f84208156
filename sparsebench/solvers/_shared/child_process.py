"""Running a long call to HiGHS or Clarabel where Ctrl-C can end it: in a child process."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import Any, TypeVar

from sparsebench.core.run import Run

T = TypeVar("T")
_PROGRAM = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)


def interruptible(function: Callable[..., T], *arguments: Any, run: Run, long: bool) -> T:
    """`function(*arguments)`. The time that a child takes to start is off the clock.

    A short call needs no child. Nor does an experiment's worker, which ignores Ctrl-C and is ended
    by its parent, so its trials are timed and their memory is measured as usual.
    """
    hears = threading.current_thread() is threading.main_thread()
    if not (long and hears and sys.executable and callable(signal.getsignal(signal.SIGINT))):
        return function(*arguments)
    start, pipe = perf_counter(), subprocess.PIPE
    command = [sys.executable, "-P", "-c", _PROGRAM]
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    assert child.stdin is not None and child.stdout is not None
    try:
        pickle.dump(sys.path, child.stdin)
        pickle.dump((function, arguments), child.stdin)
        child.stdin.flush()
        answer, seconds = pickle.load(child.stdout)
    except (EOFError, BrokenPipeError):
        code = child.wait()
        raise RuntimeError(f"the solver's process ended with code {code}; out of memory?") from None
    finally:
        child.kill()
        child.wait()
        child.stdout.close()
        with suppress(BrokenPipeError):
            child.stdin.close()
    if isinstance(answer, Exception):
        raise answer
    run.exclude(perf_counter() - start - seconds)
    return answer


def serve() -> None:
    """The child's side."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints is taken for the reply
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    start = perf_counter()
    try:
        answer = function(*arguments)
    except Exception as error:
        answer = error
    pickle.dump((answer, perf_counter() - start), replies)
    replies.flush()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)
