"""Making a user's plain function `f(A, y, **options)` a method like any other."""

from collections.abc import Callable, Mapping
from numbers import Integral, Real
from time import perf_counter
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.matrix_free import MatrixFree
from sparsebench.core.matrix.system import System
from sparsebench.core.options.validation import Options, Range
from sparsebench.core.result import Answer, Array, Result, Status
from sparsebench.core.run import Run
from sparsebench.core.solver import Method, Traits


def as_method(function: Callable[..., Any], operator: bool = False) -> Method:
    """The method behind `function`. A plain one gets arrays, or the counted operator if
    `operator` is set or its first parameter is annotated `Operator`."""
    method = getattr(function, "method", None)
    # functools.wraps copies `method` to a wrapper, which must not be bypassed.
    if isinstance(method, Method) and method.body is getattr(function, "__wrapped__", None):
        return method
    return PlainMethod(function, operator)


def is_built_in(method: Method) -> bool:
    """Whether it is one of the library's algorithms, whose options have the documented meanings."""
    return str(getattr(method.body, "__module__", "")).startswith("sparsebench.solvers.")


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
            check=self._check_shared_options,
        )
        super().__init__(getattr(function, "__name__", "solver"), function, options, traits)

    def _check_shared_options(self, shape: tuple[int, int, int], values: Mapping[str, Any]) -> None:
        """`k` and `lam` mean the same in every solver, so they need no annotation."""
        for name, kind, bounds in (("k", Integral, Range(1, shape[1])), ("lam", Real, Range(0))):
            value: Any = values.get(name)
            if isinstance(value, kind) and value != self.options.defaults.get(name):
                bounds.check(values[name], name)

    def _check_operator(self, matrix: MatrixFree, check_adjoint: bool) -> None:
        """The function may need no adjoint."""
        if matrix.has_adjoint:
            super()._check_operator(matrix, check_adjoint)

    def _answer(self, A: Operator, system: System, run: Run, options: Mapping[str, Any]) -> Answer:
        # Copies, so that a function which writes to its input spoils no other trial.
        started = perf_counter()
        if "callback" not in self.supplied and (run.budget.sweeps or run.budget.seconds):
            A = _BestFitOperator(system, run)
        matrix = A if self.traits.counts_cost else A.dense().copy()
        y = system.like_y(system.Y).copy()
        extras: dict[str, Any] = {}
        if "rng" in self.supplied:
            extras["rng"] = run.rng
        if "callback" in self.supplied:
            extras["callback"] = lambda x: run.report(self._checked(x, system))
        run.exclude(perf_counter() - started)
        answer: Any = self.body(matrix, y, **{**extras, **options})
        if isinstance(answer, np.ndarray) or not hasattr(answer, "x"):
            limit = options.get("max_iter", self.options.defaults.get("max_iter"))
            at_limit = isinstance(limit, int) and 0 < limit <= run.iterations
            return self._checked(answer, system), "max_iter" if at_limit else "converged"
        counts = (getattr(answer, name, 0) for name in ("iterations", "nit"))
        run.iterations = next(filter(None, counts), run.iterations)
        run.info.update(answer.info if isinstance(answer, Result) else {})
        return self._checked(answer.x, system), _status(answer)

    def _checked(self, answer: Any, system: System) -> Array:
        """An n×L copy of the function's x."""
        _, n, L = system.shape
        found = "None" if answer is None else f"a {type(answer).__name__}"
        if not isinstance(answer, tuple | dict | None):
            x = np.asarray(answer.toarray() if hasattr(answer, "toarray") else answer)
            if x.dtype.kind in "biufc" and x.shape in [(n, L)] + [(n,)] * (L == 1):
                return x.reshape(n, L).astype(np.result_type(x, system.Y))
            found = f"{x.dtype} {x.shape}"
        wanted = (n,) if system.flat else (n, L)
        raise TypeError(f"{self.name} must give x, an array of shape {wanted}, not {found}")


class _BestFitOperator(Operator):
    """For a function that reports no iterates: when the budget ends, its answer is the x that
    fitted y best among those it multiplied by A."""

    def __init__(self, system: System, run: Run) -> None:
        super().__init__(system.matrix, run)
        self._Y = system.Y
        self._best_residual = np.linalg.norm(system.Y)

    def _product(self, X: ArrayLike, adjoint: bool) -> Array:
        product = super()._product(X, adjoint)
        started = perf_counter()
        if not adjoint and product.size == self._Y.size:
            residual_norm = np.linalg.norm(self._Y - product.reshape(self._Y.shape))
            if residual_norm <= self._best_residual:
                self._best_residual = residual_norm
                self._run.X = np.array(X, product.dtype).reshape(self.shape[1], -1)
        self._run.exclude(perf_counter() - started)
        return product


def _status(answer: Any) -> Status:
    status = getattr(answer, "status", None)
    if status in get_args(Status):
        return status  # type: ignore[return-value]
    if isinstance(answer, Result):
        raise ValueError(f"status must be one of {get_args(Status)}, not {status!r}")
    # SciPy's optimisers have an integer status and a flag.
    return "converged" if getattr(answer, "success", True) else "max_iter"
