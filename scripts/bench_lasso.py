"""The Lasso's races: the homotopy, coordinate descent, `path` and `solve_each`."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import celer
import numpy as np
import skglm
import spams
from bench_peers import Call, Race, Rng
from celer.homotopy import celer_path, mtl_path
from scipy import sparse
from sklearn import linear_model

import sparsebench
from sparsebench.core.result import Array
from sparsebench.problems.faces import faces
from sparsebench.problems.gaussian import gaussian

GAP = 1e-6
TOLERANCES = 10 ** np.arange(-2, -14, -0.5)
LIBRARIES = {"scikit-learn": linear_model, "celer": celer, "skglm": skglm}
Tunable = Callable[[float], Array]


def gaps(A: Any, Y: Array, X: Array, lams: Any) -> Array:
    """The relative duality gap of each column of X, as a Lasso problem of its own."""
    R = Y - A @ X
    primal = (R * R).sum(axis=0) / 2 + lams * np.abs(X).sum(axis=0)
    Z = R * np.minimum(1, lams / np.abs(A.T @ R).max(axis=0))
    return 1 - (Z * (Y - Z / 2)).sum(axis=0) / primal


def as_dense(x: Any) -> Array:
    return x.toarray() if sparse.issparse(x) else x


class Field:
    """The iterative peers of one race, each at the loosest of its own tolerances that is accurate.

    To save time, a search starts where the last instance's ended, and a peer that takes over a
    fifth of a second and twice as long as another is left out.
    """

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._left_out: set[str] = set()

    def enter(
        self, peers: dict[str, Tunable], accurate: Callable[[Array], bool]
    ) -> dict[str, Call]:
        calls, seconds = {}, {}
        for name in (name for name in peers if name not in self._left_out):
            place, seconds[name] = self._search(peers[name], accurate, self._places.get(name, 8))
            self._places[name], calls[name] = place, partial(peers[name], float(TOLERANCES[place]))
        limit = max(0.2, 2 * min(seconds.values()))
        self._left_out |= {name for name in calls if seconds[name] > limit}
        return {name: call for name, call in calls.items() if name not in self._left_out}

    @staticmethod
    def _search(call: Tunable, accurate: Callable[[Array], bool], place: int) -> tuple[int, float]:
        seconds: dict[int, float] = {}
        failed = False
        while 0 <= place < len(TOLERANCES) and not (failed and seconds):
            started = time.perf_counter()
            answer, elapsed = call(float(TOLERANCES[place])), time.perf_counter() - started
            if accurate(answer):
                seconds[place], place = elapsed, place - 1
            else:
                failed, place = True, place + 1
        return min(seconds, default=len(TOLERANCES) - 1), min(seconds.values(), default=np.inf)


class Lasso:
    """An instance with lam = share·lam_max, and a duality gap that owes nothing to the solvers."""

    def __init__(self, A: Any, y: Array, block_size: int = 1, share: float = 0.01) -> None:
        # Column-major, which is what every peer works in.
        self.A, self.y = A if sparse.issparse(A) else np.asfortranarray(A), y
        self.block_size = block_size
        self.lam = share * self.norms(A.T @ y).max()
        self.alpha = self.lam / len(y)

    @classmethod
    def gaussian(cls, rng: Rng, block_size: int = 1, **sizes: Any) -> "Lasso":
        problem = gaussian(rng, block_size=block_size, columns="unit", noise=0.01, **sizes)
        return cls(problem.A, problem.y, block_size)

    def norms(self, X: Array) -> Array:
        return np.linalg.norm(X.reshape(len(X) // self.block_size, -1), axis=1)

    def accurate(self, x: Any) -> bool:
        x = as_dense(x).reshape(-1, *self.y.shape[1:])
        r = self.y - self.A @ x
        primal = np.vdot(r, r) / 2 + self.lam * self.norms(x).sum()
        dual_point = r * min(1, self.lam / self.norms(self.A.T @ r).max())
        dual = np.vdot(self.y, dual_point) - np.vdot(dual_point, dual_point) / 2
        return bool(primal - dual <= GAP * primal)

    def ours(self, method: str) -> Call:
        options = {"lam": self.lam, "block_size": self.block_size, "tol": GAP}
        return lambda: sparsebench.solve(self.A, self.y, method, **options).x

    def spams(self) -> Call:
        Y = np.asfortranarray(self.y[:, None])
        return lambda: spams.lasso(Y, self.A, lambda1=self.lam, numThreads=1)

    def race(self, field: Field, models: dict[str, Callable[..., Any]], **exact: Call) -> Race:
        def fit(model: Callable[..., Any], tol: float) -> Array:
            made = model(alpha=self.alpha, fit_intercept=False, tol=tol, max_iter=100_000)
            return made.fit(self.A, self.y).coef_.T

        peers = field.enter({name: partial(fit, m) for name, m in models.items()}, self.accurate)
        return Race(self.ours("coordinate_descent"), peers | exact, self.accurate)


def estimators(kind: str = "Lasso") -> dict[str, Callable[..., Any]]:
    return {name: getattr(library, kind) for name, library in LIBRARIES.items()}


def small_homotopy(rng: Rng) -> Race:
    case = Lasso.gaussian(rng, m=100, n=256, k=20)
    return Race(case.ours("homotopy"), {"SPAMS": case.spams()}, case.accurate)


def large_homotopy(rng: Rng) -> Race:
    case = Lasso.gaussian(rng, m=800, n=2000, k=200)

    def lars() -> Array:
        options = {"method": "lasso", "max_iter": 10_000, "return_path": False}
        return linear_model.lars_path(case.A, case.y, alpha_min=case.alpha, **options)[2]

    return Race(case.ours("homotopy"), {"scikit-learn lars_path": lars}, case.accurate)


def descent(field: Field, rng: Rng, **sizes: int) -> Race:
    return Lasso.gaussian(rng, **sizes).race(field, estimators())


class CelerMultiTask:
    """celer's solver without its estimator, which fails with scikit-learn 1.9."""

    def __init__(self, alpha: float, tol: float, **unused: Any) -> None:
        self.alpha, self.tol = alpha, tol

    def fit(self, A: Array, Y: Array) -> "CelerMultiTask":
        self.coef_ = mtl_path(A, Y, alphas=[self.alpha], tol=self.tol)[1][:, :, 0]
        return self


