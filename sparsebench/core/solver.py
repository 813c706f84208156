"""The `@solver` decorator: it checks the input, keeps the budget and builds the result."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Protocol, cast

import numpy as np

from sparsebench.core.advice import explain, warn
from sparsebench.core.arrays import is_finite
from sparsebench.core.debias import debiased
from sparsebench.core.exit_check import has_blown_up, objection
from sparsebench.core.groups import norm
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.matrix_free import NO_ADJOINT, MatrixFree
from sparsebench.core.matrix.stored import Matrix, check_dense_size
from sparsebench.core.matrix.system import System, check_system
from sparsebench.core.options.docstrings import complete
from sparsebench.core.options.labels import by_column
from sparsebench.core.options.shared import SHARED, check_shared, penalty_of, start_of
from sparsebench.core.options.validation import Options, Sparsity
from sparsebench.core.result import Answer, Array, Result, Status
from sparsebench.core.run import Budget, BudgetSpent, Goal, Run, Seed
from sparsebench.core.transform import front
from sparsebench.core.transform.hints import suggest_intercept
from sparsebench.core.transform.settings import TRANSFORM

Callback = Callable[[Array], object]
COMMON_OPTIONS = ("sweeps", "seconds", "count", "rng", "callback")
_BUDGET = Options(Budget)
_UNLIMITED = Budget()
_OUR_SOLVERS = ("sparsebench.solvers.", "sparsebench.solving.")


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a solver supports. It takes blocks if it has a `block_size` option.

    Attributes:
        mmv: Takes several right-hand sides.
        complex: Takes complex data.
        complex_mmv: False if it takes each of those two, but not both at once.
        matrix_free: Takes a `LinearOperator`, and keeps a sparse A sparse. Other solvers get
            sparse input made dense, up to the memory limit.
        noise: Is meant for noisy data too; false if it can only fit y exactly.
        counts_cost: Reports its cost, and so can keep to a budget in sweeps.
        keeps_time: Can keep to a budget in seconds.
        greedy: Chooses a support that does not depend on the scale of A's columns.
        scale_free: Scaling y, with `lam` and `nu`, scales the answer.
        zero_for_zero: y = 0 has the answer x = 0, so the solver need not run.
        solves: What the exit check tests. "fit" is AX = Y, or ‖Y − AX‖ ≤ `sigma`. "lasso" is the
            Lasso with `lam`, and a fit without it. An "approximation" must beat x = 0.
        takes: The options of `core/options/shared.py` that it honours. They reach it as
            `run.penalty` and `run.start`.
        passes: The passes over X that an iteration makes, which `work` counts and `cost` does not.
        check: Called as check((m, n, L), options) before any work, with defaults filled in;
            raises ValueError for what the annotations cannot express.
        start: Called with the options before a trial's clock and time limit start.
    """

    mmv: bool = False
    complex: bool = False
    complex_mmv: bool = True
    matrix_free: bool = False
    noise: bool = False
    counts_cost: bool = True
    keeps_time: bool = True
    greedy: bool = False
    scale_free: bool = True
    zero_for_zero: bool = True
    solves: Goal = "approximation"
    takes: tuple[str, ...] = ()
    passes: float = 0.0
    check: Callable[[tuple[int, int, int], Mapping[str, Any]], None] | None = None
    start: Callable[[Mapping[str, Any]], object] | None = None


