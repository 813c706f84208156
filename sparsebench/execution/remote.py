"""Running trials on a dask.distributed cluster, which need share no files with the run."""

import contextlib
import io
import logging
import shutil
import tempfile
import time
import uuid
import weakref
import zipfile
from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path
from typing import Any

import distributed
import joblib

from sparsebench.execution.backends import Workers, lent_clients
from sparsebench.execution.plan import Entry
from sparsebench.execution.progress import notify
from sparsebench.execution.sandbox import Sandboxes
from sparsebench.execution.shipment import Shipment, code_digest
from sparsebench.execution.snapshot import Snapshot
from sparsebench.execution.worker import Reply, Task
from sparsebench.trials.trial import Cell

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


class _RunPlugin(distributed.WorkerPlugin):
    """A run's presence on a Dask worker, including one that joins or restarts later."""

    def __init__(self, shipment: Shipment, snapshot: Snapshot) -> None:
        self._archive = shipment.archive()
        self._installed = shipment.installed
        self._snapshot = snapshot

    def setup(self, worker: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="sparsebench-", dir=worker.local_directory))
        with zipfile.ZipFile(io.BytesIO(self._archive)) as archive:
            archive.extractall(self._folder)
        self._archive = b""
        self.differing = [m for m, digest in self._installed.items() if code_digest(m) != digest]
        self.sandboxes = Sandboxes(self._snapshot, self._folder)

    def teardown(self, worker: Any) -> None:
        self.sandboxes.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _run_batch(name: str, batch: list[Task]) -> list[Reply]:
    worker = distributed.get_worker()
    if not isinstance(plugin := worker.plugins.get(name), _RunPlugin):
        raise ValueError(f"the Dask worker {worker.address} could not be set up; see its log")
    # Rows from other code would be stored under the keys of this code.
    for module in plugin.differing:
        raise ValueError(
            f"the Dask worker {worker.address} has another version of {module}; "
            "install the same code there as here"
        )
    return plugin.sandboxes.gather(batch)


class DaskWorkers(Workers, joblib.ParallelBackendBase):
    """Its own backend: joblib's works at home beside a cluster of one, and hangs on a lost task.

    `options` are for `Client.submit`.
    """

    supports_retrieve_callback = True

    def __init__(self, address: str, entries: Sequence[Entry], **options: Any) -> None:
        joblib.ParallelBackendBase.__init__(self)
        self._name, self._options = f"sparsebench-{uuid.uuid4().hex}", options
        self._futures = weakref.WeakSet[Any]()
        self._shipment, self._counted, self._waiting = Shipment(entries), 0.0, False
        self._address = address
        self._client: Any = lent_clients.get(address)
        self._own_client = getattr(self._client, "status", None) != "running"
        if self._own_client:
            try:
                self._client = distributed.Client(
                    address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise OSError(f"cannot reach the Dask scheduler {address}: {error}") from None
        Workers.__init__(self, self, -1, 0)
        try:
            plugin = _RunPlugin(self._shipment, Snapshot.of(entries))
            self._client.register_plugin(plugin, name=self._name)
            self.check()
        except BaseException as error:
            self.close()
            if isinstance(error, ImportError):
                raise ValueError(f"install sparsebench on every Dask worker: {error}") from None
            raise

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(2, self.count)

    def submit(self, func: Any, callback: Any = None) -> Any:
        self._futures.add(future := self._client.submit(func, **self._options | {"pure": False}))
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, out: Any) -> Any:
        try:
            return out.result()
        except (distributed.KilledWorker, CancelledError) as error:
            raise OSError(f"Dask gave up on a batch of trials: {error}") from None

    def adapt(self, cell: Cell) -> Cell:
        return self._shipment.adapt(cell)

    def task(self, receive: Any) -> Any:
        return partial(_run_batch, self._name)

    def check(self) -> None:
        if self._client.status != "running":
            raise OSError(f"lost the Dask scheduler {self._address}; finished trials are stored")
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._counted = time.monotonic()
            threads = sum(self._client.nthreads().values())
            self.count = max(self.count, threads)
            if not threads and not self._waiting:
                notify(f"The Dask scheduler {self._address} has no workers; waiting for some.")
            self._waiting = not threads

    def close(self) -> None:
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.cancel(list(self._futures.copy()))
            with contextlib.suppress(Exception):
                self._client.unregister_worker_plugin(self._name)
        if self._own_client:
            # A client that was trying to reconnect logs a long traceback as it closes.
            previous = logging.root.manager.disable
            logging.disable(logging.ERROR)
            with contextlib.suppress(Exception):
                self._client.close(timeout=2)
            logging.disable(previous)
