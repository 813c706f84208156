"""What a key stands for, and how the keys of one cell under different code are related."""

import ast
import json
from functools import lru_cache
from typing import Any, NamedTuple

from sparsebench.util.hashes import digest

Description = dict[str, Any]
_SIDES = ("problem", "solver")
_MAX_NAMED = 3


class Catalogue(NamedTuple):
    """Descriptions by key, and for each hash of code in them, the hashes of its parts by name."""

    cells: dict[str, Description]
    parts: dict[str, dict[str, str]]

    def update(self, other: "Catalogue") -> None:
        self.cells.update(other.cells)
        self.parts.update(other.parts)


@lru_cache(maxsize=1024)
def tidy(expression: str) -> str:
    return ast.unparse(ast.parse(expression.strip(), mode="eval"))


def _codes(description: Description) -> list[str]:
    return [*(description[side]["source"] for side in _SIDES), description["harness"]]


def code_version(description: Description) -> str:
    return digest(*_codes(description))[:8]


def _config(description: Description, parameters: Any, *more: Any) -> str:
    problem, solver, budget = (description[name] for name in (*_SIDES, "budget"))
    config = [
        [problem["generator"], parameters, problem["seed"]],
        [solver[name] for name in ("method", "options", "search", "operator")],
        {name: tidy(text) for name, text in solver["given"].items()},
        [budget["sweeps"], budget["seconds"], budget.get("count", "cost")],
        [description.get(name) for name in ("trace", "memory", "setup", "metrics")],
        [description.get("setup_options"), problem.get("stream")],
    ]
    return json.dumps([config, more], sort_keys=True)


def family(description: Description) -> str:
    """What the versions of a cell share: the problem, solver config, budget and seed."""
    held = [description[side].get("held", "") for side in _SIDES]
    return _config(description, description["problem"]["parameters"], held)


def same_files(one: Description, other: Description) -> bool:
    """Release 0.1.0 recorded only the files that a generator declared, which `family` covers."""
    return all(one[s].get("files", other[s].get("files")) == other[s].get("files") for s in _SIDES)


def as_typed(description: Description) -> str:
    """What stays the same as long as the user's config does, whatever happens to its files."""
    typed = description["names" if "names" in description else "problem"]
    return _config(description, typed["parameters"])


def what_changed(old: Description, new: Description, parts: dict[str, dict[str, str]]) -> str:
    """A clause such as "mine.py changed"."""
    if "names" not in old:
        return "an earlier release computed the stored ones"
    pairs = [(old["names"]["inputs"], new["names"]["inputs"])]
    pairs += [
        (parts.get(before, {}), parts.get(after, {}))
        for before, after in zip(_codes(old), _codes(new), strict=True)
        if before != after
    ]
    changed = {name for a, b in pairs for name in {*a, *b} if a.get(name) != b.get(name)}
    # An edit to a file also changes the values in it, and may add files that it imports.
    edited = {name for name in changed if any(name in a and name in b for a, b in pairs)}
    files = {name for name in edited if name.endswith(".py") or name in pairs[0][0]}
    names = sorted(files or edited or changed, key=lambda n: (n.startswith("sparsebench/"), n))
    more = f" and {len(names) - _MAX_NAMED} more" * (len(names) > _MAX_NAMED)
    return f"{', '.join(names[:_MAX_NAMED]) or 'the spelling of the config'}{more} changed"
