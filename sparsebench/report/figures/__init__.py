"""One kind of figure a file: a `Spec` dataclass whose `draw` returns a matplotlib figure."""
