"""Making a user's plain function `f(A, y, **options)` a method like any other."""

from collections.abc import Callable
from time import perf_counter
from typing import Any, get_args

import numpy as np

from sparsebench.core.method import Method, Traits
from sparsebench.core.operator import Operator
from sparsebench.core.options import Options
from sparsebench.core.result import Answer, Array, Result, Status
from sparsebench.core.run import Run
from sparsebench.core.system import System


def as_method(function: Callable[..., Any], operator: bool = False) -> Method:
    """The method behind `function`. A plain one gets arrays, or the counted operator if
    `operator` is set or its first parameter is annotated `Operator`."""
    method = getattr(function, "method", None)
    return method if isinstance(method, Method) else PlainMethod(function, operator)


class PlainMethod(Method):
    """Gives the function `rng` and `callback` if it has parameters with those names."""

    def __init__(self, function: Callable[..., Any], operator: bool) -> None:
        first = next(iter(Options(function).hints.values()), None)
        counted = operator or first is Operator
        options = Options(function, skip=2)
        self.supplied = [name for name in ("rng", "callback") if name in options]
        options.required = [name for name in options.required if name not in self.supplied]
        traits = Traits(
            mmv=True,
            complex=True,
            noise=True,
            matrix_free=counted,
            counts_cost=counted,
            zero_for_zero=False,
        )
        super().__init__(getattr(function, "__name__", "solver"), function, options, traits)

    def execute(self, system: System, options: Any, run: Run) -> Result:
        def checked(x: Any) -> Array:
            x = np.asarray(x)
            _, n, L = system.shape
            if x.dtype.kind not in "biufc" or x.shape not in [(n, L)] + [(n,)] * (L == 1):
                found = "None" if x.dtype == object and x.ndim == 0 else f"{x.dtype} {x.shape}"
                wanted = (n,) if system.flat else (n, L)
                raise TypeError(f"{self.name} must give numbers of shape {wanted}, not {found}")
            return x.reshape(n, L).astype(np.result_type(x, system.Y))

        def body(A: Operator, Y: Array, run: Run) -> Answer:
            # Copies, so that a function which writes to its input spoils no other trial.
            started = perf_counter()
            matrix = A if self.traits.counts_cost else A.dense().copy()
            y = system.like_y(Y).copy()
            run.exclude(perf_counter() - started)
            extras: dict[str, Any] = {}
            if "rng" in self.supplied:
                extras["rng"] = run.rng
            if "callback" in self.supplied:
                extras["callback"] = lambda x: run.report(checked(x))
            answer: Any = self.body(matrix, y, **options, **extras)
            if isinstance(answer, np.ndarray) or not hasattr(answer, "x"):
                return checked(answer), "converged"
            run.iterations = getattr(answer, "iterations", 0) or run.iterations
            run.info.update(answer.info if isinstance(answer, Result) else {})
            return checked(answer.x), _status(answer)

        return Method(self.name, body, self.options, self.traits).execute(system, {}, run)


def _status(answer: Any) -> Status:
    status = getattr(answer, "status", None)
    if status in get_args(Status):
        return status  # type: ignore[return-value]
    if isinstance(answer, Result):
        raise ValueError(f"status must be one of {get_args(Status)}, not {status!r}")
    # SciPy's optimisers have an integer status and a flag.
    return "converged" if getattr(answer, "success", True) else "max_iter"
