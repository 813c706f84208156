"""Success over (m/n, k/m), with the fitted 50% curve and the Donoho–Tanner curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sparsebench.analysis.phase import transition
from sparsebench.core.result import Array
from sparsebench.report import captions
from sparsebench.report.base_spec import FigureSpec, plain, split
from sparsebench.report.drawings.drawing import Drawing, listed
from sparsebench.report.drawings.lines import Lines, reference_key
from sparsebench.report.drawings.transitions import Transition, Transitions
from sparsebench.report.figures._line_chart import LineChart, Series
from sparsebench.report.phase_spec import PhaseSpec
from sparsebench.report.run_data import RunData
from sparsebench.theory.phase_transition import donoho_tanner

_LEAD = "Logistic fits along k/m, with 95% intervals, and the ℓ1 limit as n grows."


def _theory() -> Array:
    return np.array([[delta, donoho_tanner(delta)] for delta in np.linspace(0.002, 1, 250)])


@dataclass(frozen=True, kw_only=True)
class _Overlay(PhaseSpec, LineChart):
    def lines_of(self, run_data: RunData, trials: pd.DataFrame) -> Lines:
        def series(own: pd.DataFrame) -> Series:
            delta, rho, low, high = transition(own).to_numpy().T
            counts = own.groupby("delta").size().to_numpy()
            return Series(delta, rho, np.nan_to_num(low), np.nan_to_num(high, nan=1), counts)

        success = run_data.experiment.settings.success
        lead = [_LEAD, f"Success: {success.describe()}." if success else ""]
        chart = self.chart(run_data, trials, series, x="delta", y="rho", log_y=False, lead=lead)
        delta, rho = _theory().T
        for panel in chart.panels:
            panel["lines"].append(Series(delta, rho, rho, rho, 0).line(len(chart.keys)))
        chart.keys.append(reference_key("theory", "Donoho–Tanner ℓ1"))
        return chart


@dataclass(frozen=True, kw_only=True)
class Spec(PhaseSpec, FigureSpec):
    # Draw only the 50% curves, all in one panel, so that the solvers can be compared.
    overlay: bool = False

    def drawing(self, run_data: RunData) -> Drawing:
        experiment, trials = run_data.experiment, self.select(run_data)
        if self.overlay:
            return _Overlay(title=self.title, note=self.note, y_range=[0, 1]).lines_of(
                run_data, trials
            )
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
        return Transitions(
            **self.words(run_data, trials, [_LEAD], rule=True),
            panels=panels,
            theory=listed(_theory()),
            x_label=captions.label(experiment, "delta"),
            y_label=captions.label(experiment, "rho"),
            rate_label=captions.label(experiment, "success"),
        )
