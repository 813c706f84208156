"""Total variation from 20% of an image's Fourier samples: speed beside peers, memory and scaling.

Run this file by itself to search for the peers' settings again.
"""

import contextlib
import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pylops
import pyproximal
import sigpy
from pyproximal.optimization.primal import ADMML2
from pyproximal.optimization.primaldual import PrimalDual

from sparsebench import TotalVariation, solve
from sparsebench.core.result import Array
from sparsebench.problems._draws import add_noise
from sparsebench.problems._kspace import CoilSamples, coil_maps
from sparsebench.problems.imaging_fourier import _mask, _phantom, _real_samples
from sparsebench.report.text_table import Table
from sparsebench.trials.instruments import peak_memory

LAM, NOISE, EXCESS = 0.002, 0.005, 1e-3
INSTANCES, MAX_ITERATIONS = 3, 1000
# The number of coils, with 0 for the one coil and real unknowns of `imaging_fourier`.
KINDS = {"one coil, real": 0, "one coil, complex": 1, "eight coils": 8}
Watch = Callable[[Array], None] | None


@dataclass
class Scan:
    A: Any
    y: Array
    D: TotalVariation

    @classmethod
    def draw(cls, seed: int, coils: int, size: int = 256) -> "Scan":
        rng = np.random.default_rng(seed)
        image, mask = _phantom(rng, size), _mask(rng, size, 0.2)
        maps = coil_maps(coils, size) if coils > 1 else np.ones((1, size, size))
        A = CoilSamples(maps, mask) if coils else _real_samples(mask)
        return cls(A, add_noise(rng, A @ image.ravel(), NOISE)[0], TotalVariation(image.shape))

    def objective(self, x: Array) -> float:
        lengths = np.linalg.norm((self.D @ x).reshape(2, -1), axis=0)
        return float(np.linalg.norm(self.y - self.A @ x) ** 2 / 2 + LAM * lengths.sum())

    @cached_property
    def target(self) -> float:
        return (1 + EXCESS) * self.objective(ours(self, 200, None, "admm"))

    def for_pylops(self, operator: Any, scale: float = 1.0) -> Any:
        """Every peer gets our own products, so that only the solvers are compared."""
        scaled = operator if scale == 1 else scale * operator
        return pylops.FunctionOperator(
            scaled.matvec, scaled.rmatvec, *operator.shape, dtype=self.y.dtype
        )


def ours(scan: Scan, iterations: int, watch: Watch, method: str) -> Array:
    options = {"lam": LAM, "analysis": scan.D, "max_iter": iterations, "callback": watch}
    return solve(scan.A, scan.y, method, **options).x


class ExactFit(pyproximal.ProxOperator):
    """The proximal map of the fit, in closed form. It needs orthonormal rows, so one coil."""

    def __init__(self, scan: Scan) -> None:
        super().__init__()
        self.A, self.y = scan.A, scan.y

    def __call__(self, x: Array) -> float:
        return float(np.linalg.norm(self.y - self.A @ x) ** 2 / 2)

    def prox(self, x: Array, tau: float) -> Array:
        return x + self.A.rmatvec(tau / (1 + tau) * (self.y - self.A @ x))


def proximal_exact(scan: Scan, iterations: int, watch: Watch, tau: float) -> Array:
    parts = ExactFit(scan), pyproximal.L21(2, LAM), scan.for_pylops(scan.D), scan.A.rmatvec(scan.y)
    return PrimalDual(*parts, tau, 1 / (8 * tau), niter=iterations, callback=watch)


def proximal_admm(scan: Scan, iterations: int, watch: Watch, rho: float, steps: int) -> Array:
    A, D, start = scan.for_pylops(scan.A), scan.for_pylops(scan.D), scan.A.rmatvec(scan.y)
    options = {"niter": iterations, "callback": watch, "iter_lim": steps}
    return ADMML2(pyproximal.L21(2, LAM), A, scan.y, D, start, 1 / rho, **options)[0]


class Products(sigpy.linop.Linop):
    def __init__(self, operator: Any) -> None:
        self.operator = operator
        super().__init__(operator.shape[:1], operator.shape[1:])

    def _apply(self, x: Array) -> Array:
        return self.operator.matvec(x)

    def _adjoint_linop(self) -> "Products":
        return Products(self.operator.H)


class Isotropic(sigpy.prox.Prox):
    """SigPy's own total variation is anisotropic and periodic."""

    def _prox(self, alpha: Any, z: Array) -> Array:
        pairs, threshold = z.reshape(2, -1), LAM * np.ravel(alpha)[0]
        lengths = np.sqrt(abs(pairs[0]) ** 2 + abs(pairs[1]) ** 2)
        return (pairs * (1 - threshold / np.maximum(lengths, threshold))).ravel()


def run_sigpy(scan: Scan, iterations: int, watch: Watch, **settings: Any) -> Array:
    parts = {"G": Products(scan.D), "proxg": Isotropic(scan.D.shape[:1])}
    app = sigpy.app.LinearLeastSquares(
        Products(scan.A), scan.y, scan.A.rmatvec(scan.y), show_pbar=False, **parts, **settings
    )
    for _ in range(iterations):
        app.alg.update()
        if watch:
            watch(app.x)
    return app.x


def sigpy_pdhg(scan: Scan, iterations: int, watch: Watch, tau: float) -> Array:
    # The bound 9 on ‖[A; D]‖² is loose, since few high frequencies are sampled.
    return run_sigpy(scan, iterations, watch, tau=tau, sigma=1 / (8 * tau))


def sigpy_admm(scan: Scan, iterations: int, watch: Watch, rho: float, steps: int) -> Array:
    return run_sigpy(scan, iterations, watch, solver="ADMM", rho=rho, max_cg_iter=steps)


