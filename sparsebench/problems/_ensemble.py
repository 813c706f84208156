"""From a matrix to a problem: sparse signals, and their measurements."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from sparsebench.core.matrix.stored import check_dense_size
from sparsebench.core.options.validation import Count, NonNegative, Positive
from sparsebench.core.problem import Problem
from sparsebench.problems._draws import Amplitudes, add_noise, sparse_rows

# A trial's stream has 0 or 1 in this place.
_MATRIX_STREAM = 2
# True keeps one A at each grid point, and "grid" one for all the points.
FixedMatrix = bool | Literal["grid"]


def measure(
    rng: np.random.Generator,
    A: Any,
    *,
    k: Count,
    L: Count = 1,
    block_size: Count = 1,
    amplitudes: Amplitudes = "gaussian",
    scale: Positive = 1.0,
    rank: Count | None = None,
    noise: NonNegative = 0.0,
    snr: float | None = None,
) -> Problem:
    """L signals that share k nonzero groups, measured by A. They are complex if A is."""
    check_dense_size((max(A.shape), L), A.dtype, "X or Y")
    n, complex = A.shape[1], A.dtype.kind == "c"
    X, support = sparse_rows(
        rng, n, L, k, block_size=block_size, rank=rank, amplitudes=amplitudes, complex=complex
    )
    X = scale * (X[:, 0] if L == 1 else X)
    Y, sizes = add_noise(rng, A @ X, noise, snr)
    facts = {"support": support.tolist(), **sizes}
    return Problem(A, Y, X, block_size, noisy=sizes["noise"] > 0, facts=facts)


def matrix_stream(
    rng: np.random.Generator, *, fixed_matrix: FixedMatrix = False, point_entropy: int = 0
) -> np.random.Generator:
    """What to draw A from: the trial's stream, or under `fixed_matrix` one that trials share."""
    return np.random.default_rng([point_entropy, _MATRIX_STREAM]) if fixed_matrix else rng


def ensemble(matrix: Callable[..., Any]) -> Callable[..., Problem]:
    """Make `matrix(rng, *, parameters) -> A` a generator that also takes those of `measure`."""
    own = inspect.signature(matrix).parameters
    shared = list(inspect.signature(measure).parameters.values())[2:]
    shared += list(inspect.signature(matrix_stream).parameters.values())[1:]

    @functools.wraps(matrix)
    def generator(rng: np.random.Generator, **values: Any) -> Problem:
        fixing = {n: values.pop(n) for n in ("fixed_matrix", "point_entropy") if n in values}
        A = matrix(
            matrix_stream(rng, **fixing),
            **{name: value for name, value in values.items() if name in own},
        )
        return measure(rng, A, **{name: value for name, value in values.items() if name not in own})

    signature = inspect.Signature([*own.values(), *shared], return_annotation=Problem)
    vars(generator).update(__signature__=signature)
    return generator


def some_rows(rng: np.random.Generator, m: int, n: int) -> Any:
    """The numbers of m distinct random rows of an n×n transform, as a column."""
    if m > n:
        raise ValueError(f"m must be at most n={n}, since the rows are distinct, not {m}")
    return np.sort(rng.choice(n, m, replace=False))[:, None]
