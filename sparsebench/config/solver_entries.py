"""Layering a solver's config: its library file, the experiment's entry, then overrides."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from sparsebench.config.library import Library
from sparsebench.config.schema import SolverConfig
from sparsebench.config.search import as_mapping, options_in, without_options
from sparsebench.config.targets import find_target
from sparsebench.core.options.validation import Options, build
from sparsebench.core.transform.settings import TRANSFORM
from sparsebench.core.user_function import as_method, is_built_in
from sparsebench.solving.registry import find_solver
from sparsebench.util.messages import naming, unknown

_DERIVED = ("name", "function", "options", "copied", "setup_options")
# Every other key of an entry is an option of the solver.
SETTINGS = tuple(f.name for f in fields(SolverConfig) if f.name not in _DERIVED)
# The keys that say which function an entry runs.
_ORIGINS = ("base", "method", "_target_", "mfile")
_NOT_OPTIONS = (*SETTINGS, "method", "_target_", "_partial_")
# A function that takes one of these keys gets it as an option.
_YIELDING = ("files", "setup", "mfile")
# The notes that say which form of an algorithm runs, by the value of its option `published`.
_FORMS = {True: "as published", False: "our variant", "counted": "cost as published"}


def layer(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """`upper` over `lower`. An option is set, given or searched: the upper layer decides which."""
    upper = dict(upper)
    if isinstance(upper.get("given"), str):
        upper["given"] = [upper["given"]]
    if isinstance(upper.get("given"), list):
        upper["given"] = {name: name for name in upper["given"]}
    if isinstance(upper.get("search"), list):
        # The list says which options are searched, and so replaces those below.
        upper["search"] = {"scale": "1"} | as_mapping(upper["search"])
    merged = {**lower, **upper}
    if isinstance(upper.get("setup"), dict) and lower.get("setup") and not _takes(lower, "setup"):
        merged["setup"] = _layered_setup(spelled_out(lower, lower)["setup"], upper["setup"])
    for key in ("search", "style"):
        if isinstance(lower.get(key), dict) and isinstance(upper.get(key), dict):
            merged[key] = lower[key] | upper[key]
    search = upper.get("search")
    searched = options_in(search)
    if isinstance(merged.get("given"), dict):
        # An entry's `given` replaces the one below, so that `given: []` tells the solver nothing.
        merged["given"] = {o: e for o, e in merged["given"].items() if o not in {*upper, *searched}}
        for option in {*merged["given"], *searched} - set(upper):
            merged.pop(option, None)
    if pinned := options_in(lower.get("search")) & set(upper):
        merged["search"] = search or without_options(lower["search"], pinned)
    if "method" in upper or "_target_" in upper:
        merged.pop("_target_" if "method" in upper else "method", None)
        if _runs_mfile(lower) and "mfile" not in upper:
            del merged["mfile"]
    elif "mfile" in upper and not _takes(merged, "mfile"):
        merged = {key: value for key, value in merged.items() if key not in ("method", "_target_")}
    return merged


def spelled_out(values: Mapping[str, Any], entry: Mapping[str, Any]) -> dict[str, Any]:
    """Some `values` of an entry, with `setup: f` written as `setup: {_target_: f}`."""
    if isinstance(setup := values.get("setup"), dict | None) or _takes(entry, "setup"):
        return dict(values)
    return {**values, "setup": {"_target_": setup}}


def _layered_setup(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """Options stay only with the function that they were written for."""
    same = upper.get("_target_", lower.get("_target_")) == lower.get("_target_")
    return {**lower, **upper} if same or "_target_" not in lower else dict(upper)


def inherit(
    name: str, entry: Any, library: Library, visited: tuple[str, ...] = ()
) -> dict[str, Any]:
    """An entry on top of the file that `base` names; by default its method's, or its own name's."""
    if not isinstance(entry, Mapping | None):
        raise ValueError(f"solver.{name} must be a mapping of options, not {entry!r}")
    entry = dict(entry or {})
    if (base := entry.pop("base", None)) is not None:
        base = str(base)
    if base is None and "_target_" not in entry:
        base = entry.get("method", name)
        if ("method" in entry and (base in visited or base not in library.paths("solver"))) or (
            _runs_mfile(entry) and (base in visited or not _takes_mfile(name, {}, library))
        ):
            base = None
    if "method" in entry and "_target_" in entry:
        raise ValueError(f"solver.{name} has both a `method` and a `_target_`; keep one")
    if base is None:
        return layer({}, entry)
    if base in visited:
        raise ValueError(f"solver {base} needs a `method`, a `_target_` or another `base`")
    content = library.read("solver", base)
    # Hydra's habit is to nest a file's content under its name.
    content = content[base] if list(content) == [base] else content
    if not isinstance(content, Mapping) or not defines_a_solver(content):
        raise ValueError(f"{library.path('solver', base)} needs a `_target_`, `method` or `base`")
    lower = inherit(base, content, library, (*visited, base))
    if base != name:
        lower.pop("label", None)
    return layer(lower, entry)


def redefine(
    name: str, entry: Any, overrides: Mapping[str, Any], library: Library
) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The new entry and the other overrides, if some of these say which function `name` runs."""
    entry = entry if isinstance(entry, dict) else {}
    origins = {key: overrides[key] for key in _ORIGINS if key in overrides}
    if not origins or (list(origins) == ["mfile"] and _takes_mfile(name, entry, library)):
        return None
    dropped = {*_ORIGINS, "label"} - (set() if _runs_mfile(entry) else {"mfile"})
    kept = {key: value for key, value in entry.items() if key not in dropped}
    return kept | origins, {key: value for key, value in overrides.items() if key not in origins}


