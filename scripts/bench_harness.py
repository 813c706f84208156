"""What the harness itself costs, measured through the command line."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sparsebench.report.text_table import Table

MAIN = "experiment=srk_mmv_underdetermined"
IDLE = """
import ctypes, pathlib
import numpy as np
A, y, x = np.ones((1, 1)), np.ones(1), np.ones(1)
def problem(rng): return A, y, x
def solver(A, y): return x
def stuck(A, y): pathlib.Path("stuck").touch(), ctypes.PyDLL(None).sleep(600)
"""
ON_IDLE = ("problem._target_=idle.problem", "solver=idle", "n_jobs=1")


def start(folder: str, *arguments: str, cache: str | None = None) -> subprocess.Popen[bytes]:
    Path(folder, "idle.py").write_text(IDLE)
    Path(folder, "solver").mkdir()
    Path(folder, "solver", "idle.yaml").write_text("_target_: idle.solver")
    command = [sys.executable, "-m", "sparsebench", "--config-dir", ".", *arguments]
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet)


def run(*arguments: str, cache: str | None = None) -> tuple[float, float, float]:
    """In a new folder: seconds in all, seconds in the trials, and the largest process's MB."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        process = start(folder, *arguments, cache=cache)
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
        if status:
            raise SystemExit(f"failed: {' '.join(arguments)}")
        records = [json.loads(path.read_text()) for path in Path(folder).rglob("provenance.json")]
    return elapsed, sum(record["wall_seconds"] for record in records), usage.ru_maxrss / 1e3


def seconds_to_stop() -> float:
    """From Ctrl-C to the end of a run whose solver is stuck in native code."""
    with tempfile.TemporaryDirectory() as folder:
        process = start(folder, *ON_IDLE, "solver.idle._target_=idle.stuck")
        while process.poll() is None and not Path(folder, "stuck").exists():
            time.sleep(0.1)
        started = time.perf_counter()
        process.send_signal(signal.SIGINT)
        if process.wait() != 128 + signal.SIGINT:
            raise SystemExit("failed: the run that was to be interrupted")
        return time.perf_counter() - started


def table() -> Table:
    few, many = (run(*ON_IDLE, f"trials={trials}")[0] for trials in (1000, 101_000))
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (run(MAIN, "trials=1", cache=cache)[0] for _ in range(2))
        one, two = (run(MAIN, f"n_jobs={n_jobs}", cache=cache) for n_jobs in (1, 2))
    rows = [
        [
            "Overhead a trial, with a solver and a problem that do nothing",
            f"{(many - few) / 100:.3f} ms",
            "0.3 ms",
        ],
        ["The main job on two workers", f"{two[0]:.0f} s", "90 s"],
        ["Two workers against one: the whole command", f"{one[0] / two[0]:.2f}×", "1.7×"],
        ["Two workers against one: computing and storing", f"{one[1] / two[1]:.2f}×", "1.7×"],
        ["The main job's largest process", f"{two[2]:.0f} MB", "500 MB"],
        ["The main job's first-run compilation", f"{cold - warm:.1f} s", "20 s"],
        ["From Ctrl-C to the end of a run", f"{seconds_to_stop():.2f} s", "2 s"],
        ["The listing", f"{run()[0]:.2f} s", "1 s"],
    ]
    for count in (100_000, 1_000_000):
        script = [sys.executable, str(Path(__file__).with_name("bench_store.py")), str(count)]
        measured = subprocess.check_output(script, text=True, stderr=subprocess.DEVNULL).strip()
        rows.append([f"Planning and summarising {count:,} stored rows", measured, "20 s, 1000 MB"])
    return Table("The harness", ["Measure", "Measured", "Aim"], rows, [])
