"""Options that a solver gains by declaring them: the penalty's, the start, and those of all."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.analysis_penalty import AnalysisOperator, AnalysisPenalty
from sparsebench.core.arrays import as_array
from sparsebench.core.matrix.system import System
from sparsebench.core.options.labels import in_order
from sparsebench.core.options.validation import Options
from sparsebench.core.penalty import Penalty
from sparsebench.core.result import Array


def _signature(
    *,
    weights: ArrayLike | None = None,
    nonnegative: bool = False,
    groups: ArrayLike | None = None,
    analysis: Any = None,
    x0: ArrayLike | None = None,
    debias: bool = False,
    check_adjoint: bool = True,
) -> None:
    """Their types and defaults. `core/options/docstrings.py` describes them."""


SHARED = Options(_signature)
PENALTY = ("weights", "nonnegative", "groups")


def check_shared(system: System, options: Mapping[str, Any]) -> dict[str, Any]:
    """The shared options among these, with arrays in the forms that `Penalty` and `Run` take."""
    (_, n, L), checked = system.shape, dict(options)
    block_size = checked.pop("block_size", 1)
    count = n // block_size
    if checked.get("nonnegative") and system.Y.dtype.kind == "c":
        raise ValueError("nonnegative needs real A and y, not complex ones")
    if (labels := checked.get("groups")) is not None:
        if block_size != 1:
            raise ValueError("groups and block_size both say what a group is; give one of them")
        checked["groups"] = _owners(labels, n)
        count = int(checked["groups"].max()) + 1
    if (weights := checked.get("weights")) is not None:
        if hasattr(weights, "keys"):
            names = range(count) if labels is None else np.unique(labels).tolist()
            weights = in_order(weights, names, "weights", "groups")
        checked["weights"] = weights = _with_infinities(weights)
        if len(weights) != count:
            raise ValueError(
                f"weights needs a value for each of the {count} groups, not {len(weights)}"
            )
        if weights.dtype.kind == "c" or weights.min() < 0:
            raise ValueError("weights must be real and at least 0")
    if (D := checked.get("analysis")) is not None:
        if checked.get("debias"):
            raise ValueError("debias refits the nonzeros of x, so it does not go with analysis")
        if not isinstance(D, AnalysisOperator):
            checked["analysis"] = AnalysisOperator(D, system, checked.get("check_adjoint", True))
    if (start := checked.get("x0")) is not None:
        if system.dims is not None and np.shape(start) == system.dims:
            start = np.ravel(start)
        start = as_array(start, "x0", ndim=(1, 2))
        if len(start) != n or start.size != n * L:
            wanted = system.dims or ((n,) if system.flat else (n, L))
            raise ValueError(f"x0 has shape {start.shape}, but A and y call for {wanted}")
        if not np.can_cast(start.dtype, system.Y.dtype):
            raise ValueError("x0 is complex, but A and y are real")
        checked["x0"] = start.reshape(n, L)
    return checked


def _with_infinities(weights: ArrayLike) -> Array:
    """As `as_array`, but a weight may be +∞."""
    try:
        return as_array(weights, "weights", ndim=(1,))
    except ValueError:
        if not np.any(infinite := np.equal(np.array(weights, object), np.inf)):
            raise
    finite = as_array(np.where(infinite, 1, weights), "weights", ndim=(1,))
    return np.where(infinite, np.inf, finite)


def _owners(labels: ArrayLike, n: int) -> Array:
    """The place of each column's label among the sorted labels."""
    try:
        labels = np.asarray(labels)
        owners = np.unique(labels, return_inverse=True)[1]
    except (TypeError, ValueError):
        raise TypeError("groups must be a label for each column: all numbers or all text") from None
    if labels.shape != (n,):
        raise ValueError(
            f"groups has shape {labels.shape}; give a label for each of the {n} columns"
        )
    if (labels != labels).any():
        raise ValueError("groups holds NaN; give every column of A a label")
    return owners


def penalty_of(system: System, block_size: int, shared: Mapping[str, Any]) -> Penalty:
    """From options that have passed `check_shared`."""
    nonnegative = shared.get("nonnegative", False)
    if shared.get("analysis") is not None:
        return AnalysisPenalty(shared["analysis"], nonnegative)
    return Penalty(
        block_size, shared.get("groups"), shared.get("weights"), nonnegative, system.matrix
    )


def start_of(system: System, shared: Mapping[str, Any]) -> Array | None:
    """A copy of `x0` that the solver may write to, and that has the signs asked for."""
    if shared.get("x0") is None:
        return None
    start = np.array(shared["x0"], system.Y.dtype, order="C")
    return np.maximum(start, 0) if shared.get("nonnegative") else start
