"""Which stored rows count for a plan, which trials are missing, and why."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sparsebench.config.schema import Settings
from sparsebench.core.result import FAILURES, Array
from sparsebench.execution.plan import Entry
from sparsebench.store import descriptions
from sparsebench.store.descriptions import Catalogue
from sparsebench.store.shards import Store
from sparsebench.store.shipped import read_shipped
from sparsebench.store.sources import file_digest
from sparsebench.util.messages import unknown

_TIMES = ("seconds", "run_seconds", "setup_seconds")
_NOT_MEASURED = ("key", "trial", "status", "message", "cpu", "written", "other_code", "stored_key")


@dataclass(frozen=True)
class Missing:
    """A cell's trials that are to be computed: true at each trial number."""

    entry: Entry
    trials: Array
    generation: int = 0
    # Why those that have a row are computed all the same.
    reasons: tuple[tuple[str, int], ...] = ()


def catalogue_of(entries: Sequence[Entry]) -> Catalogue:
    codes = {code for entry in entries for code in entry.reads.codes}
    cells = {entry.cell.key: entry.description for entry in entries}
    return Catalogue(cells, {code.digest: code.parts for code in codes})


def _recomputed(plan: Sequence[Entry], settings: Settings) -> set[str]:
    names = list(dict.fromkeys(entry.solver.name for entry in plan))
    chosen = settings.recompute
    for name in [] if isinstance(chosen, bool) else chosen:
        if name not in names:
            raise ValueError(f"recompute: {unknown('solver', name, names)}")
    return {e.cell.key for e in plan if chosen is True or e.solver.name in (chosen or ())}


def next_generations(plan: Sequence[Entry], settings: Settings, store: Store) -> dict[str, int]:
    """For each key that `recompute` names, the generation of the rows that will replace its own."""
    if not (keys := _recomputed(plan, settings)):
        return {}
    rows = store.read(keys, columns=())
    last = rows["_generation"].fillna(0).groupby(rows["key"], observed=True).max()
    return {key: int(last.get(key, -1)) + 1 for key in keys}


def _other_versions(plan: Sequence[Entry], catalogue: Catalogue) -> dict[str, str]:
    """For each stored key that is one of the plan's cells under other code, that cell's key."""
    own = {entry.cell.key: entry.description for entry in plan}
    families = defaultdict(list)
    for key, description in own.items():
        families[descriptions.family(description)].append(key)
    found = {}
    for key, old in catalogue.cells.items():
        if key not in own:
            kin = families.get(descriptions.family(old), ())
            if len(kin := [k for k in kin if descriptions.same_files(old, own[k])]) == 1:
                found[key] = kin[0]
    return found


def _edited(loaded: str) -> str:
    """The first of the files in a row's `_loaded` that is no longer as it was, or ""."""
    files = json.loads(loaded).items()
    return next((name for name, digest in files if file_digest(Path(name)) != digest), "")


def _outdated(rows: pd.DataFrame) -> dict[str, str]:
    return {text: name for text in rows["_loaded"].cat.categories if (name := _edited(text))}


def stored_rows(
    plan: Sequence[Entry], settings: Settings, store: Store, columns: Collection[str] | None = None
) -> pd.DataFrame:
    """The row that counts for each of the plan's keys and each trial that has one.

    `stored_key` is the key that it has in the store, and `other_code` says if it is of other code.
    """
    keys = {entry.cell.key for entry in plan}
    recomputed = _recomputed(plan, settings)
    lenient = keys - recomputed if settings.reuse == "any" else set()
    others = _other_versions(plan, store.catalogue()) if lenient else {}
    others = {stored: key for stored, key in others.items() if key in lenient}
    columns = None if columns is None else [*columns, "_loaded", "message", *_TIMES]
    rows = store.read(keys | set(others), columns)
    rows["stored_key"] = rows["key"]
    rows["other_code"] = rows["key"].isin(others) | rows["_loaded"].isin(_outdated(rows))
    if rows["other_code"].any():
        rows["key"] = rows["key"].map(lambda key: others.get(key, key)).astype("category")
        rows["failed"] = rows["status"].isin(FAILURES)
        rows = rows[~rows["other_code"] | (rows["key"].isin(lenient) & ~rows["failed"])]
        order = ["key", "trial", "failed", "other_code", "written"]
        rows = rows.sort_values(order, ascending=[True, True, True, True, False])
        rows = rows.drop_duplicates(["key", "trial"], ignore_index=True).drop(columns="failed")
    if settings.reuse == "reference":
        rows = _with_shipped(rows, [e for e in plan if e.cell.key not in recomputed], columns)
    return _timed_out(rows, plan)


def _with_shipped(
    rows: pd.DataFrame, plan: Sequence[Entry], columns: Collection[str] | None
) -> pd.DataFrame:
    """Add the shipped rows of the built-in solvers, for the trials that the store lacks."""
    cells = {e.cell.key: (e.shipped_name, e.reads.sources) for e in plan if not e.reads.has_users}
    keys = pd.DataFrame(list(cells.values()), columns=["cell", "wanted"]).assign(key=list(cells))
    found = keys.astype(str).merge(read_shipped(), on="cell")
    other_code = found["sources"] != found["wanted"]
    found = found.drop(columns=["cell", "sources", "wanted"])
    if found.empty:
        return rows.assign(shipped=False)
    found = found if columns is None else found[[c for c in found if c in (*rows, *columns)]]
    found = found.astype(dict.fromkeys(found.select_dtypes("float"), float))
    found = found.assign(stored_key=found["key"], other_code=other_code, shipped=True)
    own = rows.assign(shipped=False)
    both = pd.concat([own, found], ignore_index=True) if len(own) else found
    both = both.reindex(columns=list(dict.fromkeys([*own, *found])))
    both = both.astype(dict.fromkeys(rows.select_dtypes("category"), "category"))
    order = both.assign(failed=both["status"].isin(FAILURES))
    order = order.sort_values(["key", "trial", "failed", "shipped"])
    return both.loc[order.index].drop_duplicates(["key", "trial"], ignore_index=True)


