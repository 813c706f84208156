"""The metrics of an answer: those of every trial, the problem's own, and the user's."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms, norm
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array, Result
from sparsebench.trials.instance import Instance

# They are NaN for a problem whose x is not known.
OF_THE_TRUTH = ("error", "nmse_db", "support_precision", "support_recall", "exact_support")
# A group counts as nonzero if its norm exceeds this fraction of the largest group's.
_NONZERO = 1e-6
# An exact answer is scored as if it had the error of rounding, which keeps means finite.
_MIN_ERROR = 1e-16


def error(instance: Instance, X: Array) -> float:
    return math.nan if instance.truth is None else _relative(X - instance.truth, instance.truth)


def _relative(difference: Array, reference: Array) -> float:
    size, scale = norm(difference), norm(reference)
    return size / scale if scale else (math.inf if size else 0.0)


def _support(sizes: Array) -> Array:
    return sizes > _NONZERO * sizes[sizes.argmax()]  # quicker than max, on few entries


def _against_the_truth(instance: Instance, found: Array, relative_error: float) -> list[float]:
    if instance.truth is None:
        return [math.nan] * 4
    true = _support(group_norms(instance.truth, instance.problem.block_size))
    hits, chosen, wanted = (int(np.count_nonzero(mask)) for mask in (found & true, found, true))
    return [
        20 * math.log10(max(relative_error, _MIN_ERROR)),
        hits / chosen if chosen else float(not wanted),
        hits / wanted if wanted else 1.0,
        float(hits == chosen == wanted),
    ]


def metrics(
    instance: Instance, result: Result, lam: float | None, penalty: Penalty
) -> dict[str, Any]:
    """The general metrics and the problem's own, which may replace only the first group below."""
    system, problem = instance.system, instance.problem
    m, n, L = system.shape
    X = result.x.reshape(n, L)
    cost = math.nan if result.cost is None else result.cost
    own = problem.score(result) if problem.score else {}
    found, relative_error = _support(group_norms(X, problem.block_size)), error(instance, X)
    R = system.Y - system.matrix.times(X)
    return {
        **dict(
            zip(OF_THE_TRUTH[1:], _against_the_truth(instance, found, relative_error), strict=True)
        ),
        "work": math.nan if result.work is None else result.work,
        **({} if result.products is None else {"products": float(result.products)}),
        "setup_seconds": 0.0,
        **{name: np.asarray(value, float).tolist() for name, value in own.items()},
        "error": relative_error,
        "residual": _relative(R, system.Y),
        "objective": penalty.objective(X, R, lam) if lam else penalty.without_lam(X),
        "nonzeros": float(np.count_nonzero(found)),
        "iterations": result.iterations,
        "cost": cost,
        "sweeps": cost / (2 * m * L),
        "seconds": result.seconds,
        # An oracle replaces these two by their means over its runs.
        "run_seconds": result.seconds,
        "runs_at_limit": float(result.status == "max_iter"),
    }


def what_ran(method: str, result: Result) -> dict[str, Any]:
    """The algorithm that gave the answer, and whether it found that no x fits y.

    The store drops the underscores on reading, unless a user's metric has the same name.
    """
    chosen = result.info.get("method", method) if method == "auto" else method
    return {
        "_finished_by": str(result.info.get("finished_by", chosen)),
        "_infeasible": result.info.get("infeasible") is True,
    }


def users_metrics(
    functions: Mapping[str, Callable[..., Any]], instance: Instance, result: Result
) -> dict[str, Any]:
    """One that raises is NaN, and `metric_errors` names it. The trial itself stands."""
    values: dict[str, Any] = {}
    errors = []
    for name, function in functions.items():
        try:
            values[name] = float(function(result.x.copy(), instance.problem))
        except (Exception, SystemExit) as failure:
            values[name] = math.nan
            errors.append(f"{name}: {type(failure).__name__}: {failure}")
    text = "; ".join(errors).encode(errors="backslashreplace").decode()
    return values | ({"metric_errors": text} if errors else {})
