"""From a composed config to a typed `Experiment`, in steps that each return a new draft."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from sparsebench.config.cases import CASES, case_changes, in_case, with_case
from sparsebench.config.draft import Draft
from sparsebench.config.grid import axis_names, axis_value, with_axes
from sparsebench.config.interpolation import interpolate
from sparsebench.config.library import Library
from sparsebench.config.limits import check_trials, checked_count
from sparsebench.config.overrides import CHOSEN_PROBLEM, CHOSEN_SOLVERS, SOLVER_OPTIONS, Override
from sparsebench.config.schema import Experiment, Point, ProblemConfig, Settings
from sparsebench.config.solver_entries import inherit, redefine, solver_config, spelled_out
from sparsebench.config.targets import find_generator, find_target
from sparsebench.config.tree import Tree, flatten, lookup, with_value
from sparsebench.core.options.validation import build
from sparsebench.core.run import Budget
from sparsebench.core.user_function import as_method
from sparsebench.util.messages import unknown

CONDITIONS = "when"
_SECTIONS = ("problem", "solver", "budget", "grid")
_SETTINGS = tuple(field.name for field in fields(Settings))
# Settings that `null` returns to their defaults.
_OPTIONAL = ("title", "note", "labels", "figures", "tables", "metrics", "claims", "figure_style")


def resolve(
    name: str, config: Mapping[str, Any], overrides: Sequence[Override], library: Library
) -> Experiment:
    """Check a config, in which `overrides` have been merged as `Override.for_hydra` words them."""
    draft = _sorted_into_sections(config, overrides, library)
    draft = _with_problem(draft, config.get(CHOSEN_PROBLEM), library)
    draft = _with_conditions(draft, config.get(CONDITIONS) or {}, overrides)
    draft = _with_solvers(draft, library)
    _check_required(draft)
    cases = case_changes(draft, config.get(CASES) or {})
    variants = {case: with_axes(with_case(draft, changes)) for case, changes in cases.items()}
    draft = with_axes(draft)
    settings = _settings(draft)
    checked = build(Settings, settings)
    sizes = [math.prod(map(len, variant.grid.values())) for variant in variants.values() or [draft]]
    cells = checked_count(sum(sizes)) * len(draft.solver)
    check_trials(checked.until_decided or checked.trials, cells)

    points = [
        in_case(point, case, cases[case])
        for case, variant in variants.items()
        for point in _points(variant)
    ] or _points(draft)
    document = replace(draft.layered(), settings=settings).tree()
    document |= {CASES: cases} if cases else {}
    typed = [str(override) for override in overrides if override.key != "experiment"]
    return Experiment(name, checked, points, typed, document, library.folders)


def _sorted_into_sections(
    config: Mapping[str, Any], overrides: Sequence[Override], library: Library
) -> Draft:
    """Takes what Hydra composed. In the result, every key is known and every section a mapping."""
    known = (*_SECTIONS, *_SETTINGS, CONDITIONS, CASES)
    for key in set(config) - {*known, CHOSEN_SOLVERS, CHOSEN_PROBLEM, SOLVER_OPTIONS}:
        raise ValueError(unknown("key", key, (*known, "experiment")))

    def section(key: str) -> Tree:
        value = config.get(key) or {}
        if key == "problem" and isinstance(value, str):
            return library.read("problem", value)
        if key == "solver" and isinstance(value, str | list):
            return dict.fromkeys(_names(value))
        if not isinstance(value, dict):
            raise ValueError(f"{key} must be a mapping, not {value!r}")
        return value

    pinned = {override.key for override in overrides if not override.removes}
    pinned |= set(flatten(section(SOLVER_OPTIONS), "solver."))
    if "budget" in pinned:  # choosing a budget sets the limit that it names
        pinned |= {f"budget.{key}" for key in section("budget") if key != "count"}
    return Draft(
        problem=section("problem"),
        solver={str(name): entry for name, entry in section("solver").items()},
        solver_options=section(SOLVER_OPTIONS),
        budget=section("budget"),
        grid=flatten(section("grid")),
        settings={key: config[key] for key in _SETTINGS if key in config},
        pinned=frozenset(pinned),
        chosen_solvers=_names(config[CHOSEN_SOLVERS]) if CHOSEN_SOLVERS in config else None,
    )


def _names(value: Any) -> list[str]:
    listed = value if isinstance(value, list) else [] if value is None else [value]
    return [str(name) for name in listed]


def _with_problem(draft: Draft, chosen: Any, library: Library) -> Draft:
    """In the result, the file of `problem=NAME` lies over the experiment's problem."""
    problem = dict(draft.problem)
    if chosen is not None:
        file = {"_target_": None, **library.read("problem", str(chosen))}
        problem |= {key: v for key, v in file.items() if f"problem.{key}" not in draft.pinned}
    if "problem.generator" in draft.pinned and "problem._target_" not in draft.pinned:
        problem.pop("_target_", None)
    return replace(draft, problem=problem)


