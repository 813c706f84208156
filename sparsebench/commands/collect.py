"""Reading an experiment's trials from the store."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sparsebench.analysis.summary import judge
from sparsebench.commands import refine, until_decided
from sparsebench.config.schema import Experiment
from sparsebench.execution.plan import Entry
from sparsebench.execution.stored import stored_rows
from sparsebench.report.run_data import RunData
from sparsebench.store.contents import with_origin
from sparsebench.store.descriptions import code_version
from sparsebench.store.shards import TRACES, Store
from sparsebench.trials.scoring import OF_THE_TRUTH

_FIRST_COLUMNS = ["trial", "status", "error", "success", "iterations", "cost", "seconds"]
# Rows of release 0.1.0 lack these.
_LATER_COLUMNS = ("work", "setup_seconds", *OF_THE_TRUTH)


def _with_code(rows: pd.DataFrame, plan: Sequence[Entry], store: Store) -> pd.DataFrame:
    cells = {entry.cell.key: entry.description for entry in plan}
    if rows["other_code"].any():
        cells |= store.catalogue().cells
        rows = rows.assign(**{name: np.nan for name in _LATER_COLUMNS if name not in rows})
    versions = {key: code_version(cells[key]) for key in rows["stored_key"].cat.categories}
    code = pd.Categorical(rows["stored_key"].map(versions), sorted(set(versions.values())))
    if "shipped" in rows:
        code = code.add_categories("shipped")
        code[rows["shipped"].to_numpy()] = "shipped"
    return rows if "code" in rows else rows.assign(code=code)


def _without_unsupported(
    plan: Sequence[Entry], rows: pd.DataFrame
) -> tuple[list[Entry], tuple[str, ...]]:
    """The plan, less the problems with several signals for a function that takes only one.

    A plain function declares nothing, so that shows only in its rows: it raised an error on every
    such trial, and has answered others. The sentences say who was left out.
    """
    errors = rows["status"].eq("error").groupby(rows["key"], observed=True)
    raised, kept, sentences = errors.all().to_dict(), list(plan), []
    for name in dict.fromkeys(e.solver.name for e in plan if raised.get(e.cell.key)):
        own = [entry for entry in plan if entry.solver.name == name and entry.cell.key in raised]
        if not own[0].reads.has_users:
            continue
        several = [entry for entry in own if entry.cell.source.draw(0).system.Y.shape[1] > 1]
        keys = {entry.cell.key for entry in several}
        answers_others = any(not raised[e.cell.key] for e in own if e.cell.key not in keys)
        if keys and answers_others and all(raised[key] for key in keys):
            kept = [entry for entry in kept if entry.cell.key not in keys]
            message = rows.loc[rows["key"].isin(keys), "message"].iloc[0].splitlines()[0]
            sentences.append(
                f"{own[0].solver.label} is left out of the problems with several signals, on all "
                f"of which it raised an error: {message.rstrip('.')}."
            )
    return kept, tuple(sentences)


def trials_wanted(experiment: Experiment, plan: Sequence[Entry], store: Store) -> dict[str, int]:
    """The number of trials that each cell should have, by key."""
    counts = refine.trial_counts(experiment.settings, plan, store)
    if last := experiment.settings.until_decided:
        stored = _read(experiment, plan, store, dict.fromkeys(counts, last))
        counts |= until_decided.trial_counts(stored)
    return counts


def collect(experiment: Experiment, plan: Sequence[Entry], store: Store) -> RunData:
    """Read whatever the store holds of the plan's trials, in the order of the plan."""
    return _read(experiment, plan, store, trials_wanted(experiment, plan, store))


def _read(
    experiment: Experiment, plan: Sequence[Entry], store: Store, counts: Mapping[str, int]
) -> RunData:
    settings = experiment.settings
    rows = stored_rows(plan, settings, store)
    rows = rows[rows["trial"] < rows["key"].map(counts).astype(int)]
    solved = rows[rows["solution"].notna()]
    solutions = dict(zip(solved["key"], solved["solution"], strict=True))
    loaded = sorted(
        {name for text in rows["_loaded"].dropna().unique() for name in json.loads(text)}
    )
    rows = _with_code(with_origin(rows), plan, store)
    plan, left_out = _without_unsupported(plan, rows) if settings.skip_unsupported else (plan, ())
    unused = ["solution", "written", "stored_key", "overdue", *(() if settings.trace else TRACES)]
    rows = rows.drop(columns=unused)

    index = pd.DataFrame([{"solver": e.solver.name, **e.point.axes} for e in plan])
    places = rows.groupby("key", observed=True).indices
    chosen = [places.get(entry.cell.key, np.empty(0, int)) for entry in plan]
    index = index.iloc[np.repeat(np.arange(len(plan)), [len(place) for place in chosen])]
    rows = rows.iloc[np.concatenate(chosen)].drop(columns=["key", *set(index) & set(rows)])
    rows = rows.assign(success=judge(rows, settings.success)).reset_index(drop=True)
    rows = rows[_FIRST_COLUMNS + [name for name in rows if name not in _FIRST_COLUMNS]]
    trials = pd.concat([index.reset_index(drop=True), rows], axis=1)
    return RunData(experiment, plan, trials, solutions, left_out, tuple(loaded))
