"""One column of the summary, for each solver and each value of an axis."""

from collections.abc import Sequence
from dataclasses import dataclass

from sparsebench.report import captions
from sparsebench.report.run_data import RunData
from sparsebench.report.tables._columns import Column, metric_of
from sparsebench.report.tables._solver_table import SolverTable
from sparsebench.report.text_table import Table


@dataclass(frozen=True, kw_only=True)
class Spec(SolverTable):
    across: str
    value: str = "seconds_median"
    percent: bool = False

    def axes(self) -> Sequence[str | None]:
        return [self.across]

    def metrics(self) -> list[str]:
        return metric_of(self.value)

    def tabulate(self, run_data: RunData) -> Table:
        experiment, scale = run_data.experiment, 100 if self.percent else 1
        columns = {
            value: Column(captions.axis_value(value), self.value, {self.across: value}, scale)
            for value in self.select(run_data)[self.across].unique()
        }
        cells = captions.label(experiment, self.value) + " (%)" * self.percent
        lead = f"Cells: {cells}. Columns: {captions.label(experiment, self.across)}."
        return self.table(run_data, columns, lead)
