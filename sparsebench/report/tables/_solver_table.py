"""What the kinds of table share: a row for each solver, what it was told, and published values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sparsebench.analysis.summary import summarise
from sparsebench.config.library import read_paper
from sparsebench.config.schema import Experiment
from sparsebench.report import captions
from sparsebench.report.base_spec import BaseSpec, split, varying
from sparsebench.report.drawings.solver_style import highlighted
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import Table
from sparsebench.util.messages import unknown

_RATES_AND_COUNTS = (
    *("success_rate", "success_low", "success_high"),
    *("trials", "trials_max_iter", "trials_budget", "trials_stalled", "trials_diverged"),
    "trials_failed",
)


def metric_of(column: str) -> list[str]:
    """The metric behind a column of the summary, if it has one."""
    metric, _, statistic = column.rpartition("_")
    if column in _RATES_AND_COUNTS:
        return []
    if statistic not in ("median", "mean"):
        known = (*_RATES_AND_COUNTS, f"{column}_median", f"{column}_mean")
        raise ValueError(unknown("summary column", column, known))
    return [metric]


@dataclass(frozen=True, kw_only=True)
class SolverTable(BaseSpec):
    # A key under `published` in the paper's file: its values stand in brackets beside ours.
    published: str | None = None

    def check(self, experiment: Experiment) -> None:
        super().check(experiment)
        self.metrics()
        self._published(experiment)

    def _published(self, experiment: Experiment) -> dict[str, Any]:
        if self.published is None:
            return {"values": {}}
        tables = read_paper(str(experiment.settings.paper)).get("published") or {}
        if self.published not in tables:
            raise ValueError(unknown("published table", self.published, tables))
        return tables[self.published]

    def table(
        self,
        run_data: RunData,
        columns: dict[Any, str],
        value: Callable[[pd.DataFrame, Any], Any],
        shown: Sequence[str],
        lead: str = "",
    ) -> Table:
        """A cell is `value(the row's part of the summary, column)`; `shown` names its columns."""
        experiment, trials = run_data.experiment, self.select(run_data)
        solvers = {solver.name: solver for solver in experiment.solvers}
        extra = varying(trials, experiment.axes, self.axes())
        fixed = [axis for axis in experiment.axes if axis not in (*extra, *self.axes())]
        pinned = captions.place(experiment, {axis: trials[axis].iloc[0] for axis in fixed})
        published = self._published(experiment)

        timed = any(name.startswith("seconds_") for name in shown)
        prepared = "setup_seconds" in trials and bool(trials["setup_seconds"].gt(0).any())
        # Training that is kept off the clock must be seen beside it.
        setup = timed and prepared and not any(name.startswith("setup_seconds") for name in shown)
        headings = [
            *columns.values(),
            *[captions.label(experiment, "setup_seconds_median")] * setup,
        ]

        rows: list[list[str]] = []
        own, marked = highlighted(experiment), []
        for key, part in split(summarise(trials, experiment.axes), [*extra, "solver"]):
            solver = solvers[key["solver"]]
            row = [captions.axis_value(key[axis]) for axis in extra]
            row += [captions.solver_label(solver, experiment), captions.knowledge(solver) or "–"]
            theirs = published["values"].get(solver.name, {})
            for column in columns:
                bracket = f" [{captions.number(theirs[column])}]" if column in theirs else ""
                row.append(captions.number(value(part, column)) + bracket)
            if setup:
                row.append(captions.number(part["setup_seconds_median"].median()))
            marked += [len(rows)] * (solver.name in own)
            rows.append(row)

        rule, times = (any(word in name for name in shown) for word in ("success", "seconds"))
        notes = [lead, pinned and f"{pinned}."]
        if self.published:
            notes.append(f"In brackets: {published.get('note', 'the published values.')}")
        notes += [*captions.notes(run_data, trials, rule=rule, times=times), self.note]
        header = [*(captions.label(experiment, axis) for axis in extra), "Solver", "Given"]
        title = self.title or experiment.settings.title or experiment.name
        return Table(title, header + headings, rows, [*filter(None, notes)], len(header), marked)
