"""What an intercept and standardising add to the time of a path."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from bench_lasso import GAP, Lasso, sparse_lasso
from scipy import sparse

from sparsebench import path
from sparsebench.core.result import Array
from sparsebench.report.text_table import Table

ROUNDS, AIM, RATIO = 3, 1.5, 0.01
# The columns have unit norms already, so that both paths meet about the same supports.
CASES: dict[str, Callable[[np.random.Generator], Lasso]] = {
    "dense: 500×20,000, k = 50": lambda rng: Lasso.gaussian(rng, m=500, n=20_000, k=50),
    "sparse: 10,000×100,000, k = 500": sparse_lasso,
}


def relative_gap(A: Any, y: Array, x: Array, intercept: float, lam: float, scales: Array) -> float:
    """For the penalty lam·Σ scales·|x|. An intercept is right if the residual sums to zero."""
    r = y - intercept - A @ x
    primal = r @ r / 2 + lam * scales @ abs(x)
    z = r - r.mean() if intercept else r
    z = z * min(1, lam / abs(A.T @ z / scales).max())
    return float(1 - z @ (y - z / 2) / primal)


def timed_path(A: Any, y: Array, transformed: bool) -> tuple[float, int]:
    """The CPU seconds of a path whose every answer is accurate, and its last number of nonzeros."""
    started = time.process_time()
    found = path(A, y, ratio=RATIO, tol=GAP, intercept=transformed, standardize=transformed)
    seconds, scales = time.process_time() - started, np.ones(A.shape[1])
    if transformed:
        squares = A.power(2) if sparse.issparse(A) else A**2
        scales = np.sqrt(np.ravel(squares.mean(axis=0)) - np.ravel(A.mean(axis=0)) ** 2)
    for x, intercept, lam in zip(found.xs, found.intercepts, found.lams, strict=True):
        if relative_gap(A, y, x, intercept, lam, scales) > 1.01 * GAP:
            raise SystemExit(f"the path on {A.shape} is not accurate at lam = {lam:.3g}")
    return seconds, np.count_nonzero(found.xs[-1])


def table(only: str) -> Table:
    rows = []
    for work in (work for work in CASES if only in work):
        case = CASES[work](np.random.default_rng(0))
        # The first round loads the kernels.
        rounds = [
            (timed_path(case.A, case.y, False), timed_path(case.A, case.y + 10, True))
            for _ in range(1 + ROUNDS)
        ][1:]
        ratios = [after[0] / before[0] for before, after in rounds]
        ratio = statistics.median(ratios)
        rows.append(
            [
                work,
                *(f"{statistics.median(r[side][0] for r in rounds):.3g}" for side in (0, 1)),
                " and ".join(str(nonzeros) for _, nonzeros in rounds[0]),
                f"{ratio:.2f}× ({min(ratios):.2f}–{max(ratios):.2f})",
                f"{AIM:g}×" + " missed" * (ratio > AIM),
            ]
        )
    header = ["A", "Without (s)", "With (s)", "Last nonzeros", "Time (range)", "Aim"]
    note = f"CPU time of 100 values of lam down to {RATIO:g}·λ_max, each to a gap of {GAP:g}."
    return Table("A path with an intercept and standardising", header, rows, [note])
