"""The method "auto": a short rule that picks a solver from the data and the options given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import group_norms
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.matrix.system import System
from sparsebench.core.options.shared import PENALTY
from sparsebench.core.options.validation import Count, NonNegative, Options, Sparsity
from sparsebench.core.result import Answer, Result
from sparsebench.core.run import Budget, Run
from sparsebench.core.solver import Method, Traits, as_function
from sparsebench.solving.registry import find_solver

# Column norms further apart than this factor count as unequal.
_UNEQUAL = 10
# The homotopy's work grows with the square of this, the maximum number of nonzeros.
_SMALL = 2000


def auto(
    *,
    k: Sparsity | None = None,
    lam: NonNegative | None = None,
    sigma: NonNegative | None = None,
    block_size: Count = 1,
    tol: NonNegative | None = None,
    max_iter: Count | None = None,
) -> Answer:
    """Solve with the first method of a short list that takes this data and these options.

    Given `k`, that is `omp`, but `sp` for several signals; given `sigma`, `spgl1`. Given `lam`, it
    is `coordinate_descent`, but `fista` for an operator. Given none of them, it is basis pursuit,
    by `homotopy` or else `spgl1`. Unequal columns are then weighted by their norms, so that the
    answer does not depend on their units. Should rounding stall the homotopy, `basis_pursuit` takes
    over. Given `analysis`, it is `admm`. `info["method"]` names the choice.

    Args:
        sigma: The residual norm allowed.
    """
    raise NotImplementedError  # `_Auto` runs the chosen method's body instead


def choose(system: System, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name of the method for this system, and the options to give it."""
    options = {name: value for name, value in options.items() if value is not None}
    if len(goals := [name for name in ("k", "lam", "sigma") if name in options]) > 1:
        raise ValueError(f"{' and '.join(goals)} ask for different problems; give one of them")
    if "analysis" in options:
        if "k" in options:
            raise ValueError("k counts the nonzeros of x; with analysis, give lam or sigma")
        return "admm", options
    if "sigma" in options:
        return "spgl1", options
    if "k" in options:
        plain = not (options.get("nonnegative") or "groups" in options)
        return "sp" if plain and system.Y.shape[1] > 1 else "omp", options
    matrix, block_size = system.matrix, options.get("block_size", 1)
    if options.get("lam"):
        return "coordinate_descent" if matrix.stored else "fista", options
    options.pop("lam", None)
    if not matrix.stored:
        return "spgl1", options

    norms = matrix.column_norms()
    unequal = norms.any() and norms.max() > _UNEQUAL * norms[norms > 0].min()
    single = system.Y.shape[1] == block_size == 1 and matrix.dtype.kind == "f"
    exact = single and min(matrix.shape) <= _SMALL and not {"groups", "x0"} & set(options)
    if unequal and not {"weights", "groups"} & set(options) and len(norms) % block_size == 0:
        sizes = group_norms(norms[:, None], block_size)
        options["weights"] = np.where(sizes > 0, sizes, 1)
    return "homotopy" if exact else "spgl1", options


class _Auto(Method):
    def check(
        self,
        system: System,
        options: Mapping[str, Any],
        budget: Budget,
        later: tuple[str, ...] = (),
    ) -> dict[str, Any]:
        name, options = choose(system, self.options.convert(options))
        return find_solver(name).method.check(system, options, budget) | {"method": name}

    def execute(self, system: System, options: Mapping[str, Any], run: Run) -> Result:
        own = dict(options)
        run.info["method"] = name = own.pop("method")
        result = find_solver(name).method.execute(system, own, run)
        affordable = run.budget.sweeps is None and type(system.matrix) is Matrix
        if (name, result.status) != ("homotopy", "stalled") or not affordable:
            return result
        # The homotopy's Gram matrix squares the condition number, and the simplex method does not.
        simplex, run = find_solver("basis_pursuit").method, run.successor()
        run.info.update(method=simplex.name, finished_by=simplex.name)
        taken = {name: value for name, value in own.items() if name in simplex.options}
        return simplex.execute(system, simplex.check(system, taken, run.budget), run)


_TRAITS = Traits(
    mmv=True, complex=True, matrix_free=True, noise=True, takes=(*PENALTY, "analysis", "x0")
)
auto = as_function(_Auto("auto", auto, Options(auto), _TRAITS))  # type: ignore[assignment]
