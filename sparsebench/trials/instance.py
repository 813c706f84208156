"""Drawing a trial's problem, and the facts about it that a solver may be told."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparsebench.config.expressions import OBSERVABLE
from sparsebench.core.arrays import as_array
from sparsebench.core.groups import group_norms, norm
from sparsebench.core.matrix.system import check_system
from sparsebench.core.options.validation import build
from sparsebench.core.problem import Problem
from sparsebench.core.result import Array
from sparsebench.core.transform.reduction import Reduction
from sparsebench.core.transform.settings import Transform
from sparsebench.trials.global_streams import GlobalStreams
from sparsebench.util.messages import unknown

# A generator with one of these parameters is given its value. The last seeds a fixed matrix: all
# the trials of a grid point share it, and under `fixed_matrix: grid` so do all the points.
SUPPLIED = ("trial", "seed", "point_entropy")


@dataclass(frozen=True)
class Source:
    """A generator with all its parameters. `entropy` is a hash of them and of the seed."""

    function: Callable[..., Any]
    parameters: dict[str, Any]
    supplied: tuple[str, ...]
    seed: int
    entropy: int
    matrix_entropy: int
    streams: GlobalStreams

    def stream(self, trial: int, solver: int = 0) -> list[int]:
        """The entropy of a `SeedSequence`, which only those who draw from it need build."""
        # Pilot instances have negative numbers, and so streams of their own.
        return [self.entropy, int(trial < 0), abs(trial), solver]

    @cached_property
    def _words(self) -> list[int]:
        return [self.entropy >> bit & 0xFFFFFFFF for bit in range(0, self.entropy.bit_length(), 32)]

    def draw(self, trial: int) -> "Instance":
        values = {"trial": trial, "seed": self.seed, "point_entropy": self.matrix_entropy}
        # The words that NumPy would make of the stream, which it does slowly.
        words = np.array([*self._words, *self.stream(trial)[1:]], np.uint32)
        rng = np.random.Generator(np.random.PCG64(words))
        with self.streams.seeded(self.stream(trial)):
            made = self.function(rng, **self.parameters, **{n: values[n] for n in self.supplied})
        if isinstance(made, tuple) and len(made) in (2, 3):
            made = Problem(*made)
        if not isinstance(made, Problem):
            raise TypeError(f"a generator must return a Problem or (A, y, x), not {type(made)}")
        return Instance(self, trial, made)


class Instance:
    def __init__(self, source: Source, trial: int, problem: Problem) -> None:
        self.source = source
        self.trial = trial
        self.problem = problem
        self.system = check_system(problem.A, problem.y)
        self.transform = build(Transform, problem.transform) if problem.transform else None
        _, n, L = self.system.shape
        self.truth: Array | None = None
        if problem.x is not None:
            truth = as_array(problem.x, "x", ndim=(1, 2))
            if len(truth) != n or truth.size != n * L:
                raise ValueError(f"x has shape {truth.shape}, but A and y call for {(n, L)}")
            self.truth = truth.reshape(n, L)

    def fact(self, name: str) -> Any:
        system, block_size = self.system, self.problem.block_size
        if name in ("lam_max", "y_norm") and self.transform is not None:
            system = Reduction(system, self.transform).system
        if name == "lam_max":
            return float(group_norms(system.matrix.adjoint_times(system.Y), block_size).max())
        if name == "y_norm":
            return norm(system.Y)
        m, n, L = system.shape
        known = {**self.source.parameters, **self.problem.facts}
        known |= {"m": m, "n": n, "L": L, "block_size": block_size}
        if name in ("k", "support") and name not in known:
            if self.truth is None:
                raise ValueError(f"it asks for {name}, but the problem has neither {name} nor an x")
            groups = group_norms(self.truth, block_size) > 0
            support = np.flatnonzero(groups.repeat(block_size)).tolist()
            known |= {"k": len(support) // block_size, "support": support}
        if name not in known:
            raise ValueError(unknown("fact", name, {*known, *OBSERVABLE}))
        if known[name] is None:
            raise ValueError(f"it asks for {name}, which is not set; set problem.{name}=...")
        return known[name]
