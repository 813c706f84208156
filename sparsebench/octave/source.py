"""What the text of a MATLAB function tells: its inputs, and the files that it may use."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

CODE_SUFFIX = re.compile(r"\.(m|oct|mex\w*)")
# A quote that follows a value is a transpose.
_TEXT_OR_COMMENT = re.compile(
    r"""((?<![\w.')\]}])'[^'\n]*'|"[^"\n]*")|(?s:^\s*%\{.*?%\})|\.\.\..*\n|[%#].*""", re.MULTILINE
)
_SIGNATURE = re.compile(r"^\s*function\b[^(\n]*?(\w+) *\(([^)]*)\)", re.MULTILINE)
_COUNTS_INPUTS = re.compile(r"\b(nargin|exist)\b")
_READ_AND_WRITE = ("(?:(?<!pkg )load|importdata)", "save")
_DEEPEST = 5


class Function(NamedTuple):
    name: str
    inputs: list[str]
    body: str
    file: Path


@lru_cache(maxsize=1024)
def _without_comments(data: bytes) -> str:
    text = data.decode("utf-8-sig", errors="replace")
    return _TEXT_OR_COMMENT.sub(lambda match: match[1] or " ", re.sub(r"\r\n?", "\n", text))


def _code(file: Path) -> str:
    return _without_comments(file.read_bytes())


def _functions(file: Path) -> Iterator[Function]:
    _, *parts = _SIGNATURE.split(_code(file))
    for name, listed, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        inputs = [entry.partition("=")[0].strip() for entry in listed.split(",")]
        yield Function(name, inputs, body, file)


def main_function(mfile: Path) -> Function:
    if mfile.suffix != ".m" or not mfile.is_file():
        raise ValueError(f"mfile must name a .m file, but there is none at {str(mfile)!r}")
    if not re.fullmatch(r"[A-Za-z]\w*", mfile.stem, re.ASCII):
        raise ValueError(
            f"{mfile.name} cannot hold a function; use letters, digits and _ in its name"
        )
    for function in _functions(mfile):
        return function
    raise ValueError(f"{mfile} must define a function x = {mfile.stem}(A, y, ...)")


def _files_near(mfile: Path) -> list[Path]:
    """The code and MAT files beside the function, or up to two folders down."""
    found = (p for depth in range(3) for p in mfile.parent.glob("[!.]*/" * depth + "*.[mo]*"))
    return [
        p for p in found if (CODE_SUFFIX.fullmatch(p.suffix) or p.suffix == ".mat") and p.is_file()
    ]


def neighbours(mfile: str) -> list[str]:
    """The files near the function that it may use, without MAT files that may be its results.

    `process.py` reports whatever else a call turns out to use.
    """
    near = _files_near(Path(mfile).expanduser())
    code = "\n".join(_code(path) for path in near if path.suffix == ".m")
    loads, saves = (" ".join(re.findall(rf"\b{verb}\b[^;\n]*", code)) for verb in _READ_AND_WRITE)

    def is_input(path: Path) -> bool:
        if path.suffix != ".mat" or (loads and not saves):
            return True
        name = re.compile(rf"\b{re.escape(path.stem)}\b")
        return bool(name.search(loads) and not name.search(saves))

    return sorted(map(str, filter(is_input, near)))


def called_by(text: str, files: Iterable[Path]) -> Iterator[Path]:
    """Those of the files whose functions the text names, directly or through one another."""
    uncalled, pending = list(files), [text]
    while pending:
        words = set(re.findall(r"\w+", pending.pop()))
        for path in [path for path in uncalled if path.stem in words]:
            uncalled.remove(path)
            pending.append(_code(path))
            yield path


def mentions(mfile: Path, word: str) -> bool:
    """Whether the word occurs in the function, or in one near it that it calls."""
    near = (path for path in _files_near(mfile) if path.suffix == ".m")
    reached = [mfile, *called_by(_code(mfile), near)]
    return any(word in re.findall(r"\w+", _code(path)) for path in reached)


def accepts_empty(function: Function, name: str, depth: int = 0) -> bool:
    """Whether `[]` stands for "not given" in this input. `nargin` would count it as given."""
    if not name.isidentifier():
        return True
    if re.search(rf"\b(isempty|numel|length) *\( *{name} *\)", function.body):
        return True
    body = function.body
    if not _COUNTS_INPUTS.search(body) and depth < _DEEPEST:

        def unless_accepted(call: re.Match[str]) -> str:
            arguments = [argument.strip() for argument in call[2].split(",")]
            callee = _find(call[1], function.file) if arguments.count(name) == 1 else None
            inner = callee.inputs[arguments.index(name) :] if callee else []
            return (
                "" if callee and inner and accepts_empty(callee, inner[0], depth + 1) else call[0]
            )

        body = re.sub(r"(\w+) *\(([^()]*)\)", unless_accepted, body)
        body = re.sub(rf"(?m)\bif\b[ (]*{name}[ )]*([,;]|$)", "", body)  # [] is false
    return not re.search(rf"(?<![\w.]){name}\b", body)


def _find(name: str, caller: Path) -> Function | None:
    files = [caller, *(path for path in _files_near(caller) if path.name == f"{name}.m")]
    return next((f for file in files for f in _functions(file) if f.name == name), None)
