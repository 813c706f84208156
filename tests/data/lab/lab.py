"""A user's module, for the tests of the harness. They watch and steer it through files."""

import ctypes
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
from lab_helper import jitter

from sparsebench.core.options.validation import InputPath
from sparsebench.core.problem import Problem

FOLDER = Path(os.environ.get("LAB_FOLDER", "."))
_called = []


def tiny(rng, *, trial, n=3, scale: InputPath | None = None):
    A, x = rng.standard_normal((8, n)), rng.standard_normal(n)
    x *= float(Path(scale).read_text()) if scale else 1
    return Problem(A, A @ x, x, facts={"trial": trial}, score=lambda result: {"first": x[0]})


def steady(A, y, *, trial, rng, pause=0.0):
    """Logs each call. From the trial that the file `hold` names, waits until it is removed."""
    with (FOLDER / "calls").open("a") as calls:
        calls.write(f"{trial}\n")
    time.sleep(pause)
    while trial >= _held_from():
        (FOLDER / f"waiting-{os.getpid()}").touch()
        time.sleep(0.02)
    return np.linalg.lstsq(A, y)[0] + jitter(rng, A.shape[1])


def _held_from():
    try:
        return int((FOLDER / "hold").read_text())
    except FileNotFoundError:
        return np.inf


def slow_at_first(A, y):
    if not _called:
        _called.append(True)
        time.sleep(1)
    return np.zeros(A.shape[1])


def faulty(A, y, *, trial, fault):
    """Fails on trial 2, until the file `mended` exists."""
    if trial == 2 and not (FOLDER / "mended").exists():
        if fault == "raise":
            raise RuntimeError("on purpose")
        if fault == "segfault":
            ctypes.string_at(0)
        if fault == "oom":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "exit":
            os._exit(3)
        if fault == "hang":
            child = subprocess.Popen(["sleep", "600"], start_new_session=True)
            for pid in (child.pid, os.getpid()):
                (FOLDER / f"waiting-{pid}").touch()
        # In native code that keeps the interpreter's lock.
        (FOLDER / f"waiting-{os.getpid()}").touch()
        ctypes.PyDLL(None).sleep(600)
    print("Chatter on standard output does no harm.")
    return np.linalg.lstsq(A, y)[0]
