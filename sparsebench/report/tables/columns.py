"""Several columns of the summary, for each solver and grid point."""

from dataclasses import dataclass, field

from sparsebench.report import captions
from sparsebench.report.run_data import RunData
from sparsebench.report.tables._columns import Column, metric_of
from sparsebench.report.tables._solver_table import SolverTable
from sparsebench.report.text_table import Table

_USUAL = ("success_rate", "error_median", "sweeps_median", "seconds_median")


@dataclass(frozen=True, kw_only=True)
class Spec(SolverTable):
    values: list[str] = field(default_factory=lambda: list(_USUAL))

    def metrics(self) -> list[str]:
        return [metric for column in self.values for metric in metric_of(column)]

    def tabulate(self, run_data: RunData) -> Table:
        experiment = run_data.experiment
        columns = {name: Column(captions.label(experiment, name), name) for name in self.values}
        return self.table(run_data, columns)
