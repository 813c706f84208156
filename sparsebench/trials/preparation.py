"""A solver's `setup`: work on A, such as training, that is done once for each matrix."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import cloudpickle
import numpy as np

from sparsebench.core.matrix.stored import Matrix, Sparse
from sparsebench.trials import shared_work
from sparsebench.trials.global_streams import GlobalStreams
from sparsebench.trials.instance import Instance
from sparsebench.util.hashes import digest

_MAX_KEPT = 16
# Where every trial has a state of its own, one that is made sooner than this is not worth a file.
_WORTH_STORING_SECONDS = 1.0
_states: dict[str, tuple[Any, float]] = {}
# By setup and problem: the first trial that needed a state, and the seconds of the latest state.
_latest: dict[tuple[str, int], tuple[int, float]] = {}


@dataclass(frozen=True)
class Preparation:
    """A `setup` function with its options.

    Attributes:
        parameters: The names that it takes after A.
        key: A hash of its code, its `options`, its input files and the seed.
        entropy: What seeds its `rng` and the global streams.
    """

    function: Callable[..., Any]
    options: dict[str, Any]
    parameters: frozenset[str]
    key: str
    entropy: int
    streams: GlobalStreams

    def told(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a trial's given and searched values that it names, and has no option for."""
        return {
            name: values[name] for name in sorted(self.parameters - {*self.options} & {*values})
        }

    def state(
        self, instance: Instance, values: Mapping[str, Any], as_given: bool, store: Path | None
    ) -> tuple[Any, float]:
        """The state for this instance's matrix, and the seconds that making it took.

        It gets A as an array of its own, unless a sparse or matrix-free A is to stay `as_given`.
        """
        matrix, told = instance.system.matrix, self.told(values)
        as_given &= type(matrix) is not Matrix
        name = f"{self.key}.{digest(_contents(matrix), pickle.dumps([told, as_given], 4))}.pickle"

        def make() -> tuple[Any, float]:
            A = instance.problem.A if as_given else matrix.dense().copy()
            rng = {"rng": np.random.default_rng(self.entropy)} if "rng" in self.parameters else {}
            with self.streams.seeded([self.entropy]):
                started = perf_counter()
                return self.function(A, **rng | told | self.options), perf_counter() - started

        if name not in _states:
            cell = self.key, instance.source.entropy
            trial, seconds = _latest.get(cell, (instance.trial, 0.0))
            if trial != instance.trial and seconds < _WORTH_STORING_SECONDS:
                store = None
            if len(_states) == _MAX_KEPT:
                del _states[next(iter(_states))]
            _states[name] = shared_work.once(store, name, make, cloudpickle)
            _latest[cell] = trial, _states[name][1]
        return _states[name]


def _contents(matrix: Matrix) -> str:
    if not matrix.stored:  # two operators that agree on a random vector are the same
        parts = [matrix.times(np.random.default_rng(0).standard_normal((matrix.shape[1], 1)))]
    elif isinstance(matrix, Sparse):
        parts = [matrix.data.data, matrix.data.indices, matrix.data.indptr]
    else:
        parts = [matrix.data]
    return digest(str(matrix.shape), *(part.tobytes() for part in parts))