def joint_descent(field: Field, rng: Rng) -> Race:
    models = estimators("MultiTaskLasso") | {"celer": CelerMultiTask}
    return Lasso.gaussian(rng, m=100, n=200, k=10, L=40).race(field, models)


def block_descent(field: Field, rng: Rng) -> Race:
    models: dict[str, Callable[..., Any]] = {"skglm": partial(skglm.GroupLasso, groups=3)}
    return Lasso.gaussian(rng, 3, m=25, n=90, k=3).race(field, models)


def tall_descent(field: Field, rng: Rng, m: int = 20_000, n: int = 200, k: int = 20) -> Race:
    models = estimators() | {"scikit-learn, Gram": partial(linear_model.Lasso, precompute=True)}
    return Lasso.gaussian(rng, m=m, n=n, k=k).race(field, models)


def sparse_lasso(rng: Rng, m: int = 10_000, n: int = 100_000, k: int = 500) -> Lasso:
    each = 30
    rows = rng.integers(m, size=n * each, dtype=np.int32)
    starts = np.arange(0, n * each + 1, each, dtype=np.int32)
    A = sparse.csc_matrix((rng.standard_normal(n * each) / each**0.5, rows, starts), (m, n))
    A.sum_duplicates()
    y = A[:, rng.choice(n, k, replace=False)] @ rng.standard_normal(k)
    return Lasso(A, y + 0.01 * rng.standard_normal(m))


