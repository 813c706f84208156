"""Finding the user's own line in a traceback, below which only libraries ran."""

import sysconfig
from pathlib import Path
from types import TracebackType

PACKAGE = Path(__file__).resolve().parents[1]
SITES = ("site-packages", "dist-packages")
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


def is_standard(path: Path) -> bool:
    return path.resolve().is_relative_to(_STANDARD_LIBRARY) and set(SITES).isdisjoint(path.parts)


def is_installed(path: Path) -> bool:
    """Whether a file is of this package, of Python, or among the installed packages."""
    in_site = not set(SITES).isdisjoint(path.parts)
    return in_site or is_standard(path) or path.resolve().is_relative_to(PACKAGE)


def users_frame(error: BaseException) -> TracebackType | None:
    """The deepest entry of its traceback that is in the user's code."""
    return next(filter(_is_users, reversed(_entries(error))), None)


def describe(error: BaseException) -> str:
    """As in "KeyError: 'k' (mine.py:12)", with the user's own line if it passed through one."""
    entry = users_frame(error) or _entries(error)[-1]
    file = Path(entry.tb_frame.f_code.co_filename).name
    return f"{type(error).__name__}: {error} ({file}:{entry.tb_lineno})"


def _entries(error: BaseException) -> list[TracebackType]:
    entries, entry = [], error.__traceback__
    while entry is not None:
        entries.append(entry)
        entry = entry.tb_next
    return entries


def _is_users(entry: TracebackType) -> bool:
    # Compiled and generated functions have made-up file names, but their module's is real.
    scope = entry.tb_frame.f_globals
    if isinstance(file := scope.get("__file__"), str):
        return not is_installed(Path(file))
    return scope.get("__name__") == "__main__"
