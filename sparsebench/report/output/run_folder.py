"""Writing a run's folder."""

import io
import json
import re
import shlex
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from sparsebench.config.library import read_paper
from sparsebench.config.schema import Experiment
from sparsebench.execution.machine import libraries
from sparsebench.execution.plan import Entry
from sparsebench.report import captions
from sparsebench.report.claims.verdicts import as_frame, rulings
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.output.figure_files import figure_files, page_files
from sparsebench.report.output.html_page import SCRIPT, Section
from sparsebench.report.output.inventory import Contents
from sparsebench.report.output.manifest import FIGURE_SUFFIXES, RUN_FILES, TABLE_SUFFIXES, Folder
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import inert
from sparsebench.store.fingerprints import identity
from sparsebench.store.sources import PACKAGE
from sparsebench.util.hashes import content_digest, digest

# Overrides that change where and how trials run, but not what is run.
NEUTRAL = ("n_jobs=", "scheduler=", "store_dir=", "output_dir=", "recompute=")


def check_folder(folder: Path, experiment: Experiment, plan: Sequence[Entry] = ()) -> None:
    """Raise now if writing this experiment's output would replace a file of the user's."""
    settings, specs = experiment.settings, FiguresAndTables(experiment)
    names = [*RUN_FILES, *[SCRIPT] * bool(specs.figures)]
    names += ["verdicts.csv"] * bool(settings.paper or settings.claims)
    names += [name + suffix for name in specs.figures for suffix in FIGURE_SUFFIXES]
    names += [name + suffix for name in specs.tables for suffix in TABLE_SUFFIXES]
    for entry in plan if settings.save_solutions else ():
        names += [_solution_stem(entry, experiment) + suffix for suffix in (".npy", ".npz")]
    Folder(folder).check([*names, *Contents(experiment, plan).names()])


@cache
def _reporting_code() -> str:
    folders = ("analysis", "commands", "config", "execution", "report", "store")
    return digest(*(content_digest(PACKAGE / name) for name in folders), json.dumps(libraries()))


def stamp(experiment: Experiment, plan: Sequence[Entry], *rows: str | bytes) -> str:
    """A hash of all that an output follows from, given something that stands for its rows."""
    config = {k: v for k, v in experiment.document.items() if not f"{k}=".startswith(NEUTRAL)}
    paper = experiment.settings.paper and read_paper(experiment.settings.paper)
    text = json.dumps([experiment.name, config, paper], default=identity)
    return digest(_reporting_code(), text, " ".join(entry.cell.key for entry in plan), *rows)


def write_output(
    folder: Path,
    run_data: RunData,
    specs: FiguresAndTables,
    provenance: dict[str, Any],
    script_in: Path | None = None,
) -> Section:
    """`script_in` is the folder of a report that holds Plotly's script for all its pages."""
    experiment = run_data.experiment
    contents = Contents(experiment, run_data.plan, run_data.loaded)
    provenance = provenance | {"computed_by": run_data.origins, "needs": contents.inventory(folder)}
    if provenance["needs"]["objects"]:  # which no override can spell
        provenance["command"] = shlex.join(["python", "-m", "sparsebench", "rerun", str(folder)])
    check_folder(folder, experiment, run_data.plan)
    with Folder(folder) as out:
        rows = _storable(run_data.trials, experiment.axes).to_parquet(index=False)
        out.write("trials.parquet", rows)
        out.write("summary.csv", _csv(run_data.summary))
        config = json.loads(json.dumps(experiment.document, default=identity))
        text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
        out.write("config.yaml", f"# @package _global_\n{text}")
        for name, data in contents.files():
            out.write(name, data)
        out.write("provenance.json", json.dumps(provenance, indent=2) + "\n")
        section = _section(folder, run_data, specs, provenance)
        for name, table in section.tables.items():
            out.write(f"{name}.md", table.markdown())
            out.write(f"{name}.tex", table.latex(name))
        if section.rulings:
            out.write("verdicts.csv", _csv(as_frame(section.rulings)))
        if out.keep(drawn := stamp(experiment, run_data.plan, rows)) is None:
            names = []
            for name, data in _slow_files(run_data, specs):
                out.write(name, data)
                names.append(name)
            out.remember(drawn, names)
        overrides = [o for o in experiment.overrides if not o.startswith(NEUTRAL)]
        notice = f"This run changes the experiment: {' '.join(overrides)}" if overrides else ""
        out.remove_outdated(but=("index.html", SCRIPT))  # the page links to the files it finds
        for name, data in page_files(folder, [section], notice, script_in):
            out.write(name, data)
    return section


def _slow_files(run_data: RunData, specs: FiguresAndTables) -> Iterator[tuple[str, bytes]]:
    if run_data.experiment.settings.save_solutions:
        yield from _solution_files(run_data)
    for name, spec in specs.figures.items():
        yield from figure_files(name, spec, run_data)


def _section(
    folder: Path, run_data: RunData, specs: FiguresAndTables, provenance: dict[str, Any]
) -> Section:
    experiment, settings = run_data.experiment, run_data.experiment.settings
    title = settings.title or experiment.name
    return Section(
        name=experiment.name,
        title=title,
        paper=settings.paper,
        folder=folder,
        figures={name: spec.title or title for name, spec in specs.figures.items()},
        tables={name: spec.tabulate(run_data) for name, spec in specs.tables.items()},
        rulings=rulings(run_data),
        provenance=provenance,
    )


def _csv(frame: pd.DataFrame) -> str:
    words = frame.select_dtypes(exclude="number").columns
    return frame.assign(**{name: frame[name].map(inert) for name in words}).to_csv(index=False)


def _storable(trials: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """Parquet cannot hold an axis that mixes numbers and words."""
    mixed = [a for a in axes if pd.api.types.infer_dtype(trials[a]).startswith("mixed")]
    return trials.assign(**{axis: trials[axis].map(captions.axis_value) for axis in mixed})


def _solution_stem(entry: Entry, experiment: Experiment) -> str:
    """On a grid, the point is part of the name."""
    axes = entry.point.axes if len(experiment.points) > 1 else {}
    point = "".join(f"-{axis}={captions.axis_value(value)}" for axis, value in axes.items())
    return "solutions/" + re.sub(r"[^\w.=+-]", "_", entry.solver.name + point)


def _solution_files(run_data: RunData) -> Iterator[tuple[str, bytes]]:
    """Each solver's answer to the first instance."""
    for entry in run_data.plan:
        if (x := run_data.solution(entry)) is None:
            continue
        stem = _solution_stem(entry, run_data.experiment)
        yield f"{stem}.npy", run_data.solutions[entry.cell.key]
        if export := entry.cell.source.draw(0).problem.export:
            arrays: dict[str, Any] = dict(export(x))
            np.savez(file := io.BytesIO(), **arrays)
            yield f"{stem}.npz", file.getvalue()
