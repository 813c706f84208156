"""Each solver's mean error against its iterations, under the bound κᵗ that a theorem gives."""

from dataclasses import dataclass, replace

import numpy as np

from sparsebench.report import captions
from sparsebench.report.drawings.lines import Lines
from sparsebench.report.figures import metric
from sparsebench.report.figures._line_chart import Series
from sparsebench.report.run_data import RunData

# A vacuous bound is drawn until it passes this error.
_HIGHEST = 100.0


@dataclass(frozen=True, kw_only=True)
class Spec(metric.Spec):
    """`x` is an axis of iteration counts, and a solver's κ is the metric `kappa_SOLVER`."""

    def drawing(self, run_data: RunData) -> Lines:
        measured = replace(self, statistic="mean", log_y=True)
        chart, trials = metric.Spec.drawing(measured, run_data), self.select(run_data)
        count, panels = len(chart.keys), []
        for panel in chart.panels:
            here = trials[(trials[list(panel["at"])] == list(panel["at"].values())).all(axis=1)]
            lines, kappas, vacuous = list(panel["lines"]), [], []
            for line in panel["lines"]:
                key = chart.keys[line["key"]]
                if (column := f"kappa_{key['solver']}") not in here:
                    continue
                kappa, t = here[column].max(), np.array(line["x"])
                kappas.append(captions.number(kappa).replace("inf", "∞"))
                vacuous += [key["label"]] if kappa >= 1 else []
                if len(shown := t[kappa**t <= _HIGHEST]):
                    bound = kappa**shown
                    lines.append(Series(shown, bound, bound, bound, 0).line(count + line["key"]))
            which = "all" if len(vacuous) == len(kappas) else ", ".join(vacuous)
            parts = [panel["title"], f"κ = {', '.join(kappas)}"]
            parts += [f"Vacuous: {which}"] if vacuous else []
            panels.append(panel | {"lines": lines, "title": ". ".join(filter(None, parts))})
        bounds = [
            key | {"label": f"{key['label']}, bound κᵗ", "variant": 1, "dash": 1}
            for key in chart.keys
        ]
        return replace(chart, keys=[*chart.keys, *bounds], panels=panels)
