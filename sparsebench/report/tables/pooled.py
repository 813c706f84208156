"""Several means, each also averaged over some axes."""

from collections.abc import Sequence
from dataclasses import dataclass

from sparsebench.report import captions
from sparsebench.report.run_data import RunData
from sparsebench.report.tables._columns import Column, metric_of
from sparsebench.report.tables._solver_table import SolverTable
from sparsebench.report.text_table import Table


@dataclass(frozen=True, kw_only=True)
class Spec(SolverTable):
    over: list[str]
    values: list[str]

    def axes(self) -> Sequence[str | None]:
        return self.over

    def metrics(self) -> list[str]:
        for column in self.values:
            if not column.endswith(("_mean", "_rate")):
                raise ValueError(f"only means and rates can be pooled, not {column!r}")
        return [metric for column in self.values for metric in metric_of(column)]

    def tabulate(self, run_data: RunData) -> Table:
        experiment, trials = run_data.experiment, self.select(run_data)
        columns = {name: Column(captions.label(experiment, name), name) for name in self.values}
        counts = [f"{captions.label(experiment, a)} ({trials[a].nunique()})" for a in self.over]
        lead = f"Averaged over the values of {' and '.join(counts)}."
        return self.table(run_data, columns, lead)
