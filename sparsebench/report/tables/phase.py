"""Each solver's fitted phase transition, against the Donoho–Tanner curve."""

import math
from dataclasses import dataclass

from sparsebench.analysis.phase import transition
from sparsebench.report import captions
from sparsebench.report.base_spec import split
from sparsebench.report.phase_spec import METHOD, PhaseSpec
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import Table
from sparsebench.theory.phase_transition import donoho_tanner

_COLUMNS = ["m/n", "k/m at 50%", "Low", "High", "Donoho–Tanner", "Difference"]


@dataclass(frozen=True, kw_only=True)
class Spec(PhaseSpec):
    def tabulate(self, run_data: RunData) -> Table:
        experiment, trials = run_data.experiment, self.select(run_data)
        solvers = {solver.name: solver for solver in experiment.solvers}
        extra = [axis for axis in experiment.axes if axis not in self.axes()]
        rows = []
        for key, own in split(trials, [*extra, "solver"]):
            solver = solvers[key["solver"]]
            words = [captions.axis_value(key[axis]) for axis in extra]
            words += [captions.solver_label(solver, experiment), captions.knowledge(solver) or "–"]
            for delta, rho, low, high in transition(own).to_numpy():
                theory = donoho_tanner(delta)
                values = (rho, low, high, theory, rho - theory)
                cells = ["–" if math.isnan(value) else f"{value:z.3f}" for value in values]
                rows.append([*words, captions.axis_value(delta), *cells])
        header = [*(captions.label(experiment, axis) for axis in extra), "Solver", "Given"]
        notes = [
            METHOD,
            "A dash is a value beyond the grid." * any("–" in row[-5:] for row in rows),
        ]
        notes += [*captions.notes(run_data, trials, rule=True, times=False), self.note]
        title = self.title or experiment.settings.title or experiment.name
        return Table(title, [*header, *_COLUMNS], rows, [*filter(None, notes)], len(header))
