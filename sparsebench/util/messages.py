"""Messages that name what is wrong."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest names."""
    names = sorted(known)
    if near := get_close_matches(str(name), names, n=3, cutoff=0.55):
        return f"unknown {kind} {name!r}; did you mean {' or '.join(map(repr, near))}?"
    return f"unknown {kind} {name!r}; choose from: {', '.join(names) or '(there are none)'}"


def range_advice(value: object) -> str:
    """For a range in the spelling of MATLAB or Python, a clause that shows ours; else ""."""
    number = r" *(-?\d*\.?\d+(?:e-?\d+)?) *"
    if found := re.fullmatch(rf"{number}(?::{number})?(?::|\.\.){number}", str(value)):
        start, step, stop = found.groups()
    elif found := re.fullmatch(rf"(?:np\.a)?range\({number},{number}(?:,{number})?\)", str(value)):
        start, stop, step = found.groups()
    else:
        return ""
    ours = ",".join(filter(None, (start, stop, step)))
    return f"; for a grid from {start} to {stop}, write ${{range:{ours}}}"


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Put `subject` before the message of any refusal."""
    try:
        yield
    except (TypeError, ValueError) as error:
        # A method names itself, which says nothing new if the solver has the same name.
        message = str(error).removeprefix(f"{subject.split()[-1]}: ")
        raise ValueError(
            message if message.startswith(subject) else f"{subject}: {message}"
        ) from None
