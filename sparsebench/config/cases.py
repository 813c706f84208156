"""Cases: named variants of one experiment, which form the first axis of its grid."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sparsebench.config.draft import Draft
from sparsebench.config.schema import Point
from sparsebench.config.tree import Tree, flatten, with_value

CASES, AXIS, WITHOUT = "cases", "case", "without"


def case_changes(draft: Draft, cases: Any) -> dict[str, Tree]:
    """Each case's values by dotted path, without those that are overridden or have no solver."""
    if not isinstance(cases, Mapping):
        raise ValueError(f"{CASES} must map each case's name to the keys that it changes")
    changes = {}
    for name, values in cases.items():
        if not isinstance(values, Mapping | None):
            raise ValueError(f"{CASES}.{name} must be a mapping of keys, not {values!r}")
        if values is not None:
            flat = flatten(values)
            for solver in draft.solver:
                if flat.get(f"solver.{solver}", {}) is None:
                    raise ValueError(
                        f"{CASES}.{name}.solver.{solver} is null; to leave a solver out of a case, "
                        f"write {WITHOUT}: [{solver}]"
                    )
            changes[str(name)] = {p: v for p, v in flat.items() if _applies(draft, str(name), p)}
    return changes


def _applies(draft: Draft, name: str, path: str) -> bool:
    if path == WITHOUT:
        return True
    section, *rest = path.split(".")
    if section not in ("problem", "solver", "budget", "grid") or not rest:
        raise ValueError(f"{CASES}.{name}.{path} must lie under problem, solver, budget or grid")
    if section == "grid" and ".".join(rest) not in draft.grid:
        raise ValueError(f"{CASES}.{name}.{path} must be an axis of the grid that all cases share")
    overridden = any(f"{path}.".startswith(f"{other}.") for other in draft.pinned - {"solver"})
    return not overridden and (section != "solver" or rest[0] in draft.solver)


def with_case(draft: Draft, changes: Tree) -> Draft:
    """Takes a draft whose solvers are chosen. The changes lie over it, but under the overrides."""
    for path, value in changes.items():
        if path == WITHOUT:
            continue
        section, _, inner = path.partition(".")
        old = getattr(draft, section)
        new: Any = old | {inner: value} if section == "grid" else with_value(old, inner, value)
        draft = replace(draft, **{section: new})
    return draft


def in_case(point: Point, name: str, changes: Tree) -> Point:
    """The point on the case's axis, less the solvers in `without`, unless that leaves none."""
    if not isinstance(left_out := changes.get(WITHOUT) or [], list):
        raise ValueError(f"{CASES}.{name}.{WITHOUT} must be a list of solvers, not {left_out!r}")
    solvers = [solver for solver in point.solvers if solver.name not in left_out]
    return replace(point, axes={AXIS: name, **point.axes}, solvers=solvers or point.solvers)
