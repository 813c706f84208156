"""The one validator of keyword options: it reads the rules from type annotations.

Solvers, problem generators and config dataclasses state their ranges with the aliases below, so a
bad value is refused by name before any work starts.
"""

import dataclasses
import importlib
import inspect
import math
import os
import sys
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Annotated, Any, Literal, TypeVar

import numpy as np

from sparsebench.util.messages import range_advice, unknown

T = TypeVar("T")
Converter = Callable[[Any, str], Any]


@dataclasses.dataclass(frozen=True)
class Range:
    """The bounds of a number, for use in `Annotated`."""

    low: float
    high: float = math.inf
    open_low: bool = False

    def check(self, value: float, name: str) -> None:
        if value < self.low or value > self.high or (self.open_low and value == self.low):
            rule = f"{'above' if self.open_low else 'at least'} {self.low:g}"
            if self.high < math.inf:
                rule += f" and at most {self.high:g}"
            raise ValueError(f"{name} must be {rule}, not {value!r}")


Count = Annotated[int, Range(1)]
Natural = Annotated[int, Range(0)]
Positive = Annotated[float, Range(0, open_low=True)]
NonNegative = Annotated[float, Range(0)]
Fraction = Annotated[float, Range(0, 1)]
# A number of nonzero groups: solvers also refuse one above n / block_size.
Sparsity = Annotated[int, Range(1), "sparsity"]
# A file or folder, perhaps followed by ":NAME": the store is keyed by its contents.
InputPath = Annotated[str, "input path"]
# A choice of how to hold an instance: it is part of the key, but not of the seed.
Representation = Annotated[bool, "representation"]


def unpadded(value: Any) -> Any:
    """Hydra and YAML take some integers with leading zeros, such as 08, for text."""
    padded = isinstance(value, str) and value[1:] and value[0] == "0" and value.isdecimal()
    return int(value) if padded else value


def _integer(value: Any, name: str) -> int:
    if type(value) is int:
        return value
    value = unpadded(value)
    is_integer = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_integer:
        raise TypeError(f"{name} must be an integer, not {value!r}{range_advice(value)}")
    return int(value)


