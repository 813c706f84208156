"""Solving many separate problems that share one A."""

import copy
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import mode
from typing import Any

import numpy as np

from sparsebench.core.advice import explain, warn
from sparsebench.core.arrays import as_array, read_only
from sparsebench.core.matrix.matrix_free import MatrixFree
from sparsebench.core.matrix.stored import Matrix
from sparsebench.core.matrix.system import System, check_system
from sparsebench.core.options.labels import by_column
from sparsebench.core.result import Array, Result
from sparsebench.core.run import Budget
from sparsebench.core.solver import COMMON_OPTIONS, Method
from sparsebench.core.transform import front
from sparsebench.core.user_function import as_method
from sparsebench.solvers._shared.batch import MAX_ITER, UNSOLVED, suits_lasso_batch
from sparsebench.solving.auto import auto, choose
from sparsebench.solving.registry import MODULES, find_solver
from sparsebench.solving.threads import one_blas_thread, thread_count

# A chunk of signals has about this many entries of X or Y, but there are at least this many chunks.
_CHUNK_ENTRIES, _MIN_CHUNKS = 2**16, 16
# A batch path's products need this many signals at once to be fast. Where signals are short,
# a chunk needs this many entries as well, to repay its calls.
_MIN_BATCH, _MIN_BATCH_ENTRIES = 16, 2**15


@dataclass(frozen=True, eq=False)
class Solutions:
    """The answers to N separate problems.

    Attributes:
        x: Shape (n, N). Column j answers column j of Y.
        status: The N statuses, each as in `Result`.
        iterations: The N counts. A batch path counts its own steps.
        info: `info["method"]` names the algorithm that gave the answers, or most of them. If
            there were several, `info["finished_by"]` names the algorithm for each signal.
        intercepts: The N intercepts, which are 0 without `intercept=True`.
    """

    x: Array
    status: Array
    iterations: Array
    info: dict[str, Any]
    intercepts: Any = None


