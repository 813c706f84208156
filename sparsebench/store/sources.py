"""What a source file says, apart from its comments, docstrings and layout."""

import ast
import contextlib
import json
import sys
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from sparsebench.util.files import write_text
from sparsebench.util.frames import PACKAGE
from sparsebench.util.hashes import content_digest, digest

IMPORTERS = ("import_module", "__import__")
# Without arguments, these give each process a value of its own.
_VOLATILE = {
    *("default_rng", "RandomState", "Random", "time", "perf_counter", "monotonic", "now"),
    *("getpid", "gethostname", "cpu_count", "uuid4", "mkdtemp", "TemporaryDirectory"),
}
_READER = digest(Path(__file__).read_bytes(), sys.version)


class Reading(NamedTuple):
    digest: str
    # Each is [module, name]; the module may be relative, and the name empty.
    imports: list[list[str]]
    # The attributes, imported names and called functions that it mentions.
    words: list[str]
    # Its constants that could name a file.
    strings: list[str]
    # Its globals that differ from one process to the next.
    volatile: list[str]
    # Its globals that follow from environment variables.
    environmental: list[str]


def _called(node: ast.Call) -> str:
    return getattr(node.func, "attr", None) or getattr(node.func, "id", "")


def _is_inert(node: Any) -> bool:
    """A docstring, or the block that only a script runs."""
    if isinstance(node, ast.If) and not node.orelse:
        return isinstance(node.test, ast.Compare) and (
            ast.unparse(node.test) == "__name__ == '__main__'"
        )
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_volatile(node: ast.AST) -> bool:
    if not isinstance(node, ast.Call) or _called(node) not in _VOLATILE:
        return False
    return not node.args and all(word.arg != "seed" for word in node.keywords)


def _is_environment(node: ast.AST) -> bool:
    return (getattr(node, "attr", None) or getattr(node, "id", None)) in ("environ", "getenv")


def _derived(tree: ast.Module, is_origin: Callable[[ast.AST], bool]) -> list[str]:
    """The globals that are assigned from such an expression, or from another of them."""
    found: list[str] = []
    for line in tree.body:
        nodes = [*ast.walk(line)] if isinstance(line, ast.Assign | ast.AnnAssign) else []
        names = [node for node in nodes if isinstance(node, ast.Name)]
        if any(map(is_origin, nodes)) or any(name.id in found for name in names):
            found += [name.id for name in names if isinstance(name.ctx, ast.Store)]
    return found


def _parse(source: bytes) -> Reading:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return Reading(digest(source), [], [], [], [], [])
    tokens, imports, words, strings = list[str](), list[list[str]](), set[str](), set[str]()

    def visit(node: Any) -> None:
        tokens.append(type(node).__name__)
        match node:
            case ast.Constant(value):
                tokens.append(repr(value))
                strings.update([value] if isinstance(value, str) and "." in value[-7:] else [])
                return
            case ast.Attribute():
                words.add(node.attr)
            case ast.Import(names):
                imports.extend([alias.name, ""] for alias in names)
            case ast.ImportFrom(module, names, level):
                imports.extend(["." * level + (module or ""), alias.name] for alias in names)
                words.update(alias.name for alias in names)
            case ast.Call(args=[ast.Constant(str(module)), *_]) if _called(node) in IMPORTERS:
                imports.append([module, ""])
            case ast.Call():
                words.add(_called(node))
        # Empty fields are left out, since each Python adds some.
        for field in node._fields:
            if (value := getattr(node, field, None)) is None or value == []:
                continue
            tokens.append(field)
            for item in value if isinstance(value, list) else [value]:
                if not isinstance(item, ast.AST):
                    tokens.append(repr(item))
                elif not _is_inert(item):
                    visit(item)
        tokens.append(")")

    visit(tree)
    derived = (_derived(tree, _is_volatile), _derived(tree, _is_environment))
    return Reading(digest(" ".join(tokens)), imports, sorted(words), sorted(strings), *derived)


@lru_cache(maxsize=1024)
def _reading(path: Path, source: bytes) -> Reading:
    if not path.is_relative_to(PACKAGE):
        return _parse(source)
    # Parsing all of this package would take half a second of every run.
    kept, stamp = path.parent / "__pycache__" / f"{path.stem}.json", digest(_READER, source)
    with contextlib.suppress(OSError, ValueError, KeyError):
        return Reading(*json.loads(kept.read_bytes())[stamp])
    reading = _parse(source)
    with contextlib.suppress(OSError):
        write_text(kept, json.dumps({stamp: reading}))
    return reading


def read_source(path: Path) -> Reading:
    return _reading(path, path.read_bytes())


def file_digest(path: Path, contents: Callable[[Path], str] = content_digest) -> str:
    """The hash by which a file or folder counts in a key, or "" if it cannot be read."""
    try:
        return read_source(path).digest if path.suffix == ".py" else contents(path)
    except OSError:
        return ""
