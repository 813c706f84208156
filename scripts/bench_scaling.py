"""How each solver's time and memory grow when n grows tenfold."""

from typing import Any

import numpy as np

from sparsebench import solvers
from sparsebench.core.problem import Problem
from sparsebench.core.result import Result
from sparsebench.problems.gaussian import gaussian
from sparsebench.report.text_table import Table
from sparsebench.trials.instruments import peak_memory

M, K, SIZES = 100, 5, (1000, 10_000)


def measure(name: str, problem: Problem) -> tuple[Result, float]:
    """The quicker of two short solves, and its peak memory in MiB."""
    solver = getattr(solvers, name)
    accepted = solver.method.options
    options: dict[str, Any] = {"k": K} if "k" in accepted else {}
    if "lam" in accepted:
        options["lam"] = 0.1 * np.abs(problem.A.T @ problem.y).max()
    if solver.method.traits.counts_cost:
        options["sweeps"] = 1000
    runs = []
    for _ in range(2):
        with peak_memory(True) as memory:
            result = solver(problem.A, problem.y, rng=0, **options)
        runs.append((result, memory["peak_mib"]))
    return min(runs, key=lambda run: run[0].seconds)


def table(only: str) -> Table:
    problems = [gaussian(np.random.default_rng(0), m=M, n=n, k=K, columns="unit") for n in SIZES]
    rows = []
    for name in (name for name in solvers.__all__ if only in name):
        (small, _), (large, memory) = (measure(name, problem) for problem in problems)
        # A unit of cost is n multiplies.
        work = f"{10 * large.cost / small.cost:.1f}×" if large.cost and small.cost else "–"
        rows.append([name, work, f"{large.seconds / small.seconds:.1f}×", f"{memory:.0f}"])
    header = ["Solver", "Counted multiplies", "Time", f"Peak MiB at n = {SIZES[1]}"]
    note = f"m = {M}, k = {K}. At the larger size A takes 8 MiB, and an n×n matrix would take 763."
    return Table(f"From n = {SIZES[0]} to {SIZES[1]}", header, rows, [note])
