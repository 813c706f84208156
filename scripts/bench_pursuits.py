"""Sparse coding beside SPAMS; and two cores, memory and first calls, which have no peer."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import spams
from bench import interleaved
from bench_peers import Race, Rng, distance
from sklearn.linear_model import orthogonal_mp

from sparsebench import solve_each, solvers
from sparsebench.core.result import Array
from sparsebench.problems.gaussian import gaussian
from sparsebench.report.text_table import Table

M, N, K = 64, 256, 8
_FIRST_CALL = """
import numpy as np, sparsebench
A = np.random.default_rng(0).standard_normal((50, 200))
sparsebench.solve(A, A[:, :3].sum(axis=1), {name!r}, **{options!r})
"""


def coding_problem(rng: Rng, signals: int) -> tuple[Array, Array]:
    """Unit atoms, and noisy signals of K atoms each. Both are column-major, as SPAMS needs."""
    A = np.asfortranarray(gaussian(rng, m=M, n=N, k=K, columns="unit").A)
    Yt = 0.01 * rng.standard_normal((signals, M))
    for _ in range(K):
        Yt += A.T[rng.integers(N, size=signals)] * rng.standard_normal((signals, 1))
    return A, Yt.T


def sparse_coding(rng: Rng) -> Race:
    A, Y = coding_problem(rng, 10_000)
    sample = Y[:, :200]
    reference = A @ orthogonal_mp(A, sample, n_nonzero_coefs=K)

    def fits_as_well(X: Any) -> bool:
        """SPAMS chooses by the order-recursive rule, so its atoms may differ."""
        X = X[:, :200].toarray() if hasattr(X, "toarray") else X[:, :200]
        sparse = np.count_nonzero(X, axis=0).max() <= K
        return sparse and distance(A @ X, sample) <= 1.1 * distance(reference, sample)

    peers = {"SPAMS": lambda: spams.omp(Y, A, L=K, numThreads=1)}
    return Race(lambda: solve_each(A, Y, "omp", k=K).x, peers, fits_as_well)


RACES: list[tuple[str, Callable[[Rng], Race], float]] = [
    (f"solve_each, omp, {M}×{N}, k = {K}, 10,000 signals", sparse_coding, 1.2),
]


def two_cores() -> str:
    A, Y = coding_problem(np.random.default_rng(0), 100_000)
    calls = {str(jobs): partial(solve_each, A, Y, "omp", k=K, n_jobs=jobs) for jobs in (1, 2)}
    calls["2"]()
    seconds = interleaved(dict(calls))
    return f"{seconds['1'] / seconds['2']:.2f}×"


def memory() -> str:
    A, Y = coding_problem(np.random.default_rng(0), 1_000_000)
    solve_each(A, Y[:, :100], "omp", k=K)
    tracemalloc.start()
    X = solve_each(A, Y, "omp", k=K).x
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{(peak + Y.nbytes) / (X.nbytes + Y.nbytes):.2f}×"


def first_call(name: str) -> str:
    """The seconds of a new process with no compiled kernels, imports included."""
    accepted = getattr(solvers, name).method.options
    options = {"k": 3} if "k" in accepted else {"lam": 1.0} if "lam" in accepted else {}
    code = _FIRST_CALL.format(name=name, options=options)
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-Wignore", "-c", code], env=environment, check=True)
        return f"{time.perf_counter() - started:.1f} s"


def _measures() -> Iterator[tuple[str, Callable[[], str], str]]:
    yield "solve_each, 100,000 signals: speed on two cores over one", two_cores, "1.8×"
    yield "solve_each, 1,000,000 signals: peak memory over input and output", memory, "2×"
    for name in solvers.__all__:
        yield f"{name}: first call", partial(first_call, name), "3 s" if name == "omp" else "6 s"


def table(only: str) -> Table:
    rows = [[work, measure(), aim] for work, measure, aim in _measures() if only in work]
    note = "A first call solves a 50×200 problem in a new process, with an empty kernel cache."
    return Table("Cores, memory and first calls", ["Work", "Measured", "Aim"], rows, [note])
