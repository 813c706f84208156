"""The jobs of a multirun as one experiment, with the varied values as axes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from sparsebench.config.grid import axis_names
from sparsebench.config.schema import Experiment, Point, Settings
from sparsebench.execution.plan import Entry
from sparsebench.report.run_data import RunData


def new_axes(varied: Sequence[str], experiments: Sequence[Experiment]) -> dict[str, str]:
    """The name of an axis for each varied key that is not one already."""
    grid = list(dict.fromkeys(path for e in experiments for path in e.document["grid"]))
    # `solver.tol` and `solver.NAME.tol` may be two spellings of one axis.
    options = {path.rpartition(".")[2] for path in grid if path.startswith("solver.")}
    keys = [
        key
        for key in varied
        if key.removeprefix("grid.") not in (*grid, "solver", "experiment")
        and not (key.startswith("solver.") and key.rpartition(".")[2] in options)
    ]
    names = axis_names([*grid, *keys])[len(grid) :]
    taken = ("trials", "note")
    return {k: f"job_{n}" if n in taken else n for k, n in zip(keys, names, strict=True)}


def _settings(experiments: Sequence[Experiment], x: str | None) -> Settings:
    """Whatever the jobs word differently would be false of the whole, and is dropped."""
    every = [experiment.settings for experiment in experiments]
    first = every[0]
    changes: dict[str, Any] = {"trials": max(s.trials for s in every), "save_solutions": False}
    if any(settings.title != first.title for settings in every):
        shared = [
            p for p in first.title.split(", ") if all(p in s.title.split(", ") for s in every)
        ]
        changes["title"] = ", ".join(shared) or experiments[0].name
    if any(settings.note != first.note for settings in every):
        changes["note"] = ""
    if first.success and any(settings.success != first.success for settings in every):
        changes["success"] = replace(first.success, text="as each job sets it")
    if x and not any(first.figures.values()):
        changes["figures"] = {"sweep": {"kind": "rate" if first.success else "metric", "x": x}}
    return replace(first, **changes)


def combine(
    parts: Sequence[RunData], values: Sequence[Mapping[str, Any]], overrides: list[str]
) -> RunData:
    """`values` holds each job's varied values by key, and `overrides` the multirun as typed."""
    experiments = [part.experiment for part in parts]
    new = new_axes(list(values[0]), experiments)
    axes = list(dict.fromkeys([*(a for e in experiments for a in e.axes), *new.values()]))
    points: dict[tuple[Any, ...], Point] = {}
    plan: list[Entry] = []
    frames = []
    for part, own in zip(parts, values, strict=True):
        added = dict.fromkeys(set(axes) - set(part.experiment.axes))
        added |= {axis: own[key] for key, axis in new.items()}
        if not part.trials.empty:
            frames.append(part.trials.assign(**added))
        for entry in part.plan:
            place = {axis: (entry.point.axes | added)[axis] for axis in axes}
            point = points.setdefault(
                tuple(place.values()), replace(entry.point, axes=place, solvers=[])
            )
            if all(solver.name != entry.solver.name for solver in point.solvers):
                point.solvers.append(entry.solver)
                plan.append(replace(entry, point=point))

    keys = ["solver", *axes]
    trials = pd.concat(frames, ignore_index=True)
    if len(plan) < sum(len(part.plan) for part in parts):
        trials = trials.drop_duplicates([*keys, "trial"], ignore_index=True)
    trials = trials[keys + [name for name in trials if name not in keys]]
    experiment = Experiment(
        experiments[0].name,
        _settings(experiments, next(iter([*new.values(), *axes]), None)),
        list(points.values()),
        overrides,
        {
            "jobs": [experiment.document for experiment in experiments],
            "varied": [*map(dict, values)],
        },
    )
    solutions = {key: x for part in parts for key, x in part.solutions.items()}
    loaded = tuple(sorted({name for part in parts for name in part.loaded}))
    return RunData(experiment, plan, trials, solutions, loaded=loaded)
