"""Refreshing the leaderboard's rows that ship in the package, and noticing when they are stale."""

from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np

from sparsebench.analysis.summary import is_time
from sparsebench.commands.job import Job
from sparsebench.commands.refine import trial_counts
from sparsebench.execution.stored import find_missing, stored_rows
from sparsebench.store import shipped
from sparsebench.store.shards import TRACES, Store

EXPERIMENT = "leaderboard"
_OF_THIS_MACHINE = ("cpu", "written", "_elapsed", "_workers", "_cpus", "_generation", "_loaded")
_UNUSED = ("key", "stored_key", "other_code", "overdue", "solution", *TRACES)


def refresh(job: Job) -> None:
    """Ship the rows of the finished leaderboard."""
    settings = replace(job.experiment.settings, reuse="same")
    rows = stored_rows(job.plan, settings, job.store)
    counts = trial_counts(settings, job.plan, job.store)
    rows = rows[rows["trial"] < rows["key"].map(counts).astype(int)]
    entries = rows["key"].astype(str).map({entry.cell.key: entry for entry in job.plan})
    rows = rows.assign(
        cell=[entry.shipped_name for entry in entries],
        sources=[entry.reads.sources for entry in entries],
    )
    dropped = [name for name in rows if is_time(name) or name in (*_OF_THIS_MACHINE, *_UNUSED)]
    rows = rows.drop(columns=dropped).sort_values(["cell", "trial"])
    # Single precision halves the file, and keeps more digits than any table shows. A searched
    # value stays exact, since it is compared with the ends of its list.
    rounded = [name for name in rows.select_dtypes("float") if not name.startswith("searched")]
    with np.errstate(over="ignore"):  # the error of a solve that diverged
        shipped.write_shipped(rows.astype(dict.fromkeys(rounded, "float32")))
    print(f"Shipped {len(rows)} rows in {shipped.FILE.stat().st_size / 1e6:.2f} MB: {shipped.FILE}")


def _stale_solvers(job: Job) -> list[str]:
    """Those for which a new user would get rows of other code, or would have to compute some."""
    settings = replace(job.experiment.settings, reuse="reference", recompute=False)
    with TemporaryDirectory() as empty:
        plan, store = job.plan, Store(empty)
        # Under `refine`, a cell far beyond its solver's reach needs no rows.
        missing = find_missing(plan, settings, store, trial_counts(settings, plan, store), {})
        rows = stored_rows(plan, settings, store, columns=())
    keys = {*rows["key"][rows["other_code"]], *(item.entry.cell.key for item in missing)}
    return list(dict.fromkeys(entry.solver.name for entry in plan if entry.cell.key in keys))


def is_stale(job: Job) -> bool:
    """Say whether the shipped rows are those of this leaderboard and this code."""
    stale = _stale_solvers(job) if shipped.FILE.is_file() else ["every solver"]
    if stale:
        print(f"The shipped rows are out of date for {', '.join(stale)}; run `make reference`.")
    else:
        print("The leaderboard's shipped rows are up to date.")
    return bool(stale)
