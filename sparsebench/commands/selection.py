"""Choosing among a finished run's grid points and trials, by the names of its axes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import pandas as pd

from sparsebench.commands.combine import new_axes
from sparsebench.commands.saved_run import SavedRun
from sparsebench.config.schema import Experiment, Point, SolverConfig
from sparsebench.execution.plan import Entry, make_plan
from sparsebench.store.shards import read_frame
from sparsebench.util.messages import unknown

_MAX_LISTED = 12


@dataclass(frozen=True)
class Place:
    """A grid point of one job. `axes` has the varied values of a multirun too."""

    experiment: Experiment
    point: Point
    axes: dict[str, Any]

    def entry(self, solver: SolverConfig) -> Entry:
        alone = replace(self.point, solvers=[solver])
        return make_plan(replace(self.experiment, points=[alone]))[0]

    def value(self, name: str) -> Any:
        """An axis by its name or its path, or else a parameter of the problem or a setting."""
        last = name.rpartition(".")[2]
        values = {"seed": self.experiment.settings.seed} | self.point.problem.parameters | self.axes
        return next((values[n] for n in (name, name.replace(".", "_"), last) if n in values), ...)


def matches(value: Any, wanted: Any) -> bool:
    if isinstance(wanted, list | tuple | range):
        return any(matches(value, one) for one in wanted)
    if pd.isna(value) is True or pd.isna(wanted) is True:
        return pd.isna(value) is pd.isna(wanted)
    if isinstance(value, Real) and isinstance(wanted, Real):
        return math.isclose(value, wanted, rel_tol=1e-12)
    return str(value) == str(wanted)


def _listing(values: Sequence[Any]) -> str:
    words = list(dict.fromkeys(map(str, values)))
    return ", ".join(words[:_MAX_LISTED]) + ", …" * (len(words) > _MAX_LISTED)


def places(saved: SavedRun, wanted: Mapping[str, Any]) -> list[Place]:
    """The grid points at which each axis has its wanted value, or one of a list."""
    experiments = saved.experiments()
    added = new_axes(list(saved.varied[0]), experiments)
    found = [
        Place(experiment, point, point.axes | {axis: own[key] for key, axis in added.items()})
        for experiment, own in zip(experiments, saved.varied, strict=True)
        for point in experiment.points
    ]
    for name, value in wanted.items():
        if not (values := [place.value(name) for place in found if place.value(name) is not ...]):
            raise ValueError(unknown("axis", name, found[0].axes))
        # In a multirun, a job may lack an axis that the others have.
        found = [p for p in found if matches(None if (v := p.value(name)) is ... else v, value)]
        if not found:
            raise ValueError(f"{name} is never {value!r} there; it is {_listing(values)}")
    return found


def ambiguous(found: Sequence[Place]) -> ValueError:
    axes = {axis: [place.axes.get(axis) for place in found] for axis in found[0].axes}
    free = [f"{axis} ({_listing(values)})" for axis, values in axes.items() if len({*values}) > 1]
    if not free:
        return ValueError("several jobs of this multirun fit; use the folder of one of them")
    return ValueError(f"{len(found)} grid points fit; choose a value of {' and '.join(free)}")


def rows_at(trials: pd.DataFrame, place: Place) -> pd.DataFrame:
    for axis, wanted in place.axes.items():
        if axis in trials:
            values = [value for value in trials[axis].unique() if matches(value, wanted)]
            trials = trials[trials[axis].isin(values)]
    return trials


def read_trials(saved: SavedRun) -> pd.DataFrame:
    return read_frame(saved.folder / "trials.parquet")


def checked_trial(trial: Any, trials: pd.DataFrame) -> int:
    last = trials["trial"].max()
    if isinstance(trial, bool) or not isinstance(trial, Integral) or not 0 <= int(trial) <= last:
        raise ValueError(f"trial must be one of the run's, from 0 to {last}, not {trial!r}")
    return int(trial)