def _timed_out(rows: pd.DataFrame, plan: Sequence[Entry]) -> pd.DataFrame:
    """A solve that took longer than today's limit fails, as it would if it ran now."""
    limits = {e.cell.key: e.cell.setup.timeout for e in plan if e.cell.setup.timeout}
    rows["overdue"] = False
    if limits:
        longest = rows[[name for name in _TIMES if name in rows]].max(axis=1)
        rows["overdue"] = late = longest > rows["key"].map(limits).astype(float)
        for name in rows.columns if late.any() else ():
            if name not in (*_NOT_MEASURED, "overdue") and not name.startswith("_"):
                rows[name] = rows[name].mask(late)
        message = "the stored solve took longer than the timeout"
        rows.loc[late, ["status", "message"]] = "timeout", message
    return rows


def find_missing(
    plan: Sequence[Entry],
    settings: Settings,
    store: Store,
    counts: Mapping[str, int],
    generations: Mapping[str, int],
) -> list[Missing]:
    """`counts` gives the trials wanted for each key, and `generations` the least that will do."""
    entries = {entry.cell.key: entry for entry in plan}
    rows = stored_rows(plan, settings, store, columns=())
    least = rows["key"].map(lambda key: generations.get(key, 0)).astype(float)
    done = ~rows["status"].isin(FAILURES) | rows["overdue"]
    done &= rows["_generation"].fillna(0) >= least
    done &= rows["trial"] < rows["key"].map(counts).astype(int)
    wanted = {key: np.ones(counts[key], bool) for key in entries}
    for key, numbers in rows[done].groupby("key", observed=True)["trial"]:
        wanted[key][numbers.to_numpy()] = False
    wanted = {key: mask for key, mask in wanted.items() if mask.any()}
    if not wanted:
        return []
    own = store.read(wanted, columns=["_loaded"])
    outdated, parts = _outdated(own), dict(iter(own.groupby("key", observed=True)))
    return [
        _missing(entries[key], mask, parts.get(key), outdated, generations.get(key))
        for key, mask in wanted.items()
    ]


def _missing(
    entry: Entry,
    mask: Array,
    rows: pd.DataFrame | None,
    outdated: dict[str, str],
    least: int | None,
) -> Missing:
    if rows is None:
        return Missing(entry, mask)
    last = int(rows["_generation"].fillna(0).max())
    rows = rows[rows["trial"].isin(np.flatnonzero(mask))]
    if least is not None:
        return Missing(entry, mask, max(least, last), (("recompute asks for them", len(rows)),))
    edited = Counter(outdated[text] for text in rows["_loaded"] if text in outdated)
    reasons = [(f"{name} changed", count) for name, count in edited.items()]
    reasons.append(("they failed before", len(rows) - edited.total()))
    return Missing(entry, mask, last + bool(edited), tuple(reasons))


def explain(
    missing: Sequence[Missing], plan: Sequence[Entry], store: Store
) -> tuple[Counter[str], int]:
    """The number of trials for each reason, and the number that `reuse=any` would accept."""
    catalogue, own = store.catalogue(), {entry.cell.key for entry in plan}
    typed = {descriptions.as_typed(item.entry.description) for item in missing}
    versions = defaultdict(list)
    for key, old in catalogue.cells.items():
        if key not in own and (config := descriptions.as_typed(old)) in typed:
            versions[config].append(key)
    usable = _other_versions(plan, catalogue)
    rows = store.read({*usable, *(key for keys in versions.values() for key in keys)}, columns=())
    rows = rows[~rows["status"].isin(FAILURES)]
    places = rows.groupby("key", observed=True).indices
    numbers, written = rows["trial"].to_numpy(), rows["written"].to_numpy()
    parts = catalogue.parts | catalogue_of([item.entry for item in missing]).parts
    lenders = defaultdict(list)
    for stored, key in usable.items():
        lenders[key].append(stored)

    def covered(item: Missing, keys: list[str]) -> int:
        held = [numbers[places[key]] for key in keys if key in places]
        return int(np.isin(np.flatnonzero(item.trials), np.concatenate([[], *held])).sum())

    reasons, offered = Counter[str](), 0
    for item in missing:
        new, known = item.entry.description, dict(item.reasons)
        unexplained = int(item.trials.sum()) - sum(known.values())
        if earlier := [key for key in versions[descriptions.as_typed(new)] if key in places]:
            latest = catalogue.cells[max(earlier, key=lambda key: written[places[key]].max())]
            count = min(covered(item, earlier), unexplained)
            reasons[descriptions.what_changed(latest, new, parts)] += count
            unexplained -= count
        reasons.update(known | {"they are new": unexplained})
        offered += covered(item, lenders[item.entry.cell.key])
    return +reasons, offered
