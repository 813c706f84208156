"""The races against peer libraries. Each is built afresh on several instances."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import kaczmarz
import numpy as np
import pylops
import sklearn
import spams
from bench_matrix_fista import fixed_step
from pylops.optimization.cls_sparsity import FISTA
from scipy import sparse
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf
from scipy.sparse.linalg import LinearOperator
from skglm import datafits, penalties, solvers
from sklearn import linear_model

from sparsebench import solve
from sparsebench.core.result import Array
from sparsebench.peers import _import_spgl1
from sparsebench.problems.gaussian import gaussian
from sparsebench.problems.magnitude_floor import magnitude_floor

Call = Callable[[], Array]
Rng = np.random.Generator
GAP = 1e-6
PURSUITS = {"omp": "OMP", "lsmp": "order-recursive pursuit"}
SPAMS_OMP = "SPAMS: order-recursive pursuit"
spgl1 = _import_spgl1()
logging.getLogger("spgl1").setLevel(logging.ERROR)


@dataclass(frozen=True)
class Race:
    """Calls that give the same thing, and the test that each answer must pass.

    A peer's name gives its library and its algorithm, as in "SPAMS: LARS". `algorithm` is ours.
    """

    ours: Call
    peers: dict[str, Call]
    accurate: Callable[[Array], bool]
    algorithm: str = ""


def distance(x: Any, reference: Array) -> float:
    x = x.toarray() if sparse.issparse(x) else x
    return float(np.linalg.norm(x.reshape(reference.shape) - reference) / np.linalg.norm(reference))


def srk(rng: Rng) -> Race:
    problem = gaussian(rng, m=50, n=200, k=13, L=5)
    A, Y = problem.A, problem.y

    def transcription() -> Array:
        energies = np.linalg.norm(A, axis=1) ** 2
        rows = np.random.default_rng(0).choice(50, 2500, p=energies / energies.sum())
        X = np.zeros((200, 5))
        for j, i in enumerate(rows, start=1):
            w = np.full(200, 1 / np.sqrt(j))
            w[np.argsort(-np.linalg.norm(X, axis=1))[: max(26, 200 - j + 1)]] = 1
            a = w * A[i]
            X += np.outer(a, Y[i] - a @ X) / (a @ a)
        return X

    expected = transcription()
    return Race(
        lambda: solve(A, Y, "srk", k=13, sweeps=50, tol=0, rng=0).x,
        {"NumPy: SRK-MMV, our transcription": transcription},
        lambda X: distance(X, expected) < 1e-10,
        "SRK-MMV",
    )


def randomized_kaczmarz(rng: Rng) -> Race:
    problem = gaussian(rng, m=500, n=100, k=100)
    A, y, steps = problem.A, problem.y, 5000
    theirs = partial(kaczmarz.SVRandom.solve, A, y, tol=None, maxiter=steps)
    return Race(
        lambda: solve(A, y, "kaczmarz", max_iter=steps, tol=0, rng=0).x,
        {"kaczmarz-algorithms: randomized Kaczmarz": theirs},
        lambda x: distance(x, np.asarray(problem.x)) < 1e-4,
        "randomized Kaczmarz",
    )


def scikit_learn_omp(A: Array, Y: Array, k: int) -> Array:
    with sklearn.config_context(assume_finite=True, skip_parameter_validation=True):
        return linear_model.orthogonal_mp(A, Y, n_nonzero_coefs=k, precompute=Y.ndim > 1)


def pursuit(rng: Rng, method: str, m: int, n: int, k: int) -> Race:
    problem = gaussian(rng, m=m, n=n, k=k, columns="unit")
    # Column-major, which is what the peers work in.
    A, y = np.asfortranarray(problem.A), problem.y
    Y, operator = np.asfortranarray(y[:, None]), pylops.MatrixMult(A)
    peers: dict[str, Call]
    if method == "omp":
        options = {"niter_outer": k, "sigma": 0, "preallocate": True}
        peers = {
            "scikit-learn: OMP": partial(scikit_learn_omp, A, y, k),
            "PyLops: OMP": lambda: pylops.optimization.sparsity.omp(operator, y, **options)[0],
        }
    else:  # SPAMS's `omp` is the order-recursive pursuit
        peers = {SPAMS_OMP: lambda: spams.omp(Y, A, L=k, numThreads=1)}

    def exact(x: Array) -> bool:
        return distance(x, np.asarray(problem.x)) < 1e-5

    # The algorithm itself fails on some instances. Those on which the peer fails are drawn again.
    if not exact(next(iter(peers.values()))()):
        return pursuit(rng, method, m, n, k)
    return Race(lambda: solve(A, y, method, k=k).x, peers, exact, PURSUITS[method])


def spg_mmv(rng: Rng) -> Race:
    problem = gaussian(rng, m=50, n=200, k=9, L=5)
    A, Y, products = problem.A, problem.y, []

    def counting(matrix: Array) -> Callable[[Array], Array]:
        def product(X: Array) -> Array:
            products.append(X.size // len(X))
            return matrix @ X

        return product

    forward, backward = counting(A), counting(A.T)
    operator = LinearOperator(A.shape, forward, backward, forward, float, backward)
    theirs = spgl1.spg_mmv(operator, Y, 0, iter_lim=50)[0]
    sweeps, truth = sum(products) / 10, np.asarray(problem.x)
    return Race(
        lambda: solve(A, Y, "spgl1", sweeps=sweeps, tol=0).x,
        {"spgl1: SPGL1": lambda: spgl1.spg_mmv(A, Y, 0, iter_lim=50)[0]},
        # As near as the package, or recovered by the main job's rule.
        lambda X: distance(X, truth) <= max(1.001 * distance(theirs, truth), 1e-3**0.5),
        "SPGL1",
    )


def pylops_fista(A: Array, y: Array, lam: float, step: float, iterations: int) -> Array:
    """PyLops logs the objective of each iterate, at a third product. Here that product is free."""
    solver = FISTA(pylops.MatrixMult(A))
    x = solver.setup(y, niter=iterations, eps=2 * lam, alpha=step, preallocate=True)
    ahead = x.copy()
    solver.Opmatvec = lambda v: A @ v if v is ahead else y
    for _ in range(iterations):
        x, ahead, _ = solver.step(x, ahead)
    return x


def fista(rng: Rng) -> Race:
    problem = gaussian(rng, m=800, n=2000, k=200, columns="unit", noise=0.01)
    A, y, iterations = np.asfortranarray(problem.A), problem.y, 200
    lam, curvature = 0.01 * np.abs(A.T @ y).max(), np.linalg.eigvalsh(A @ A.T)[-1]
    Y, start = np.asfortranarray(y[:, None]), np.zeros((A.shape[1], 1), order="F")
    options = {"loss": "square", "regul": "l1", "lambda1": lam, "numThreads": 1}
    options |= {"L0": curvature, "fixed_step": True, "max_it": iterations, "it0": 10**6, "tol": 0}

    class Quadratic(datafits.Quadratic):
        def get_global_lipschitz(self, *_: Array) -> float:
            return curvature / len(y)

    def skglm_fista() -> Array:
        solver = solvers.FISTA(iterations, tol=0)
        return solver.solve(A, y, Quadratic(), penalties.L1(lam / len(y)))[0]

    peers: dict[str, Call] = {
        "NumPy: FISTA": lambda: fixed_step(A, Y.T, lam, 1 / curvature, iterations),
        "PyLops: FISTA": partial(pylops_fista, A, y, lam, 1 / curvature, iterations),
        "SPAMS: FISTA": lambda: spams.fistaFlat(Y, A, start, **options),
        "skglm: FISTA": skglm_fista,
    }

    def objective(x: Array) -> float:
        return float(np.sum((y - A @ x.ravel()) ** 2) / 2 + lam * np.abs(x).sum())

    reached = objective(peers["NumPy: FISTA"]())
    return Race(
        lambda: solve(A, y, "fista", lam=lam, max_iter=iterations, tol=0).x,
        peers,
        lambda x: objective(x) <= reached * (1 + GAP),
        "FISTA, adaptive",
    )


def irls_iteration(rng: Rng) -> Race:
    problem = magnitude_floor(rng, m=100, n=256, k=35)
    ours = partial(solve, problem.A, problem.y, "irls_floor", nu=problem.facts["nu"])
    expected, scaled = ours(), np.asfortranarray(problem.A)

    def bare() -> Array:
        for _ in range(expected.iterations):
            dpotrf(dsyrk(1.0, scaled, lower=1), lower=1, overwrite_a=1, clean=0)
        return expected.x

    return Race(
        lambda: ours().x,
        {"LAPACK: as many syrk and Cholesky calls, no solver": bare},
        lambda x: distance(problem.A @ x, problem.y) < 1e-6,
        "IRLS",
    )


SMALL, LARGE = {"m": 100, "n": 256, "k": 20}, {"m": 800, "n": 2000, "k": 100}
# The work, how to build it, and the least speed that we aim at against the fastest of its peers.
RACES: list[tuple[str, Callable[[Rng], Race], float]] = [
    ("srk, 50×200, L = 5, 50 sweeps", srk, 40),
    ("kaczmarz, 500×100, 5000 steps", randomized_kaczmarz, 50),
    ("omp, 100×256, k = 20", partial(pursuit, method="omp", **SMALL), 5),
    ("omp, 800×2000, k = 100", partial(pursuit, method="omp", **LARGE), 1),
    ("lsmp, 100×256, k = 20", partial(pursuit, method="lsmp", **SMALL), 1),
    ("lsmp, 800×2000, k = 100", partial(pursuit, method="lsmp", **LARGE), 1),
    ("spgl1, 50×200, L = 5, equal products", spg_mmv, 12),
    ("fista, 800×2000, 200 iterations", fista, 1),
    ("irls_floor, 100×256, an iteration", irls_iteration, 0.77),
]
