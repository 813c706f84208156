"""Batches of trials as tasks of the active joblib backend."""

import contextlib
import itertools
import os
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import joblib
import psutil
from joblib.parallel import get_active_backend

from sparsebench.execution.machine import allowed_cpus
from sparsebench.execution.plan import Entry
from sparsebench.execution.sandbox import Sandboxes
from sparsebench.execution.snapshot import Snapshot
from sparsebench.execution.worker import Reply, Task
from sparsebench.trials.trial import Cell

Receiver = Callable[[Reply], None]
# A backend that returns its results all at once gets this many batches a worker at a time.
_BATCHES_PER_CALL = 8
# A config holds an address. These are the users' own Dask clients for theirs.
lent_clients = weakref.WeakValueDictionary[str, Any]()


def address_of(scheduler: Any) -> Any:
    """The value of `scheduler` in a config. A Dask `Client` is noted for the run to use."""
    if not hasattr(scheduler, "scheduler_info"):
        return scheduler
    if getattr(scheduler, "status", None) != "running" or scheduler.asynchronous:
        raise ValueError("scheduler must be an address, or an open and blocking Dask Client")
    lent_clients[scheduler.scheduler.address] = scheduler
    return scheduler.scheduler.address


def worker_count(n_jobs: int | None, cpus: int | None = None) -> int:
    """As joblib reads `n_jobs`, but None is every CPU unless `parallel_config` sets a number."""
    n_jobs = n_jobs or get_active_backend()[1] or -1
    return n_jobs if n_jobs > 0 else max(1, (cpus or allowed_cpus()) + 1 + n_jobs)


class Workers:
    """Where trials run. `count` may grow during a run."""

    def __init__(self, backend: Any, n_jobs: int, count: int) -> None:
        self.count, self._streams = count, backend.supports_return_generator
        # Made here, since `parallel_config` holds only in the caller's thread.
        return_as = "generator_unordered" if self._streams else "list"
        self._parallel = joblib.Parallel(n_jobs, backend, return_as, batch_size=1)

    def task(self, receive: Receiver) -> Callable[[list[Task]], list[Reply]]:
        """A function of a batch. It returns the replies that it has not passed to `receive`."""
        raise NotImplementedError

    def run(self, batches: Iterator[list[Task]], receive: Receiver) -> None:
        task = self.task(receive)

        def one_call(first: list[Task], count: int) -> Iterator[Any]:
            for sent, batch in enumerate(itertools.chain([first], batches), 1):
                yield joblib.delayed(task)(batch)
                # joblib fixes how much work is in flight when it starts, and workers may join.
                grown = self.count > 1.5 * count
                if grown or (not self._streams and sent == _BATCHES_PER_CALL * count):
                    return

        with self._parallel as parallel:
            for first in batches:
                for replies in parallel(one_call(first, max(2, self.count))):
                    for reply in replies:
                        receive(reply)

    def adapt(self, cell: Cell) -> Cell:
        """The cell as these workers must see it."""
        return cell

    def check(self) -> None:
        """Raise if `run` can never finish."""

    def close(self) -> None:
        """End the trials that are running."""


@dataclass(frozen=True)
class _Elsewhere:
    """The task in another process. Its run exists for as long as the file `token` does."""

    token: Path
    pid: int
    started: float
    snapshot: Snapshot = field(compare=False)

    def __call__(self, batch: list[Task]) -> list[Reply]:
        return _sandboxes_of(self).gather(batch)


@lru_cache(maxsize=4)
def _sandboxes_of(run: _Elsewhere) -> Sandboxes:
    sandboxes = Sandboxes(run.snapshot)
    for parent in psutil.Process().parents():
        if parent.pid == run.pid and abs(parent.create_time() - run.started) < 2:
            threading.Thread(
                target=_follow, args=(parent, run.token, sandboxes), daemon=True
            ).start()
    return sandboxes


def _follow(run: psutil.Process, token: Path, sandboxes: Sandboxes) -> None:
    """In a worker that the run started, which joblib does not tell of the run's end or death."""

    def lives() -> bool:
        with contextlib.suppress(psutil.Error):
            return run.status() != psutil.STATUS_ZOMBIE
        return False

    while lives() and token.exists():
        time.sleep(0.05)
    sandboxes.close()
    if not lives():
        token.unlink(missing_ok=True)
        os._exit(1)


class _JoblibWorkers(Workers):
    def __init__(self, backend: Any, n_jobs: int, snapshot: Snapshot) -> None:
        super().__init__(backend, n_jobs, backend.effective_n_jobs(n_jobs))
        self._snapshot, self._sandboxes = snapshot, Sandboxes(snapshot)
        self._token = None
        if not getattr(backend, "supports_sharedmem", False):
            self._token = tempfile.NamedTemporaryFile(prefix="sparsebench-")  # noqa: SIM115

    def task(self, receive: Receiver) -> Any:
        self._receive = receive
        return self

    def __call__(self, batch: list[Task]) -> list[Reply]:
        """In the run's own process, each row is received as soon as it is computed."""
        for reply in self._sandboxes.run(batch):
            self._receive(reply)
        return []

    def __reduce__(self) -> Any:
        assert self._token is not None
        run = psutil.Process()
        return _Elsewhere, (Path(self._token.name), run.pid, run.create_time(), self._snapshot)

    def close(self) -> None:
        if self._token is not None:
            with contextlib.suppress(FileNotFoundError):
                self._token.close()
        self._sandboxes.close()


def workers_for(entries: Sequence[Entry], n_jobs: int | None, scheduler: str | None) -> Workers:
    # Unless the user chose a backend, threads will do: each task only waits for its sandbox.
    prefer = "threads" if joblib.parallel.DEFAULT_BACKEND == "loky" else None
    backend = get_active_backend(prefer=prefer)[0]
    options: dict[str, Any] = {}
    if not scheduler and hasattr(client := getattr(backend, "client", None), "scheduler_info"):
        scheduler, options = address_of(client), getattr(backend, "submit_kwargs", {})
    if scheduler:
        from sparsebench.execution.remote import DaskWorkers

        return DaskWorkers(scheduler, entries, **options)
    # Only the backend knows how many workers it has on other machines.
    here = getattr(backend, "uses_threads", False)
    n_jobs = worker_count(n_jobs) if here else n_jobs or get_active_backend()[1] or -1
    return _JoblibWorkers(backend, n_jobs, Snapshot.of(entries))
