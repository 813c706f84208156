"""Measures the harness alone: its overhead for each trial, and a resume from a large store.

Usage: python scripts/harness_scale.py overhead | store ROWS
"""

import resource
import sys
import tempfile
import time

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sparsebench.analysis.findings import collect
from sparsebench.harness.compose import load_experiment
from sparsebench.harness.job import Job, fill, prepare
from sparsebench.harness.library import Library

A, X = np.eye(2), np.ones(2)


def fixed(rng):
    return A, X, X


def nothing(A, y):
    return np.zeros(2)


def cpu_seconds() -> float:
    used = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(part.ru_utime + part.ru_stime for part in used)


def job(folder: str, *overrides: str) -> Job:
    places = [f"store_dir={folder}/store", f"output_dir={folder}/out", "n_jobs=1"]
    return prepare(load_experiment([*overrides, *places], Library()))


def idle_job(folder: str, trials: int) -> Job:
    names = ["problem._target_=harness_scale.fixed", "solver=[omp]", "solver.omp.given=[]"]
    return job(folder, *names, "solver.omp._target_=harness_scale.nothing", f"trials={trials}")


def overhead(folder: str) -> None:
    """The difference of two runs leaves out the worker's start."""
    spent = []
    for trials in (1000, 21_000):
        prepared, before = idle_job(f"{folder}/{trials}", trials), cpu_seconds()
        fill(prepared)
        spent.append(cpu_seconds() - before)
    print(f"{(spent[1] - spent[0]) / 20:.3f} ms of CPU a trial, in the run and its worker together")


def resume(folder: str, rows: int) -> None:
    """The main job's cells, each filled with copies of a real row whose numbers are redrawn."""
    seed = idle_job(f"{folder}/seed", 2)
    fill(seed)
    row = pq.read_table(seed.store.shards()[0]).slice(1).replace_schema_metadata()
    main = "experiment=srk_mmv_underdetermined"
    empty = job(folder, main)
    trials, rng = -(-rows // len(empty.plan)), np.random.default_rng(0)
    for entry in empty.plan:
        columns = row.take(np.zeros(trials, int))
        drawn = {name: rng.random(trials) for name in ("error", "residual", "seconds")}
        drawn |= {"key": [entry.cell.key] * trials, "trial": np.arange(trials)}
        table = pa.table({name: drawn.get(name, columns[name]) for name in columns.column_names})
        empty.store.write(table, {entry.cell.key: entry.description})
    empty.store.tidy()

    before, started = cpu_seconds(), time.monotonic()
    full = job(folder, main, f"trials={trials}")
    summary = collect(full.experiment, full.plan, full.store).summary
    print(
        f"{summary['trials'].sum():,} rows in {len(full.store.shards())} files, "
        f"{full.missing_trials} missing: planned and summarised in {cpu_seconds() - before:.1f} s "
        f"of CPU ({time.monotonic() - started:.1f} s in all), "
        f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case ["overhead"]:
                overhead(scratch)
            case ["store", count]:
                resume(scratch, int(count))
            case _:
                sys.exit(__doc__)