def _number(value: Any, name: str) -> float:
    value = value if type(value) is float else unpadded(value)
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}{range_advice(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def _text(value: Any, name: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be text, not {value!r}; put it in quotes")
    return os.fspath(value)


def _bounded(inner: Converter, bounds: list[Range]) -> Converter:
    def convert(value: Any, name: str) -> Any:
        value = inner(value, name)
        for bound in bounds:
            bound.check(value, name)
        return value

    return convert


def _choice(choices: tuple[Any, ...]) -> Converter:
    def convert(value: Any, name: str) -> Any:
        if not isinstance(value, str | int):
            raise TypeError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
        if value not in choices:
            raise ValueError(unknown(name, value, map(str, choices)))
        return value

    return convert


def _union(members: tuple[Any, ...]) -> Converter:
    optional = type(None) in members
    converters = [_converter(member) for member in members if member is not type(None)]

    def convert(value: Any, name: str) -> Any:
        if value is None and optional:
            return None
        # A ValueError means the type fitted and the value did not, so it is final.
        for candidate in converters[:-1]:
            try:
                return candidate(value, name)
            except TypeError:
                continue
        return converters[-1](value, name)

    return convert


def _list(item: Converter) -> Converter:
    def convert(value: Any, name: str) -> list[Any]:
        if not isinstance(value, list | tuple | range | np.ndarray):
            raise TypeError(f"{name} must be a list, not {value!r}")
        return [item(entry, f"{name}[{index}]") for index, entry in enumerate(value)]

    return convert


def _mapping(item: Converter) -> Converter:
    def convert(value: Any, name: str) -> dict[Any, Any]:
        if not isinstance(value, Mapping):
            raise TypeError(f"{name} must be a mapping, not {value!r}")
        return {key: item(entry, f"{name}.{key}") for key, entry in value.items()}

    return convert


def _converter(hint: Any) -> Converter:
    """The function that checks a value against `hint`. Hints it does not know pass anything."""
    origin, args = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return _bounded(_converter(args[0]), [arg for arg in args if isinstance(arg, Range)])
    if origin is Literal:
        return _choice(args)
    if origin in (typing.Union, types.UnionType):
        return _union(args)
    if origin is list:
        return _list(_converter(args[0]))
    if origin is dict:
        return _mapping(_converter(args[1]))
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return lambda value, name: build(hint, value, f"{name}.")
    for plain, converter in ((int, _integer), (float, _number), (bool, _flag), (str, _text)):
        if hint is plain:
            return converter
    return lambda value, name: value


def _mentions(hint: Any, alias: Any) -> bool:
    return hint == alias or any(_mentions(arg, alias) for arg in typing.get_args(hint))


def _hint(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """Resolve a postponed annotation; one that cannot be resolved checks nothing."""
    hint = parameter.annotation
    if isinstance(hint, str):
        module = sys.modules.get(getattr(function, "__module__", ""))
        holder = types.SimpleNamespace(__annotations__={"value": hint})
        try:
            hints = typing.get_type_hints(holder, getattr(module, "__dict__", {}), None, True)
        except Exception:
            return Any
        hint = hints["value"]
    return hint


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """From Python 3.14 annotations are evaluated here, and may name what is not imported."""
    try:
        return inspect.signature(function)
    except NameError:
        as_text = {"annotation_format": importlib.import_module("annotationlib").Format.STRING}
        return inspect.signature(function, **as_text)


class Options:
    """The keyword options of a function or dataclass, after its first `skip` parameters."""

    def __init__(self, function: Callable[..., Any], skip: int = 0) -> None:
        everything = list(_signature(function).parameters.values())
        self.open_ended = any(p.kind is p.VAR_KEYWORD for p in everything)
        self.parameters = {
            p.name: p for p in everything[skip:] if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        }
        self.hints = {name: _hint(function, p) for name, p in self.parameters.items()}
        self.required = [name for name, p in self.parameters.items() if p.default is p.empty]
        self.defaults = {n: p.default for n, p in self.parameters.items() if n not in self.required}
        self.explain_unknown: Callable[[str], str | None] = lambda name: None
        self._converters = {name: _converter(hint) for name, hint in self.hints.items()}

    def __contains__(self, name: str) -> bool:
        return name in self.parameters

    def adopt(self, other: "Options", names: Iterable[str]) -> None:
        """Take these optional options of `other` too."""
        for name in names:
            self.parameters[name], self.hints[name] = other.parameters[name], other.hints[name]
            self.defaults[name] = other.defaults[name]
            self._converters[name] = other._converters[name]

    def annotated(self, alias: Any) -> list[str]:
        """The options whose type is, or may be, `alias`."""
        return [name for name, hint in self.hints.items() if _mentions(hint, alias)]

    def convert(
        self, values: Mapping[str, Any], prefix: str = "", also: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """Check `values` and return them in their declared types.

        `prefix` stands before each name in a message; `also` are further names to suggest.
        """
        converted = {}
        for name, value in values.items():
            if converter := self._converters.get(name):
                # `x: int = None` is common in users' functions.
                unset = value is None and self.parameters[name].default is None
                converted[name] = None if unset else converter(value, prefix + name)
            elif self.open_ended:
                converted[name] = value
            else:
                known = (prefix + option for option in (*self.parameters, *also))
                raise TypeError(
                    self.explain_unknown(name) or unknown("option", f"{prefix}{name}", known)
                )
        return converted

    def require(self, values: Mapping[str, Any], prefix: str = "") -> None:
        for name in self.required:
            if name not in values:
                raise TypeError(f"{prefix}{name} is required; set {prefix}{name}=...")


def build(cls: type[T], values: Any, prefix: str = "") -> T:
    """Make the dataclass `cls` from a mapping, checking every field."""
    if isinstance(values, cls):
        return values
    if not isinstance(values, Mapping):
        raise TypeError(f"{prefix.rstrip('.')} must be a mapping, not {values!r}")
    options = Options(cls)
    converted = options.convert(values, prefix)
    options.require(converted, prefix)
    return cls(**converted)
