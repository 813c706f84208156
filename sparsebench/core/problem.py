"""One instance of Y = A·X + noise."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sparsebench.core.result import Array, Result


@dataclass(frozen=True, eq=False)
class Problem:
    """What a generator `f(rng, **parameters)` returns.

    Attributes:
        A: An m×n array, sparse matrix, `LinearOperator` or `WithIdentity`.
        y: Shape (m,) or (m, L).
        x: The truth, shape (n,) or (n, L), if it is known.
        block_size: Sparsity counts groups of this many consecutive rows of x.
        noisy: True if y is not exactly A·x; solvers that can only fit y exactly are refused.
        facts: Values that a solver's config may ask for by name, beside the generator's own
            parameters.
        note: A sentence that figures and tables carry, such as that the data is a stand-in.
        score: Further metrics of any solver's result, by name: numbers or 1-D arrays.
        answer: The x to keep, picture and export, where that is not the result's own.
        pictures: 2-D arrays to show, by title: of the instance for None, of an answer otherwise.
        export: Arrays to save beside an answer, by name.
        transform: Any of `intercept`, `standardize`, `sample_weight` and `ridge`, as for `solve`.
            They apply to every solver.
    """

    A: Any
    y: Array
    x: Array | None = None
    block_size: int = 1
    noisy: bool = False
    facts: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""
    score: Callable[[Result], Mapping[str, Any]] | None = None
    answer: Callable[[Result], Array] | None = None
    pictures: Callable[[Array | None], Mapping[str, Array]] | None = None
    export: Callable[[Array], Mapping[str, Array]] | None = None
    transform: Mapping[str, Any] = field(default_factory=dict)
