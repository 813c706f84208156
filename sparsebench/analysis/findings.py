"""An experiment's stored trials, as the frames that reports are made from."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sparsebench.analysis.summary import cpus_by_use, judge, summarise
from sparsebench.core.result import Array
from sparsebench.harness.config import Experiment
from sparsebench.harness.plan import Entry, told
from sparsebench.harness.refine import trial_counts
from sparsebench.harness.store import FAILURES, TRACES, Store

_FIRST_COLUMNS = ["trial", "status", "error", "success", "iterations", "cost", "seconds"]


@dataclass(frozen=True)
class Findings:
    experiment: Experiment
    plan: Sequence[Entry]
    trials: pd.DataFrame
    # The first trial's answer in each cell, in .npy form, by key.
    solutions: dict[str, bytes]

    @cached_property
    def summary(self) -> pd.DataFrame:
        summary = summarise(self.trials, self.experiment.axes)
        solvers = {solver.name: solver for solver in self.experiment.solvers}
        configs = [solvers[name] for name in summary["solver"]]
        return summary.assign(
            label=[solver.label for solver in configs],
            note=[solver.note for solver in configs],
            given=[" ".join(told(solver)) for solver in configs],
            budgeted=[solver.budgeted for solver in configs],
        )

    @cached_property
    def failures(self) -> pd.DataFrame:
        return self.trials[self.trials["status"].isin(FAILURES)]

    @cached_property
    def cpus(self) -> list[str]:
        return cpus_by_use(self.trials)

    def solution(self, entry: Entry) -> Array | None:
        data = self.solutions.get(entry.cell.key)
        return None if data is None else np.load(io.BytesIO(data), allow_pickle=False)


def collect(experiment: Experiment, plan: Sequence[Entry], store: Store) -> Findings:
    """Read whatever the store holds of the plan's trials, in the order of the plan."""
    settings = experiment.settings
    rows = store.read({entry.cell.key for entry in plan})
    rows = rows[rows["trial"] < rows["key"].map(trial_counts(settings, plan, store)).astype(int)]
    solved = rows[rows["solution"].notna()]
    solutions = dict(zip(solved["key"], solved["solution"], strict=True))
    rows = rows.drop(columns=["solution", "written", *(() if settings.trace else TRACES)])

    index = pd.DataFrame([{"solver": e.solver.name, **e.point.axes} for e in plan])
    places = rows.groupby("key", observed=True).indices
    chosen = [places.get(entry.cell.key, np.empty(0, int)) for entry in plan]
    index = index.iloc[np.repeat(np.arange(len(plan)), [len(place) for place in chosen])]
    rows = rows.iloc[np.concatenate(chosen)].drop(columns=["key", *set(index) & set(rows)])
    rows = rows.assign(success=judge(rows, settings.success)).reset_index(drop=True)
    rows = rows[_FIRST_COLUMNS + [name for name in rows if name not in _FIRST_COLUMNS]]
    trials = pd.concat([index.reset_index(drop=True), rows], axis=1)
    return Findings(experiment, plan, trials, solutions)
