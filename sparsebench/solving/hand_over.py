"""Every change of algorithm within a solve. `info["finished_by"]` names the one that took over.

Each rule runs whole solvers, one after another, on one `Run`. It looks at the data, the options
and a budget of sweeps, but never at a callback or the clock, so that watching changes nothing.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sparsebench.core.groups import inner
from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.system import System
from sparsebench.core.options.validation import Options
from sparsebench.core.result import Answer, Array
from sparsebench.core.run import Run
from sparsebench.core.solver import Method, Solver, as_function
from sparsebench.solvers.coordinate._gram import is_tall
from sparsebench.solvers.coordinate.active_set import active_set
from sparsebench.solvers.coordinate.coordinate_descent import coordinate_descent as _descent
from sparsebench.solvers.l1.fista import fista
from sparsebench.solvers.l1.spgl1 import spgl1 as _spgl1
from sparsebench.solvers.parametric._cholesky import SMALL
from sparsebench.solvers.parametric.homotopy import homotopy

_DESCENT_PASSES, _SPGL1_ITERATIONS = 3000, 5000
# The maximum entries that the homotopy may keep beside a sparse or matrix-free A.
HOMOTOPY_ENTRIES = 2**24
# Coherence is judged on this many of the columns that best match y: fewer if A is tall.
_LEADING_COLUMNS, _LEADING_IF_TALL = 100, 30
_COHERENT_SQUARED_COSINE = 0.25


def suits_homotopy(A: Operator, Y: Array, run: Run) -> bool:
    """Whether there is one real signal, and each column is a group."""
    single = Y.shape[1] == run.penalty.block_size == 1 and run.penalty.owners is None
    return single and A.dtype.kind == "f"


def homotopy_fits_memory(A: Operator, nonzeros: int) -> bool:
    return A.is_dense or min(nonzeros, A.shape[0]) * A.shape[1] <= HOMOTOPY_ENTRIES


def descent_patience(A: Operator) -> int:
    """The passes after which coordinate descent counts as slow."""
    return _DESCENT_PASSES + min(A.shape) + A.shape[1] // 8


def is_coherent(A: Operator, Y: Array, run: Run) -> bool:
    """Whether dozens of columns are nearly parallel to y, and so to each other.

    Of the columns that best match y, it reads three: at a sixth, a half and five sixths of the way.
    """
    n = A.shape[1]
    if n < _LEADING_IF_TALL or not homotopy_fits_memory(A, _LEADING_COLUMNS):
        return False
    if run.penalty.free_rows is None:
        R, G = Y, A.correlate(Y)
    else:
        R, G = run.penalty.dual_point(np.zeros((n, 1)), Y, Y, A)
    count = min(n, _LEADING_IF_TALL if is_tall(A.matrix) else _LEADING_COLUMNS)
    ranks = [count // 6, count // 2, 5 * count // 6]
    sample = np.argpartition(-np.abs(G[:, 0]), ranks)[ranks]
    columns = A.columns(sample).T
    squared_projections = G[sample, 0] ** 2 / np.maximum(np.vecdot(columns, columns), 1e-300)
    return bool(squared_projections.sum() > len(ranks) * _COHERENT_SQUARED_COSINE * inner(R, R))


def _take_over(solver: Solver, A: Operator, Y: Array, run: Run, **options: Any) -> Answer:
    method = solver.method
    run.info["finished_by"], run.iteration_work = method.name, method.traits.passes * Y.shape[1]
    return method.body(A, Y, run, **options)


def _descent_then_exact(A: Operator, Y: Array, run: Run, options: dict[str, Any]) -> Answer:
    """Descent crawls on nearly parallel columns, where the exact methods do not."""
    descend, max_iter = _descent.method.body, options["max_iter"]
    if run.budget.sweeps is not None or not suits_homotopy(A, Y, run):
        return descend(A, Y, run, **options)
    if run.start is not None or not is_coherent(A, Y, run):
        X, status = descend(A, Y, run, **options | {"max_iter": min(max_iter, descent_patience(A))})
        if status != "max_iter" or run.iterations >= max_iter:
            return X, status
        if not homotopy_fits_memory(A, int(np.count_nonzero(X))):
            run.start = X
            return descend(A, Y, run, **options)
    exact = {name: options[name] for name in ("lam", "tol", "max_iter")}
    is_large = A.is_dense and A.shape[0] * A.shape[1] > SMALL
    if options["lam"] and is_large and run.penalty.free_rows is None:
        X, status = _take_over(active_set, A, Y, run, **exact)
        if status != "stalled":
            return X, status
        del run.info["reason"]
    return _take_over(homotopy, A, Y, run, **exact)


def _spgl1_then_fista(A: Operator, Y: Array, run: Run, options: dict[str, Any]) -> Answer:
    """Where an exact fit is not sparse, SPGL1's subproblems grow ever harder near the end."""
    if options["sigma"] or options["published"] or options["max_iter"] <= _SPGL1_ITERATIONS:
        return _spgl1.method.body(A, Y, run, **options)
    X, status = _spgl1.method.body(A, Y, run, **options | {"max_iter": _SPGL1_ITERATIONS})
    if status != "max_iter":
        return X, status
    run.start = X.copy()
    return _take_over(fista, A, Y, run, tol=options["tol"], max_iter=options["max_iter"])


_Rule = Callable[[Operator, Array, Run, dict[str, Any]], Answer]


def _switch(*, hand_over: bool = True) -> None:
    """The option that these solvers gain. `core/options/docstrings.py` describes it."""


class _HandingOver(Method):
    def __init__(self, first: Method, rule: _Rule) -> None:
        options = Options(first.body, skip=3)
        self._defaults, self._rule = dict(options.defaults), rule
        options.adopt(Options(_switch), ["hand_over"])
        super().__init__(first.name, first.body, options, first.traits)

    def _answer(self, A: Operator, system: System, run: Run, options: Mapping[str, Any]) -> Answer:
        own = {**self._defaults, **options}
        if own.pop("hand_over", True):
            return self._rule(A, system.Y, run, own)
        return self.body(A, system.Y, run, **own)


def _with_rule(first: Solver, rule: _Rule) -> Solver:
    function = as_function(_HandingOver(first.method, rule))
    # Workers import it from here, and the store's keys cover what this module imports.
    function.__module__ = __name__
    return function


coordinate_descent = _with_rule(_descent, _descent_then_exact)
spgl1 = _with_rule(_spgl1, _spgl1_then_fista)
