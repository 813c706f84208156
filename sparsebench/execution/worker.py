"""What runs in a sandbox: batches of trials, whose rows go to the parent one by one."""

import itertools
import logging
import os
import pickle
import sys
import time
from collections.abc import Iterator, Sequence
from functools import lru_cache

from sparsebench.execution.snapshot import Observer, Refusal, Snapshot, Written
from sparsebench.trials.attempt import forget_warm_ups
from sparsebench.trials.global_streams import stop_restoring
from sparsebench.trials.instruments import alarm
from sparsebench.trials.trial import Cell, Row, failure, run_trials
from sparsebench.util.processes import tell

# The pickled cells of one problem by key, the key to run, and the trial number.
Task = tuple[bytes, str, int]
# A row with the wall time that it took, a notice for the user, or one for the run.
Reply = tuple[Row, float] | str | Refusal | Written
_observer: Observer | None = None


@lru_cache(maxsize=2)
def _cells(pickled: bytes) -> dict[str, Cell]:
    """Kept, since a function that is pickled by value would be new, and cold, in every batch."""
    return pickle.loads(pickled)


class _Forwarding(logging.Handler):
    """Sends the package's notices to the run, which prints each once for all its workers."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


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


def _begin(snapshot: Snapshot, notes: str) -> Observer:
    stop_restoring()
    alarm.report_to(os.open(notes, os.O_WRONLY))
    notices = logging.getLogger("sparsebench")
    notices.handlers, notices.propagate = [_Forwarding()], False
    observer = Observer(snapshot, tell)
    snapshot.restore(tell)
    return observer


def run_batch(batch: Sequence[Task], snapshot: Snapshot | None, notes: str) -> None:
    """A run's first batch has its `snapshot`. A solve that passes its timeout writes in `notes`."""
    global _observer
    if snapshot is not None:
        # A further run's options may reach code that is still cold.
        forget_warm_ups()
        _observer = _observer or _begin(snapshot, notes)
    assert _observer is not None
    started = time.perf_counter()
    for row in _rows(batch):
        finished = time.perf_counter()
        # Before the reply, after which the process may be ended at any moment.
        sys.stdout.flush()
        if loaded := _observer.uncovered(row["key"]):
            row["_loaded"] = loaded
        tell((row, finished - started))
        started = finished
