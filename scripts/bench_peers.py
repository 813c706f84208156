"""The races against peer libraries. Each is built afresh on several instances."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import kaczmarz
import numpy as np
import pylops
import spams
from scipy.linalg.blas import dsyrk
from scipy.linalg.lapack import dpotrf
from scipy.sparse.linalg import LinearOperator
from sklearn import linear_model

from sparsebench import solve
from sparsebench.core.result import Array
from sparsebench.peers import _import_spgl1
from sparsebench.problems.gaussian import gaussian
from sparsebench.problems.magnitude_floor import magnitude_floor

Call = Callable[[], Array]
Rng = np.random.Generator
GAP = 1e-6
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


def distance(x: Array, reference: Array) -> float:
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
        {"NumPy transcription": transcription},
        lambda X: distance(X, expected) < 1e-10,
    )


def randomized_kaczmarz(rng: Rng) -> Race:
    problem = gaussian(rng, m=500, n=100, k=100)
    A, y, steps = problem.A, problem.y, 5000
    return Race(
        lambda: solve(A, y, "kaczmarz", max_iter=steps, tol=0, rng=0).x,
        {"kaczmarz-algorithms": lambda: kaczmarz.SVRandom.solve(A, y, tol=None, maxiter=steps)},
        lambda x: distance(x, np.asarray(problem.x)) < 1e-4,
    )


def omp(rng: Rng, m: int, n: int, k: int, peers: tuple[str, ...]) -> Race:
    problem = gaussian(rng, m=m, n=n, k=k, columns="unit")
    # Column-major, which is what both peers work in.
    A, y = np.asfortranarray(problem.A), problem.y
    Y = np.asfortranarray(y[:, None])
    calls: dict[str, Call] = {
        "scikit-learn": lambda: linear_model.orthogonal_mp(A, y, n_nonzero_coefs=k),
        "SPAMS": lambda: spams.omp(Y, A, L=k, numThreads=1),
    }

    def exact(x: Any) -> bool:
        return distance(x.toarray() if hasattr(x, "toarray") else x, np.asarray(problem.x)) < 1e-8

    race = Race(lambda: solve(A, y, "omp", k=k).x, {name: calls[name] for name in peers}, exact)
    # The methods differ on instances that they fail, so only those that the peers solve count.
    return race if all(exact(call()) for call in calls.values()) else omp(rng, m, n, k, peers)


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
        {"spgl1": lambda: spgl1.spg_mmv(A, Y, 0, iter_lim=50)[0]},
        # As near as the package, or recovered by the main job's rule.
        lambda X: distance(X, truth) <= max(1.001 * distance(theirs, truth), 1e-3**0.5),
    )


def fista(rng: Rng) -> Race:
    problem = gaussian(rng, m=800, n=2000, k=200, columns="unit", noise=0.01)
    A, y, iterations = np.asfortranarray(problem.A), problem.y, 200
    lam = 0.01 * np.abs(A.T @ y).max()
    operator, step = pylops.MatrixMult(A), 1 / np.linalg.norm(A, 2) ** 2

    def theirs() -> Array:
        options = {"niter": iterations, "eps": 2 * lam, "alpha": step, "tol": 0}
        return pylops.optimization.sparsity.fista(operator, y, **options)[0]

    def objective(x: Array) -> float:
        return float(np.sum((y - A @ x) ** 2) / 2 + lam * np.abs(x).sum())

    reached = objective(theirs())
    return Race(
        lambda: solve(A, y, "fista", lam=lam, max_iter=iterations, tol=0).x,
        {"PyLops, given its step": theirs},
        lambda x: objective(x) <= reached * (1 + GAP),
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
        {"syrk and Cholesky, as many times": bare},
        lambda x: distance(problem.A @ x, problem.y) < 1e-6,
    )


SMALL, LARGE = {"m": 100, "n": 256, "k": 20}, {"m": 800, "n": 2000, "k": 100}
# The work, how to build it, and the least speed that we aim at against the fastest of its peers.
RACES: list[tuple[str, Callable[[Rng], Race], float]] = [
    ("srk, 50×200, L = 5, 50 sweeps", srk, 40),
    ("kaczmarz, 500×100, 5000 steps", randomized_kaczmarz, 50),
    ("omp, 100×256, k = 20", partial(omp, **SMALL, peers=("scikit-learn",)), 5),
    ("omp, 100×256, k = 20", partial(omp, **SMALL, peers=("SPAMS",)), 1.2),
    ("omp, 800×2000, k = 100", partial(omp, **LARGE, peers=("scikit-learn", "SPAMS")), 1),
    ("spgl1, 50×200, L = 5, equal products", spg_mmv, 12),
    ("fista, 800×2000, 200 iterations", fista, 1),
    ("irls_floor, 100×256, an iteration", irls_iteration, 0.77),
]
