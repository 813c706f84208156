"""An experiment's stored trials, as the frames that reports are made from."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sparsebench.analysis.summary import cpus_by_use, summarise
from sparsebench.config.schema import Experiment
from sparsebench.core.result import FAILURES, Array
from sparsebench.execution.plan import Entry
from sparsebench.report import tuning

_ORIGIN = ("release", "libraries", "cpu", "workers", "cpus")


@dataclass(frozen=True)
class RunData:
    experiment: Experiment
    plan: Sequence[Entry]
    trials: pd.DataFrame
    # The first trial's answer in each cell, in .npy form, by key.
    solutions: dict[str, bytes]
    # A sentence for each solver that turned out not to support some of the problems.
    left_out: tuple[str, ...] = ()
    # The files that trials turned out to use, beside those that their keys cover.
    loaded: tuple[str, ...] = ()

    @cached_property
    def summary(self) -> pd.DataFrame:
        not_metrics = [name for name in self._origin if name in ("workers", "cpus")]
        summary = summarise(self.trials.drop(columns=not_metrics), self.experiment.axes)
        solvers = {solver.name: solver for solver in self.experiment.solvers}
        configs = [solvers[name] for name in summary["solver"]]
        if any(solver.search for point in self.experiment.points for solver in point.solvers):
            summary["search_edge"] = tuning.edge_column(self.experiment, self.trials, summary)
        return summary.assign(
            label=[solver.label for solver in configs],
            note=[solver.note for solver in configs],
            given=[" ".join(solver.told) for solver in configs],
            budgeted=[solver.budgeted for solver in configs],
        )

    @cached_property
    def failures(self) -> pd.DataFrame:
        return self.trials[self.trials["status"].isin(FAILURES)]

    @cached_property
    def cpus(self) -> list[str]:
        return cpus_by_use(self.trials)

    @cached_property
    def _origin(self) -> list[str]:
        taken = [*self.experiment.axes, *self.experiment.settings.metrics]
        return [name for name in _ORIGIN if name in self.trials and name not in taken]

    @cached_property
    def origins(self) -> list[dict[str, Any]]:
        """What computed the trials, which need not be the run that reports them."""
        groups = self.trials.groupby(self._origin, dropna=False, observed=True, sort=False)
        return [
            {"trials": len(solvers), "solvers": list(solvers.unique())}
            | {name: _plain(value) for name, value in zip(self._origin, values, strict=True)}
            for values, solvers in groups["solver"]
        ]

    @cached_property
    def caveats(self) -> list[str]:
        sentences = list(self.left_out)
        if len(solvers := self._solvers_where("other_code")):
            sentences.append(
                f"Other versions of the code computed {len(solvers)} of the trials "
                f"(reuse={self.experiment.settings.reuse}): "
                f"some or all of those of {self._labels(solvers.unique())}."
            )
        if len(solvers := self._solvers_where("shipped")):
            sentences.append(
                f"{len(solvers)} trials of {solvers.nunique()} built-in solvers are rows that ship "
                "with sparsebench (reuse=reference), and have no times."
            )
        return sentences

    def _solvers_where(self, flag: str) -> pd.Series:
        return self.trials["solver"][self.trials.get(flag, [])]

    @cached_property
    def timing_caveats(self) -> list[str]:
        loads: dict[str, list[str]] = {}
        for origin in self.origins if {"workers", "cpus"} <= set(self._origin) else ():
            if origin.get("cpu", "") is None:
                continue  # shipped rows have no times
            workers, cpus = origin["workers"], origin["cpus"]
            load = "an unrecorded number of workers"
            if workers is not None:
                load = f"{workers} worker{'s' * (workers > 1)}"
                load += f" on {cpus} CPU{'s' * (cpus > 1)}" if workers > cpus else ""
            loads.setdefault(load, []).extend(origin["solvers"])
        listed = "; ".join(f"{load} ({self._labels(names)})" for load, names in loads.items())
        return [f"The times were taken under different loads: {listed}."] * (len(loads) > 1)

    def _labels(self, names: Iterable[str]) -> str:
        labels = {entry.solver.name: entry.solver.label for entry in self.plan}
        return ", ".join(labels.get(name) or name for name in dict.fromkeys(names))

    def solution(self, entry: Entry) -> Array | None:
        data = self.solutions.get(entry.cell.key)
        return None if data is None else np.load(io.BytesIO(data), allow_pickle=False)


def _plain(value: Any) -> Any:
    return None if pd.isna(value) else value.item() if isinstance(value, np.generic) else value
