"""Reading a config's YAML as its author meant it.

In YAML 1.1, 1:20 is 80, 010 is 8, the name `no` is false, and "\\tau" starts with a tab.
"""

import re
from collections.abc import Iterator

import yaml

from sparsebench.util.messages import range_advice

Keys = tuple[str, ...]
_TEXT, _INTEGER, _FLOAT, _BOOLEAN = (
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool")
)
_PADDED = re.compile(r"([-+]?)0+(\d+)")
_TEXT_KEY = re.compile(r"(\w+_)?label|title|note")
# 1:30 is rightly 90 for these.
_DURATIONS = ("timeout", "seconds")
# What double quotes make of \alpha, \ell, \rho or \Phi, and in a formula of \tau or \nu.
_ESCAPED = re.compile(
    r"[\a\b\x1b\f\r\v\u2028\u2029][a-z]|\$[^$]*(\t[a-z]|\n(u|abla|eq)(?![a-z]))[^$]*\$"
)


def as_meant(text: str) -> str:
    """The same YAML, spelled so that YAML 1.1 reads it rightly. What is unclear is refused."""
    root = yaml.compose(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    if root is None or not list(_mend(root, (), text, set())):
        return text
    return str(yaml.serialize(root, allow_unicode=True))


def _mend(node: yaml.Node, keys: Keys, text: str, seen: set[int]) -> Iterator[yaml.Node]:
    """Yields each node that it changes. An alias is the node of its anchor, and is seen once."""
    if id(node) in seen:
        return
    seen.add(id(node))
    if isinstance(node, yaml.MappingNode):
        names = set()
        for key, value in node.value:
            name = str(key.value)
            if name in names and name != "<<":
                raise ValueError(f"{_line(key)} has the duplicate key {name}")
            names.add(name)
            if _is_plain(key) and _is_misread_name(key, keys):
                yield _as_text(key)
            yield from _mend(value, (*keys, name), text, seen)
    elif isinstance(node, yaml.SequenceNode):
        _refuse_commas_in_numbers(node, keys)
        if any(item.tag == _INTEGER for item in node.value):
            # 08 is no octal number, and so would be text among the integers.
            for item in node.value:
                if _is_plain(item) and _PADDED.fullmatch(item.value):
                    item.tag = _INTEGER
        for item in node.value:
            yield from _mend(item, keys, text, seen)
    elif _is_plain(node):
        yield from _mend_plain(node, keys)
    elif isinstance(node, yaml.ScalarNode) and node.style == '"':
        _refuse_escapes(node, keys, text)


def _is_plain(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _line(node: yaml.Node) -> str:
    return f"line {node.start_mark.line + 1}"


def _as_text(node: yaml.Node) -> yaml.Node:
    assert isinstance(node, yaml.ScalarNode)
    node.tag, node.style = _TEXT, "'"
    return node


def _is_misread_name(node: yaml.Node, keys: Keys) -> bool:
    if node.tag == _BOOLEAN and node.value.lower() not in ("true", "false"):
        return True
    named_freely = keys in (("cases",), ("solver",), ("figures",), ("tables",), ("claims",))
    return named_freely and node.tag != _TEXT and not re.fullmatch(r"<<|0|[1-9]\d*", node.value)


def _holds_text(keys: Keys) -> bool:
    if not keys or keys[0] in ("problem", "grid"):
        return False
    in_report = keys[0] in ("figures", "tables", "claims", "success")
    named = keys[-1] in ("case", "text") and in_report
    return named or keys[0] == "labels" or bool(_TEXT_KEY.fullmatch(keys[-1]))


def _mend_plain(node: yaml.Node, keys: Keys) -> Iterator[yaml.Node]:
    sexagesimal = node.tag in (_INTEGER, _FLOAT) and ":" in node.value
    if _holds_text(keys):
        # A case is named as its key is. Other text is kept only from what YAML 1.1 adds.
        is_case = keys[-1] == "case" and node.value not in ("", "null", "~")
        padded = _PADDED.fullmatch(node.value)
        if sexagesimal or padded or _is_misread_name(node, ("cases",) if is_case else ()):
            yield _as_text(node)
    elif sexagesimal and keys[:1] == ("hydra",):
        yield _as_text(node)  # such as Slurm's time
    elif sexagesimal and not (keys and keys[-1].endswith(_DURATIONS) and keys[0] != "grid"):
        raise ValueError(
            f"{_line(node)}: {'.'.join(keys)} would be a number in base 60"
            f"{range_advice(node.value)}; for text, put {node.value} in quotes"
        )
    elif node.tag == _INTEGER and (padded := _PADDED.fullmatch(node.value.replace("_", ""))):
        node.value = padded[1] + padded[2]
        yield node
    elif keys[:1] in (("problem",), ("grid",)) and re.fullmatch(r"-\.\d+", node.value):
        node.tag, node.value = _FLOAT, f"-0{node.value[1:]}"  # .5 is a number, but -.5 is text
        yield node


def _refuse_commas_in_numbers(node: yaml.SequenceNode, keys: Keys) -> None:
    for left, right in zip(node.value, node.value[1:], strict=False):
        adjacent = left.end_mark.index + 1 == right.start_mark.index
        if not (adjacent and _is_plain(right)):
            continue
        is_decimal = left.value in ("0", "-0") and _PADDED.fullmatch(right.value)
        if is_decimal or right.value == "000":
            raise ValueError(
                f"{_line(right)}: in {'.'.join(keys)}, {left.value},{right.value} would be two "
                f"numbers; {'write a decimal point' if is_decimal else 'remove the comma'}"
            )


def _refuse_escapes(node: yaml.ScalarNode, keys: Keys, text: str) -> None:
    typed = text[node.start_mark.index : node.end_mark.index]
    if "\\" in typed and _ESCAPED.search(node.value):
        raise ValueError(
            f"{_line(node)}: in double quotes, a backslash in {'.'.join(keys)} makes a control "
            f"character; use single quotes: '{' '.join(typed[1:-1].split())}'"
        )
