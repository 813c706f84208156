"""A reproducible benchmark harness and solver library for sparse recovery.

Names load on first use, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from sparsebench import msso, solvers
    from sparsebench.analysis.comparison import compare
    from sparsebench.api import load, run
    from sparsebench.core.matrix.counted import Operator
    from sparsebench.core.matrix.stored import WithIdentity
    from sparsebench.core.problem import Problem
    from sparsebench.core.result import ConvergenceWarning, Result
    from sparsebench.core.total_variation import TotalVariation
    from sparsebench.solving.classify import classify
    from sparsebench.solving.cross_validation import cross_validate
    from sparsebench.solving.each import solve_each
    from sparsebench.solving.path import path
    from sparsebench.solving.solve import solve
    from sparsebench.store.contents import load_store

_HOMES = {
    "ConvergenceWarning": "core.result",
    "Operator": "core.matrix.counted",
    "Problem": "core.problem",
    "Result": "core.result",
    "TotalVariation": "core.total_variation",
    "WithIdentity": "core.matrix.stored",
    "classify": "solving.classify",
    "compare": "analysis.comparison",
    "cross_validate": "solving.cross_validation",
    "load": "api",
    "load_store": "store.contents",
    "path": "solving.path",
    "run": "api",
    "solve": "solving.solve",
    "solve_each": "solving.each",
}
__all__ = [
    "ConvergenceWarning",
    "Operator",
    "Problem",
    "Result",
    "TotalVariation",
    "WithIdentity",
    "classify",
    "compare",
    "cross_validate",
    "load",
    "load_store",
    "msso",
    "path",
    "run",
    "solve",
    "solve_each",
    "solvers",
]


def __getattr__(name: str) -> Any:
    if name in ("estimators", "msso", "solvers", "testing", "theory"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
