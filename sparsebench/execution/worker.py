"""The process in which trials run. It reads batches from its input and answers row by row."""

import contextlib
import itertools
import logging
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

from sparsebench.execution.snapshot import Observer, Refusal, Snapshot, Written
from sparsebench.trials.attempt import forget_warm_ups
from sparsebench.trials.instruments import alarm
from sparsebench.trials.trial import Cell, Row, failure, run_trials

# The pickled cells of one problem by key, the key to run, and the trial number.
Task = tuple[bytes, str, int]
# A row with the wall time that it took, a notice for the user, or one for the run.
Reply = tuple[Row, float] | str | Refusal | Written


@lru_cache(maxsize=2)
def _cells(pickled: bytes) -> dict[str, Cell]:
    """Kept, since a function that is pickled by value would be new, and cold, in every batch."""
    return pickle.loads(pickled)


class _Forwarding(logging.Handler):
    """Sends the package's notices to the run, which prints each once for all its workers."""

    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say = say

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())


def _rows(batch: Sequence[Task]) -> Iterator[Row]:
    for pickled, group in itertools.groupby(batch, lambda task: task[0]):
        tasks = list(group)
        try:
            cells = _cells(pickled)
        except Exception as error:
            message = f"a worker cannot load the code: {type(error).__name__}: {error}"
            yield from (failure(key, trial, "error", message) for _, key, trial in tasks)
        else:
            yield from run_trials((cells[key], trial) for _, key, trial in tasks)


def serve(notes: str) -> None:
    """`notes` is the file to write in if a solve passes its timeout."""
    # Private copies of the pipes, so that a solver which prints or reads cannot disturb them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):
        # A forked child would keep the pipe open, and so hide this process's death.
        os.register_at_fork(after_in_child=replies.close)
    alarm.report_to(os.open(notes, os.O_WRONLY))

    def say(reply: Reply) -> None:
        replies.write(pickle.dumps(reply))
        replies.flush()

    notices = logging.getLogger("sparsebench")
    notices.handlers, notices.propagate = [_Forwarding(say)], False
    with contextlib.suppress(EOFError, BrokenPipeError):
        snapshot = pickle.load(requests)
        observer = Observer(snapshot, say)
        snapshot.restore(say)
        while True:
            if isinstance(batch := pickle.load(requests), Snapshot):
                # The snapshot of a further run, whose options may reach code that is still cold.
                forget_warm_ups()
                continue
            started = time.perf_counter()
            for row in _rows(batch):
                finished = time.perf_counter()
                # Before the reply, after which the process may be ended at any moment.
                sys.stdout.flush()
                if loaded := observer.uncovered(row["key"]):
                    row["_loaded"] = loaded
                say((row, finished - started))
                started = finished
