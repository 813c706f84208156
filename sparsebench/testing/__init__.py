"""The contract that every solver keeps, as checks that you can run on your own."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from sparsebench.core.matrix.system import check_system
from sparsebench.core.result import Array, Result
from sparsebench.core.user_function import PlainMethod, as_method
from sparsebench.testing._hard import (
    approximation_complaint,
    fit_complaint,
    hard_problems,
    lasso_complaint,
)

__all__ = ["check_solver"]

# "Fits y": loose enough for the bias of a Lasso at lam = lam_max / 1000.
_FIT = 2e-2
# The probe of an operator and the exit check take products that no solver pays for.
_MAX_UNCHARGED = 5
_HARD_ITERATIONS = 500


class _Subject:
    """A solver and the base case: a 20×40 Gaussian A with unit columns, and a 3-sparse x."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        options = dict(options)
        self.method = as_method(function, options.pop("operator", False))
        self.traits = self.method.traits
        self.goal = options.pop("solves", None)
        self.options = options
        self.rng = np.random.default_rng(0)
        self.A = self.matrix()
        self.x = np.zeros(40)
        self.x[[3, 17, 29]] = 1.0, -1.5, 2.0
        self.y = self.A @ self.x

    def matrix(self) -> Array:
        A = self.rng.standard_normal((20, 40))
        return A / np.linalg.norm(A, axis=0)

    def takes(self, option: str) -> bool:
        return option in self.method.options or option in self.options

    def solve(self, A: Any, y: Any, scale: float = 1.0, **extra: Any) -> Result:
        options: dict[str, Any] = {"k": 3} if self.takes("k") else {}
        if "lam" in self.method.options.required:
            options["lam"] = 1e-3 * np.abs(self.A.T @ self.y).max()
        options |= self.options
        options |= {name: options[name] * scale for name in ("lam", "nu") if name in options}
        options = {"rng": 0} | options | extra
        return self.method.solve_system(check_system(A, y), options)

    def fit(self, A: Array, y: Array, **extra: Any) -> Array:
        x = self.solve(A, y, **extra).x
        _expect(x.shape == (A.shape[1], *y.shape[1:]), f"x has shape {x.shape} for y of {y.shape}")
        _expect_near(A @ x, y, _FIT, "A·x does not fit y")
        return x

    def refuses(self, words: str, A: Any, y: Any, **extra: Any) -> None:
        try:
            self.solve(A, y, **extra)
        except (TypeError, ValueError) as error:
            _expect(words in str(error), f"the refusal does not mention {words!r}: {error}")
        else:
            raise AssertionError(f"no refusal that mentions {words!r}")


