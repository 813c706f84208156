"""The command line's overrides, and their translation for Hydra.

Hydra would merge the files of `solver=[a,b]` into one, and refuse a parameter that the YAML does
not mention. So those overrides go to keys of their own, every other value is forced in with `++`,
and the typed config decides what exists.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sparsebench.util.hashes import digest

CHOSEN_SOLVERS = "_solvers"
SOLVER_OPTIONS = "_solver_options"
CHOSEN_PROBLEM = "_problem"
_RENAMED = {"solver": CHOSEN_SOLVERS, "problem": CHOSEN_PROBLEM}
_HYDRA_GROUPS = ("experiment", "budget")
_OVERRIDE = re.compile(r"(~|\+{0,2})([^=]+)(?:=(.*))?", re.DOTALL)


@dataclass(frozen=True)
class Override:
    key: str
    value: str | None
    removes: bool = False

    @classmethod
    def parse(cls, text: str) -> "Override":
        """Read an override as the user typed it, or as `for_hydra` wrote it."""
        match = _OVERRIDE.fullmatch(text)
        if not match or (match[3] is None and match[1] != "~"):
            raise ValueError(f"{text!r} is not an override; write key=value")
        key = {new: old for old, new in _RENAMED.items()}.get(match[2], match[2])
        key = re.sub(rf"^{SOLVER_OPTIONS}\.", "solver.", key)
        return cls(key, match[3], match[1] == "~")

    def __str__(self) -> str:
        return f"~{self.key}" if self.removes else f"{self.key}={self.value}"

    def for_hydra(self) -> str:
        if self.removes or self.key in _HYDRA_GROUPS:
            return str(self)
        return f"++{self.hydra_key}={_legible(str(self.value))}"

    @property
    def hydra_key(self) -> str:
        return _RENAMED.get(self.key) or re.sub(r"^solver\.", f"{SOLVER_OPTIONS}.", self.key)


def _legible(value: str) -> str:
    """Quote a file name or label that Hydra's grammar would refuse, such as ~/données (2).csv."""
    structured = re.search(r"""^['"\[{]|,|\$\{|^\w+\(.*\)$|\\['"\s()=]|\\$""", value)
    if structured or re.fullmatch(r"[\w/\-\\+.$%*@?|: ]*", value, re.ASCII):
        return value
    return quoted(value)


def quoted(text: str) -> str:
    """`text` as the value of an override, in which nothing is a sweep or a reference."""
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    # Hydra halves the backslashes before a quote, and keeps all others.
    return "'" + re.sub(r"(\\*)('|\Z)", r"\1\1\2", text).replace("'", "\\'") + "'"


def is_for_hydra_itself(text: str) -> bool:
    return bool(re.match(r"[+~]*hydra[./]", text))


def own_overrides(arguments: Sequence[str]) -> list[Override]:
    return [Override.parse(argument) for argument in arguments if not is_for_hydra_itself(argument)]


def without_keys(arguments: Sequence[str], others: Sequence[str]) -> list[str]:
    """The arguments whose keys `others` do not set."""
    keys = {Override.parse(other).key for other in others}
    return [argument for argument in arguments if Override.parse(argument).key not in keys]


def translate(arguments: Sequence[str]) -> list[str]:
    return [a if is_for_hydra_itself(a) else Override.parse(a).for_hydra() for a in arguments]


def folder_name(stem: str, overrides: Sequence[str]) -> str:
    """A readable folder name that no other list of overrides shares."""
    # These say where the rows come from, and not what the run is.
    overrides = [o for o in overrides if not o.startswith(("recompute=", "reuse="))]
    if not overrides:
        return stem
    shown = [o for o in overrides if not o.startswith(("store_dir=", "output_dir="))]
    words = re.sub(r"[^\w.=,-]+", "", ",".join(shown).replace("problem.", ""))[:60]
    return "-".join(filter(None, [stem, words, digest(*overrides)[:8]]))
