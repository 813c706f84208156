"""The exit check, fed answers that are wrong by a known amount for each goal."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse.linalg import aslinearoperator

from sparsebench.core.options.shared import PENALTY
from sparsebench.core.solver import solver

pytestmark = pytest.mark.filterwarnings("ignore::sparsebench.ConvergenceWarning")
RNG = np.random.default_rng(0)
# With orthonormal columns, every optimum has a closed form.
Q = np.linalg.qr(RNG.standard_normal((12, 8)) + 1j * RNG.standard_normal((12, 8)))[0]
A = np.linalg.qr(RNG.standard_normal((12, 8)))[0]
X = np.array([3, -2, 1.5, 0.2, -0.1, 0, 0, 0])
NOISE = np.linalg.svd(A)[0][:, -1]  # of unit norm, and outside A's range


def judged(goal, answer, matrix, y, own_rule=False, dual=None, **options):
    """The result of a solver that gives this answer and says that it converged."""

    @solver(mmv=True, complex=True, matrix_free=True, solves=goal, takes=PENALTY)
    def claimant(A, Y, run, *, lam=None, sigma=0.0, block_size=1, tol=1e-6):
        run.own_stopping_rule, run.dual = own_rule, dual
        return answer.reshape(8, -1).astype(Y.dtype), "converged"

    return claimant(matrix, y, **options)


def shrunk(V, lam, size=1):
    groups = V.reshape(8 // size, -1)
    norms = np.linalg.norm(groups, axis=1, keepdims=True)
    return (groups * np.maximum(1 - lam / np.maximum(norms, 1e-300), 0)).reshape(V.shape)


WEIGHTS = np.array([0.3, 2, 1, 0.1, 1, 1, 1, 1])
# An unpenalised column reaches a solver only if its sign may bind.
BOUND = {"weights": np.arange(8) != 1, "nonnegative": True}
SIGNALS = np.column_stack([X, np.roll(X, 1)])
LASSOS = {
    "plain": (A, X, {}, shrunk(X, 0.5)),
    "complex": (Q, X * np.exp(1j * np.arange(8)), {}, shrunk(X * np.exp(1j * np.arange(8)), 0.5)),
    "signals": (A, SIGNALS, {}, shrunk(SIGNALS, 0.5)),
    "blocks": (A, X, {"block_size": 2}, shrunk(X, 0.5, 2)),
    "groups": (A, X, {"groups": np.arange(8) // 4}, shrunk(X, 0.5, 4)),
    "weights": (A, X, {"weights": WEIGHTS}, shrunk(X, 0.5 * WEIGHTS[:, None])),
    "nonnegative": (A, X, {"nonnegative": True}, shrunk(np.maximum(X, 0), 0.5)),
    "unpenalised": (A, X, BOUND, shrunk(np.maximum(X, 0), 0.5)),
}


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
@pytest.mark.parametrize("kind", LASSOS)
def test_a_lasso_passes_only_near_its_optimum(kind, form):
    matrix, truth, options, best = LASSOS[kind]

    def result(answer, **more):
        return judged("lasso", answer, form(matrix), matrix @ truth, lam=0.5, **options, **more)

    assert result(best).status == result(best * (1 + 1e-8)).status == "converged"
    for wrong in (0.99 * best, 1.01 * best, best + 1e-3):
        assert result(wrong).status == "stalled" and "duality gap" in result(wrong).info["reason"]
        assert result(wrong, tol=0.02).status == result(wrong, own_rule=True).status == "converged"
    for wrong in (0 * best, 3 * best):
        for own_rule in (False, True):
            assert "no better than" in result(wrong, own_rule=own_rule).info["reason"]


def test_a_solvers_own_dual_point_cannot_certify_a_wrong_answer():
    best = shrunk(X, 0.5)
    for dual in (A @ (X - best), 100 * A @ (X - best), A @ X):
        assert (
            judged("lasso", 0.9 * best, A, A @ X, dual=dual[:, None], lam=0.5).status == "stalled"
        )


def test_zero_passes_only_from_lam_max_up():
    assert judged("lasso", 0 * X, A, A @ X, lam=3.0).status == "converged"
    assert judged("lasso", 0 * X, A, A @ X, lam=2.9).status == "stalled"


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
@pytest.mark.parametrize("goal", ["fit", "lasso"])
@pytest.mark.parametrize(
    ("factor", "noise", "options", "status", "infeasible"),
    [
        (1, 0, {}, "converged", False),
        (1 - 5e-6, 0, {}, "converged", False),
        (1 - 2e-5, 0, {}, "stalled", False),
        (1 - 2e-5, 0, {"tol": 1e-5}, "converged", False),
        (0.9, 0, {"sigma": 0.4}, "converged", False),
        (0.9, 0, {"sigma": 0.38}, "stalled", False),
        (1, 1, {}, "converged", True),
        (1, 1, {"sigma": 0.5}, "converged", True),
        (0.98, 1, {}, "stalled", False),
    ],
)
def test_a_fit_passes_within_its_ball_or_as_the_best_possible(
    factor, noise, options, status, infeasible, goal, form
):
    result = judged(goal, factor * X, form(A), A @ X + noise * NOISE, **options)
    assert (result.status, "infeasible" in result.info) == (status, infeasible)


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
def test_the_best_nonnegative_fit_passes_only_if_signs_were_asked_for(form):
    best = nnls(A, A @ X)[0]
    assert judged("fit", best, form(A), A @ X, nonnegative=True).info == {"infeasible": True}
    assert judged("fit", 0.9 * best, form(A), A @ X, nonnegative=True).status == "stalled"
    assert judged("fit", best, form(A), A @ X).status == "stalled"


@pytest.mark.parametrize(
    ("factor", "status"),
    [
        (0, "converged"),
        (1.99, "converged"),
        (2.01, "stalled"),
        (-0.01, "stalled"),
        (np.nan, "diverged"),
    ],
)
def test_an_approximation_must_fit_no_worse_than_zero(factor, status):
    result = judged("approximation", factor * X, A, A @ X)
    assert result.status == status and np.isfinite(result.x).all()