def _expect(condition: object, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def _expect_near(found: Array, wanted: Array, tolerance: float, complaint: str) -> None:
    distance = np.linalg.norm(found - wanted) / (np.linalg.norm(wanted) or 1)
    _expect(distance <= tolerance, f"{complaint}: relative difference {distance:.2g}")


def _base_case(s: _Subject) -> None:
    x = s.fit(s.A, s.y)
    _expect(x.dtype == float, f"real data gave x of type {x.dtype}")
    _expect_near(s.solve(s.A, s.y).x, x, 1e-12, "the same rng gave another answer")


def _zero_measurements(s: _Subject) -> None:
    result = s.solve(s.A, np.zeros(20))
    _expect(not result.x.any(), "y = 0 must give x = 0")
    _expect(result.status == "converged", f"y = 0 gave the status {result.status}")


def _ties(s: _Subject) -> None:
    x = s.solve(np.eye(2), np.ones(2), **({"k": 2} if s.takes("k") else {})).x
    _expect_near(x, np.ones(2), _FIT, "A = I, y = (1, 1) must give x = (1, 1)")


def _scaled_column(s: _Subject) -> None:
    for column in (0, 17) if s.traits.greedy else ():
        A = s.A.copy()
        A[:, column] *= 100
        weights = np.abs(s.solve(A, s.y).x) * np.linalg.norm(A, axis=0)
        same = np.array_equal(weights > _FIT, s.x != 0)
        _expect(same, f"scaling column {column} by 100 changed the support")


def _zero_column(s: _Subject) -> None:
    s.A[:, 0] = 0
    _expect(abs(s.fit(s.A, s.y)[0]) <= 1e-8, "x is not zero on a zero column")


def _duplicate_column(s: _Subject) -> None:
    s.A[:, 0] = s.A[:, 17]
    s.fit(s.A, s.y)


def _zero_row(s: _Subject) -> None:
    s.fit(np.vstack([s.A, np.zeros(40)]), np.append(s.y, 0))


def _scaled_measurements(s: _Subject) -> None:
    x = s.solve(s.A, s.y).x
    for scale in (1e-6, 1e6) if s.traits.scale_free else ():
        scaled = s.solve(s.A, scale * s.y, scale=scale).x
        _expect_near(scaled / scale, x, 1e-4, f"y times {scale:g} changed the answer")


def _other_array_types(s: _Subject) -> None:
    import pandas as pd

    integers = np.rint(10 * s.A).astype(int)
    for A in (integers, integers > 0):
        y = A @ s.x
        x = s.solve(A.astype(float), y).x
        _expect_near(s.solve(A, y).x, x, 1e-9, f"A of type {A.dtype} changed the answer")
    x = s.solve(s.A, s.y).x
    _expect_near(s.solve(s.A.tolist(), s.y.tolist()).x, x, 1e-9, "lists changed the answer")
    framed = s.solve(pd.DataFrame(s.A), pd.Series(s.y)).x
    _expect_near(framed, x, 1e-4, "a pandas frame changed the answer")
    _expect_near(s.solve(csr_array(s.A), s.y).x, x, 1e-4, "a sparse matrix changed the answer")


def _complex_data(s: _Subject) -> None:
    x = s.x * np.exp(1j * np.arange(40))
    for A in (s.A, (s.A + 1j * s.matrix()) / np.sqrt(2)):
        try:
            s.fit(A, A @ x)
        except (TypeError, ValueError) as error:
            _expect("complex" in str(error), f"the refusal does not mention 'complex': {error}")


def _column_vector(s: _Subject) -> None:
    s.fit(s.A, s.y[:, None])


def _many_vectors(s: _Subject) -> None:
    X = (s.x != 0)[:, None] * s.rng.standard_normal((40, 4))
    try:
        s.fit(s.A, s.A @ X)
    except (TypeError, ValueError) as error:
        _expect("MMV" in str(error), f"the refusal does not mention 'MMV': {error}")


def _blocks(s: _Subject) -> None:
    if s.takes("block_size"):
        x = np.zeros(40)
        x[[2, 3, 28, 29]] = 1.0, -1.0, 1.5, 2.0
        s.fit(s.A, s.A @ x, block_size=2, **({"k": 2} if s.takes("k") else {}))
        s.refuses("block_size", s.A, s.y, block_size=3)


def _bad_input(s: _Subject) -> None:
    A, y = s.A.copy(), s.y.copy()
    A[2, 5], y[7] = np.nan, np.inf
    s.refuses("A holds nan at [2, 5]", A, s.y)
    s.refuses("y holds inf at [7]", s.A, y)
    s.refuses("y has shape", s.A, s.y[:-1])
    for name, value in (("k", 0), ("k", 41), ("lam", -1.0)):
        if s.takes(name):
            s.refuses(name, s.A, s.y, **{name: value})
    if not s.method.options.open_ended:
        s.refuses("'sweeps'", s.A, s.y, sweep=5)


def _iteration_limit(s: _Subject) -> None:
    if s.takes("max_iter"):
        y = s.rng.standard_normal(20)
        unlimited = s.solve(s.A, y, max_iter=50)
        result = s.solve(s.A, y, max_iter=1)
        _expect(result.iterations <= 1, f"max_iter=1 allowed {result.iterations} iterations")
        cut_short = np.linalg.norm(result.x - unlimited.x) > 1e-6 * np.linalg.norm(unlimited.x)
        mend = "call `callback` in each iteration, or return a Result with the status max_iter"
        _expect(not cut_short or result.status == "max_iter", f"it gave {result.status}; {mend}")


def _large_step(s: _Subject) -> None:
    if s.takes("step"):
        status = s.solve(s.A, s.y, step=1e4).status
        _expect(status in ("diverged", "max_iter"), f"a huge step gave the status {status}")


def _untouched_input(s: _Subject) -> None:
    A, y = s.A.copy(), s.y.copy()
    s.solve(A, y)
    same = np.array_equal(A, s.A) and np.array_equal(y, s.y)
    _expect(same and A.flags.writeable and y.flags.writeable, "the caller's arrays changed")


def _budget(s: _Subject) -> None:
    if not s.traits.counts_cost:
        return s.refuses("sweeps", s.A, s.y, sweeps=5)
    full = s.solve(s.A, s.y).cost or 0
    _expect(full > 0, "the solve cost nothing")
    for units in (1, 0.3 * full, 0.7 * full):
        result = s.solve(s.A, s.y, sweeps=units / 40)
        cost = result.cost or 0
        _expect(cost <= units * (1 + 1e-12), f"the cost {cost} exceeds the budget {units}")
        _expect(result.status == "budget", f"a short budget gave the status {result.status}")
    return None


def _counted_products(s: _Subject) -> None:
    products = []

    def counting(matrix: Array) -> Callable[[Array], Array]:
        def product(vector: Array) -> Array:
            products.append(1)
            return matrix @ vector

        return product

    operator = LinearOperator(s.A.shape, counting(s.A), counting(s.A.T), dtype=float)
    if not s.traits.matrix_free:
        return s.refuses("matrix-free", operator, s.y)
    result = s.solve(operator, s.y)
    _expect_near(s.A @ result.x, s.y, _FIT, "with a LinearOperator, A·x does not fit y")
    charged = result.products or 0
    _expect(len(products) - charged <= _MAX_UNCHARGED, f"{len(products)} products, not {charged}")
    return _expect((result.cost or 0) >= 20 * charged, f"cost {result.cost} for {charged} products")


def _callback(s: _Subject) -> None:
    iterates: list[Array] = []
    watched, plain = s.solve(s.A, s.y, callback=iterates.append), s.solve(s.A, s.y)
    _expect_near(watched.x, plain.x, 1e-8, "a callback changed the answer")
    _expect(all(x.shape == (40,) for x in iterates), "the callback got an x of another shape")


def _hard_matrices(s: _Subject, seed: int = 0) -> None:
    """Either the answer passes a certificate, or the solver does not call it converged."""
    plain = isinstance(s.method, PlainMethod)
    guessed = "approximation" if s.takes("k") else "lasso" if s.takes("lam") else "fit"
    goal = s.goal or (guessed if plain else s.traits.solves)
    complaints = []
    for family, A, y in hard_problems(seed):
        lams: list[float | None] = [0.01 * np.abs(A.T @ y).max()] * s.takes("lam")
        if not lams or (not plain and "lam" not in s.method.options.required):
            lams.append(None)
        for lam in lams:
            extra: dict[str, Any] = {} if lam is None else {"lam": lam}
            extra |= {"max_iter": _HARD_ITERATIONS} if s.takes("max_iter") else {}
            result = s.solve(A, y, **extra)
            # Our exit check would overrule a plain function, whose own word is under test here.
            if result.status != "converged" and not (plain and result.info.get("overruled")):
                continue
            if goal == "approximation":
                complaint = approximation_complaint(A, y, result.x)
            elif goal == "lasso" and lam:
                complaint = lasso_complaint(A, y, result.x, lam)
            else:
                complaint = fit_complaint(A, y, result.x, s.options.get("sigma", 0.0))
            complaints += [f"on {family}, {complaint}"] if complaint else []
    _expect(not complaints, f"it claims to have converged, but {'; '.join(complaints)}")


_CHECKS = {
    check.__name__.lstrip("_"): check
    for check in (
        _base_case,
        _zero_measurements,
        _ties,
        _scaled_column,
        _zero_column,
        _duplicate_column,
        _zero_row,
        _scaled_measurements,
        _other_array_types,
        _complex_data,
        _column_vector,
        _many_vectors,
        _blocks,
        _bad_input,
        _iteration_limit,
        _large_step,
        _untouched_input,
        _budget,
        _counted_products,
        _callback,
        _hard_matrices,
    )
}


def _run_check(name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        _CHECKS[name](_Subject(function, options))


def check_solver(function: Callable[..., Any], **options: Any) -> None:
    """Run the contract checks on a solver, and raise one AssertionError that lists the failures.

    The function gets `k` if it has that parameter, `lam` if it requires it, and `options`; with
    `operator=True` it gets the counted operator. It may refuse complex data or several vectors,
    with a ValueError that says "complex" or "MMV".

    On hard matrices, an answer that it calls converged must pass a certificate: with `k`, a fit no
    worse than that of x = 0; with `lam`, the Lasso's optimum; otherwise, the best possible fit.
    `solves="approximation"`, `"lasso"` or `"fit"` chooses the certificate instead.

    Args:
        function: Your solver, `f(A, y, **options)`.
        **options: Passed to it in every check.

    Returns:
        None, if every check passes.

    Example:
        >>> from sparsebench.solvers import sp
        >>> check_solver(sp)
    """
    failures = []
    for name in _CHECKS:
        try:
            _run_check(name, function, options)
        except Exception as error:
            kind = "" if isinstance(error, AssertionError) else f"{type(error).__name__}: "
            failures.append(f"  {name}: {kind}{error}")
    if failures:
        raise AssertionError(f"{len(failures)} contract checks failed:\n" + "\n".join(failures))
