"""`solve_each` beside its peers; and two cores, memory and first calls, which have no peer."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import spams
from bench import interleaved
from bench_matrix_fista import relative_gaps, same_iteration
from bench_peers import GAP, PURSUITS, SPAMS_OMP, Call, Race, Rng, distance, scikit_learn_omp

from sparsebench import solve_each, solvers
from sparsebench.core.result import Array
from sparsebench.problems.gaussian import gaussian
from sparsebench.report.text_table import Table

M, N, K = 64, 256, 8
# The first calls to time, unless `--only` selects among those of all solvers.
_COMMON = ("omp", "lsmp", "homotopy", "coordinate_descent", "fista", "stogradmp")
_FIRST_CALL = """
import numpy as np, sparsebench
A = np.random.default_rng(0).standard_normal((50, 200))
sparsebench.solve(A, A[:, :3].sum(axis=1), {name!r}, **{options!r})
"""


def coding_problem(
    rng: Rng, signals: int, m: int = M, n: int = N, k: int = K
) -> tuple[Array, Array]:
    """Unit atoms, and noisy signals of k atoms each. Both are column-major, as SPAMS needs."""
    A = np.asfortranarray(gaussian(rng, m=m, n=n, k=k, columns="unit").A)
    Yt = 0.01 * rng.standard_normal((signals, m))
    for _ in range(k):
        Yt += A.T[rng.integers(n, size=signals)] * rng.standard_normal((signals, 1))
    return A, Yt.T


def many_pursuits(rng: Rng, method: str, signals: int, m: int = M, n: int = N, k: int = K) -> Race:
    A, Y = coding_problem(rng, signals, m, n, k)
    peers: dict[str, Call] = (
        {"scikit-learn: OMP, Gram": partial(scikit_learn_omp, A, Y, k)}
        if method == "omp"
        else {SPAMS_OMP: lambda: spams.omp(Y, A, L=k, numThreads=1)}
    )
    ours, expected = partial(solve_each, A, Y, method, k=k), next(iter(peers.values()))()
    expected = expected if method == "omp" else expected.toarray()  # type: ignore[attr-defined]
    algorithm = f"{PURSUITS[method]}, Gram"
    return Race(lambda: ours().x, peers, lambda X: distance(X, expected) < 1e-10, algorithm)


def many_fistas(rng: Rng, m: int = 100, n: int = 256, k: int = 10, lam: float = 0.05) -> Race:
    A, Y = coding_problem(rng, 500, m, n, k)
    curvature, start = np.linalg.norm(A, 2) ** 2, np.zeros((n, Y.shape[1]), order="F")
    options = {"loss": "square", "regul": "l1", "lambda1": lam, "numThreads": 1}
    options |= {"L0": curvature, "fixed_step": True, "compute_gram": True}
    options |= {"tol": GAP, "it0": 10, "max_it": 10_000}

    def accurate(X: Array) -> bool:
        R = (Y - A @ X).T
        return bool(relative_gaps(Y.T, X.T, R, R @ A, lam).max() <= GAP)

    peers: dict[str, Call] = {
        "NumPy: the same iteration on the whole matrix": lambda: same_iteration(A, Y.T, lam, GAP).T,
        "SPAMS: FISTA, Gram": lambda: spams.fistaFlat(Y, A, start, **options),
    }
    ours = partial(solve_each, A, Y, "fista", lam=lam, tol=GAP)
    return Race(lambda: ours().x, peers, accurate, "FISTA, adaptive, Gram")


RACES: list[tuple[str, Callable[[Rng], Race], float]] = [
    (
        f"solve_each with omp, {M}×{N}, k = {K}, 2000 signals",
        partial(many_pursuits, method="omp", signals=2000),
        1.2,
    ),
    (
        f"solve_each with lsmp, {M}×{N}, k = {K}, 10,000 signals",
        partial(many_pursuits, method="lsmp", signals=10_000),
        1.5,
    ),
    ("solve_each with fista, 100×256, k = 10, lam = 0.05, 500 signals", many_fistas, 2),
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


def _measures(only: str) -> Iterator[tuple[str, Callable[[], str], str]]:
    yield "solve_each, 100,000 signals: speed on two cores over one", two_cores, "1.8×"
    yield "solve_each, 1,000,000 signals: peak memory over input and output", memory, "2×"
    for name in solvers.__all__ if only else _COMMON:
        yield f"{name}: first call", partial(first_call, name), "3 s" if name == "omp" else "6 s"


def table(only: str) -> Table:
    rows = [[work, measure(), aim] for work, measure, aim in _measures(only) if only in work]
    note = "A first call solves a 50×200 problem in a new process, with an empty kernel cache."
    return Table("Cores, memory and first calls", ["Work", "Measured", "Aim"], rows, [note])
