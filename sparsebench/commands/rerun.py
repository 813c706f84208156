"""A finished run again, from its folder alone, and a comparison of the rows."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sparsebench.analysis.summary import is_time
from sparsebench.commands.collect import collect
from sparsebench.commands.combine import combine
from sparsebench.commands.job import fill, prepare
from sparsebench.commands.saved_run import SavedRun
from sparsebench.commands.selection import read_trials
from sparsebench.config.multirun_jobs import parse_choices
from sparsebench.config.schema import Experiment
from sparsebench.execution.progress import notify
from sparsebench.execution.provenance import provenance
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.output.console import print_results
from sparsebench.report.output.run_folder import check_folder, write_output
from sparsebench.store.modules import package_of
from sparsebench.store.shards import read_frame
from sparsebench.util.messages import unknown

_KEYS = ("output_dir", "store_dir", "n_jobs", "scheduler", "trials")
# These describe the machine. The last is `error` again, but magnifies its rounding.
_NOT_COMPARED = ("workers", "cpus", "peak_mib", "nmse_db")
_RELATIVE, _ABSOLUTE = 1e-6, 1e-9


def rerun(arguments: Sequence[str]) -> int:
    """Returns the number of rows that differ."""
    if not arguments:
        raise ValueError("write: rerun FOLDER output_dir=NEW")
    saved, asked = SavedRun(arguments[0]), parse_choices(arguments[1:])
    for key in asked.keys() - _KEYS:
        raise ValueError(f"rerun repeats the run as it was: {unknown('key', key, _KEYS)}")
    folder = Path(str(asked.get("output_dir", f"{saved.folder.name}-rerun"))).expanduser().resolve()
    if folder == saved.folder:
        raise ValueError("output_dir must be a new folder, so that the rows can be compared")
    # A store of its own, so that every row is computed, and an interrupted rerun can resume.
    store = Path(str(asked.get("store_dir", folder / "store"))).expanduser().absolute()
    settings = {"n_jobs": None, "scheduler": None, "recompute": False, "reuse": "same"} | asked
    settings |= {"output_dir": str(folder), "store_dir": str(store)}
    record = {"command": shlex.join(["python", "-m", "sparsebench", "rerun", *arguments])}

    _check_packages(saved)
    _say_what_runs(saved)
    with saved.staged() if saved.keeps_code else saved.at_hand(edited=True):
        experiments = [
            replace(e, overrides=saved.needs.overrides) for e in saved.experiments(**settings)
        ]
        timed = any(point.budget.seconds for e in experiments for point in e.points)
        _run(saved, experiments, folder, record)
    differing = _compare(
        read_trials(saved), read_frame(folder / "trials.parquet"), "trials" in asked
    )
    if differing and timed:
        print("Under a budget in seconds, rows depend on the machine and its load.")
    return differing


def _say_what_runs(saved: SavedRun) -> None:
    kept = [file.copy for file in saved.needs.code] + ["its Python objects"] * saved.needs.objects
    if not saved.keeps_code:
        notify("An earlier release wrote this folder, and kept no code: this runs what it names.")
    elif kept:
        notify(f"This runs the code in {saved.folder}: {', '.join(kept)}.")
    else:
        notify(f"This runs the installed code that {saved.folder / 'config.yaml'} names.")


def _check_packages(saved: SavedRun) -> None:
    missing = []
    for module, (name, version) in saved.needs.packages.items():
        if (found := package_of(module)) is None:
            missing.append(f"{name}=={version}")
        elif found.version != version:
            notify(f"Note: the run had {name} {version}, and this machine has {found.version}.")
    if missing:
        install = shlex.join(["pip", "install", *dict.fromkeys(missing)])
        raise ValueError(f"the run needs packages that are not installed: {install}")


def _run(
    saved: SavedRun, experiments: list[Experiment], folder: Path, record: dict[str, Any]
) -> None:
    if len(experiments) > 1 and not any(saved.varied):
        raise ValueError(
            "this multirun does not record what it varied; rerun each job's own folder"
        )
    jobs = [prepare(experiment) for experiment in experiments]
    check_folder(folder, experiments[0])
    facts = [fill(job.refreshed()) for job in jobs]
    parts = [collect(job.experiment, job.plan, job.store) for job in jobs]
    run_data = parts[0] if len(parts) == 1 else combine(parts, saved.varied, saved.needs.overrides)
    computed = sum(own["trials_computed"] for own in facts)
    record |= {"n_jobs": facts[0]["n_jobs"], "trials_computed": computed, "timed_on": run_data.cpus}
    specs = FiguresAndTables(run_data.experiment)
    write_output(folder, run_data, specs, provenance(run_data.experiment, **record))
    print_results(run_data, specs, folder, computed)


def _compare(before: pd.DataFrame, after: pd.DataFrame, fewer: bool) -> int:
    """Print whether the rows agree. With `fewer`, trials that only one run has do not count."""
    keys = list(before.columns[: list(before).index("trial") + 1])
    before, after = (rows.set_index(_labels(rows[keys])) for rows in (before, after))
    shared = before.index.intersection(after.index)
    unmatched = 0 if fewer else len(before) + len(after) - 2 * len(shared)
    before, after = before.loc[shared], after.loc[shared]
    numbers = [
        name for name in before.select_dtypes(["number", "bool", "boolean"]) if name in after
    ]
    differs, exact = {"status": before["status"].astype(str) != after["status"].astype(str)}, True
    for name in numbers:
        if name not in (*keys, *_NOT_COMPARED) and not is_time(name):
            old, new = (rows[name].to_numpy(float, na_value=np.nan) for rows in (before, after))
            differs[name] = ~np.isclose(new, old, _RELATIVE, _ABSOLUTE, equal_nan=True)
            exact &= np.array_equal(new, old, equal_nan=True)
    table = pd.DataFrame(differs)
    wrong = table.any(axis=1)
    if not wrong.any():
        how = "exactly" if exact else f"to within {_RELATIVE:g}"
        print(f"All {len(shared)} rows agree {how} with the folder's, apart from times and memory.")
    else:
        print(f"{wrong.sum()} of {len(shared)} rows differ from the folder's:")
    for solver, rows in table[wrong].groupby(before["solver"], sort=False, observed=True):
        first = before.loc[rows.index[0], keys[1:]]
        where = " ".join(f"{key}={value}" for key, value in first.items())
        columns = ", ".join(rows.columns[rows.any()])
        print(f"  {solver}: {len(rows)} rows, in {columns}; the first has {where}")
    if unmatched:
        print(f"{unmatched} rows are in only one of the two runs.")
    return int(wrong.sum()) + unmatched


def _labels(keys: pd.DataFrame) -> pd.Index:
    """As text, since a missing value of an axis would match no other."""
    return pd.Index([repr(row) for row in keys.itertuples(index=False, name=None)])