class Method:
    """An algorithm `body(A, Y, run, **options) -> (X, status)` with its declarations."""

    # Lists the built-in methods. The registry sets it, so that a refusal can name those that can.
    catalogue: ClassVar[Callable[[], Iterable["Method"]]] = list

    def __init__(
        self, name: str, body: Callable[..., Answer], options: Options, traits: Traits
    ) -> None:
        self.name = name
        self.body = body
        self.options = options
        self.traits = traits
        self.takes_blocks = "block_size" in options or options.open_ended
        self._sparsities = options.annotated(Sparsity)
        wanted = {*traits.takes, "debias", *["check_adjoint"] * traits.matrix_free}
        # A function's own option keeps its name, whatever the shared ones are called.
        self._shared = set() if options.open_ended else wanted - set(options.parameters)
        self._own = set(options.parameters)
        options.adopt(SHARED, (name for name in SHARED.parameters if name in self._shared))
        options.adopt(TRANSFORM, [name for name in TRANSFORM.parameters if not self.owns(name)])
        options.explain_unknown = self._explain_unknown

    def owns(self, option: str) -> bool:
        """Whether an option of this name goes to the function itself, with its own meaning."""
        return self.options.open_ended or option in self._own

    def _explain_unknown(self, option: str) -> str | None:
        if option not in SHARED:
            return None
        able = ", ".join(method.name for method in Method.catalogue() if option in method.options)
        return f"the option {option!r} is not supported by {self.name}; these take it: {able}"

    def check(
        self,
        system: System,
        options: Mapping[str, Any],
        budget: Budget,
        later: tuple[str, ...] = (),
    ) -> dict[str, Any]:
        """Refuse what the solver cannot do, and return its options in their declared types.

        The options named in `later` are not given yet, but will be. This and `execute` take the
        plain problem; those of `core/transform/front.py` take any.
        """
        try:
            self.check_support(system, budget)
            checked = self._check_options(system, dict(options), later)
            if isinstance(system.matrix, MatrixFree):
                self._check_operator(system.matrix, checked.get("check_adjoint", True))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{self.name}: {error}") from None
        return checked

    def check_support(self, system: System, budget: Budget) -> None:
        traits, matrix, L = self.traits, system.matrix, system.Y.shape[1]
        if L > 1 and not traits.mmv:
            raise ValueError(f"MMV is not supported, but y has {L} columns; pass one at a time")
        if matrix.dtype.kind == "c" and not traits.complex:
            raise ValueError("complex A or y is not supported; choose a solver that takes them")
        if matrix.dtype.kind == "c" and L > 1 and not traits.complex_mmv:
            raise ValueError("complex MMV is not supported; pass one column of y at a time")
        if not traits.matrix_free and not matrix.stored:
            raise TypeError("a matrix-free A (LinearOperator) is not supported; pass an array")
        if not traits.matrix_free and type(matrix) is not Matrix:
            check_dense_size(matrix.shape, matrix.dtype, "this solver's copy of A")
        if budget.sweeps is not None and not traits.counts_cost:
            raise ValueError("it cannot count its cost, so it cannot keep to sweeps; omit sweeps")
        if budget.seconds is not None and not traits.keeps_time:
            raise ValueError("it cannot keep to a budget in seconds; give it budgeted=false")

    def _check_operator(self, matrix: MatrixFree, check_adjoint: bool) -> None:
        if not matrix.has_adjoint:
            raise TypeError(NO_ADJOINT)
        if matrix.fault and check_adjoint and "check_adjoint" in self._shared:
            raise ValueError(f"{matrix.fault}, or pass check_adjoint=False to waive the test")

    def _check_options(
        self, system: System, given: dict[str, Any], later: tuple[str, ...]
    ) -> dict[str, Any]:
        if not self.takes_blocks and (size := given.pop("block_size", 1)) != 1:
            raise ValueError(f"blocks are not supported, so block_size must be 1, not {size!r}")
        options = self.options.convert(given, also=COMMON_OPTIONS)
        self.options.require(options | dict.fromkeys(later) if later else options)
        n, block_size = system.matrix.shape[1], options.get("block_size", 1)
        if n % block_size:
            raise ValueError(f"block_size={block_size} must divide the {n} columns of A")
        count, things = n // block_size, "blocks" if block_size > 1 else "columns"
        if not self._shared.isdisjoint(options):
            shared = check_shared(system, self._split(options)[1] | {"block_size": block_size})
            if shared.get("groups") is not None:
                count, things = int(shared["groups"].max()) + 1, "groups"
            options |= shared
        for name in self._sparsities:
            if (options.get(name) or 0) > count:
                limit = f"{count}, the number of {things} of A"
                raise ValueError(f"{name} must be at most {limit}, not {options[name]}")
        if self.traits.check is not None:
            self.traits.check(system.shape, self.options.defaults | options)
        return options

    def _split(self, options: Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[str, Any]]:
        """The body's own options, and the shared ones."""
        if self._shared.isdisjoint(options):
            return options, {}
        own = {name: value for name, value in options.items() if name not in self._shared}
        return own, {name: value for name, value in options.items() if name in self._shared}

    def _answer(self, A: Operator, system: System, run: Run, options: Mapping[str, Any]) -> Answer:
        return self.body(A, system.Y, run, **options)

    def execute(self, system: System, options: Mapping[str, Any], run: Run) -> Result:
        """Run on input that has passed `check`."""
        traits, matrix, Y = self.traits, system.matrix, system.Y
        own, shared = self._split(options)
        if shared or "block_size" in own:
            run.penalty = penalty_of(system, own.get("block_size", 1), shared)
            run.start = start_of(system, shared)
        run.goal, run.iteration_work = traits.solves, traits.passes * Y.shape[1]
        A, products = Operator(matrix, run), -matrix.products

        X: Array | None = None
        status: Status = "converged"
        if (size := norm(Y)) or not traits.zero_for_zero or Y.any():
            try:
                X, status = self._answer(A, system, run, own)
            except BudgetSpent:
                X, status = run.start if run.X is None else run.X, "budget"
        seconds, products = run.seconds, products + matrix.products
        if X is not None and not is_finite(X):
            X, status = None, "diverged"
        if X is not None and status == "converged":
            reason = run.goal and objection(system, size, X, run, {**self.options.defaults, **own})
            if reason:
                X, status = run.stalled(X, reason)
                run.info["overruled"] = True
        unfinished = status not in ("converged", "diverged") and run.goal
        if X is not None and unfinished and has_blown_up(system, X, shared.get("x0")):
            status = "diverged"
        X = np.zeros(system.shape[1:], Y.dtype) if X is None else X.copy()

        if shared.get("debias"):
            run.exclude(run.seconds - seconds)
            products -= matrix.products
            try:
                X = debiased(A, Y, X, run, own.get("lam") if traits.solves == "lasso" else None)
            except BudgetSpent:
                status = "budget"
            seconds, products = run.seconds, products + matrix.products
        cost, work = (float(run.cost), float(run.work)) if traits.counts_cost else (None, None)
        x, counted = system.like_x(X), None if matrix.stored else products
        return Result(x, status, int(run.iterations), cost, seconds, run.info, work, counted)

    def solve(self, A: Any, y: Any, **options: Any) -> Result:
        """A direct call: check everything, run, and warn of an answer that should not be used."""
        system = check_system(A, y, for_one_solve=True)
        if "weights" in options or "groups" in options:
            options = by_column(A, options, self.owns)
        result = self.solve_system(system, options)
        if self.should_warn(result, options):
            warn(explain(self.name, system, result))
        if options.get("lam") is not None and not self.owns("intercept"):
            suggest_intercept(system, options)
        elif self.name == "auto":
            suggest_intercept(system, options, result.x, cautious=True)
        return result

    @staticmethod
    def should_warn(result: Result, options: Mapping[str, Any]) -> bool:
        """A budget or a limit that the caller set is no surprise."""
        if result.status == "max_iter":
            return options.get("max_iter") is None
        return result.status in ("stalled", "diverged")

    def solve_system(self, system: System, options: Mapping[str, Any]) -> Result:
        """Check the options, which may include the `COMMON_OPTIONS`, and run. It never warns."""
        options = dict(options)
        rng, observer = options.pop("rng", None), observer_of(options.pop("callback", None), system)
        budget = self.take_budget(options)
        options = front.check(self, system, options, budget)
        _check_seed(rng)
        return front.execute(self, system, options, Run(system.shape, budget, rng, observer))

    def take_budget(self, options: dict[str, Any]) -> Budget:
        """Remove the budget's keys from `options`. A function's own `count` stays."""
        if _BUDGET.parameters.keys().isdisjoint(options):
            return _UNLIMITED
        limits = {name: options.pop(name, None) for name in ("sweeps", "seconds")}
        theirs = "count" in self.options or (self.options.open_ended and not limits["sweeps"])
        if "count" in options and not theirs:
            limits["count"] = options.pop("count")
        return Budget(**_BUDGET.convert(limits))


