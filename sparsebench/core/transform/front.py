"""A method's `check` and `execute`, with the transform in front of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sparsebench.core.matrix.system import System
from sparsebench.core.options.shared import check_shared, penalty_of
from sparsebench.core.result import Result
from sparsebench.core.run import Budget, Run
from sparsebench.core.transform.reduction import Needs, Reduction
from sparsebench.core.transform.settings import TRANSFORM, Transform, refuse_conflicts

if TYPE_CHECKING:
    from sparsebench.core.solver import Method

# Under this key, which is no parameter's name, the options may hold a `Transform` to apply
# whatever a function's own options are called, or a `Reduction` that has been made already.
KEY = "<transform>"
_ASKING = frozenset([KEY, "weights", *TRANSFORM.parameters])


class Reduced(NamedTuple):
    """What `check` leaves under `KEY`: the reduction, and the options that the caller gave."""

    reduction: Reduction
    given: Mapping[str, Any]


def transform_in(method: "Method", options: Mapping[str, Any]) -> Transform:
    """The transform that these options ask for. A function's own options do not count."""
    ours = (name for name in TRANSFORM.parameters if not method.owns(name))
    given = {name: options[name] for name in ours if options.get(name) is not None}
    return replace(options.get(KEY) or Transform(), **TRANSFORM.convert(given))


def without_transform(method: "Method", options: Mapping[str, Any]) -> dict[str, Any]:
    ours = {KEY, *(name for name in TRANSFORM.parameters if not method.owns(name))}
    return {name: value for name, value in options.items() if name not in ours}


def check(
    method: "Method",
    system: System,
    options: Mapping[str, Any],
    budget: Budget,
    later: tuple[str, ...] = (),
) -> dict[str, Any]:
    """As `method.check`. If the problem needs reducing, these are the reduced problem's options."""
    if _ASKING.isdisjoint(options):
        return method.check(system, options, budget, later)
    own = without_transform(method, options)
    # With `analysis`, a weight would not be that of a column.
    names = ["groups", "nonnegative", "x0"]
    names += ("weights",) if own.get("analysis") is None else ("analysis", "check_adjoint")
    shared = {name: own[name] for name in names if name in own and not method.owns(name)}
    if "weights" in shared:
        del own["weights"]
    block_size = method.check(system, own, budget, later).get("block_size", 1)
    try:
        shared = check_shared(system, shared | {"block_size": block_size})
        reduction = options.get(KEY)
        if not isinstance(reduction, Reduction):
            reduction = _reduce(method, system, options, block_size, shared, budget)
        if reduction is not None and later:
            raise ValueError("a setup sees the caller's A, which the transform would replace")
    except (TypeError, ValueError) as error:
        raise type(error)(f"{method.name}: {error}") from None
    if reduction is None:
        return method.check(system, own | shared, budget, later)
    if reduction.transform.ridge and method.name == "auto" and own.get("k") is None:
        own["lam"] = own.get("lam") or 0.0  # or it would take the ridge's rows for noisy data
    checked = method.check(reduction.system, reduction.options(own, shared), budget)
    return checked | {KEY: Reduced(reduction, options)}


def reduced_once(method: "Method", system: System, options: dict[str, Any]) -> dict[str, Any]:
    """The caller's options with their reduction, for several solves that differ in `k` or `lam`."""
    own = {name: value for name, value in options.items() if name not in ("rng", "callback")}
    budget = method.take_budget(own)
    reduced = check(method, system, own, budget).get(KEY)
    return options if reduced is None else options | {KEY: reduced.reduction}


def _reduce(
    method: "Method",
    system: System,
    options: Mapping[str, Any],
    block_size: int,
    shared: Mapping[str, Any],
    budget: Budget,
) -> Reduction | None:
    """None if the solver can take the problem as it is."""
    transform, weights = transform_in(method, options), shared.get("weights")
    if not transform.asked and (weights is None or 0 < weights.min() <= weights.max() < np.inf):
        return None
    refuse_conflicts(transform, system, method.options, options)
    is_lasso = bool(options.get("lam")) and options.get("analysis") is None
    needs = Needs(
        # Given k, "auto" picks a greedy method.
        takes_weights="weights" in method.traits.takes and options.get("k") is None,
        reads_columns=method.name == "coordinate_descent" or (method.name == "auto" and is_lasso),
    )
    # A budget of sweeps is for one run, so no sign can be left to be checked afterwards.
    bounded = None if budget.sweeps is None else np.arange(system.shape[1])
    return Reduction(system, transform, penalty_of(system, block_size, shared), needs, bounded)


def execute(method: "Method", system: System, options: Mapping[str, Any], run: Run) -> Result:
    """As `method.execute`, for options from `check`. The answer is to the caller's problem.

    A sweep of the reduced problem counts as a sweep of the caller's.
    """
    if KEY not in options:
        return method.execute(system, options, run)
    own = dict(options)
    reduction, given = own.pop(KEY)
    reduced_run = run.for_reduced(reduction.system.shape, reduction.restore)
    result = method.execute(reduction.system, own, reduced_run)
    X, intercepts, agrees = reduction.finish(result.x.reshape(reduction.system.shape[1:]))
    intercept = intercepts[0].item() if system.flat else intercepts
    result = replace(result, x=system.like_x(X), intercept=intercept)
    if result.cost is not None and result.work is not None:
        unit = run.sweep / reduced_run.sweep
        result = replace(result, cost=unit * result.cost, work=unit * result.work)
    if reduction.transform.ridge:
        result.info.pop("infeasible", None)  # no x fits the ridge's rows
    if len(rows := reduction.wrong_signs(X)):
        again = check(method, system, {**given, KEY: reduction.bounding(rows)}, run.budget)
        return _after(result, execute(method, system, again, run))
    if result.status == "converged" and not agrees.all():
        reason = "rounding error spoils its answer for the caller's A, whose columns nearly cancel"
        result = replace(result, status="stalled", info=result.info | {"reason": reason})
    return result


def _after(first: Result, second: Result) -> Result:
    """The second result, with what both spent."""
    spent = (name for name in ("iterations", "cost", "work", "products") if getattr(first, name))
    return replace(second, **{n: getattr(first, n) + (getattr(second, n) or 0) for n in spent})


def scores(options: Mapping[str, Any], result: Result, lam: float | None) -> dict[str, float]:
    """The metrics of a trial that a transform changes, given the options from `check`."""
    if KEY not in options:
        return {}
    reduction = options[KEY].reduction
    X = result.x.reshape(reduction.original.shape[1:])
    return reduction.scores(X, result.intercept, lam or 0.0)
