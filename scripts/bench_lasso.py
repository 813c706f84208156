"""The races on the Lasso and its relatives: single solves, `path`, `mcp` and `solve_each`.

Every peer gets a column-major A, which it need not copy. Both sides check their input.
"""

import sys
import time
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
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

try:
    import adelie
except ImportError:
    adelie = None
    # It pins NumPy below 2, but runs on ours.
    pip = f"{sys.executable} -m pip install"
    print(f"Skipping adelie. To add it: {pip} --no-deps adelie && {pip} ipython", file=sys.stderr)

GAP = 1e-6
# Rounding x to single precision leaves a gap above GAP.
SINGLE_PRECISION_GAP = 1e-4
TOLERANCES = (10 ** np.arange(-2, -20.5, -0.5)).tolist()
MANY = 100_000
# A peer, as a function of its own tolerance.
Tunable = Callable[[float], Any]
Accurate = Callable[[Array], bool]

ADELIE = "adelie: exact block descent"
CELER = "celer: descent, dual extrapolation"
SKGLM = "skglm: descent, Anderson"
SKLEARN, SKLEARN_GRAM = "scikit-learn: descent", "scikit-learn: descent, Gram"
SKLEARN_LARS, SPAMS = "scikit-learn: LARS", "SPAMS: LARS"


def gaps(A: Any, Y: Array, X: Array, lams: Any, block_size: int = 1) -> Array:
    """The relative duality gap of each column of X, as a problem of its own."""

    def norms(V: Array) -> Array:
        return np.linalg.norm(V.reshape(-1, block_size, V.shape[1]), axis=1)

    R = Y - A @ X
    primal = (R * R).sum(axis=0) / 2 + lams * norms(X).sum(axis=0)
    Z = R * np.minimum(1, lams / norms(A.T @ R).max(axis=0))
    return 1 - (Z * (Y - Z / 2)).sum(axis=0) / primal


def as_dense(x: Any) -> Array:
    return x.toarray() if sparse.issparse(x) else x


class Exact:
    """A peer that has no tolerance."""

    def __init__(self, call: Call) -> None:
        self._call = call

    def __call__(self, tol: float) -> Array:
        return self._call()


class LeftOut(Exception):
    """Why a peer does not run."""


class Field:
    """The peers of one race, each at the loosest of its own tolerances that is accurate.

    To save time, a peer that takes three times as long as an earlier one runs on the first instance
    only. If it also takes over a tenth of a second, it is left out, with a message.
    """

    def __init__(self) -> None:
        self._places: dict[str, int] = {}
        self._done: set[str] = set()

    def enter(self, peers: dict[str, Tunable], accurate: Accurate) -> dict[str, Call]:
        calls, fastest = {}, np.inf
        for name in [name for name in peers if name not in self._done]:
            try:
                seconds = self._search(name, peers[name], accurate, max(0.1, 3 * fastest))
            except LeftOut as reason:
                print(f"  Left out {name}: {reason}", file=sys.stderr)
                self._done.add(name)
                continue
            calls[name] = partial(peers[name], TOLERANCES[self._places[name]])
            if seconds > 3 * (fastest := min(fastest, seconds)):
                self._done.add(name)
        return calls

    def _search(self, name: str, call: Tunable, accurate: Accurate, limit: float) -> float:
        """Find the peer's tolerance, and return its seconds there."""
        seconds, last = {}, len(TOLERANCES) - 1

        @cache
        def suffices(place: int) -> bool:
            # A slow call is timed again, in case it was compiling.
            for _ in range(1 if isinstance(call, Exact) else 2):
                started = time.process_time()
                answer = call(TOLERANCES[place])
                seconds[place] = time.process_time() - started
                if seconds[place] <= limit:
                    break
            if not (passes := accurate(answer)) and seconds[place] > limit:
                raise LeftOut(f"not yet accurate after {seconds[place]:.2g} s")
            if not passes and (place == last or isinstance(call, Exact)):
                raise LeftOut("no tolerance makes it accurate")
            return passes

        if isinstance(call, Exact):
            suffices(place := 0)
        elif name in self._places:
            place = next(filter(suffices, range(self._places[name], last + 1)))
            while place and suffices(place - 1):
                place -= 1
        else:
            # From loose to tight, since a tolerance below rounding error can take very long.
            end = next(filter(suffices, [*range(0, last, 4), last]))
            place = bisect_left(range(end), True, max(end - 3, 0), key=suffices)
        if seconds[place] > limit:
            raise LeftOut(f"it takes {seconds[place]:.2g} s")
        self._places[name] = place
        return seconds[place]


