"""Every method as a plain function: `sparsebench.solvers.spgl1(A, y, sigma=0.1)`.

A method is the function `name` in the file `family/name.py`. It is imported on first use. Files
whose names start with an underscore hold shared code.
"""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sparsebench.core.method import Solver
from sparsebench.core.names import unknown
from sparsebench.core.plain import as_method
from sparsebench.core.result import Result

_MODULES = {
    path.stem: f"{__name__}.{path.parent.name}.{path.stem}"
    for path in sorted(Path(__file__).parent.glob("[a-z]*/[a-z]*.py"))
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Solver:
    if name not in _MODULES:
        raise AttributeError(unknown("method", name, _MODULES))
    globals()[name] = function = getattr(importlib.import_module(_MODULES[name]), name)
    return function


def __dir__() -> list[str]:
    return list(__all__)


def solve(A: Any, y: Any, method: str | Callable[..., Any], **options: Any) -> Result:
    """Find a sparse x with A·x ≈ y.

    Args:
        A: An m×n array, `scipy.sparse` matrix, `LinearOperator` or `WithIdentity`.
        y: Shape (m,), or (m, L) for L signals that share their support.
        method: A name from `sparsebench.solvers`, or your own function `f(A, y, **options)`.
        **options: The method's own, and these for all: `sweeps` and `seconds` (budgets), `rng`
            (a seed or Generator) and `callback` (called with a copy of each reported iterate).

    Raises:
        ValueError, TypeError: For bad input, naming the argument.
    """
    if callable(method):
        return as_method(method).solve(A, y, **options)
    if not isinstance(method, str) or method not in _MODULES:
        raise ValueError(unknown("method", method, _MODULES))
    return (globals().get(method) or __getattr__(method)).method.solve(A, y, **options)
