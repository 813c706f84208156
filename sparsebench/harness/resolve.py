"""From a composed config to a typed `Experiment`: the grid, pinned axes and interpolations."""

import itertools
import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import fields
from typing import Any

import numpy as np
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sparsebench.core.names import unknown
from sparsebench.core.options import build
from sparsebench.core.run import Budget
from sparsebench.harness.config import Experiment, Point, ProblemConfig, Settings
from sparsebench.harness.library import Library
from sparsebench.harness.overrides import CHOSEN_PROBLEM, CHOSEN_SOLVERS, SOLVER_OPTIONS, Override
from sparsebench.harness.solver_entries import apply_overrides, inherit, solver_config
from sparsebench.harness.targets import find_generator, find_target

MAX_GRID_POINTS = 100_000
_SECTIONS = ("problem", "solver", "budget", "grid")
_SETTINGS = tuple(field.name for field in fields(Settings))


def _checked_count(count: float) -> int:
    if not 1 <= count <= MAX_GRID_POINTS:
        raise ValueError(f"a grid needs from 1 to {MAX_GRID_POINTS:,} points, not {count:,.0f}")
    return int(count)


def _range(start: float, stop: float, step: float = 1) -> list[float]:
    """From `start` to `stop` inclusive."""
    count = _checked_count((stop - start) / step + 1 + 1e-9)
    return [round(start + index * step, 12) for index in range(count)]


def _logspace(start: float, stop: float, count: int) -> list[float]:
    return [float(f"{value:.6g}") for value in np.geomspace(start, stop, _checked_count(count))]


OmegaConf.register_new_resolver("range", _range, replace=True)
OmegaConf.register_new_resolver("logspace", _logspace, replace=True)


