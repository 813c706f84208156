"""Every method as a plain function: `sparsebench.solvers.spgl1(A, y, sigma=0.1)`.

Each is imported on first use, so editors and type checkers read `__init__.pyi`, which
`scripts/write_stubs.py` writes. Files whose names start with an underscore hold shared code.
"""

from sparsebench.core.solver import Solver
from sparsebench.solving.registry import MODULES, find_solver
from sparsebench.solving.solve import solve as solve

__all__ = sorted(MODULES)


def __getattr__(name: str) -> Solver:
    try:
        globals()[name] = function = find_solver(name)
    except ValueError as error:
        raise AttributeError(str(error)) from None
    return function


def __dir__() -> list[str]:
    return list(__all__)
