"""Solving one problem with a method that is given by name."""

from collections.abc import Callable
from typing import Any

from sparsebench.core.result import Result
from sparsebench.core.user_function import as_method
from sparsebench.solving.registry import find_solver


def solve(A: Any, y: Any, method: str | Callable[..., Any] = "auto", **options: Any) -> Result:
    """Find a sparse x with A·x ≈ y.

    Args:
        A: An m×n array, `scipy.sparse` matrix, `LinearOperator` or `WithIdentity`.
        y: Shape (m,), or (m, L) for L signals that share their support.
        method: A name from `sparsebench.solvers`, or your own function `f(A, y, **options)`.
            "auto" picks one from the data and from `k`, `lam` or `sigma`, and names it in
            `info["method"]`.
        **options: The method's own, and these for all: `sweeps` and `seconds` (budgets), `count`
            (what `sweeps` limits), `debias` (refit the support by least squares), `rng` (a seed
            or Generator) and `callback` (called with a copy of each reported iterate). For a table
            of data there are also `intercept`, `standardize`, `sample_weight` and `ridge`, which
            make the Lasso ½Σᵢ wᵢ(yᵢ − b − aᵢᵀx)² + lam·Σ‖x_g‖₂ + ½·ridge·‖x‖².

    Returns:
        A `Result`, whose `x` is the answer and whose `status` says why the solver stopped.

    Raises:
        ValueError, TypeError: For bad input, naming the argument.

    Warns:
        ConvergenceWarning: If the solver stalls, diverges or reaches its default iteration limit.
        UserWarning: If a Lasso, or "auto", plainly needs `intercept`, and it is not given.

    Example:
        >>> solve([[1, 0, 1], [0, 1, 1]], [2, 2], "omp", k=1).x.round(6).tolist()
        [0.0, 0.0, 2.0]
    """
    if callable(method):
        return as_method(method).solve(A, y, **options)
    return find_solver(str(method)).method.solve(A, y, **options)