def _with_conditions(draft: Draft, conditions: Any, overrides: Sequence[Override]) -> Draft:
    """In the result, `when.PATH` lies over the config if PATH is set, but under the overrides."""
    if not isinstance(conditions, dict) or not all(
        isinstance(values, dict) for values in conditions.values()
    ):
        raise ValueError(f"{CONDITIONS} must map a path such as problem.y to further keys")
    typed = [f"{override.key}." for override in overrides]
    tree = draft.tree()
    for path, values in conditions.items():
        if lookup(tree, path) is None and tree["grid"].get(path) is None:
            continue
        for key, value in flatten(values).items():
            if any(f"{key}.".startswith(other) or other.startswith(f"{key}.") for other in typed):
                continue
            if key.startswith("grid."):
                tree["grid"] = tree["grid"] | {key.removeprefix("grid."): value}
            else:
                tree = with_value(tree, key, value)
    sections = {key: tree.pop(key) for key in _SECTIONS}
    return replace(draft, **sections, settings=tree)


def _with_solvers(draft: Draft, library: Library) -> Draft:
    """In the result, `solver` holds only the chosen entries, each on top of its library file."""
    declared, options = dict(draft.solver), dict(draft.solver_options)
    for name, values in draft.solver_options.items():
        # An override that says what a solver is adds it, or changes it and so its label.
        if isinstance(values, dict) and (
            new := redefine(name, declared.get(name), values, library)
        ):
            declared[name], options[name] = new
    names = list(declared) if draft.chosen_solvers is None else draft.chosen_solvers
    if not names:
        raise ValueError("no solver is chosen; add 'solver=[NAME,...]'")
    known = {*declared, *library.paths("solver")}
    for name in names:
        if name not in known:
            raise library.not_found("solver", name, known)
    entries = {name: inherit(name, declared.get(name), library) for name in names}
    for name, entry in entries.items():
        # A grid point or a case may set `setup.OPTION`, which needs a mapping to lie in.
        if isinstance(values := options.get(name), dict):
            options[name] = spelled_out(values, entry)
        entries[name] = spelled_out(entry, entry)
    return replace(draft, solver=entries, solver_options=options)


def _check_required(draft: Draft) -> None:
    """`???` marks a value that the user must give."""
    on_grid = {path for path, values in draft.grid.items() if values is not None}
    for path, value in flatten(draft.layered().tree()).items():
        if isinstance(value, str) and value == "???" and path not in on_grid:
            path = path.removeprefix("grid.")
            raise ValueError(f"{path} is required; set {path}=...")


def _points(draft: Draft) -> list[Point]:
    return [_point(draft, values) for values in itertools.product(*draft.grid.values())]


def _point(draft: Draft, values: Sequence[Any]) -> Point:
    """The typed configs at the grid point that has these values of the axes."""
    here = draft.with_values(dict(zip(draft.grid, values, strict=True))).layered()
    small = {key: v for key, v in here.tree().items() if key not in ("figures", "tables", "grid")}
    resolved = interpolate(small, ["problem", "solver", "budget"])
    solvers = [solver_config(n, here.solver[n], entry) for n, entry in resolved["solver"].items()]
    budget = build(Budget, resolved["budget"], "budget.")
    if budget.sweeps and draft.settings.get("skip_unsupported"):
        # A solver that cannot count its cost joins all the same, marked as unbudgeted.
        solvers = [
            s
            if as_method(s.function, s.operator).traits.counts_cost
            else replace(s, budgeted=False)
            for s in solvers
        ]
    problem = _problem(resolved["problem"])
    values = [axis_value(*axis, problem, solvers) for axis in zip(draft.grid, values, strict=True)]
    axes = dict(zip(axis_names(list(draft.grid)), values, strict=True))
    return Point(axes, problem, budget, solvers)


def _problem(values: Tree) -> ProblemConfig:
    target, generator = values.get("_target_"), values.get("generator")
    if target is None and generator is None:
        raise ValueError("no problem is chosen; add problem=NAME")
    parameters = {
        k: v for k, v in values.items() if k not in ("_target_", "generator", "_partial_")
    }
    return ProblemConfig(
        find_target(target) if target else find_generator(str(generator)), parameters
    )


def _settings(draft: Draft) -> Tree:
    """The keys that hold for the whole grid, resolved."""
    settings = interpolate(draft.tree(), _SETTINGS)
    for key in _OPTIONAL:
        if settings.get(key, "") is None:
            del settings[key]
    if settings.get("paper") and "trials" in draft.pinned and "until_decided" not in draft.pinned:
        # Whoever asks a paper's experiment for a few trials wants a short run.
        settings.pop("until_decided", None)
    if isinstance(metrics := settings.get("metrics"), dict):
        settings["metrics"] = {name: f for name, f in metrics.items() if f is not None}
        for name, target in settings["metrics"].items():
            find_target(target, f"metrics.{name}")
    if isinstance(again := settings.get("recompute"), str | list):
        settings["recompute"] = _names(again)
        for name in set(settings["recompute"]) - set(draft.solver):
            raise ValueError(unknown("solver to recompute", name, draft.solver))
    if isinstance(rule := settings.get("success"), dict) and rule.get("above") is not None:
        # The default `below` is inherited from config.yaml, and gives way.
        settings["success"] = rule if "success.below" in draft.pinned else rule | {"below": None}
    return settings
