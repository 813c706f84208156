"""Refreshing the leaderboard's rows that ship in the package, and noticing when they are stale."""

from functools import cache
from pathlib import Path

from sparsebench.analysis.summary import is_time
from sparsebench.commands.job import Job
from sparsebench.commands.refine import trial_counts
from sparsebench.execution.plan import Entry
from sparsebench.execution.stored import stored_rows
from sparsebench.store import shipped
from sparsebench.store.shards import TRACES
from sparsebench.util.hashes import digest

EXPERIMENT = "leaderboard"
_OF_THIS_MACHINE = ("cpu", "written", "_elapsed", "_workers", "_cpus", "_generation", "_loaded")
_UNUSED = ("key", "stored_key", "other_code", "overdue", "solution", *TRACES)


def _sources(plan: list[Entry]) -> dict[str, str]:
    """For each cell, a hash of the package's files behind it. A key would vary with Python."""

    @cache
    def text(path: Path) -> str:
        return digest(path.read_text(encoding="utf-8"))

    def of(entry: Entry) -> str:
        files = {name: path for code in entry.reads.codes for name, path in code.files.items()}
        return digest(*(text(files[name]) for name in sorted(files)))[:16]

    return {shipped.cell_name(entry.description): of(entry) for entry in plan}


def refresh(job: Job) -> None:
    """Ship the rows of the finished leaderboard."""
    settings = job.experiment.settings
    rows = stored_rows(job.plan, settings, job.store)
    counts = trial_counts(settings, job.plan, job.store)
    rows = rows[rows["trial"] < rows["key"].map(counts).astype(int)]
    cells = {entry.cell.key: shipped.cell_name(entry.description) for entry in job.plan}
    rows = rows.assign(cell=rows["key"].astype(str).map(cells))
    rows["sources"] = rows["cell"].map(_sources(job.plan))
    dropped = [name for name in rows if is_time(name) or name in (*_OF_THIS_MACHINE, *_UNUSED)]
    rows = rows.drop(columns=dropped).sort_values(["cell", "trial"])
    # Single precision halves the file, and keeps more digits than any table shows.
    shipped.write_shipped(rows.astype(dict.fromkeys(rows.select_dtypes("float"), "float32")))


def is_stale(job: Job) -> bool:
    """Say whether the shipped rows are those of this leaderboard and this code."""
    wanted, held = _sources(job.plan), {}
    if shipped.FILE.is_file():
        held = dict(shipped.read_shipped()[["cell", "sources"]].drop_duplicates().to_numpy())
    cells = ((entry.solver.name, shipped.cell_name(entry.description)) for entry in job.plan)
    stale = list(dict.fromkeys(name for name, cell in cells if held.get(cell) != wanted[cell]))
    if stale:
        print(f"The shipped rows are out of date for {', '.join(stale)}; run `make reference`.")
    else:
        print("The leaderboard's shipped rows are up to date.")
    return bool(stale)
