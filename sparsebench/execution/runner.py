"""Computing the missing trials through joblib, and storing them as they finish."""

import contextlib
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import replace

import cloudpickle
import numpy as np

from sparsebench.execution.backends import Workers
from sparsebench.execution.progress import notify
from sparsebench.execution.provenance import release
from sparsebench.execution.signals import uninterrupted
from sparsebench.execution.snapshot import Refusal, Written
from sparsebench.execution.stored import Missing, catalogue_of
from sparsebench.execution.worker import Reply, Task
from sparsebench.store.inputs import Watch
from sparsebench.store.shards import Store, Writer
from sparsebench.trials.trial import Row

# Long enough to hide the cost of dispatch, short enough to share out the last of the work.
_BATCH_SECONDS = 0.5
_STOP_SECONDS = 0.5
Listener = Callable[[list[Row]], None]


class _Dispatcher:
    """Hands out batches, sized by each cell's latest time a trial, and gathers the replies."""

    def __init__(self, missing: Sequence[Missing], workers: Workers) -> None:
        self.stopped = False
        self._missing = missing
        self._workers = workers
        self._generations = {item.entry.cell.key: item.generation for item in missing}
        self._release = release()
        self._refusal: Refusal | None = None
        reads = {item.entry.reads for item in missing}
        self.watch = Watch({path: d for read in reads for path, d in read.digests.items()})
        self._seconds: dict[str, float] = {}
        self._rows: deque[Row] = deque()
        self._said: dict[str, object] = {}

    def _tasks(self) -> Iterator[Task]:
        """First one trial of each cell that tunes or trains, since its others wait for that work.

        Workers then tune different cells side by side, and not one cell while the rest stand idle.
        """
        first, rest = [], []
        for item in self._missing:
            cell, leads = item.entry.cell, np.zeros_like(item.trials)
            if cell.setup.prepare or (cell.search and cell.search.by == "pilot"):
                leads[np.flatnonzero(item.trials)[:1]] = True
                first.append(replace(item, trials=leads))
            rest.append(replace(item, trials=item.trials & ~leads))
        yield from self._in_order(first)
        yield from self._in_order(rest)

    def _in_order(self, missing: Sequence[Missing]) -> Iterator[Task]:
        """Problem by problem and trial by trial, so that neighbours share an instance."""
        by_source = defaultdict(list)
        for item in missing:
            by_source[id(item.entry.cell.source)].append(item)
        for items in by_source.values():
            cells = {item.entry.cell.key: self._workers.adapt(item.entry.cell) for item in items}
            pickled, keys = cloudpickle.dumps(cells), list(cells)
            wanted = np.zeros((max(len(item.trials) for item in items), len(items)), bool)
            for column, item in enumerate(items):
                wanted[: len(item.trials), column] = item.trials
            trials, columns = np.nonzero(wanted)
            yield from ((pickled, keys[c], int(t)) for t, c in zip(trials, columns, strict=True))

    def batches(self) -> Iterator[list[Task]]:
        batch, expected = [], 0.0
        for task in self._tasks():
            if self.stopped:
                return
            batch.append(task)
            expected += self._seconds.get(task[1], _BATCH_SECONDS)
            if expected >= _BATCH_SECONDS:
                yield batch
                batch, expected = [], 0.0
        if batch:
            yield batch

    def receive(self, reply: Reply) -> None:
        match reply:
            case Refusal():
                self._refusal = self._refusal or reply
            case Written(path):
                self.watch.release(path)
            case str():
                if self._said.setdefault(reply, token := object()) is token:
                    notify(reply)
            case row, elapsed if self._refusal is None:
                self._keep(row, elapsed)

    def _keep(self, row: Row, elapsed: float) -> None:
        row["_generation"], row["_elapsed"] = self._generations[row["key"]], elapsed
        row["_release"], row["_workers"] = self._release, self._workers.count
        # A first trial may include start-up, so a quicker one replaces it at once.
        last = self._seconds.get(row["key"], elapsed)
        self._seconds[row["key"]] = min(2 * elapsed, (last + elapsed) / 2)
        self._rows.append(row)

    def take(self) -> list[Row]:
        """The rows so far. Raises unless the code that computed them is the code of their keys."""
        count = len(self._rows)
        if self._refusal:
            raise ValueError(self._refusal.reason)
        self.watch.check()
        return [self._rows.popleft() for _ in range(count)]


def _in_background(work: Callable[[], None]) -> Future[None]:
    """Unlike an executor's thread, this one cannot hold up the program's exit."""
    outcome: Future[None] = Future()

    def target() -> None:
        try:
            work()
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=target, daemon=True).start()
    return outcome


def compute(missing: Sequence[Missing], store: Store, workers: Workers, progress: Listener) -> None:
    """Run the trials and close the workers. However it ends, the finished rows are saved."""
    dispatcher = _Dispatcher(missing, workers)
    writer = Writer(store, catalogue_of([item.entry for item in missing]))
    # This thread stays free to save on time and to answer signals, even while a solver hangs.
    running = _in_background(lambda: workers.run(dispatcher.batches(), dispatcher.receive))
    try:
        finished = False
        while not finished:
            finished = bool(wait([running], timeout=0.1).done)
            with uninterrupted():
                writer.add(rows := dispatcher.take() if finished or dispatcher.watch.is_due else [])
            progress(rows)
            workers.check()
        running.result()
    finally:
        dispatcher.stopped = True
        with uninterrupted(), contextlib.closing(writer):
            workers.close()
            # The batches that this cuts short return their finished rows.
            wait([running], timeout=_STOP_SECONDS)
            # If the code is no longer as it was keyed, its last rows are dropped.
            with contextlib.suppress(ValueError):
                writer.add(dispatcher.take())
