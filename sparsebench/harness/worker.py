"""The process in which trials run. It reads batches from its input and answers row by row."""

import os
import pickle
import sys
import threading
import time

from sparsebench.harness.machine import cpu_name
from sparsebench.harness.trial import run_trials


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def serve(parent: int) -> None:
    # Private copies of the pipes, so that a solver which prints or reads cannot disturb them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    cpu = cpu_name()
    while requests.peek(1):
        payload, start = pickle.load(requests)
        work = pickle.loads(payload)[start:]
        started = time.perf_counter()
        for row in run_trials(work):
            finished = time.perf_counter()
            replies.write(pickle.dumps((row | {"cpu": cpu}, finished - started)))
            replies.flush()
            started = finished
        sys.stdout.flush()
