"""The Lasso's answers along a falling lam."""

import copy
from dataclasses import dataclass, replace
from statistics import mode
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.advice import explain, warn
from sparsebench.core.arrays import as_array
from sparsebench.core.matrix.system import System, check_system
from sparsebench.core.options.labels import by_column, column_names
from sparsebench.core.options.shared import PENALTY, penalty_of
from sparsebench.core.options.validation import Count, Options, Positive
from sparsebench.core.result import Array
from sparsebench.core.run import Budget, Run
from sparsebench.core.solver import Method, observer_of
from sparsebench.core.transform import front
from sparsebench.core.transform.hints import suggest_intercept, suggest_scaling
from sparsebench.core.transform.reduction import Reduction
from sparsebench.core.transform.settings import TRANSFORM
from sparsebench.solving.registry import find_solver

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With other methods or options than these, each point is a solve of its own.
_ONE_RUN_METHODS = ("auto", "homotopy", "coordinate_descent")
_ONE_RUN_OPTIONS = {*PENALTY, "block_size", "tol", "check_adjoint", "hand_over"}
_ONE_RUN_OPTIONS |= {"callback", "seconds", "rng", *TRANSFORM.parameters}


@dataclass(frozen=True, eq=False)
class Path:
    """The answers at several values of lam.

    Attributes:
        lams: The values, falling.
        xs: `xs[i]` is the answer at `lams[i]`, shaped like the `x` of a `Result`.
        status: The status of each answer.
        method: The algorithm that gave the answers, or most of them.
        finished_by: The algorithm that gave each answer.
        intercepts: The intercept of each answer, which is 0 without `intercept=True`.
        names: The names of the columns, if A was a data frame.
    """

    lams: Array
    xs: Array
    status: Array
    method: str
    finished_by: list[str]
    intercepts: Any = None
    names: list[Any] | None = None

    def plot(self, ax: "Axes | None" = None, labels: int = 10) -> "Axes":
        """Draw each coefficient against lam, on these Matplotlib axes or new ones.

        The first `labels` columns to enter are named, and the others are grey.
        """
        from sparsebench.solving.plots import plot_path

        return plot_path(self, ax, labels)


def path(
    A: Any,
    y: Any,
    lams: ArrayLike | None = None,
    *,
    method: str = "auto",
    points: Count = 100,
    ratio: Positive = 1e-3,
    **options: Any,
) -> Path:
    """Solve the Lasso at each of several values of lam, from the largest down.

    Every answer whose status is "converged" meets `tol`. If any does not, there is one
    `ConvergenceWarning`.

    Args:
        A: An m×n array, `scipy.sparse` matrix, `LinearOperator` or `WithIdentity`.
        y: Shape (m,), or (m, L) for L signals that share their support.
        lams: The values, in any order. By default they fall geometrically from lam_max, the least
            lam at which every penalised entry is zero.
        method: A solver that takes `lam`. It starts from the last answer if it takes `x0`. "auto"
            reads all the answers off one homotopy, if there is one real signal, no groups, and
            room in memory. Otherwise it is coordinate descent, which starts each value where
            the last three answers point, and tests several answers with one product. With
            `analysis` it is `admm`, and `lams` must be given.
        points: How many values there are by default.
        ratio: The last default value, as a fraction of the first.
        **options: The method's own, such as `tol`, `weights`, `nonnegative` and `groups`; and
            `intercept`, `standardize`, `sample_weight` and `ridge`, as for `solve`. A budget or
            `max_iter` is for each point.

    Returns:
        A `Path`, whose `xs[i]` is the answer at `lams[i]`.

    Warns:
        UserWarning: If the data plainly need `intercept` or `standardize`, and it is not given.

    Example:
        >>> path([[1, 0], [0, 1]], [3, 1], [2, 0.5]).xs.tolist()
        [[1.0, 0.0], [2.5, 0.5]]
    """
    if "lam" in options:
        raise TypeError("path takes several values as lams, not one as lam")
    system = check_system(A, y, for_one_solve=True)
    system = system._replace(matrix=copy.copy(system.matrix))  # it may be the caller's own object
    system.matrix.remember()
    options = by_column(A, options, path_solver(method, options).owns)
    found = solve_path(system, lams, method, options, points, ratio)
    suggest_intercept(system, options)
    suggest_scaling(system, options)
    return replace(found, names=column_names(A))


_GRID = Options(path, skip=3)


