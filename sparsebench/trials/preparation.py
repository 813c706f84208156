"""A solver's `setup`: work on A alone, such as training, done once for each matrix."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from sparsebench.core.matrix.stored import Matrix, Sparse
from sparsebench.trials.instance import Instance
from sparsebench.util.hashes import digest

_MAX_KEPT = 16
_states: dict[tuple[Any, ...], tuple[Any, float]] = {}


def _contents(matrix: Matrix) -> str:
    if not matrix.stored:  # two operators that agree on a random vector are the same
        parts = [matrix.times(np.random.default_rng(0).standard_normal((matrix.shape[1], 1)))]
    elif isinstance(matrix, Sparse):
        parts = [matrix.data.data, matrix.data.indices, matrix.data.indptr]
    else:
        parts = [matrix.data]
    return digest(str(matrix.shape), *(part.tobytes() for part in parts))


def prepared(setup: Callable[..., Any], instance: Instance, as_given: bool) -> tuple[Any, float]:
    """The state for this instance's matrix, and the seconds that making it took.

    `setup` gets A as an array of its own, unless a sparse or matrix-free A is to stay `as_given`.
    """
    matrix = instance.system.matrix
    key = setup, as_given, _contents(matrix)
    if key not in _states:
        A = instance.problem.A if as_given and type(matrix) is not Matrix else matrix.dense().copy()
        started = perf_counter()
        state = setup(A)
        if len(_states) == _MAX_KEPT:
            del _states[next(iter(_states))]
        _states[key] = state, perf_counter() - started
    return _states[key]
