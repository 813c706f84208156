"""The data files that the user's code names, apart from those that it writes."""

import ast
import contextlib
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

_WRITERS = re.compile(r"(im)?(save|write)|dump|to_(?!numpy)|tofile|touch|unlink|FileHandler")
_READERS = re.compile(r"(im)?read|load|genfromtxt|fromfile|open$|File$|memmap")
_PATH_MAKERS = ("Path", "str", "join", "joinpath", "with_name", "with_suffix", "expanduser")
_WRITING_MODE = re.compile(r"[bt]?([wax]|r[bt]?\+)[bt+]*")
_FILE_NAME = re.compile(r"[^\n\0]{1,1000}\.\w{1,12}")


@lru_cache(maxsize=1024)
def written_by(code: CodeType) -> tuple[set[str], set[str]]:
    """The variables and the texts that say where a function writes, as in `open(LOG, "a")`."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    except (OSError, TypeError, SyntaxError):
        return set(), set()
    nodes = [node for call in ast.walk(tree) if _writes(call) for node in _parts(call)]
    nodes = _with_assignments(nodes, ast.walk(tree))
    return (
        {node.id for node in nodes if isinstance(node, ast.Name)},
        {str(node.value) for node in nodes if isinstance(node, ast.Constant)},
    )


def _with_assignments(nodes: list[ast.AST], lines: Iterable[ast.AST]) -> list[ast.AST]:
    """With what their variables were made of, as in `path = FOLDER / "log.txt"`."""
    for line in reversed(list(lines)):
        names = {node.id for node in nodes if isinstance(node, ast.Name)}
        if isinstance(line, ast.Assign) and getattr(line.targets[0], "id", None) in names:
            nodes = [*nodes, *_parts(line)]
    return nodes


def _name(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _parts(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes below this one, without the calls that do more than make a path."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.Call) or _name(child) in _PATH_MAKERS:
            yield from (child, *_parts(child))


def _writes(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call):
        return False
    if _name(node) not in ("open", "File"):
        return bool(_WRITERS.match(_name(node)))
    values = [*node.args, *(keyword.value for keyword in node.keywords)]
    return any(_WRITING_MODE.fullmatch(str(getattr(value, "value", ""))) for value in values)


def read_on_import(module: Path) -> set[str]:
    """The texts that say what a module loads at its top level, as in `W = np.load("w.npy")`."""
    try:
        tree = ast.parse(module.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return set()
    lines = [line for line in tree.body if isinstance(line, ast.Assign | ast.AnnAssign | ast.With)]
    calls = [node for line in lines for node in ast.walk(line) if isinstance(node, ast.Call)]
    reading = (call for call in calls if _READERS.match(_name(call)) and not _writes(call))
    nodes = _with_assignments([node for call in reading for node in _parts(call)], lines)
    return {str(node.value) for node in nodes if isinstance(node, ast.Constant)}


def file_behind(value: Any) -> tuple[str, bool] | None:
    """The name of the file that an open archive or handle holds, and whether it writes there."""
    with contextlib.suppress(Exception):
        for holder in (getattr(value, "zip", None), value, getattr(value, "file", None)):
            name = getattr(holder, "filename", None) or getattr(holder, "name", None)
            if isinstance(name, str | Path) and Path(name).is_file():
                return str(name), bool(_WRITING_MODE.fullmatch(str(getattr(holder, "mode", ""))))
    return None


def find(texts: set[str], paths: set[str], roots: Iterable[Path]) -> dict[str, Path]:
    """The files that these name, by their places below the working directory or one of `roots`.

    Texts count if they look like a file's name.
    """
    roots = list(dict.fromkeys([Path.cwd(), *roots]))
    names = {*filter(_FILE_NAME.fullmatch, texts), *paths}
    # Text may name a folder too, as in `os.path.join(DATA, "w.npy")`.
    folders = {root / text for root in roots for text in ("", *paths, *texts)}
    folders = {folder for folder in folders if _is(Path.is_dir, folder)}
    found = {}
    for path in sorted({folder / name for folder in folders for name in names}):
        if _is(Path.is_file, path):
            root = next(filter(path.is_relative_to, roots), None)
            found[(path.relative_to(root) if root else path).as_posix()] = path
    return found


def _is(kind: Any, path: Path) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return bool(kind(path))
    return False
