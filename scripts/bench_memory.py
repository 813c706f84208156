"""The peak memory of the large races, beside the size of their input and output."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from bench_lasso import Lasso, signals, sparse_lasso
from scipy import sparse

from sparsebench import path, solve, solve_each
from sparsebench.report.text_table import Table
from sparsebench.trials.instruments import peak_memory


def calls() -> Iterator[tuple[str, Callable[[Any, Any], Any], Any, Any]]:
    """The work, and a function with its A and y."""
    rng = np.random.default_rng(0)
    for method, shape, build in (
        ("homotopy", "800×2000, k = 200", partial(Lasso.gaussian, m=800, n=2000, k=200)),
        ("coordinate_descent", "800×2000, k = 200", partial(Lasso.gaussian, m=800, n=2000, k=200)),
        ("coordinate_descent", "tall: 20,000×200", partial(Lasso.gaussian, m=20_000, n=200, k=20)),
        ("coordinate_descent", "sparse: 10,000×100,000", sparse_lasso),
    ):
        case = build(rng)
        yield f"{method}, {shape}", partial(solve, method=method, lam=case.lam), case.A, case.y
    case = Lasso.gaussian(rng, m=800, n=2000, k=100)
    for ratio in (0.01, 0.001):
        yield f"path, 800×2000, down to {ratio:g}·λ_max", partial(path, ratio=ratio), case.A, case.y
    A, Y = signals(rng)
    for method, options in (("omp", {"k": 8}), ("homotopy", {"lam": 0.1})):
        call = partial(solve_each, method=method, n_jobs=1, **options)
        yield f"solve_each with {method}, 64×256, 10,000 signals", call, A, Y


def mebibytes(array: Any) -> float:
    parts = (array.data, array.indices, array.indptr) if sparse.issparse(array) else (array,)
    return sum(part.nbytes for part in parts) / 2**20


def table(only: str) -> Table:
    rows = []
    for work, call, A, y in (row for row in calls() if only in row[0]):
        call(A, y)  # loads the kernels
        with peak_memory(True) as memory:
            answer = call(A, y)
        given, peak = mebibytes(A) + mebibytes(y), memory["peak_mib"]
        size = given + mebibytes(answer.xs if hasattr(answer, "xs") else answer.x)
        ratios = (f"{used / size:.2f}×" for used in (peak, peak + given))
        rows.append([work, f"{size:.1f}", f"{peak:.1f}", *ratios])
    header = ["Work", "Input and output (MiB)", "Peak (MiB)", "Ratio", "With the input"]
    note = "The peak is the rise of the resident set during a warm call, so it includes the output."
    return Table("Peak memory", header, rows, [note])
