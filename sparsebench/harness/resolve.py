"""From a composed config to a typed `Experiment`: the grid, pinned axes and interpolations."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import fields
from typing import Any

from sparsebench.core.names import unknown
from sparsebench.core.options import build
from sparsebench.core.run import Budget
from sparsebench.harness.config import Experiment, Point, ProblemConfig, Settings
from sparsebench.harness.interpolation import checked_count, interpolate
from sparsebench.harness.library import Library
from sparsebench.harness.overrides import CHOSEN_PROBLEM, CHOSEN_SOLVERS, SOLVER_OPTIONS, Override
from sparsebench.harness.solver_entries import ORIGINS, apply_overrides, inherit, solver_config
from sparsebench.harness.targets import find_generator, find_target

CONDITIONS = "when"
_SECTIONS = ("problem", "solver", "budget", "grid")
_SETTINGS = tuple(field.name for field in fields(Settings))


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        nested = isinstance(value, Mapping)
        flat |= _flatten(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def _assign(tree: dict[str, Any], path: str, value: Any) -> None:
    *parents, last = path.split(".")
    for key in parents:
        if not isinstance(tree.get(key), dict):
            tree[key] = {}
        tree = tree[key]
    tree[last] = value


def _lookup(tree: Any, path: str) -> Any:
    for key in path.split("."):
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def _stored(path: str) -> str:
    """Where a config keeps the value that a grid or an override calls `path`."""
    return re.sub(r"^solver\.", f"{SOLVER_OPTIONS}.", path)


def _pin(config: dict[str, Any], path: str, pinned: set[str]) -> str | None:
    """The override that replaces a swept path's values, if there is one."""
    if path in pinned:
        return path
    section, *name, option = path.split(".")
    if section != "solver":
        return None
    # `solver.tol` and `solver.NAME.tol` may be two spellings of one axis.
    if name:
        return f"solver.{option}" if f"solver.{option}" in pinned else None
    for rival in pinned & {f"solver.{solver}.{option}" for solver in config["solver"]}:
        if len(config["solver"]) > 1:
            raise ValueError(f"{rival} is swept for all solvers; override {path} instead")
        return rival
    return None


def _grid(config: dict[str, Any], pinned: set[str]) -> dict[str, list[Any]]:
    """Each swept path with its values. An override of a swept value replaces them."""
    grid, pins = {}, set()
    for path, values in _flatten(config["grid"]).items():
        section, *rest = path.split(".")
        if section not in ("problem", "solver", "budget") or not rest:
            raise ValueError(
                f"grid.{path} must name a value under problem, solver or budget, "
                f"as in grid.problem.{path.rpartition('.')[2]}"
            )
        if pin := _pin(config, path, pinned):
            if f"grid.{path}" in pinned and values is not None:
                raise ValueError(f"{pin} and grid.{path} are both set; keep one")
            grid[path] = _lookup(config, _stored(pin))
            pins |= {pin} - {path}
        elif section == "solver" and rest[1:] and rest[0] not in config["solver"]:
            # An axis leaves with its solver, unless it was just asked for.
            if f"grid.{path}" in pinned or CHOSEN_SOLVERS not in config:
                raise ValueError(unknown("solver in the grid", rest[0], config["solver"]))
        elif values is not None:
            grid[path] = values
    for pin in pins:
        if pin.count(".") > 1:
            del _lookup(config, _stored(pin.rpartition(".")[0]))[pin.rpartition(".")[2]]
    grid = interpolate(config | {"grid": grid}, ["grid"])["grid"]
    grid = {path: values if isinstance(values, list) else [values] for path, values in grid.items()}
    for path, values in grid.items():
        single = not any(isinstance(value, list | dict) for value in values)
        if not values or not single or len(set(values)) < len(values):
            raise ValueError(f"grid.{path} must list distinct single values, not {values}")
    checked_count(math.prod(map(len, grid.values())))
    return grid


def _apply_conditions(config: dict[str, Any], overrides: Sequence[Override]) -> None:
    """Lay `when.PATH` over the config if PATH is set. Overrides still have the last word."""
    conditions = config.pop(CONDITIONS, None) or {}
    if not isinstance(conditions, dict) or not all(
        isinstance(values, dict) for values in conditions.values()
    ):
        raise ValueError(f"{CONDITIONS} must map a path such as problem.y to further keys")
    typed = [f"{override.key}." for override in overrides]
    config["grid"] = _flatten(config["grid"])
    for path, values in conditions.items():
        if _lookup(config, path) is None and config["grid"].get(path) is None:
            continue
        for key, value in _flatten(values).items():
            if any(f"{key}.".startswith(other) or other.startswith(f"{key}.") for other in typed):
                continue
            if key.startswith("grid."):
                config["grid"][key.removeprefix("grid.")] = value
            else:
                _assign(config, key, value)


