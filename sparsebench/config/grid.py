"""An experiment's axes: their values, their names, and the overrides that pin them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sparsebench.config.draft import Draft
from sparsebench.config.interpolation import interpolate
from sparsebench.config.limits import checked_count
from sparsebench.config.schema import ProblemConfig, SolverConfig
from sparsebench.config.tree import without
from sparsebench.core.options.validation import Options, unpadded
from sparsebench.core.run import Budget
from sparsebench.core.user_function import as_method
from sparsebench.util.messages import range_advice, unknown


def with_axes(draft: Draft) -> Draft:
    """Takes a draft whose solvers are chosen. In the result, each axis lists its final values.

    An override of a value on the grid replaces that axis's values.
    """
    grid, options = {}, draft.solver_options
    for path, values in draft.grid.items():
        section, *rest = path.split(".")
        if section not in ("problem", "solver", "budget") or not rest:
            raise ValueError(
                f"grid.{path} must name a value under problem, solver or budget, "
                f"as in grid.problem.{path.rpartition('.')[2]}"
            )
        if pin := _pin(draft, path):
            if f"grid.{path}" in draft.pinned and values is not None:
                raise ValueError(f"{pin} and grid.{path} are both set; keep one")
            grid[path] = draft.value(pin)
            if pin != path and pin.count(".") > 1:
                options = without(options, pin.removeprefix("solver."))
        elif section == "solver" and rest[1:] and rest[0] not in draft.solver:
            # An axis leaves with its solver, unless it was just asked for.
            if f"grid.{path}" in draft.pinned or draft.chosen_solvers is None:
                raise ValueError(unknown("solver in the grid", rest[0], draft.solver))
        elif isinstance(values, str) and (advice := range_advice(values)):
            raise ValueError(f"grid.{path} must list its values, not {values!r}{advice}")
        elif values is not None:
            grid[path] = values
    grid = interpolate(draft.tree() | {"grid": grid}, ["grid"])["grid"]
    grid = {path: values if isinstance(values, list) else [values] for path, values in grid.items()}
    for path, values in grid.items():
        single = not any(isinstance(value, list | dict) for value in values)
        if not values or not single or len(set(values)) < len(values):
            raise ValueError(f"grid.{path} must list distinct single values, not {values}")
    checked_count(math.prod(map(len, grid.values())))
    return replace(draft, grid=grid, solver_options=options)


def _pin(draft: Draft, path: str) -> str | None:
    """The override that replaces an axis's values, if there is one."""
    if path in draft.pinned:
        return path
    section, *name, option = path.split(".")
    if section != "solver":
        return None
    # `solver.tol` and `solver.NAME.tol` may be two spellings of one axis.
    if name:
        return f"solver.{option}" if f"solver.{option}" in draft.pinned else None
    for rival in draft.pinned & {f"solver.{solver}.{option}" for solver in draft.solver}:
        if len(draft.solver) > 1:
            raise ValueError(f"{rival} is on the grid for all solvers; override {path} instead")
        return rival
    return None


def axis_value(path: str, value: Any, problem: ProblemConfig, solvers: list[SolverConfig]) -> Any:
    """An integer for text such as 08, unless the function that takes it may want the text."""
    if unpadded(value) is value:
        return value
    section, *_, name = path.split(".")
    takers = [Options(problem.function if section == "problem" else Budget)]
    takers = [as_method(s.function).options for s in solvers] if section == "solver" else takers
    numeric = any(name in taker.annotated(int) + taker.annotated(float) for taker in takers)
    return unpadded(value) if numeric else value


def axis_names(paths: Sequence[str]) -> list[str]:
    """A path's last word, unless a metric or another axis has that name."""
    taken = ["solver", "trial", "trials", "status", "error", "cost", "sweeps", "seconds", "label"]
    taken += ["success", "iterations", "residual", "nonzeros", "note", "key", "given"]
    taken += [path.rpartition(".")[2] for path in paths]
    return [
        last if taken.count(last := path.rpartition(".")[2]) == 1 else path.replace(".", "_")
        for path in paths
    ]