# Each peer, and the settings that `search` found best for each of the `KINDS`.
PEERS: dict[str, tuple[Callable[..., Array], list[Any]]] = {
    "PyProximal's PrimalDual": (proximal_exact, [(3,), (3,), None]),
    "PyProximal's ADMML2": (proximal_admm, [(0.11, 2), (0.11, 3), (0.11, 2)]),
    "SigPy's PDHG": (sigpy_pdhg, [(2,), (1.3,), (0.87,)]),
    "SigPy's ADMM": (sigpy_admm, [(0.17, 2), (0.11, 2), (0.11, 2)]),
}


class Stop(Exception):
    pass


def iterations_needed(
    scan: Scan, solver: Callable[..., Array], settings: Any, seconds: float = np.inf
) -> tuple[int | None, float]:
    """When the objective first meets the target, and the solver's own processor time until then."""
    target, count, reached = scan.target, 0, False
    spent, resumed = 0.0, time.process_time()

    def watch(x: Array) -> None:
        nonlocal count, reached, spent, resumed
        count, spent = count + 1, spent + time.process_time() - resumed
        if (reached := scan.objective(x) <= target) or spent > seconds:
            raise Stop
        resumed = time.process_time()

    with contextlib.suppress(Stop):
        solver(scan, MAX_ITERATIONS, watch, *settings)
    return (count, spent) if reached else (None, np.inf)


def race(kind: str) -> Iterator[list[str]]:
    # Once glibc has freed a large block, it reuses memory. Page faults could double a time.
    np.ones(2**21)
    place = list(KINDS).index(kind)
    entrants = {name: (ours, (name,)) for name in ("admm", "primal_dual")}
    entrants |= {name: (f, best[place]) for name, (f, best) in PEERS.items() if best[place]}
    timings: dict[str, list[float]] = {name: [] for name in entrants}
    for seed in range(INSTANCES):
        scan = Scan.draw(seed, KINDS[kind])
        for name, (solver, settings) in entrants.items():
            solver(scan, 1, None, *settings)  # to warm it
            count, seconds = iterations_needed(scan, solver, settings)
            if count is None:
                raise SystemExit(f"{kind}: {name} is not accurate on instance {seed}")
            timings[name].append(seconds)
        fastest = min(PEERS.keys() & entrants, key=lambda name: timings[name][0])
        entrants = {name: entrants[name] for name in ("admm", "primal_dual", fastest)}
    for name, times in timings.items():
        ratios = np.divide(timings[fastest][: len(times)], times)
        spread = f" ({ratios.min():.2f}–{ratios.max():.2f})" * (name not in PEERS)
        aim = "1.5×" + " missed" * int(np.median(ratios) < 1.5) if name == "admm" else ""
        speed = f"{np.median(ratios):.2f}×{spread} the fastest peer"
        yield [name, f"{1e3 * statistics.median(times):.0f} ms", speed, aim]


def memory(kind: str) -> Iterator[list[str]]:
    scan = Scan.draw(0, KINDS[kind])
    for method in ("admm", "primal_dual"):
        with peak_memory(True) as measured:
            x = ours(scan, 20, None, method)
        copies = measured["peak_mib"] * 2**20 / (x.nbytes + scan.y.nbytes)
        aim = "20" + " missed" * (copies > 20)
        yield [method, f"{measured['peak_mib']:.0f} MiB", f"{copies:.1f} copies of x and y", aim]


def scaling(kind: str) -> Iterator[list[str]]:
    first = None
    for size in (256, 512, 1024):
        scan = Scan.draw(0, KINDS[kind], size)
        started = time.process_time()
        result = solve(scan.A, scan.y, lam=LAM, analysis=scan.D, tol=1e-2)
        seconds = time.process_time() - started
        first = first or seconds / size**2
        growth = f"{seconds / size**2 / first:.2f}× the time for each pixel"
        name = f"admm, {size}×{size}, {result.iterations} iterations"
        yield [name, f"{seconds:.2f} s", growth, ""]


def table(only: str) -> Table:
    rows = []
    measures = [*itertools.product((race, memory), KINDS)]
    for measure, kind in (*measures, (scaling, "one coil, real"), (scaling, "eight coils")):
        if only in (work := f"{measure.__name__}: {kind}"):
            rows += [[work, *row] for row in measure(kind)]
    note = (
        f"Processor time on one thread. A race ends within {EXCESS:g} of the objective after 200 "
        f"iterations of admm. Ours and the fastest peer run {INSTANCES} instances, and the other "
        "peers the first. Memory is the rise of the resident set."
    )
    return Table("Total variation", ["Work", "Solver", "Measured", "Ratio", "Aim"], rows, [note], 2)


def neighbours(step: float, *inner: int) -> Iterator[tuple[Any, ...]]:
    yield from ((float(f"{step * factor:.2g}"), *inner) for factor in (1.5, 1 / 1.5))
    yield from ((step, count + change) for count in inner for change in (1, -1) if count + change)


def search() -> None:
    """From each peer's listed settings, move to faster neighbours until there is none."""
    for place, (kind, coils) in enumerate(KINDS.items()):
        scan = Scan.draw(0, coils)
        for name, (solver, listed) in PEERS.items():
            waiting, tried, least, best = list(filter(None, [listed[place]])), set(), np.inf, None
            while waiting:
                if (settings := waiting.pop(0)) not in tried:
                    tried.add(settings)
                    count, seconds = iterations_needed(scan, solver, settings, least)
                    if seconds < least:
                        least, best, waiting = seconds, (settings, count), [*neighbours(*settings)]
            print(f"{kind}, {name}: settings and iterations {best}, {least:.2f} s", flush=True)


if __name__ == "__main__":
    search()
