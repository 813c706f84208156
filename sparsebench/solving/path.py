"""The Lasso's answers along a falling lam."""

from dataclasses import dataclass
from statistics import mode
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsebench.core.advice import explain, warn
from sparsebench.core.arrays import as_array
from sparsebench.core.matrix.system import System, check_system
from sparsebench.core.options.shared import PENALTY, penalty_of
from sparsebench.core.options.validation import Count, Options, Positive
from sparsebench.core.result import Array
from sparsebench.core.run import Budget
from sparsebench.core.solver import COMMON_OPTIONS, Method
from sparsebench.solving.registry import find_solver

# With other methods or options than these, each point is a solve of its own.
_ONE_RUN_METHODS = ("auto", "homotopy", "coordinate_descent")
_ONE_RUN_OPTIONS = {*PENALTY, "block_size", "tol", "check_adjoint", "hand_over"}
_ONE_RUN_OPTIONS |= {"callback", "seconds", "rng"}


@dataclass(frozen=True, eq=False)
class Path:
    """The answers at several values of lam.

    Attributes:
        lams: The values, falling.
        xs: `xs[i]` is the answer at `lams[i]`, shaped like the `x` of a `Result`.
        status: The status of each answer.
        method: The algorithm that gave the answers, or most of them.
        finished_by: The algorithm that gave each answer.
    """

    lams: Array
    xs: Array
    status: Array
    method: str
    finished_by: list[str]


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
            room in memory. Otherwise it is coordinate descent, with the columns screened by the
            last answer's correlations.
        points: How many values there are by default.
        ratio: The last default value, as a fraction of the first.
        **options: The method's own, such as `tol`, `weights`, `nonnegative` and `groups`. A budget
            or `max_iter` is for each point.

    Returns:
        A `Path`, whose `xs[i]` is the answer at `lams[i]`.

    Example:
        >>> path([[1, 0], [0, 1]], [3, 1], [2, 0.5]).xs.tolist()
        [[1.0, 0.0], [2.5, 0.5]]
    """
    if "lam" in options:
        raise TypeError("path takes several values as lams, not one as lam")
    system = check_system(A, y, for_one_solve=True)
    system.matrix.remember()
    solver, checked, lams = plan_path(system, lams, method, points, ratio, options)

    xs = np.zeros((len(lams), *system.shape[1:]), system.Y.dtype)
    finished_by, count = [""] * len(lams), np.count_nonzero(lams)
    given = {name for name, value in options.items() if value is not None}
    if method in _ONE_RUN_METHODS and given <= _ONE_RUN_OPTIONS and count:
        # Imported here, so that `import sparsebench` need not wait for numba.
        from sparsebench.solving.path_following import follow_path

        seconds = solver.take_budget(dict(options)).seconds
        checked |= {"seconds": seconds, "callback": options.get("callback")}
        finished_by[:count] = follow_path(system, lams[:count], method, checked, xs[:count])

    status, failures = np.full(len(lams), "converged"), []
    for i in [i for i, name in enumerate(finished_by) if not name]:
        start = {"x0": xs[i - 1]} if i and "x0" in solver.traits.takes else {}
        result = solver.solve_system(system, options | start | {"lam": float(lams[i])})
        xs[i], status[i] = result.x.reshape(xs[i].shape), result.status
        finished_by[i] = result.info.get("finished_by", solver.name)
        if solver.should_warn(result, options):
            failures.append((lams[i], result))
    if failures:
        lam, result = failures[0]
        where = f"{len(failures)} of the path's {len(lams)} points did not converge"
        warn(f"{where}. At lam = {lam:.3g}, {explain(solver.name, system, result)}")
    return Path(lams, xs[:, :, 0] if system.flat else xs, status, mode(finished_by), finished_by)


_GRID = Options(path, skip=3)


def plan_path(
    system: System,
    lams: ArrayLike | None,
    method: str,
    points: int,
    ratio: float,
    options: dict[str, Any],
) -> tuple[Method, dict[str, Any], Array]:
    """The solver of a `path`, its checked options, and the falling values of lam."""
    solver = find_solver("coordinate_descent" if method == "auto" else str(method)).method
    own = {name: value for name, value in options.items() if name not in COMMON_OPTIONS}
    checked = solver.options.defaults | solver.check(system, own | {"lam": 1.0}, Budget())
    lams = _default_lams(system, checked, points, ratio) if lams is None else _falling(lams)
    return solver, checked, lams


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