class Lasso:
    """An instance with lam = share·lam_max, and a duality gap that owes nothing to the solvers."""

    def __init__(self, A: Any, y: Array, block_size: int = 1, share: float = 0.01) -> None:
        self.A, self.y = A if sparse.issparse(A) else np.asfortranarray(A), y
        self.block_size, self.gap = block_size, GAP if A.dtype == float else SINGLE_PRECISION_GAP
        self._double = self.A.astype(float, copy=False)
        self.lam_max = float(self.norms(A.T @ y).max())
        self.lam = share * self.lam_max
        # The peers divide the squared residual by m.
        self.alpha = self.lam / len(y)

    @classmethod
    def gaussian(cls, rng: Rng, block_size: int = 1, dtype: type = float, **sizes: Any) -> "Lasso":
        problem = gaussian(rng, block_size=block_size, columns="unit", noise=0.01, **sizes)
        return cls(problem.A.astype(dtype, copy=False), problem.y.astype(dtype), block_size)

    def norms(self, X: Array) -> Array:
        return np.linalg.norm(X.reshape(len(X) // self.block_size, -1), axis=1)

    def accurate(self, x: Any) -> bool:
        A, y = self._double, self.y.astype(float)
        x = as_dense(x).reshape(-1, *y.shape[1:]).astype(float)
        r = y - A @ x
        primal = np.vdot(r, r) / 2 + self.lam * self.norms(x).sum()
        dual_point = r * min(1, self.lam / self.norms(A.T @ r).max())
        dual = np.vdot(y, dual_point) - np.vdot(dual_point, dual_point) / 2
        return bool(primal - dual <= self.gap * primal)

    def solve(self, method: str) -> sparsebench.Result:
        options = {"lam": self.lam, "block_size": self.block_size, "tol": self.gap}
        return sparsebench.solve(self.A, self.y, method, **options)

    def ours(self, method: str) -> Call:
        return lambda: self.solve(method).x

    def estimator(self, model: Callable[..., Any], **options: Any) -> Tunable:
        # In single precision, a peer may never meet its tolerance, and then needs a limit.
        limit = MANY if self.A.dtype == float else 50
        made = partial(model, alpha=self.alpha, fit_intercept=False, max_iter=limit, **options)
        return lambda tol: made(tol=tol).fit(self.A, self.y).coef_.T

    def adelie(self, lams: Array) -> dict[str, Tunable]:
        """Its answers at these values, as columns. It is left out if it is not installed."""
        starts = np.arange(0, self.A.shape[1], self.block_size)
        options = {"groups": starts, "penalty": np.ones(len(starts), self.A.dtype)}
        options |= {"intercept": False, "early_exit": False, "progress_bar": False}
        family = "gaussian" if self.y.ndim == 1 else "multigaussian"

        def answers(tol: float) -> Any:
            A = adelie.matrix.sparse(self.A) if sparse.issparse(self.A) else self.A
            glm = getattr(adelie.glm, family)(self.y)
            return adelie.grpnet(A, glm, lmda_path=lams / self.y.size, tol=tol, **options).betas.T

        return {ADELIE: answers} if adelie else {}

    def peers(self) -> dict[str, Tunable]:
        """Every peer that takes this instance."""
        A, y, (m, n) = self.A, self.y, self.A.shape
        if self.block_size > 1:
            peers = {
                CELER: self.estimator(celer.GroupLasso, groups=self.block_size),
                SKGLM: self.estimator(skglm.GroupLasso, groups=self.block_size),
            }
        elif y.ndim > 1:
            peers = {
                # Its estimator fails with scikit-learn 1.9.
                CELER: lambda tol: mtl_path(A, y, alphas=[self.alpha], tol=tol)[1][:, :, 0].T,
                SKLEARN: self.estimator(linear_model.MultiTaskLasso, copy_X=False),
                SKGLM: self.estimator(skglm.MultiTaskLasso),
            }
        else:
            lasso = partial(linear_model.Lasso, copy_X=False)
            peers = {SKLEARN: self.estimator(lasso), CELER: self.estimator(celer.Lasso)}
            peers[SKGLM] = self.estimator(skglm.Lasso)
            if m > n:
                peers[SKLEARN_GRAM] = self.estimator(lasso, precompute=True)
            if not sparse.issparse(A):
                peers |= self.lars_peers()
        # adelie is made for paths, and gets to a small lam sooner along one.
        for name, path in self.adelie(np.geomspace(self.lam_max, self.lam, 20)).items():
            peers[name] = partial(lambda path, tol: path(tol)[:, -1], path)
        return peers

    def lars_peers(self) -> dict[str, Tunable]:
        """The exact methods, which have no tolerance."""
        A, y, Y = self.A, self.y, np.asfortranarray(self.y[:, None])
        options = {"alpha_min": self.alpha, "method": "lasso", "max_iter": MANY}
        return {
            SPAMS: Exact(lambda: spams.lasso(Y, A, lambda1=self.lam, numThreads=1)),
            SKLEARN_LARS: Exact(
                lambda: linear_model.lars_path(A, y, return_path=False, **options)[2]
            ),
        }

    def race(self, field: Field, method: str, peers: dict[str, Tunable]) -> Race:
        ran = self.solve(method).info.get("finished_by", method)
        return Race(self.ours(method), field.enter(peers, self.accurate), self.accurate, ran)


def homotopy(field: Field, rng: Rng, **sizes: int) -> Race:
    case = Lasso.gaussian(rng, **sizes)
    return case.race(field, "homotopy", case.lars_peers())


def descent(field: Field, rng: Rng, **sizes: Any) -> Race:
    case = Lasso.gaussian(rng, **sizes)
    return case.race(field, "coordinate_descent", case.peers())


def sparse_lasso(rng: Rng, m: int = 10_000, n: int = 100_000, k: int = 500) -> Lasso:
    each = 30
    rows = rng.integers(m, size=n * each, dtype=np.int32)
    starts = np.arange(0, n * each + 1, each, dtype=np.int32)
    A = sparse.csc_matrix((rng.standard_normal(n * each) / each**0.5, rows, starts), (m, n))
    A.sum_duplicates()
    y = A[:, rng.choice(n, k, replace=False)] @ rng.standard_normal(k)
    return Lasso(A, y + 0.01 * rng.standard_normal(m))


def sparse_descent(field: Field, rng: Rng, **sizes: int) -> Race:
    case = sparse_lasso(rng, **sizes)
    return case.race(field, "coordinate_descent", case.peers())


def on_faces(field: Field, rng: Rng, share: float) -> Race:
    problem = faces(rng, trial=int(rng.integers(120)))
    case = Lasso(problem.A.data, problem.y, share=share)
    # The exact methods go first, so that no time is spent on the peers that crawl here.
    return case.race(field, "coordinate_descent", case.lars_peers() | case.peers())


def between_knots(A: Array, y: Array, knots: Array, lams: Array) -> Array:
    """The answers at these values of lam, from those at the knots of the path, as columns."""
    knots = knots[:, : np.flatnonzero(knots.any(axis=0))[-1] + 1]  # SPAMS pads them with zeros
    used = np.flatnonzero(knots.any(axis=1))
    # The correlation of a column that stays active is lam.
    column = A[:, used[np.abs(knots[used, 1:]).min(axis=1).argmax()]]
    at = np.abs(column @ y - (column @ A)[used] @ knots[used])
    places = np.interp(-lams, -at, np.arange(len(at)))
    before = np.minimum(places.astype(int), len(at) - 2)
    X, low, high = (
        np.zeros((len(knots), len(lams))),
        knots[used][:, before],
        knots[used][:, before + 1],
    )
    X[used] = low + (places - before) * (high - low)
    return X


def path_race(field: Field, case: Lasso) -> Race:
    """A hundred values, from lam_max down to the instance's lam."""
    A, y, size, lams = case.A, case.y, case.block_size, np.geomspace(case.lam_max, case.lam, 100)
    alphas, peers = lams / len(y), case.adelie(lams)

    def accurate(xs: Any) -> bool:
        xs = as_dense(xs)
        return xs.shape[1] == len(lams) and bool(gaps(A, y[:, None], xs, lams, size).max() <= GAP)

    def by_celer(tol: float) -> Array:
        problem = {"pb": "grouplasso", "groups": size} if size > 1 else {"pb": "lasso"}
        return celer_path(A, y, alphas=alphas, tol=tol, prune=True, max_iter=100, **problem)[1]

    def by_skglm(tol: float) -> Array:
        options = {"fit_intercept": False, "tol": tol, "max_iter": 1000}
        if size == 1:
            return skglm.Lasso(**options).path(A, y, alphas)[1]
        model = skglm.GroupLasso(size, warm_start=True, **options)
        return np.column_stack([model.set_params(alpha=a).fit(A, y).coef_.copy() for a in alphas])

    def by_sklearn(tol: float) -> Array:
        return linear_model.lasso_path(A, y, alphas=alphas, tol=tol, max_iter=MANY, copy_X=False)[1]

    def by_spams() -> Array:
        options = {"lambda1": case.lam, "return_reg_path": True, "numThreads": 1}
        options["max_length_path"] = 2 * len(y)
        return between_knots(
            A, y, spams.lasso(np.asfortranarray(y[:, None]), A, **options)[1], lams
        )

    def by_lars() -> Array:
        options = {"alpha_min": case.alpha, "method": "lasso", "max_iter": MANY}
        return between_knots(A, y, linear_model.lars_path(A, y, **options)[2], lams)

    peers |= {CELER: by_celer, SKGLM: by_skglm}
    if size == 1:
        peers = {SPAMS: Exact(by_spams), SKLEARN_LARS: Exact(by_lars), SKLEARN: by_sklearn} | peers
    ours = partial(sparsebench.path, A, y, lams, block_size=size)
    return Race(lambda: ours().xs.T, field.enter(peers, accurate), accurate, ours().method)


def whole_path(field: Field, rng: Rng, **sizes: Any) -> Race:
    return path_race(field, Lasso.gaussian(rng, **sizes))


def correlated_groups(rng: Rng, m: int, n: int, k: int, block_size: int) -> Lasso:
    """Unit columns, which have a correlation of 0.8 with the others of their group."""
    shared = rng.standard_normal((m, n // block_size)).repeat(block_size, axis=1)
    A = 0.8**0.5 * shared + 0.2**0.5 * rng.standard_normal((m, n))
    A /= np.linalg.norm(A, axis=0)
    x = rng.standard_normal(n) * (rng.permutation(n // block_size) < k).repeat(block_size)
    return Lasso(A, A @ x + 0.01 * rng.standard_normal(m), block_size)


def correlated_path(field: Field, rng: Rng, **sizes: int) -> Race:
    return path_race(field, correlated_groups(rng, **sizes))


def concave(field: Field, rng: Rng, share: float = 0.05, gamma: float = 3.0, **sizes: int) -> Race:
    """Both must be stationary, and ours must have an objective as low as the peer's."""
    case = Lasso.gaussian(rng, **sizes)
    case = Lasso(case.A, case.y, share=share)
    A, y, lam = case.A, case.y, case.lam
    # Its squared residual is over m, and so its penalty must be.
    theirs = case.estimator(skglm.MCPRegression, gamma=gamma * len(y))

    def objective(x: Array) -> float:
        t = np.minimum(np.abs(x), gamma * lam)
        return float(np.sum((y - A @ x) ** 2) / 2 + np.sum(lam * t - t * t / (2 * gamma)))

    def accurate(x: Array) -> bool:
        pulls, slopes = A.T @ (y - A @ x), np.maximum(lam - np.abs(x) / gamma, 0)
        misses = np.where(x == 0, np.abs(pulls) - lam, np.abs(pulls - np.sign(x) * slopes))
        return bool(misses.max() <= GAP * lam and objective(x) <= (1 + GAP) * reached)

    reached = objective(theirs(1e-12))
    ours = partial(sparsebench.solve, A, y, "mcp", lam=lam, gamma=gamma, tol=GAP)
    return Race(lambda: ours().x, field.enter({SKGLM: theirs}, accurate), accurate, "mcp")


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
        {SPAMS: lambda: spams.lasso(Y, A, lambda1=lam, numThreads=1)},
        lambda X: bool(gaps(A, Y, as_dense(X), lam).max() <= GAP),
        "homotopy",
    )


def row(work: str, build: Callable[..., Race], aim: float, **sizes: Any) -> tuple[str, Any, float]:
    return work, partial(build, Field(), **sizes), aim


# The work, how to build it, and the least speed that we aim at against the fastest of its peers.
RACES: list[tuple[str, Callable[[Rng], Race], float]] = [
    row("Lasso by LARS, 100×256, k = 20", homotopy, 1.2, m=100, n=256, k=20),
    row("Lasso by LARS, 800×2000, k = 200", homotopy, 4, m=800, n=2000, k=200),
    row("Lasso, 800×2000, k = 200", descent, 1.5, m=800, n=2000, k=200),
    row(
        "Lasso, float32: 2000×8000, k = 200", descent, 1.2, m=2000, n=8000, k=200, dtype=np.float32
    ),
    row("Lasso, tall: 20,000×200, k = 20", descent, 1.5, m=20_000, n=200, k=20),
    row("Lasso, tall: 6000×400, full support", descent, 1.2, m=6000, n=400, k=400),
    row("Lasso, sparse: 10,000×100,000, k = 500", sparse_descent, 1.5),
    row("Lasso, 1200×280 faces, lam = 0.01·λ_max", on_faces, 1.5, share=0.01),
    row("Lasso, 1200×280 faces, lam = 0.001·λ_max", on_faces, 1.5, share=0.001),
    row("Group Lasso, 100×200, L = 40, k = 10", descent, 1.5, m=100, n=200, k=10, L=40),
    row("Group Lasso, 25×90, blocks of 3, k = 3", descent, 5, m=25, n=90, k=3, block_size=3),
    row("Lasso path, 100×256, k = 20", whole_path, 2, m=100, n=256, k=20),
    row("Lasso path, 800×2000, k = 100", whole_path, 2, m=800, n=2000, k=100),
    row(
        "Group Lasso path, 400×4000, groups of 10, k = 10",
        whole_path,
        1.5,
        m=400,
        n=4000,
        k=10,
        block_size=10,
    ),
    row(
        "Group Lasso path, 1000×600, correlated groups of 6, k = 20",
        correlated_path,
        1.5,
        m=1000,
        n=600,
        k=20,
        block_size=6,
    ),
    row(
        "MCP, a concave Lasso: 500×3000, k = 50, lam = 0.05·λ_max",
        concave,
        1.5,
        m=500,
        n=3000,
        k=50,
    ),
    ("Lasso by solve_each, 64×256, k = 8, 10,000 signals", sparse_coding, 1),
]