def defines_a_solver(entry: Mapping[str, Any]) -> bool:
    return any(key in entry for key in _ORIGINS)


def _runs_mfile(entry: Mapping[str, Any]) -> bool:
    return "mfile" in entry and not {"method", "_target_"} & set(entry)


def _takes_mfile(name: str, entry: Mapping[str, Any], library: Library) -> bool:
    """Whether `name` is already a Python function that has an option called `mfile`."""
    defined = defines_a_solver(entry) or name in library.paths("solver")
    return defined and _takes(inherit(name, entry, library), "mfile")


def _takes(entry: Mapping[str, Any], key: str) -> bool:
    """Whether one of the `_YIELDING` keys is an option of the entry's Python function."""
    if _runs_mfile(entry):
        return False
    options = _options(entry)
    return key in options or (options.open_ended and not (key == "setup" and "state" in options))


def _is_users_option(entry: Mapping[str, Any], key: str) -> bool:
    method = as_method(_function(entry))
    return method.owns(key) and not is_built_in(method)


def _function(entry: Mapping[str, Any]) -> Any:
    if _runs_mfile(entry):
        return find_target("sparsebench.octave.mfile_solver")
    return (
        find_target(entry["_target_"]) if "_target_" in entry else find_solver(str(entry["method"]))
    )


def _options(entry: Mapping[str, Any]) -> Options:
    return as_method(_function(entry)).options


def apply_overrides(
    entries: Mapping[str, dict[str, Any]], overrides: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """Apply `solver.OPTION=…` to every solver that takes it, then `solver.NAME.OPTION=…`."""
    entries = dict(entries)
    for key, value in sorted(overrides.items(), key=lambda item: isinstance(item[1], Mapping)):
        if isinstance(value, Mapping):
            if key not in entries:
                raise ValueError(unknown("solver in this run", key, entries))
            if isinstance(value.get("given"), Mapping):
                # `solver.NAME.given.lam=…` leaves the rest of `given` alone.
                value = {**value, "given": {**(entries[key].get("given") or {}), **value["given"]}}
            entries[key] = layer(entries[key], value)
            continue
        options = {name: _options(entry) for name, entry in entries.items()}
        takers = [n for n in entries if key in SETTINGS or key in options[n] or key in entries[n]]
        if key in _YIELDING:
            takers = [name for name in takers if _takes(entries[name], key)] or takers
        if key in TRANSFORM:  # a user's function of this option keeps it to itself
            takers = [name for name in takers if _is_users_option(entries[name], key)] or takers
        if not takers:
            if key in entries:
                raise ValueError(f"solver.{key} is a solver; set solver.{key}.OPTION=...")
            known = {option for accepted in options.values() for option in accepted.parameters}
            raise ValueError(unknown("solver option", key, {*known, *SETTINGS}))
        entries |= {name: layer(entries[name], {key: value}) for name in takers}
    return entries


def solver_config(name: str, written: Mapping[str, Any], resolved: dict[str, Any]) -> SolverConfig:
    """The typed config, from an entry before and after its interpolations were resolved."""
    if not re.fullmatch(r"\w[\w.+-]*", name):
        raise ValueError(f"the solver name {name!r} must suit a file name; use `label` for text")
    own = [key for key in _YIELDING if key in resolved and _takes(resolved, key)]
    options = {key: v for key, v in resolved.items() if key in own or key not in _NOT_OPTIONS}
    for common in {"sweeps", "seconds"} & set(options) - set(_options(resolved).parameters):
        raise ValueError(f"solver.{name}.{common}: all solvers share a budget; set budget.{common}")
    settings = {k: resolved[k] for k in SETTINGS if resolved.get(k) is not None and k not in own}
    if not isinstance(files := settings.setdefault("files", []), list):
        settings["files"] = [files]
    if "setup" in settings:
        setup = dict(spelled_out(resolved, resolved)["setup"])
        if "_target_" not in setup:
            raise ValueError(f"solver.{name}.setup has options, so it needs a `_target_`")
        settings["setup"] = find_target(setup.pop("_target_"), f"solver.{name}.setup")
        settings["setup_options"] = {key: v for key, v in setup.items() if key != "_partial_"}
    if _runs_mfile(resolved):
        with naming(f"solver.{name}.mfile"):
            neighbours = find_target("sparsebench.octave.neighbours")(str(resolved["mfile"]))
        settings["files"] = [*settings["files"], *neighbours]
    elif "mfile" in resolved and "mfile" not in own:
        raise ValueError(f"solver.{name} has both an `mfile` and a Python function; keep one")
    if isinstance(settings.get("given"), dict):
        settings["given"] = {option: str(text) for option, text in settings["given"].items()}
    copied = re.findall(r"\$\{problem\.(\w+)", str([v for k, v in written.items() if k != "label"]))
    derived = {"name": name, "function": _function(resolved), "options": options, "copied": copied}
    config = build(SolverConfig, {"label": name, **settings, **derived}, f"solver.{name}.")
    return _with_form_in_force(config)


def _with_form_in_force(solver: SolverConfig) -> SolverConfig:
    """The note names the form that runs, if that is the published one or the config named any."""
    method = as_method(solver.function)
    if "published" not in method.options or not is_built_in(method):
        return solver
    published = solver.options.get("published", False)
    label, note = solver.label.removesuffix(f" {_FORMS[True]}"), without_form(solver.note)
    if not published and (label, note) == (solver.label, solver.note):
        return solver
    form = _FORMS["counted" if published == "counted" else bool(published)]
    return replace(solver, label=label, note=", ".join(filter(None, [note, form])))


def without_form(note: str) -> str:
    return ", ".join(part for part in note.split(", ") if part not in _FORMS.values())
