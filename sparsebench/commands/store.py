"""`python -m sparsebench store`: what a store holds, and pruning what later code has replaced."""

import sys
from collections.abc import Sequence

import pandas as pd

from sparsebench.config.library import Library
from sparsebench.config.schema import Settings
from sparsebench.store.contents import labels, open_store, superseded
from sparsebench.store.descriptions import Catalogue
from sparsebench.store.shards import Store
from sparsebench.trials import shared_work
from sparsebench.util.messages import unknown

_WORDS = ("prune", "store_dir", "confirm")


def _megabytes(kept: Store) -> float:
    files = [*kept.shards(), *shared_work.files(kept.folder)]
    return sum(path.stat().st_size for path in files) / 1e6


def _forget_unused_work(kept: Store) -> None:
    """Delete the trained states and tuned values from which no stored trial came."""
    cells = kept.catalogue().cells
    used = {*cells, *(cell.get("names", {}).get("state") for cell in cells.values())}
    shared_work.forget(kept.folder, set(shared_work.files(kept.folder).values()) - used)


def _listing(rows: pd.DataFrame, catalogue: Catalogue, megabytes_a_row: float) -> str:
    cells = rows.groupby("key", observed=True).agg(
        trials=("trial", "size"), superseded=("superseded", "sum"), last=("written", "max")
    )
    described = pd.DataFrame([labels(catalogue.cells[key]) for key in cells.index], cells.index)
    groups = cells.join(described).groupby(["experiment", "problem", "solver", "code"])
    table = groups.agg({"trials": "sum", "superseded": "sum", "last": "max"}).reset_index()
    table = table.sort_values(["experiment", "problem", "solver", "last"])
    table["MB"] = (table["trials"] * megabytes_a_row).map("{:.3f}".format)
    table["written"] = pd.to_datetime(table.pop("last"), unit="s").dt.strftime("%Y-%m-%d")
    return table.replace({"experiment": {"": "(not recorded)"}}).to_string(index=False)


def _confirmed(answer: str | None) -> bool:
    if answer is None and sys.stdin.isatty():
        return input("Delete them? [y/N] ").strip().lower() in ("y", "yes")
    return answer == "true"


def store(arguments: Sequence[str], library: Library) -> int:
    values = dict(argument.partition("=")[::2] for argument in arguments)
    for word in values.keys() - _WORDS:
        raise ValueError(f"store: {unknown('argument', word, _WORDS)}")
    if values.get("prune") or values.get("confirm", "true") not in ("true", "false"):
        raise ValueError("to prune a store, write: store prune [confirm=true]")
    if "confirm" in values and "prune" not in values:
        raise ValueError("confirm has no effect without prune")
    kept = open_store(values.get("store_dir", Settings.store_dir).strip("'\""))
    rows, catalogue, size = kept.read(columns=()), kept.catalogue(), _megabytes(kept)
    for report in kept.report_damage(set_aside=False):
        print(report, file=sys.stderr)
    rows["superseded"] = superseded(rows, catalogue)
    doomed = rows[rows["superseded"]]
    if len(shown := doomed if "prune" in values else rows):
        print(_listing(shown, catalogue, size / len(rows)), end="\n\n")
    print(f"{kept.folder} holds {len(rows)} trials in {size:.1f} MB; {len(doomed)} are superseded.")
    if "prune" in values and len(doomed):
        if _confirmed(values.get("confirm")):
            kept.remove(doomed)
            _forget_unused_work(kept)
            print(f"Deleted {len(doomed)} trials; {_megabytes(kept):.1f} MB are left.")
        else:
            print("Nothing was deleted. To delete the trials above, add confirm=true.")
    return 0
