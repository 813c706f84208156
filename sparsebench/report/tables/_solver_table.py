"""What the kinds of table share: a row for each solver, what it was told, and published values."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from sparsebench.analysis.summary import summarise
from sparsebench.config.library import read_paper
from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.report import captions
from sparsebench.report.base_spec import BaseSpec, split, varying
from sparsebench.report.drawings.solver_style import highlighted
from sparsebench.report.run_data import RunData
from sparsebench.report.tables._columns import Column, Direction, even_format, metric_of
from sparsebench.report.text_table import Table
from sparsebench.util.messages import unknown


@dataclass(frozen=True, kw_only=True)
class SolverTable(BaseSpec):
    # A key under `published` in the paper's file: its values stand in brackets beside ours.
    published: str | None = None
    intervals: bool = False
    # Whether the best values are bold. A mapping says which way is better for your own columns.
    best: bool | dict[str, Direction] = True

    def check(self, experiment: Experiment) -> None:
        super().check(experiment)
        self.metrics()
        for column in self.best if isinstance(self.best, dict) else ():
            metric_of(column)
        self._published(experiment)

    def _published(self, experiment: Experiment) -> dict[str, Any]:
        if self.published is None:
            return {"values": {}}
        tables = read_paper(str(experiment.settings.paper)).get("published") or {}
        if self.published not in tables:
            raise ValueError(unknown("published table", self.published, tables))
        return tables[self.published]

    def table(self, run_data: RunData, columns: dict[Any, Column], lead: str = "") -> Table:
        """The keys of `columns` are those of the published values."""
        experiment, trials = run_data.experiment, self.select(run_data)
        solvers = {solver.name: solver for solver in experiment.solvers}
        extra = varying(trials, experiment.axes, self.axes())
        fixed = [axis for axis in experiment.axes if axis not in (*extra, *self.axes())]
        pinned = captions.place(experiment, {axis: trials[axis].iloc[0] for axis in fixed})
        published, shown = self._published(experiment), [c.statistic for c in columns.values()]

        timed = any(name.startswith("seconds_") for name in shown)
        prepared = "setup_seconds" in trials and bool(trials["setup_seconds"].gt(0).any())
        # Training that is kept off the clock must be seen beside it.
        if timed and prepared and not any(name.startswith("setup_seconds") for name in shown):
            name = "setup_seconds_median"
            columns = columns | {name: Column(captions.label(experiment, name), name)}

        parts = split(summarise(trials, experiment.axes), [*extra, "solver"])
        configs = [solvers[key["solver"]] for key, _ in parts]
        places = [[captions.axis_value(key[axis]) for axis in extra] for key, _ in parts]
        rows = [
            [*place, captions.solver_label(solver, experiment), captions.knowledge(solver) or "–"]
            for place, solver in zip(places, configs, strict=True)
        ]
        own_trials = [own for _, own in split(trials, [*extra, "solver"])] if self.intervals else []
        values = {key: [c.value(part) for _, part in parts] for key, c in columns.items()}
        best = []
        for key, column in columns.items():
            # The columns of one statistic, as in a pivot, have the same digits.
            alike = [k for k, other in columns.items() if other.statistic == column.statistic]
            is_rate = column.statistic.startswith("success_")
            text = even_format((value for k in alike for value in values[k]), is_rate)
            cells = [*map(text, values[key])]
            winners = self._winners(column, experiment, cells, places, configs)
            best += [(number, len(rows[0])) for number in winners]
            for number, cell in enumerate(cells):
                if self.intervals and (
                    ends := column.interval(parts[number][1], own_trials[number])
                ):
                    cell += f" ({' to '.join(map(text, ends))})"
                if key in (theirs := published["values"].get(configs[number].name, {})):
                    cell += f" [{captions.number(theirs[key])}]"
                rows[number].append(cell)

        rule, times = (any(word in name for name in shown) for word in ("success", "seconds"))
        notes = [lead, pinned and f"{pinned}.", "In parentheses: 95% intervals." * self.intervals]
        if self.published:
            notes.append(f"In brackets: {published.get('note', 'the published values.')}")
        notes += [*captions.notes(run_data, trials, rule=rule, times=times), self.note]
        words = [*(captions.label(experiment, axis) for axis in extra), "Solver", "Given"]
        header = words + [column.heading for column in columns.values()]
        title = self.title or experiment.settings.title or experiment.name
        own = highlighted(experiment)
        marked = [number for number, solver in enumerate(configs) if solver.name in own]
        return Table(title, header, rows, [*filter(None, notes)], len(words), marked, best)

    def _winners(
        self,
        column: Column,
        experiment: Experiment,
        cells: list[str],
        places: list[list[str]],
        solvers: list[SolverConfig],
    ) -> list[int]:
        """The rows that show the best value at their grid point, unless all of them do."""
        direction = column.better(experiment.settings.success) if self.best else None
        if isinstance(self.best, dict):
            direction = self.best.get(column.statistic, direction)
        rivals: dict[tuple[str, ...], dict[int, float]] = defaultdict(dict)
        for number, (cell, place, solver) in enumerate(zip(cells, places, solvers, strict=True)):
            # A solver that is told the support is a reference, and no rival.
            if direction and cell != "–" and "support" not in solver.told:
                rivals[tuple(place)][number] = float(cell.replace(",", ""))
        winners = []
        for shown in rivals.values():
            top = min(shown.values()) if direction == "min" else max(shown.values())
            if len(set(shown.values())) > 1:
                winners += [number for number, value in shown.items() if value == top]
        return winners
