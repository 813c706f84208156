"""One kind of table a file: a `Spec` dataclass whose `tabulate` returns a `Table`."""
