"""Time sparsebench beside its peers, and print the tables of docs/performance.md.

    python scripts/bench.py [peers] [pursuits] [harness] [scaling] [memory] [--only WORD]

Run it on an idle machine. It exits nonzero if an answer is not accurate; a missed speed is shown.
"""

import argparse
import importlib
import statistics
import subprocess
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from sparsebench.execution.machine import cpu_name
from sparsebench.report.text_table import Table

INSTANCES, ROUNDS = 5, 5
PARTS = ("peers", "pursuits", "harness", "scaling", "memory")


def interleaved(calls: dict[str, Callable[[], object]]) -> dict[str, float]:
    """The median seconds of each warm call, over rounds in which they take turns."""
    seconds = defaultdict(list)
    for _ in range(ROUNDS):
        for name, call in calls.items():
            started, count = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - started) < 0.02 or not count:
                call()
                count += 1
            seconds[name].append(elapsed / count)
    return {name: statistics.median(times) for name, times in seconds.items()}


def peer_table(only: str) -> Table:
    modules = (importlib.import_module(f"bench_{name}") for name in ("peers", "pursuits", "lasso"))
    races = [race for module in modules for race in module.RACES]
    rows = []
    for work, build, target in (race for race in races if only in race[0]):
        timings = []
        for seed in range(INSTANCES):
            race = build(np.random.default_rng(seed))
            calls = {"ours": race.ours, **race.peers}
            for name, call in calls.items():
                if not race.accurate(call()):
                    raise SystemExit(f"{work}: {name} is not accurate on instance {seed}")
            timings.append(interleaved(dict(calls)))
        medians = {name: statistics.median(t[name] for t in timings) for name in calls}
        fastest = min(race.peers, key=lambda name: medians[name])
        ratios = [t[fastest] / t["ours"] for t in timings]
        ratio = statistics.median(ratios)
        beaten = ", ".join(name for name in race.peers if name != fastest)
        rows.append(
            [
                work,
                fastest + (f" (faster than {beaten})" if beaten else ""),
                *(f"{1e3 * medians[name]:.3g}" for name in (fastest, "ours")),
                f"{ratio:.3g}× ({min(ratios):.3g}–{max(ratios):.3g})",
                f"{target:g}×" + " missed" * (ratio < target),
            ]
        )
    header = ["Work", "Peer", "Peer (ms)", "Ours (ms)", "Our speed (range)", "Aim"]
    return Table("Beside the peers", header, rows, [f"One thread of {cpu_name()}."], 2)


def part_table(part: str, only: str) -> Table:
    # Imported first, since a BLAS library must be loaded to be limited.
    module = importlib.import_module(f"bench_{part}")
    # Peers warn at the loose tolerances that are tried and rejected.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if part == "peers":
            return peer_table(only)
        return module.table() if part == "harness" else module.table(only)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--only", default="", help="only the rows that contain this")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    parts = arguments.parts or PARTS
    if len(parts) == 1:
        print(part_table(parts[0], arguments.only).markdown(), flush=True)
        return
    # A process for each part: a child's peak memory starts from its parent's.
    for part in parts:
        if code := subprocess.call([sys.executable, __file__, part, f"--only={arguments.only}"]):
            sys.exit(code)


if __name__ == "__main__":
    main()