def path_solver(method: str, options: dict[str, Any]) -> Method:
    default = "coordinate_descent" if options.get("analysis") is None else "admm"
    return find_solver(default if method == "auto" else str(method)).method


def plan_path(
    system: System,
    lams: ArrayLike | None,
    method: str,
    options: dict[str, Any],
    points: int,
    ratio: float,
) -> tuple[Reduction | None, dict[str, Any], Array]:
    """The reduction if one is needed, the solver's checked options, and the falling lams."""
    solver = path_solver(method, options)
    own = {name: value for name, value in options.items() if name not in ("rng", "callback")}
    budget = solver.take_budget(own)
    checked = solver.options.defaults | front.check(solver, system, own | {"lam": 1.0}, budget)
    reduction = checked.pop(front.KEY).reduction if front.KEY in checked else None
    if lams is not None:
        return reduction, checked, _falling(lams)
    if options.get("analysis") is not None:
        raise ValueError("with analysis, list the values as lams: no lam_max is known")
    reduced = system if reduction is None else reduction.system
    return reduction, checked, _default_lams(reduced, checked, points, ratio)


def solve_path(
    system: System,
    lams: ArrayLike | None,
    method: str,
    options: dict[str, Any],
    points: int = 1,
    ratio: float = 1.0,
) -> Path:
    """`path` for a checked system. `points` and `ratio` are read only if there are no `lams`."""
    solver, (_, n, L) = path_solver(method, options), system.shape
    reduction, checked, lams = plan_path(system, lams, method, options, points, ratio)
    reduced = system if reduction is None else reduction.system

    zs = np.zeros((len(lams), *reduced.shape[1:]), system.Y.dtype)
    xs, intercepts = zs[:, :n], np.zeros((len(lams), L), zs.dtype)
    finished_by, count = [""] * len(lams), np.count_nonzero(lams)
    given = {name for name, value in options.items() if value is not None}
    if method in _ONE_RUN_METHODS and given <= _ONE_RUN_OPTIONS and count:
        # Imported here, so that `import sparsebench` need not wait for numba.
        from sparsebench.solving.path_following import follow_path, restore_path

        budget, observer = solver.take_budget(dict(options)), options.get("callback")
        run = Run(system.shape, Budget(seconds=budget.seconds), None, observer_of(observer, system))
        names = follow_path(reduced, lams[:count], method, checked, run, reduction, zs[:count])
        if reduction is not None:
            is_right = restore_path(reduction, zs[:count], intercepts[:count])
            names = [name if right else "" for name, right in zip(names, is_right, strict=True)]
        finished_by[:count] = names

    status, failures = np.full(len(lams), "converged"), []
    shared = options if reduction is None else options | {front.KEY: reduction}
    for i in [i for i, name in enumerate(finished_by) if not name]:
        start = {"x0": xs[i - 1]} if i and "x0" in solver.traits.takes else {}
        result = solver.solve_system(system, shared | start | {"lam": float(lams[i])})
        xs[i], intercepts[i], status[i] = result.x.reshape(n, L), result.intercept, result.status
        finished_by[i] = result.info.get("finished_by", solver.name)
        if solver.should_warn(result, options):
            failures.append((lams[i], result))
    if failures:
        lam, result = failures[0]
        where = f"{len(failures)} of the path's {len(lams)} points did not converge"
        warn(f"{where}. At lam = {lam:.3g}, {explain(solver.name, reduced, result)}")
    xs = xs.reshape(len(lams), *system.like_x(xs[0]).shape)
    return Path(lams, xs, status, mode(finished_by), finished_by, system.like_y(intercepts))


def _default_lams(system: System, options: dict[str, Any], points: int, ratio: float) -> Array:
    grid = _GRID.convert({"points": points, "ratio": ratio})
    if grid["ratio"] > 1:
        raise ValueError(f"ratio must be at most 1, since lam falls, not {ratio}")
    penalty = penalty_of(system, options.get("block_size", 1), options)
    R = penalty.fit_free_rows(np.zeros(system.shape[1:], system.Y.dtype), system.Y)[1]
    # If zero is always the answer, any values will do.
    lam_max = penalty.dual_norm(system.matrix.adjoint_times(R)) or 1.0
    return lam_max * grid["ratio"] ** np.linspace(0, 1, grid["points"])


def _falling(lams: ArrayLike) -> Array:
    values = as_array(lams, "lams", ndim=(1,))
    if values.dtype.kind == "c" or values.min() < 0:
        raise ValueError("lams must be real and at least 0")
    return -np.sort(-values)
