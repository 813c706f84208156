"""Messages for names that do not exist."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest names."""
    names = sorted(known)
    if near := get_close_matches(str(name), names, n=3, cutoff=0.55):
        return f"unknown {kind} {name!r}; did you mean {' or '.join(map(repr, near))}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(names) or '(there are none)'}"
