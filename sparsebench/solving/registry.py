"""Finding a method by its name: it is the function `name` in the file `solvers/family/name.py`."""

import importlib
from functools import cache
from pathlib import Path

from sparsebench.core.solver import Method, Solver
from sparsebench.util.messages import unknown

MODULES = {
    path.stem: f"sparsebench.solvers.{path.parent.name}.{path.stem}"
    for path in sorted((Path(__file__).parents[1] / "solvers").glob("[a-z]*/[a-z]*.py"))
}
# The public functions that may run another algorithm than their own.
CHOOSERS = {
    "auto": "sparsebench.solving.auto",
    "coordinate_descent": "sparsebench.solving.hand_over",
    "spgl1": "sparsebench.solving.hand_over",
}


@cache
def find_solver(name: str) -> Solver:
    modules = MODULES | CHOOSERS
    if name not in modules:
        raise ValueError(unknown("method", name, modules))
    return getattr(importlib.import_module(modules[name]), name)


Method.catalogue = lambda: (find_solver(name).method for name in sorted(MODULES))