def _check_required(config: dict[str, Any]) -> None:
    """`???` marks a value that the user must give."""
    swept = {path for path, values in config["grid"].items() if values is not None}
    for path, value in _flatten(config).items():
        if isinstance(value, str) and value == "???" and path not in swept:
            path = path.removeprefix("grid.")
            raise ValueError(f"{path} is required; set {path}=...")


def axis_names(paths: Sequence[str]) -> list[str]:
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
    declared = {str(name): entry for name, entry in declared.items()}
    for name, values in config[SOLVER_OPTIONS].items():
        # An override that says what a solver is adds it, or changes it and so its label.
        if isinstance(values, dict) and set(ORIGINS) & set(values):
            old = declared[name] if isinstance(declared.get(name), dict) else {}
            kept = {key: old[key] for key in old if key not in (*ORIGINS, "label")}
            declared[name] = kept | {key: values.pop(key) for key in ORIGINS if key in values}
    chosen = config.get(CHOSEN_SOLVERS, list(declared))
    names = [str(name) for name in (chosen if isinstance(chosen, list) else [chosen])]
    if not names or chosen is None:
        raise ValueError("no solver is chosen; add 'solver=[NAME,...]'")
    known = {*declared, *library.paths("solver")}
    for name in names:
        if name not in known:
            raise library.not_found("solver", name, known)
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
        _assign(tree, _stored(path), value)
    tree["solver"] = apply_overrides(tree["solver"], tree[SOLVER_OPTIONS])
    small = {key: value for key, value in tree.items() if key not in ("figures", "tables", "grid")}
    values = interpolate(small, ["problem", "solver", "budget"])
    solvers = [solver_config(n, tree["solver"][n], entry) for n, entry in values["solver"].items()]
    budget = build(Budget, values["budget"], "budget.")
    return Point(axes, _problem(values["problem"]), budget, solvers)


def resolve(
    name: str, config: Mapping[str, Any], overrides: Sequence[Override], library: Library
) -> Experiment:
    """Check a config, in which `overrides` have been merged as `Override.for_hydra` words them."""
    config = deepcopy(dict(config))
    known = (*_SECTIONS, *_SETTINGS, CONDITIONS)
    for key in set(config) - {*known, CHOSEN_SOLVERS, CHOSEN_PROBLEM, SOLVER_OPTIONS}:
        raise ValueError(unknown("key", key, (*known, "experiment")))
    if isinstance(config.get("problem"), str):
        config["problem"] = library.read("problem", config["problem"])
    for key in (*_SECTIONS, SOLVER_OPTIONS):
        config[key] = config.get(key) or {}
        if not isinstance(config[key], dict | str | list if key == "solver" else dict):
            raise ValueError(f"{key} must be a mapping, not {config[key]!r}")
    pinned = _pinned(config, overrides)
    if CHOSEN_PROBLEM in config:
        chosen = {"_target_": None, **library.read("problem", str(config[CHOSEN_PROBLEM]))}
        kept = {key: value for key, value in chosen.items() if f"problem.{key}" not in pinned}
        config["problem"] = config["problem"] | kept
    if "problem.generator" in pinned and "problem._target_" not in pinned:
        config["problem"].pop("_target_", None)
    _apply_conditions(config, overrides)
    config["solver"] = _solver_entries(config, library)
    _check_required(config | {"solver": apply_overrides(config["solver"], config[SOLVER_OPTIONS])})

    grid = _grid(config, pinned)
    names = axis_names(list(grid))
    points = [
        _point(config, dict(zip(names, values, strict=True)), dict(zip(grid, values, strict=True)))
        for values in itertools.product(*grid.values())
    ]
    settings = interpolate(config, _SETTINGS)
    for key in ("title", "note", "labels", "figures", "tables"):
        if settings.get(key, "") is None:
            del settings[key]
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
    pinned |= set(_flatten(config[SOLVER_OPTIONS], "solver."))
    if "budget" in pinned:
        pinned |= {f"budget.{key}" for key in config["budget"]}
    return pinned
