"""What a compiled Python function does, apart from its docstring and the lines that it is on."""

import bisect
import dis
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from sparsebench.util.hashes import digest

_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_PADDING = ("NOP", "EXTENDED_ARG")


class Summary(NamedTuple):
    digest: str
    # These three include those of nested functions.
    names: tuple[str, ...]
    strings: tuple[str, ...]
    imports: tuple[str, ...]


@lru_cache(maxsize=4096)
def summarise(code: CodeType) -> Summary:
    """A hash of the instructions, with the globals, attributes, text and modules that they name."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in _PADDING]
    offsets = [step.offset for step in steps]
    names, strings, imports = list(code.co_names), list[str](), list[str]()
    shape = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_varnames)
    parts = [repr(shape), str(code.co_flags & 0xF)]
    for step in steps:
        value = step.argval
        if step.opcode in dis.hasconst:
            value = code.co_consts[step.arg or 0]
        if isinstance(value, CodeType):
            inner = summarise(value)
            names, strings = names + list(inner.names), strings + list(inner.strings)
            imports += inner.imports
            value = inner.digest
        elif step.opcode in _JUMPS:
            value = bisect.bisect_left(offsets, value)
        elif isinstance(value, frozenset):
            value = sorted(map(repr, value))
        elif step.opname == "IMPORT_NAME":
            imports.append(value)
        elif step.opcode in dis.hasconst and isinstance(value, str):
            strings.append(value)
        parts.append(f"{step.opname} {value!r}")
    for handler in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
        parts += [str(bisect.bisect_left(offsets, offset)) for offset in handler[:3]]
    return Summary(
        digest("\n".join(parts)), *(tuple(sorted({*s})) for s in (names, strings, imports))
    )
