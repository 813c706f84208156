"""Options that are given by label: as a dict or a pandas Series, and not in order."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any


def column_names(A: Any) -> list[Any] | None:
    """Those of a data frame."""
    columns = getattr(A, "columns", None)
    return None if columns is None or callable(columns) else list(columns)


def in_order(values: Any, labels: Iterable[Any], name: str, things: str) -> Any:
    """A mapping's value for each of these labels. Anything else is in order already.

    So is a Series whose index merely counts, or shares nothing with the labels.
    """
    if not hasattr(values, "keys"):
        return values
    labels, keys, found = list(labels), list(values.keys()), dict(values.items())
    is_unlabelled = keys == list(range(len(keys))) or found.keys().isdisjoint(labels)
    if not isinstance(values, Mapping) and is_unlabelled and found.keys() != set(labels):
        return values
    if len(found) < len(keys):
        if keys == labels:
            return values
        raise ValueError(f"{name} repeats a label, so it cannot be matched with the {things}")
    for label in labels:
        if label not in found:
            raise ValueError(
                f"{name} has no value for {label!r}; give one for each of the {things}"
            )
    return [found[label] for label in labels]


def by_column(A: Any, options: dict[str, Any], owns: Callable[[str], bool]) -> dict[str, Any]:
    """The options, with those that name a data frame's columns put in the columns' order."""
    name = "weights" if options.get("groups") is None else "groups"
    if name not in options or owns(name) or (names := column_names(A)) is None:
        return options
    return options | {name: in_order(options[name], names, name, "columns")}
