"""Completing a solver's docstring with what all solvers share."""

import inspect
import re
import textwrap
from collections.abc import Iterable


def _shared() -> None:
    """The text stands in a docstring, so that editing it recomputes no trial.

    Args:
        A: An m×n array, `scipy.sparse` matrix or `WithIdentity`; for a matrix-free solver, also a
            `LinearOperator`.
        y: Shape (m,), or (m, L) for L signals that share their support.
        k: The number of nonzero groups to seek.
        lam: The weight of the penalty in ½‖Y − AX‖² + lam·Σ‖x_g‖₂.
        block_size: Each group is this many consecutive rows of X.
        tol: The relative accuracy at which to stop.
        max_iter: Stop after this many iterations, with the status "max_iter".
        hand_over: Let another algorithm finish a solve that this one is slow at, and name it in
            `info["finished_by"]`. `coordinate_descent` gives one real signal on nearly parallel
            columns to `homotopy` or `active_set`, unless there is a budget of sweeps. `spgl1`
            gives an exact fit to `fista` after 5000 iterations.
        weights: A value of at least 0 for each group, in the penalty Σ w_g·‖x_g‖₂. A weight of 0
            leaves its group unpenalised, and an infinite weight makes it zero. With `groups`, they
            follow the sorted labels, unless they are a mapping from the labels.
        nonnegative: Allow no negative entry in X. For real data.
        groups: A label for each column of A, in any order. Columns with one label form a group.
        analysis: A matrix or operator D, which makes the penalty Σ‖(DX)_g‖₂. A group is a row of
            D, or the gradient at a pixel for a `TotalVariation`. By default D is the identity.
        x0: Start from this answer, which has the shape of x.
        debias: Refit the answer's nonzero rows to y by least squares.
        intercept: Also fit an unpenalised constant, which is the result's `intercept`.
        standardize: Penalise the coefficients of columns scaled to a variance of 1, or without an
            intercept to a mean square of 1. The answer is in the units of the caller's A.
        sample_weight: A weight of at least 0 for each row's squared error. A weight of 2 is the
            same as a repeated row.
        ridge: Add ½·ridge·‖X‖² to the objective. With `lam`, that is the elastic net.
        check_adjoint: False waives the test that an operator's `rmatvec` is its adjoint.
        count: What `sweeps` limits: "cost", or "work", which adds the elementwise arithmetic.
        sweeps: A budget, in products with A and Aᴴ: one of each is a sweep.
        seconds: A budget of wall time.
        rng: A seed or a NumPy `Generator`, for the solvers that draw random numbers.
        callback: Called with a copy of each reported iterate, off the clock.

    Returns:
        A `Result`, whose `x` is the answer and whose `status` says why the solver stopped.

    Example:
        >>> import numpy as np
        >>> from {module} import {name}
        >>> A = np.random.default_rng(0).standard_normal((20, 40))
        >>> y = A[:, [3, 17]] @ [1.0, -2.0]
        >>> result = {name}(A, y{options})
        >>> np.flatnonzero(abs(result.x) > 0.5).tolist()
        [3, 17]
    """


def _sections(docstring: str | None) -> dict[str, str]:
    """The text under each heading. What precedes them is under ""."""
    parts = re.split(r"^(Args|Returns|Example):\n", inspect.cleandoc(docstring or ""), flags=re.M)
    return dict(zip(["", *parts[1::2]], map(str.rstrip, parts[::2]), strict=True))


def documented_parameters(docstring: str | None) -> dict[str, str]:
    """Each `name: …` entry under `Args:`, by name."""
    text = textwrap.dedent(_sections(docstring).get("Args", ""))
    return {m[1]: m[0] for m in re.finditer(r"^\**(\w+): .*(?:\n +.*)*", text, re.M)}


def complete(
    docstring: str | None, parameters: Iterable[str], passes: float, **example: str
) -> str:
    """A solver's docstring with every parameter, the result and an example. Its own text wins."""
    shared = _sections((_shared.__doc__ or "").format(**example))
    entries = documented_parameters(_shared.__doc__) | documented_parameters(docstring)
    listed = "\n".join(entries[name] for name in parameters if name in entries)
    sections = shared | _sections(docstring) | {"Args": textwrap.indent(listed, "    ")}
    if passes:
        sections[""] += f"\n\nAn iteration's passes over X add at least {passes:g}·L to `work`."
    return "\n\n".join(f"{name}:\n{text}" if name else text for name, text in sections.items())
