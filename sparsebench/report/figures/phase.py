"""Success over (m/n, k/m), with the fitted 50% curve and the Donoho–Tanner curve."""

from dataclasses import dataclass

import numpy as np

from sparsebench.analysis.phase import transition
from sparsebench.report import captions
from sparsebench.report.base_spec import FigureSpec, plain, split
from sparsebench.report.drawings.drawing import listed
from sparsebench.report.drawings.transitions import Transition, Transitions
from sparsebench.report.phase_spec import PhaseSpec
from sparsebench.report.run_data import RunData
from sparsebench.theory.phase_transition import donoho_tanner


@dataclass(frozen=True, kw_only=True)
class Spec(PhaseSpec, FigureSpec):
    def drawing(self, run_data: RunData) -> Transitions:
        experiment, trials = run_data.experiment, self.select(run_data)
        solvers = {solver.name: solver for solver in experiment.solvers}
        extra = [axis for axis in experiment.axes if axis not in self.axes()]
        panels = []
        for key, own in split(trials, [*extra, "solver"]):
            solver = solvers[key["solver"]]
            given, place = captions.knowledge(solver), {axis: key[axis] for axis in extra}
            words = [captions.solver_label(solver, experiment), given and f"given {given}"]
            success = own["success"].astype("Float64")
            rates = success.groupby([own["rho"], own["delta"]]).mean().unstack()
            panels.append(
                Transition(
                    title=", ".join(filter(None, [*words, captions.place(experiment, place)])),
                    at=plain(key),
                    deltas=listed(rates.columns),
                    rhos=listed(rates.index),
                    rates=listed(rates.to_numpy(float, na_value=np.nan)),
                    fit=listed(transition(own)),
                )
            )
        lead = ["Logistic fits along k/m, with 95% intervals, and the ℓ1 limit as n grows."]
        return Transitions(
            **self.words(run_data, trials, lead, rule=True),
            panels=panels,
            theory=listed([[delta, donoho_tanner(delta)] for delta in np.linspace(0.002, 1, 250)]),
            x_label=captions.label(experiment, "delta"),
            y_label=captions.label(experiment, "rho"),
            rate_label=captions.label(experiment, "success"),
        )
