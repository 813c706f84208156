"""All that a store holds, whichever release wrote it."""

import json
import os
import warnings
from collections import defaultdict
from typing import Any

import pandas as pd

from sparsebench.core.result import FAILURES
from sparsebench.store.descriptions import Catalogue, Description, code_version, family, same_files
from sparsebench.store.shards import Store

# The columns that say how a row was computed, by their names in the store.
ORIGIN = {
    f"_{name}": name
    for name in ("release", "libraries", "workers", "cpus", "finished_by", "infeasible")
}


def open_store(folder: str | os.PathLike[str]) -> Store:
    store = Store(os.fspath(folder))
    if not store.folder.is_dir():
        raise ValueError(f"there is no store at {store.folder}")
    return store


def with_origin(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the store's own columns. A metric or an axis keeps its name against these."""
    rows = rows.astype({"_workers": "Int64", "_cpus": "Int64", "_infeasible": "boolean"})
    if rows["_release"].hasnans:
        rows["_release"] = rows["_release"].astype(object).fillna("0.1.0").astype("category")
    rows = rows.rename(columns={old: new for old, new in ORIGIN.items() if new not in rows})
    return rows.drop(columns=["_generation", "_loaded", "_elapsed", *ORIGIN], errors="ignore")


def labels(description: Description) -> dict[str, Any]:
    """Release 0.1.0 recorded neither the experiment nor the solver's name in it."""
    names, method = description.get("names", {}), description["solver"]["method"]
    return {
        "experiment": names.get("experiment", ""),
        "problem": description["problem"]["generator"],
        "solver": names.get("solver", method),
        "method": method,
        "code": code_version(description),
    }


def _flat(description: Description) -> dict[str, Any]:
    problem, solver = description["problem"], description["solver"]
    groups = {
        "problem": problem["parameters"] | description.get("names", {}).get("parameters", {}),
        "solver": solver["options"] | {"search": solver["search"]},
        "setup": description.get("setup_options", {}),
        "given": solver["given"],
        "budget": description["budget"],
    }
    values = {
        f"{group}.{name}": json.dumps(value) if isinstance(value, list | dict) else value
        for group, members in groups.items()
        for name, value in members.items()
        if value is not None
    }
    return labels(description) | {"seed": problem["seed"]} | values


def load_store(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Every trial in a store, whichever release wrote it. Nothing is computed or changed.

    Args:
        folder: The `store_dir` of some runs, which is `results/store` by default.

    Returns:
        A row for each trial and each version of the code that computed it. The columns are
        `experiment`, `problem`, `solver`, `method`, `code` and `seed`; then the parameters, named
        as in `problem.k`, `solver.tol`, `given.lam` and `budget.sweeps`, and empty where they had
        their defaults; then the trial's measurements and the machine that took them.

    Example:
        >>> import sparsebench
        >>> small = {"generator": "gaussian", "m": 20, "n": 40, "k": 2}
        >>> _ = sparsebench.run(problem=small, solver="pdipa", trials=2, store_dir="kept")
        <BLANKLINE>
        ...
        >>> load_store("kept")[["solver", "problem.n", "trial"]].values.tolist()
        [['pdipa', 40, 0], ['pdipa', 40, 1]]
    """
    store = open_store(folder)
    rows = store.read()
    for report in store.report_damage(set_aside=False):
        warnings.warn(report, stacklevel=2)
    cells = store.catalogue().cells
    described = pd.DataFrame([_flat(cells[key]) for key in rows["key"].cat.categories])
    described = described.iloc[rows["key"].cat.codes].reset_index(drop=True)
    rows = with_origin(rows).assign(written=pd.to_datetime(rows["written"], unit="s", utc=True))
    return pd.concat([described, rows.drop(columns=[*set(described) & set(rows)])], axis=1)


def superseded(rows: pd.DataFrame, catalogue: Catalogue) -> pd.Series:
    """Whether a later version of the code has a result for each row's trial."""
    places = rows.groupby("key", observed=True).indices
    families = defaultdict(list)
    for key in places:
        families[family(catalogue.cells[key])].append(key)
    trials, written = rows["trial"].to_numpy(), rows["written"].to_numpy()
    answered = ~rows["status"].isin(FAILURES).to_numpy()
    found = pd.Series(False, rows.index)
    for keys in families.values():
        keys.sort(key=lambda key: written[places[key]].max())
        for number, old in enumerate(keys):
            for new in keys[number + 1 :]:
                # Release 0.1.0 recorded too little to tell two closures of one name apart.
                later = catalogue.cells[new]
                if "names" in later and same_files(catalogue.cells[old], later):
                    again = trials[places[new]][answered[places[new]]]
                    found.iloc[places[old][pd.Index(trials[places[old]]).isin(again)]] = True
    return found