def sparse_descent(field: Field, rng: Rng, **sizes: int) -> Race:
    return sparse_lasso(rng, **sizes).race(field, estimators())


def face_descent(field: Field, share: float, rng: Rng) -> Race:
    problem = faces(rng, trial=int(rng.integers(120)))
    case = Lasso(problem.A.data, problem.y, share=share)
    return case.race(field, estimators(), SPAMS=case.spams())


def whole_path(field: Field, rng: Rng, **sizes: int) -> Race:
    case = Lasso.gaussian(rng, **sizes)
    A, y, lams = case.A, case.y, np.geomspace(100 * case.lam, case.lam, 100)
    alphas = lams / len(y)

    def accurate(xs: Array) -> bool:
        return bool(gaps(A, y[:, None], xs, lams).max() <= GAP)

    def skglm_path(tol: float) -> Array:
        return skglm.Lasso(fit_intercept=False, tol=tol, max_iter=1000).path(A, y, alphas)[1]

    peers: dict[str, Tunable] = {
        "scikit-learn": lambda tol: linear_model.lasso_path(
            A, y, alphas=alphas, tol=tol, max_iter=100_000
        )[1],
        "celer": lambda tol: celer_path(A, y, "lasso", alphas=alphas, tol=tol, prune=True)[1],
        "skglm": skglm_path,
    }
    return Race(lambda: sparsebench.path(A, y, lams).xs.T, field.enter(peers, accurate), accurate)


def signals(
    rng: Rng, m: int = 64, n: int = 256, k: int = 8, count: int = 10_000
) -> tuple[Array, Array]:
    A = np.asfortranarray(gaussian(rng, m=m, n=n, k=k, columns="unit").A)
    X = np.zeros((n, count))
    np.put_along_axis(
        X, rng.random(X.shape).argsort(axis=0)[:k], rng.standard_normal((k, count)), 0
    )
    return A, np.asfortranarray(A @ X + 0.01 * rng.standard_normal((m, count)))


def sparse_coding(rng: Rng, **sizes: int) -> Race:
    (A, Y), lam = signals(rng, **sizes), 0.1
    return Race(
        lambda: sparsebench.solve_each(A, Y, "homotopy", lam=lam, n_jobs=1).x,
        {"SPAMS": lambda: spams.lasso(Y, A, lambda1=lam, numThreads=1)},
        lambda X: bool(gaps(A, Y, as_dense(X), lam).max() <= GAP),
    )


# The work, how to build it, and the least speed that we aim at against the fastest of its peers.
RACES: list[tuple[str, Callable[[Rng], Race], float]] = [
    ("homotopy, 100×256, k = 20", small_homotopy, 1.2),
    ("homotopy, 800×2000, k = 200", large_homotopy, 4),
    ("coordinate_descent, 800×2000, k = 200", partial(descent, Field(), m=800, n=2000, k=200), 1.5),
    ("coordinate_descent, 100×200, L = 40, k = 10", partial(joint_descent, Field()), 1.5),
    ("coordinate_descent, 25×90, blocks of 3, k = 3", partial(block_descent, Field()), 5),
    ("coordinate_descent, tall: 20,000×200, k = 20", partial(tall_descent, Field()), 1.5),
    ("coordinate_descent, sparse: 10,000×100,000, k = 500", partial(sparse_descent, Field()), 1.5),
    *(
        (
            f"coordinate_descent handing over, 1200×280 faces, lam = {share:g}·λ_max",
            partial(face_descent, Field(), share),
            1.5,
        )
        for share in (0.01, 0.001)
    ),
    ("path, 100×256, k = 20", partial(whole_path, Field(), m=100, n=256, k=20), 2),
    ("path, 800×2000, k = 100", partial(whole_path, Field(), m=800, n=2000, k=100), 2),
    ("solve_each with the Lasso, 64×256, k = 8, 10,000 signals", sparse_coding, 1),
]
