"""Computing the missing trials through joblib, and storing them as they finish."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cloudpickle
import joblib
import numpy as np

from sparsebench.core.result import Array
from sparsebench.harness.plan import Entry
from sparsebench.harness.progress import Counter
from sparsebench.harness.sandbox import Batch, Sandboxes
from sparsebench.harness.store import FAILURES, Store, Writer
from sparsebench.harness.trial import Cell

# Long enough to hide the cost of dispatch, short enough to share out the last of the work.
_BATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Missing:
    """A cell's trials that the store lacks: true at each trial number."""

    entry: Entry
    trials: Array


def find_missing(plan: Sequence[Entry], trials: int, store: Store) -> list[Missing]:
    entries = {entry.cell.key: entry for entry in plan}
    rows = store.read(entries, columns=())
    rows = rows[~rows["status"].isin(FAILURES) & (rows["trial"] < trials)]
    wanted = {key: np.ones(trials, bool) for key in entries}
    for key, numbers in rows.groupby("key", observed=True)["trial"]:
        wanted[key][numbers.to_numpy()] = False
    return [Missing(entries[key], mask) for key, mask in wanted.items() if mask.any()]


def _batches(missing: Sequence[Missing], seconds: dict[str, float]) -> Iterator[Batch]:
    """Batches sized by each cell's latest time a trial, which fills in while they are drawn."""
    by_source = defaultdict(list)
    for item in missing:
        by_source[id(item.entry.cell.source)].append(item)
    work: list[tuple[Cell, int]] = []
    expected = 0.0

    def batch() -> Batch:
        return Batch(cloudpickle.dumps(work), [(cell.key, trial) for cell, trial in work])

    for items in by_source.values():
        for trial, column in np.argwhere(np.column_stack([i.trials for i in items])).tolist():
            cell = items[column].entry.cell
            work.append((cell, trial))
            expected += seconds.get(cell.key, _BATCH_SECONDS)
            if expected >= _BATCH_SECONDS:
                yield batch()
                work, expected = [], 0.0
    if work:
        yield batch()


def compute(missing: Sequence[Missing], store: Store, n_jobs: int, progress: Counter) -> None:
    seconds: dict[str, float] = {}
    writer = Writer(store, {item.entry.cell.key: item.entry.description for item in missing})
    with contextlib.closing(writer), contextlib.closing(Sandboxes()) as sandboxes:
        # The threads only wait: the work is done in the sandboxes' processes.
        parallel = joblib.Parallel(
            n_jobs, backend="threading", batch_size=1, return_as="generator_unordered"
        )
        for done in parallel(joblib.delayed(sandboxes.run)(b) for b in _batches(missing, seconds)):
            for row, elapsed in done:
                # A first trial may include start-up, so a quicker one replaces it at once.
                last = seconds.get(row["key"], elapsed)
                seconds[row["key"]] = min(2 * elapsed, (last + elapsed) / 2)
            writer.add(row for row, _ in done)
            progress.advance(len(done))