def _interpolate(tree: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """These top-level keys of `tree`, with `${…}` resolved."""
    wanted = {key: tree[key] for key in keys if key in tree}
    if "${" not in repr(wanted):  # OmegaConf takes milliseconds, and grids have many points
        return deepcopy(wanted)
    try:
        config = OmegaConf.create(tree, flags={"allow_objects": True})
        nodes = {key: config[key] for key in wanted}
        return {
            key: OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node
            for key, node in nodes.items()
        }
    except OmegaConfBaseException as error:
        raise ValueError(f"{error.full_key}: {str(error).splitlines()[0]}") from None


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        nested = isinstance(value, Mapping)
        flat |= _flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def _assign(tree: dict[str, Any], path: str, value: Any) -> None:
    *parents, last = path.split(".")
    for key in parents:
        tree = tree.setdefault(key, {})
    tree[last] = value


def _grid(config: dict[str, Any], solvers: Sequence[str], pinned: set[str]) -> dict[str, list[Any]]:
    """Each swept path with its values. An override of a swept value replaces them."""
    grid = _flatten(_interpolate(config, ["grid"])["grid"])
    stated = _flatten(_interpolate(config, ["budget"]) | {"solver": config[SOLVER_OPTIONS]})
    stated |= _flatten({"problem": config["problem"]})
    for path in list(grid):
        section, *rest = path.split(".")
        if section not in ("problem", "solver", "budget") or not rest:
            raise ValueError(f"grid.{path} must name a value under problem, solver or budget")
        # `solver.tol` and `solver.NAME.tol` may be two spellings of one axis.
        rivals = [p for p in pinned if p.startswith("solver.") and p.endswith(f".{rest[-1]}")]
        if section == "solver" and path not in pinned:
            for rival in rivals:
                if rival.count(".") == 1 or (len(rest) == 1 and len(solvers) == 1):
                    grid[path] = stated[rival]
                elif len(rest) == 1:
                    raise ValueError(f"{rival} is swept for all solvers; override {path} instead")
        if path in pinned:
            grid[path] = _interpolate(config | {"value": stated[path]}, ["value"])["value"]
        elif grid[path] is None or (section == "solver" and rest[1:] and rest[0] not in solvers):
            del grid[path]
    grid = {path: values if isinstance(values, list) else [values] for path, values in grid.items()}
    for path, values in grid.items():
        if not values or any(
            isinstance(v, list | dict) or values.count(v) > 1 for v in values[:999]
        ):
            raise ValueError(f"grid.{path} must list distinct single values, not {values}")
    _checked_count(math.prod(map(len, grid.values())))
    return grid


def _axis_names(paths: Sequence[str]) -> list[str]:
    """A path's last word, unless a metric or another axis has that name."""
    taken = ["solver", "trial", "trials", "status", "error", "cost", "sweeps", "seconds", "label"]
    taken += ["success", "iterations", "residual", "nonzeros", "note", "key", "given"]
    taken += [path.rpartition(".")[2] for path in paths]
    return [
        last if taken.count(last := path.rpartition(".")[2]) == 1 else path.replace(".", "_")
        for path in paths
    ]


def _solver_entries(config: dict[str, Any], library: Library) -> dict[str, dict[str, Any]]:
    declared = config["solver"]
    if isinstance(declared, str | list):
        declared = dict.fromkeys([declared] if isinstance(declared, str) else declared)
    chosen = config.get(CHOSEN_SOLVERS, list(declared))
    names = [str(name) for name in (chosen if isinstance(chosen, list) else [chosen])]
    if not names:
        raise ValueError("no solver is chosen; add 'solver=[NAME,...]'")
    known = {*declared, *library.paths("solver")}
    for name in set(names) - known:
        raise ValueError(unknown("solver", name, known))
    return {name: inherit(name, declared.get(name), library) for name in names}


def _problem(values: dict[str, Any]) -> ProblemConfig:
    target, generator = values.pop("_target_", None), values.pop("generator", None)
    values.pop("_partial_", None)
    if target is None and generator is None:
        raise ValueError("no problem is chosen; add problem=NAME")
    return ProblemConfig(find_target(target) if target else find_generator(generator), values)


def _point(config: dict[str, Any], axes: dict[str, Any], swept: dict[str, Any]) -> Point:
    tree = config | deepcopy({key: config[key] for key in ("problem", "budget", SOLVER_OPTIONS)})
    for path, value in swept.items():
        section, _, rest = path.partition(".")
        _assign(tree, f"{SOLVER_OPTIONS if section == 'solver' else section}.{rest}", value)
    tree["solver"] = apply_overrides(tree["solver"], tree[SOLVER_OPTIONS])
    small = {key: value for key, value in tree.items() if key not in ("figures", "tables", "grid")}
    values = _interpolate(small, ["problem", "solver", "budget"])
    solvers = [solver_config(n, tree["solver"][n], entry) for n, entry in values["solver"].items()]
    budget = build(Budget, values["budget"], "budget.")
    return Point(axes, _problem(values["problem"]), budget, solvers)


def resolve(
    name: str, config: Mapping[str, Any], overrides: Sequence[Override], library: Library
) -> Experiment:
    """Check a config, in which `overrides` have been merged as `Override.for_hydra` words them."""
    config = dict(config)
    known = (*_SECTIONS, *_SETTINGS)
    for key in set(config) - {*known, CHOSEN_SOLVERS, CHOSEN_PROBLEM, SOLVER_OPTIONS}:
        raise ValueError(unknown("key", key, (*known, "experiment")))
    for key in (*_SECTIONS, SOLVER_OPTIONS):
        config[key] = config.get(key) or {}
        if not isinstance(config[key], dict | str | list if key == "solver" else dict):
            raise ValueError(f"{key} must be a mapping, not {config[key]!r}")
    pinned = _pinned(config, overrides)
    if CHOSEN_PROBLEM in config:
        chosen = {"_target_": None, **library.read("problem", str(config[CHOSEN_PROBLEM]))}
        kept = {key: value for key, value in chosen.items() if f"problem.{key}" not in pinned}
        config["problem"] = config["problem"] | kept
    config["solver"] = _solver_entries(config, library)

    grid = _grid(config, list(config["solver"]), pinned)
    names = _axis_names(list(grid))
    points = [
        _point(config, dict(zip(names, values, strict=True)), dict(zip(grid, values, strict=True)))
        for values in itertools.product(*grid.values())
    ]
    settings = _interpolate(config, _SETTINGS)
    if isinstance(rule := settings.get("success"), dict) and rule.get("above") is not None:
        # The default `below` is inherited from config.yaml, and gives way.
        settings["success"] = rule if "success.below" in pinned else rule | {"below": None}

    solvers = apply_overrides(config["solver"], config[SOLVER_OPTIONS])
    document = {"problem": config["problem"], "solver": solvers, "budget": config["budget"]}
    typed = [str(override) for override in overrides if override.key != "experiment"]
    return Experiment(
        name, build(Settings, settings), points, typed, document | {"grid": grid} | settings
    )


def _pinned(config: dict[str, Any], overrides: Sequence[Override]) -> set[str]:
    """The paths that overrides set. Choosing a budget sets the limit that it names."""
    pinned = {override.key for override in overrides if not override.removes}
    if "budget" in pinned:
        pinned |= {f"budget.{key}" for key in config["budget"]}
    return pinned
