"""Drawing a figure again from a run's folder. Nothing that the folder names is imported or run."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import matplotlib.image
import pandas as pd
from matplotlib.figure import Figure

from sparsebench.config.library import read_yaml
from sparsebench.config.schema import (
    Experiment,
    Point,
    ProblemConfig,
    Settings,
    SolverConfig,
    Style,
)
from sparsebench.core.options.validation import build
from sparsebench.core.run import Budget
from sparsebench.report.drawings.lines import Lines
from sparsebench.report.drawings.page_style import StyledFigure, page_style_for
from sparsebench.report.drawings.pictures import Pictures
from sparsebench.report.drawings.rankings import Rankings
from sparsebench.report.drawings.transitions import Transitions
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.run_data import RunData
from sparsebench.store.shards import read_frame
from sparsebench.util.messages import unknown

_DRAWINGS: dict[str, Any] = {
    kind.__name__: kind for kind in (Lines, Pictures, Rankings, Transitions)
}
_RECORD = ".figure.json"


def saved_figure(folder: Path, name: str, style: str | Mapping[str, Any] | None = None) -> Figure:
    """The figure `name` of the run in `folder`, in the run's own style unless one is given."""
    records = {path.name.removesuffix(_RECORD): path for path in folder.glob(f"*{_RECORD}")}
    if name in records:
        try:
            record = json.loads(records[name].read_bytes())
            own_style = record.pop("style")
            drawing = _DRAWINGS[record.pop("kind")](**record)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{records[name]} is damaged ({error}); repeat the run") from None
        return drawing.draw(page_style_for(style or own_style))

    # Release 0.1.0 saved no records, so its charts are worked out from the trials.
    pictures = {path.stem: path for path in folder.glob("*.png") if not records}
    if name not in pictures:
        if not records and not pictures:
            raise ValueError(f"the run in {folder} has no figures; declare one under `figures`")
        raise ValueError(unknown("figure", name, [*records, *pictures]))
    config = read_yaml(folder / "config.yaml")
    declared = (config.get("figures") or {}).get(name)
    if declared is None or declared["kind"] in ("images", "fields"):
        return _as_it_was_saved(pictures[name], style)
    run_data = _run_data(
        folder, config | {"figures": {name: declared}, "tables": {}, "paper": None}
    )
    drawing = FiguresAndTables(run_data.experiment).figures[name].drawing(run_data)
    return drawing.draw(page_style_for(style or "screen"))


def _as_it_was_saved(path: Path, style: str | Mapping[str, Any] | None) -> Figure:
    if style not in (None, "screen"):
        raise ValueError(
            f"{path.parent} keeps {path.stem} only as a PNG; repeat the run to restyle it"
        )
    pixels, page = matplotlib.image.imread(path), page_style_for("screen")
    figure = StyledFigure((pixels.shape[1] / page.dpi, pixels.shape[0] / page.dpi))
    figure.settings = page.settings()
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(pixels)
    axes.set_axis_off()
    return figure


def _absent(*_: Any) -> None:
    """Stands for the solvers and the generator, which drawing does not need."""


def _run_data(folder: Path, config: dict[str, Any]) -> RunData:
    trials = read_frame(folder / "trials.parquet")
    summary = pd.read_csv(folder / "summary.csv", dtype=str, keep_default_na=False)
    summary = summary.replace(r"^'(?=\s*[=+\-@])", "", regex=True).drop_duplicates("solver")
    solvers = [
        SolverConfig(
            name=row["solver"],
            function=_absent,
            copied=row["given"].split(),
            budgeted=row["budgeted"] == "True",
            label=row["label"],
            note=row["note"],
            style=build(Style, config["solver"][row["solver"]].get("style") or {}),
        )
        for row in summary.to_dict("records")
    ]
    axes = dict.fromkeys(trials.columns[1 : list(trials).index("trial")])
    limits = {
        unit: v for unit, v in (config.get("budget") or {}).items() if isinstance(v, int | float)
    }
    limits |= {a.removeprefix("budget_"): trials[a].max() for a in axes if a.startswith("budget_")}
    point = Point(
        axes,
        ProblemConfig(_absent, {}),
        Budget(limits.get("sweeps"), limits.get("seconds")),
        solvers,
    )
    settings = {
        field.name: config[field.name] for field in fields(Settings) if field.name in config
    }
    experiment = Experiment(folder.name, build(Settings, settings), [point], document=config)
    return RunData(experiment, [], trials, {})
