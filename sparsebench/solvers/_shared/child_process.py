"""Running a long call to HiGHS or Clarabel where Ctrl-C can end it: in a child process."""

import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from time import perf_counter
from typing import Any, TypeVar

from sparsebench.core.run import Run

T = TypeVar("T")
# The child serves later calls too. It is kept by its parent's id, since a fork needs its own.
_children: dict[int, Any] = {}


def interruptible(function: Callable[..., T], *arguments: Any, run: Run, long: bool) -> T:
    """`function(*arguments)`. The time that the child takes to start, once, is off the clock.

    A short call needs no child. Nor does an experiment's worker, which ignores Ctrl-C and is ended
    by its parent, so its trials are timed and their memory is measured as usual.
    """
    hears = threading.current_thread() is threading.main_thread()
    if not (long and hears and sys.executable and callable(signal.getsignal(signal.SIGINT))):
        return function(*arguments)
    start, child = perf_counter(), _children.get(os.getpid())
    from sparsebench.util.processes import ChildProcess

    if child is None or not child.process.is_alive():
        if child is not None:
            child.close()
        child = _children[os.getpid()] = ChildProcess({})
    try:
        child.submit(callable, function).result()  # which imports the function's module
        run.exclude(perf_counter() - start)
        return child.submit(function, *arguments).result()
    except BrokenExecutor:
        child.close()
        code = child.process.exitcode
        raise RuntimeError(f"the solver's process ended with code {code}; out of memory?") from None
    except BaseException:
        child.close()
        raise