def solve_each(
    A: Any,
    Y: Any,
    method: str | Callable[..., Any] = "auto",
    *,
    n_jobs: int | None = 1,
    **options: Any,
) -> Solutions:
    """Find a sparse x for each column y of Y by itself, as in sparse coding.

    A is checked once, and its column norms and A·Aᴴ are shared. For real data, `omp`, `lsmp`, and
    the Lasso by `homotopy` or `fista` have compiled batch paths that work from one Gram matrix.
    `coordinate_descent` hands over to the homotopy's, unless `hand_over=False`. Given k, "auto"
    keeps the answer of `omp`, without the second opinion that `solve` seeks on coherent columns.

    Args:
        A: An m×n array, `scipy.sparse` matrix, `LinearOperator` or `WithIdentity`.
        Y: Shape (m, N), for N signals that need not share their support.
        method: As for `solve`: a name, or your own function, which gets one signal at a time.
        n_jobs: The number of threads, as in joblib: −1 is one on each core, −2 is one fewer, and
            None is the `n_jobs` of an active `joblib.parallel_config`. They speed up the batch
            paths and large problems. Your own function or operator must then be safe to call from
            several at once. The answers do not depend on it.
        **options: As for `solve`. A budget is for each signal, and `x0` has shape (n, N). An
            integer `rng` gives each signal the draws that `solve` would.

    Returns:
        `Solutions`, with the n×N answers `x`, and `status` and `iterations` for each signal.

    Warns:
        ConvergenceWarning: Once, if `solve` would have warned for any signal.

    Example:
        >>> many = solve_each([[1, 0, 1], [0, 1, 1]], [[2, 3], [2, 0]], "omp", k=1)
        >>> many.x.round(6).tolist(), many.status.tolist()
        ([[0.0, 3.0], [0.0, 0.0], [2.0, 0.0]], ['converged', 'converged'])
    """
    threads = thread_count(n_jobs)
    solver = as_method(method) if callable(method) else find_solver(str(method)).method
    options = by_column(A, options, solver.owns)
    problems = _Problems(A, as_array(Y, "Y", ndim=(2,)), solver, options)
    N, length = problems.X.shape[1], max(len(problems.X), len(problems.Y))
    least = 1 if problems.batch is None else max(_MIN_BATCH, _MIN_BATCH_ENTRIES // length)
    size = max(min(_CHUNK_ENTRIES // length, N // _MIN_CHUNKS), least)
    chunks = [range(first, min(first + size, N)) for first in range(0, N, size)]
    if threads == 1:
        problems.solve(chunks)
    else:
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            try:
                list(pool.map(problems.solve, _partition(chunks, threads)))
            finally:
                problems.abandoned.set()
    problems.warn()
    info: dict[str, Any] = {"method": mode(problems.finished_by)}
    if len(set(problems.finished_by)) > 1:
        info["finished_by"] = problems.finished_by
    return Solutions(problems.X, problems.status, problems.iterations, info, problems.intercepts)


def _batch_method(method: Method, matrix: Matrix, Y: Array, options: dict[str, Any]) -> Method:
    """Descent hands many small Lassos over to the homotopy, which shares one Gram matrix."""
    if (method.name, options.get("hand_over")) != ("coordinate_descent", True):
        return method
    return find_solver("homotopy").method if suits_lasso_batch(matrix, Y, options) else method


def _partition(chunks: list[range], threads: int) -> Iterator[list[range]]:
    """Runs of neighbouring chunks, ever shorter so that the threads finish together.

    Long runs keep the threads off each other's pages of X, and seldom wake the caller's thread.
    """
    first = 0
    while first < len(chunks):
        length = max(1, (len(chunks) - first) // (4 * threads))
        yield chunks[first : first + length]
        first += length


class _Problems:
    """The checked problems, and their answers so far. Threads may solve separate columns."""

    def __init__(self, A: Any, Y: Array, method: Method, options: dict[str, Any]) -> None:
        # Given all of Y, `check_system` would copy it; but its refusal should give Y's shape.
        first = check_system(A, Y[:, :1] if np.shape(A)[:1] == Y.shape[:1] else Y)
        self._matrix = matrix = copy.copy(first.matrix)  # it may be the caller's own object
        matrix.remember()
        self.Y = matrix.as_rows(Y) if isinstance(matrix, MatrixFree) else Y
        n, N = matrix.shape[1], Y.shape[1]

        self._starts = None
        if options.get("x0") is not None:
            self._starts = as_array(options["x0"], "x0", ndim=(2,))
            if self._starts.shape != (n, N):
                raise ValueError(f"x0 has shape {self._starts.shape}, but A and Y call for {n, N}")
            options["x0"] = self._starts[:, 0]
        self._entropy = None
        if isinstance(rng := options.get("rng"), np.random.Generator):
            self._entropy = int(rng.integers(2**63))
        checked, budget = self._check(method, options)
        # A transformed signal is a solve of its own, in which "auto" sees the reduced problem.
        is_plain = front.KEY not in checked
        if is_plain:
            options = front.without_transform(method, options)
        # Only k and lam have batch paths. Without them, "auto" must judge each signal's noise.
        has_batch = options.get("k") is not None or options.get("lam")
        if is_plain and has_batch and method is auto.method:  # type: ignore[attr-defined]
            name, options = choose(self._system(0), options | {"lam": checked.get("lam")})
            method = find_solver(name).method
            checked, budget = self._check(method, options)
        self._method, self._options = method, options

        checked = method.options.defaults | checked
        unlimited = is_plain and budget.sweeps is None and not checked.get("debias")
        # The algorithm that has the first try at every signal, if it has a form for many at once.
        self._first = _batch_method(method, matrix, self.Y, checked) if unlimited else method
        self.batch = None
        if unlimited and budget == Budget() and not options.get("callback"):
            module = getattr(self._first.body, "__module__", "")
            if module in MODULES.values() and hasattr(sys.modules[module], "solve_batch"):
                self.batch = sys.modules[module].solve_batch(matrix, self.Y, checked)

        self.X = np.zeros((n, N), matrix.dtype, order="F")
        self.status, self.iterations = np.full(N, "converged"), np.zeros(N, np.intp)
        self.intercepts = np.zeros(N, matrix.dtype)
        self.finished_by = [self._first.name] * N
        self.abandoned = threading.Event()
        self._suspect = np.zeros(N, bool)
        self._example: tuple[int, Result] | None = None

    def _check(self, method: Method, options: dict[str, Any]) -> tuple[dict[str, Any], Budget]:
        own = {name: value for name, value in options.items() if name not in ("rng", "callback")}
        budget = method.take_budget(own)
        return front.check(method, self._system(0), own, budget), budget

    def _system(self, column: int) -> System:
        y = np.array(self.Y[:, column, None], self._matrix.dtype, order="C")
        return System(self._matrix, read_only(y), flat=True)

    def solve(self, chunks: list[range]) -> None:
        for chunk in chunks:
            if not self.abandoned.is_set():
                self._solve_chunk(chunk)

    def _solve_chunk(self, chunk: range) -> None:
        left: Iterable[int] = chunk
        if self.batch is not None:
            part = slice(chunk.start, chunk.stop)
            outcomes, self.iterations[part] = self.batch(self.Y[:, part], self.X[:, part])
            self.status[part][outcomes == MAX_ITER] = "max_iter"
            # A limit that the caller did not set calls for a warning, which needs a whole `Result`.
            alone = outcomes == UNSOLVED
            if self._options.get("max_iter") is None:
                alone |= outcomes == MAX_ITER
            left = (chunk.start + np.flatnonzero(alone)).tolist()
        for column in left:
            if self.abandoned.is_set():
                return
            try:
                self._solve_one(column)
            except Exception as error:
                error.add_note(f"while solving for column {column} of Y")
                raise

    def _solve_one(self, column: int) -> None:
        options = dict(self._options)
        if self._starts is not None:
            options["x0"] = self._starts[:, column].copy()
        if self._entropy is not None:  # one stream would make the draws depend on the threads
            options["rng"] = np.random.default_rng([self._entropy, column])
        method, system = self._method, self._system(column)
        result = None
        if self._first is not method and self.batch is None:
            known = (*self._first.options.parameters, *COMMON_OPTIONS)
            result = self._first.solve_system(
                system, {n: options[n] for n in known if n in options}
            )
        if result is None or result.status not in ("converged", "budget"):
            result = method.solve_system(system, options)
            name = result.info.get("method", "auto") if method.name == "auto" else method.name
            self.finished_by[column] = result.info.get("finished_by", name)
        if not np.can_cast(result.x.dtype, self.X.dtype):
            raise TypeError(f"{method.name} gave a complex x for real A and Y; pass Y + 0j")
        self.X[:, column], self.intercepts[column] = result.x, result.intercept
        self.status[column], self.iterations[column] = result.status, result.iterations
        if self._method.should_warn(result, options):
            self._suspect[column] = True
            self._example = self._example or (column, result)

    def warn(self) -> None:
        if self._example is not None:
            column, result = self._example
            warn(
                f"{self._suspect.sum()} of {len(self.status)} signals did not converge. For column "
                f"{column}, {explain(self._method.name, self._system(column), result)}"
            )