def observer_of(callback: object, system: System) -> Callable[[Run], object] | None:
    """What a `Run` calls so that the caller's `callback` gets a copy of each iterate."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be a function of the iterate, not {callback!r}")
    return lambda run: callback(system.like_x(np.array(run.X)))


def _check_seed(rng: object) -> None:
    if isinstance(rng, int | np.integer):
        if rng < 0:
            raise ValueError(f"rng must be a seed of at least 0 or a Generator, not {rng}")
    elif rng is not None and not isinstance(rng, np.random.Generator | np.random.SeedSequence):
        raise TypeError(f"rng must be an integer seed or a numpy Generator, not {rng!r}")


class Solver(Protocol):
    """A solver as callers see it."""

    method: Method

    def __call__(
        self,
        A: Any,
        y: Any,
        *,
        sweeps: float | None = None,
        seconds: float | None = None,
        count: Literal["cost", "work"] = "cost",
        rng: Seed = None,
        callback: Callback | None = None,
        **options: Any,
    ) -> Result: ...


def _example(method: Method) -> dict[str, str]:
    """The words of the call in a solver's example, where x has two nonzeros."""
    module = method.body.__module__
    given = ", k=2" * ("k" in method.options) + ", lam=0.01" * ("lam" in method.options.required)
    return {
        "module": "sparsebench.solvers" if module.startswith(_OUR_SOLVERS) else module,
        "name": method.name,
        "options": given + ", rng=0" * ("batch_size" in method.options),
    }


def solver(**traits: Any) -> Callable[[Callable[..., Answer]], Solver]:
    """Make `body(A, Y, run, *, options)` the public function `f(A, y, *, options) -> Result`.

    The body gets the counted operator, a read-only m×L Y of the same dtype, the `Run`, and
    options already checked against their annotations. It returns the n×L answer and a status.
    The keywords are the fields of `Traits`.
    """
    return lambda body: as_function(
        Method(body.__name__, body, Options(body, skip=3), Traits(**traits))
    )


def as_function(method: Method) -> Solver:
    """The function that callers see, with the method's real signature and its whole docstring."""
    body = method.body

    @functools.wraps(body)
    def function(A: Any, y: Any, **options: Any) -> Result:
        return method.solve(A, y, **options)

    shared = inspect.signature(Solver.__call__)
    _, A, y, *common, _ = shared.parameters.values()
    parameters = [A, y, *method.options.parameters.values(), *common]
    function.__annotations__ = {p.name: p.annotation for p in parameters} | {"return": Result}
    names = (p.name for p in parameters)
    function.__doc__ = complete(body.__doc__, names, method.traits.passes, **_example(method))
    vars(function).update(method=method, __signature__=shared.replace(parameters=parameters))
    return cast(Solver, function)
