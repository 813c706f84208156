"""Time sparsebench beside its peers, and print the tables of docs/performance.md.

    python scripts/bench.py [peers] [pursuits] [harness] [scaling] [memory] [transform] [imaging]
                            [--only WORD] [--instances N]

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
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sparsebench.execution.machine import cpu_name
from sparsebench.report.text_table import Table

INSTANCES, ROUNDS = 5, 5
# A slow call sits out the remaining rounds once it has taken this long in all.
SECONDS_PER_CALL = 0.6
PARTS = ("peers", "pursuits", "harness", "scaling", "memory", "transform", "imaging")


def interleaved(
    calls: Mapping[str, Callable[[], object]], clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """The median seconds of each warm call, over rounds in which they take turns."""
    seconds = defaultdict(list)
    for _ in range(ROUNDS):
        for name, call in calls.items():
            if sum(seconds[name]) > SECONDS_PER_CALL:
                continue
            started, count = clock(), 0
            while (elapsed := clock() - started) < 0.02 or not count:
                call()
                count += 1
            seconds[name].append(elapsed / count)
    return {name: statistics.median(times) for name, times in seconds.items()}


def race_row(work: str, build: Callable[..., Any], target: float, instances: int) -> list[str]:
    timings = []
    for seed in range(instances):
        race = build(np.random.default_rng(seed))
        calls = {"ours": race.ours, **race.peers}
        for name, call in calls.items():
            if not race.accurate(call()):
                raise SystemExit(f"{work}: {name} is not accurate on instance {seed}")
        # Processor time, so that a library gains nothing from a thread that escapes the limit.
        timings.append(interleaved(calls, time.process_time))
    ratios = {name: [t[name] / t["ours"] for t in timings if name in t] for name in timings[0]}
    speeds = {name: statistics.median(ratios[name]) for name in ratios if name != "ours"}
    fastest, *others = sorted(speeds, key=lambda name: speeds[name])
    ours, theirs = ([t[name] for t in timings if name in t] for name in ("ours", fastest))
    return [
        work,
        race.algorithm,
        fastest,
        "; ".join(f"{name} ({speeds[name]:.3g}×)" for name in others),
        *(f"{1e3 * statistics.median(seconds):.4g}" for seconds in (ours, theirs)),
        f"{speeds[fastest]:.3g}× ({min(ratios[fastest]):.3g}–{max(ratios[fastest]):.3g})",
        f"{target:g}×" + " missed" * (speeds[fastest] < target),
    ]


def peer_table(races: list[Any], instances: int) -> Table:
    rows = []
    for work, build, target in races:
        started = time.perf_counter()
        rows.append(race_row(work, build, target, instances))
        print(f"{work}: {rows[-1][-2]}, in {time.perf_counter() - started:.0f} s", file=sys.stderr)
    header = ["Work", "Our algorithm", "Fastest peer", "Other peers (our speed)"]
    header += ["Ours (ms)", "Peer (ms)", "Our speed (range)", "Aim"]
    return Table("Beside the peers", header, rows, [f"One thread of {cpu_name()}."], 4)


def part_table(part: str, only: str, instances: int) -> Table:
    # Imported first, since a BLAS library must be loaded to be limited.
    names = ("peers", "pursuits", "lasso") if part == "peers" else (part,)
    modules = [importlib.import_module(f"bench_{name}") for name in names]
    # Peers warn at the loose tolerances that are tried and rejected.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if part == "peers":
            races = [race for module in modules for race in module.RACES if only in race[0]]
            return peer_table(races, instances)
        return modules[0].table() if part == "harness" else modules[0].table(only)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--only", default="", help="only the rows that contain this")
    parser.add_argument("--instances", type=int, default=INSTANCES, help="of each race")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if arguments.instances < 1:
        parser.error("--instances must be at least 1")
    parts = arguments.parts or PARTS
    if len(parts) == 1:
        print(part_table(parts[0], arguments.only, arguments.instances).markdown(), flush=True)
        return
    # A process for each part: a child's peak memory starts from its parent's.
    options = [f"--only={arguments.only}", f"--instances={arguments.instances}"]
    for part in parts:
        if code := subprocess.call([sys.executable, __file__, part, *options]):
            sys.exit(code)


if __name__ == "__main__":
    main()
