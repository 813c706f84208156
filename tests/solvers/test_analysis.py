"""`analysis=D`: both solvers against Clarabel, and the option in the rest of the library."""

from types import SimpleNamespace

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import sparsebench
from sparsebench import ConvergenceWarning, Problem, TotalVariation, solve, solvers
from sparsebench.solvers.analysis._problem import AnalysisProblem
from tests.solvers.analysis_cases import Case, case, gradients, optimum

both = pytest.mark.parametrize("name", ["admm", "primal_dual"])


def assert_optimal(problem, result, x=None):
    x = result.x if x is None else x
    assert result.status == "converged"
    assert problem.objective(x) == pytest.approx(problem.objective(optimum(problem)), rel=1e-5)
    if "lam" not in problem.options:
        allowed = problem.options.get("sigma", 0) + 1e-5 * np.linalg.norm(problem.y)
        assert np.linalg.norm(problem.y - problem.A @ x) <= allowed
    assert not problem.options.get("nonnegative") or x.min() >= 0


@both
@pytest.mark.parametrize(
    "kind",
    [
        ("gaussian", "isotropic", "lam"),
        ("gaussian", "anisotropic", "sigma"),
        ("gaussian", "fused", "exact nonnegative"),
        ("gaussian", "unequal rows", "lam"),
        ("complex", "isotropic", "sigma"),
        ("complex", "frame", "lam"),
        ("identity", "trend", "lam"),
        ("blur", "isotropic", "lam nonnegative"),
        ("rank 8", "isotropic", "lam"),
        ("rank 8", "fused", "exact"),
        ("unequal columns", "isotropic", "lam"),
    ],
    ids="-".join,
)
def test_it_finds_clarabels_optimum(name, kind):
    A, y, D, _, options = problem = case(*kind)
    assert_optimal(problem, solve(A, y, name, analysis=D, **options))


@both
@pytest.mark.parametrize("goal", ["lam", "sigma"])
def test_the_units_of_the_operators_change_no_step(name, goal):
    A, y, D, _, options = case("gaussian", "fused", goal)
    plain = solve(A, y, name, analysis=D, max_iter=30, **options)
    a, b, d = 2.0**20, 2.0**-10, 2.0**-25
    scaled = {"lam": 0.1 * a * b / d} if goal == "lam" else {"sigma": b * options["sigma"]}
    other = solve(a * A, b * y, name, analysis=d * D, max_iter=30, **scaled)
    assert_allclose(other.x * a / b, plain.x, atol=1e-7)


@both
@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
def test_a_and_d_may_be_sparse_or_operators(name, form):
    A, y, D, _, options = problem = case("gaussian", "fused", "lam")
    assert_optimal(problem, solve(form(A), y, name, analysis=form(D), **options))


@both
def test_a_complex_d_leaves_real_data_a_real_x(name):
    A, y, *_ = case("gaussian", "fused", "lam")
    D = np.fft.fft(np.eye(36), norm="ortho")
    groups = [np.array([row.real, row.imag]) for row in D]
    result = solve(A, y, name, lam=0.1, analysis=D)
    assert result.x.dtype == float
    assert_optimal(Case(A, y, D, groups, {"lam": 0.1}), result)


def test_several_signals_share_their_edges():
    A, y, D, _, options = case("gaussian", "isotropic", "lam")
    Y = np.column_stack([y, np.roll(y, 1)])
    groups = [np.kron(rows, np.eye(2)) for rows in gradients((4, 9))]
    result = solve(aslinearoperator(A), Y, analysis=D, **options)
    joined = Case(np.kron(A, np.eye(2)), Y.ravel(), D, groups, options)
    assert_optimal(joined, result, result.x.ravel())


@both
def test_a_huge_lam_or_sigma_leaves_a_constant(name):
    A, y, D, *_ = case("gaussian", "isotropic", "lam")
    level, misfit = np.linalg.lstsq(A.sum(axis=1)[:, None], y)[:2]
    result = solve(A, y, name, analysis=D, lam=1e4)
    assert result.status == "converged"
    assert_allclose(result.x, level[0], rtol=1e-4)
    result = solve(A, y, name, analysis=D, sigma=1.001 * misfit[0] ** 0.5)
    assert result.status == "converged" and np.ptp(result.x) < 1e-6


@both
def test_a_fit_that_no_x_meets_is_not_called_converged(name):
    A, y = np.vstack([np.eye(4)] * 2), np.arange(8.0)
    with pytest.warns(ConvergenceWarning, match="no x has a residual below 5.657"):
        result = solve(A, y, name, analysis=TotalVariation(4), sigma=1)
    assert result.status == "stalled" and result.info["infeasible"]


@both
@pytest.mark.parametrize("goal", ["lam", "sigma"])
def test_the_exit_check_overrules_an_early_stop(name, goal, monkeypatch):
    def hasty(self, X, R, Q, P):
        self.run.multipliers = Q, P
        return (X, "converged") if self.run.iterations == 15 else None

    monkeypatch.setattr(AnalysisProblem, "verdict", hasty)
    A, y, D, _, options = case("gaussian", "isotropic", goal)
    with pytest.warns(ConvergenceWarning, match="optimality conditions"):
        assert solve(A, y, name, analysis=D, **options).status == "stalled"


@both
def test_a_start_is_used_and_a_budget_is_kept(name):
    A, y, D, _, options = problem = case("blur", "isotropic", "lam")
    best, A = optimum(problem), aslinearoperator(A)
    cold, warm = (solve(A, y, name, analysis=D, sweeps=8, x0=x0, **options) for x0 in (None, best))
    assert warm.status == "budget" and 0 < warm.products <= 16 and warm.iterations
    # A start brings no multipliers, so the iterates leave the optimum before they return.
    assert np.linalg.norm(warm.x - best) < 0.75 * np.linalg.norm(cold.x - best)


def test_admm_needs_one_sweep_an_iteration_for_fourier_samples():
    mask = np.random.default_rng(0).random((24, 20)) < 0.3
    mask[0, 0] = True
    fourier = pylops.signalprocessing.FFT2D(mask.shape, norm="ortho")
    A = pylops.Restriction(mask.size, np.flatnonzero(mask), dtype=complex) @ fourier
    image = np.pad(np.ones((12, 10)), ((3, 9), (6, 4))).ravel()
    result = solve(A, A @ image, lam=1e-3, analysis=TotalVariation(mask.shape), max_iter=60)
    assert result.products / 2 < 1.2 * result.iterations
    assert abs(result.x - image).max() < 0.01


def test_a_long_trend_is_filtered_by_a_banded_factor():
    n = 3000
    y = abs(np.linspace(-1, 2, n)) + 0.1 * np.random.default_rng(0).standard_normal(n)
    D = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    result = solve(sparse.eye_array(n), y, lam=100, analysis=D, max_iter=600)
    assert result.status == "converged" and abs(result.x - abs(np.linspace(-1, 2, n))).max() < 0.05


@pytest.mark.parametrize("shape", [(5,), (3, 4), (2, 1, 3)])
def test_total_variation_is_the_forward_differences(shape):
    D, n = TotalVariation(shape), np.prod(shape)
    expected = np.stack(gradients(shape), axis=1).reshape(-1, n)
    for found in (D @ np.eye(n), (D.H @ np.eye(len(expected))).T, D.tosparse().toarray()):
        assert_allclose(found, expected)


def test_a_multiple_or_a_product_of_total_variation_is_still_isotropic():
    A, y, D, _, options = problem = case("gaussian", "isotropic", "lam")
    assert_optimal(problem, solve(A, y, analysis=2 * D, lam=0.05))
    assert_optimal(problem, solve(A, y, analysis=D @ aslinearoperator(np.eye(36)), **options))


def test_x_and_y_keep_the_shapes_that_an_operator_declares():
    image, D = np.random.default_rng(0).random((4, 6)), TotalVariation((4, 6))
    A, seen = pylops.Identity(image.shape), []
    flat = solve(A, image.ravel(), lam=0.1, analysis=D).x
    shaped = solve(A, image, lam=0.1, analysis=D, x0=image, callback=seen.append).x
    assert (flat.shape, shaped.shape, seen[0].shape) == ((24,), (4, 6), (4, 6))
    assert_allclose(shaped.ravel(), flat, atol=1e-4)
    assert solve(A, image, "fista", lam=0.1).x.shape == (4, 6)
    with pytest.raises(ValueError, match=r"y has shape \(6, 4\), but A gives \(4, 6\)"):
        solve(A, image.T, lam=0.1, analysis=D)
    with pytest.raises(ValueError, match=r"analysis is for the shape \(6, 4\)"):
        solve(A, image, lam=0.1, analysis=TotalVariation((6, 4)))


def test_an_operator_may_be_called_on_shaped_arrays_as_in_sigpy():
    class TwoCoils(SimpleNamespace):
        def __call__(self, image):
            return np.stack([image, 1j * image])

    A = TwoCoils(ishape=[3, 2], oshape=[2, 3, 2], H=lambda y: y[0] - 1j * y[1])
    image = np.arange(6.0).reshape(3, 2)
    assert_allclose(solve(A, A(image), analysis=TotalVariation((3, 2))).x, image, atol=1e-4)


def test_auto_picks_admm_and_the_other_solvers_refuse_by_name():
    A, y, D, *_ = case("gaussian", "fused", "lam")
    assert solve(A, y, lam=0.1, analysis=D).info["method"] == "admm"
    for name in set(solvers.__all__) - {"admm", "primal_dual"}:
        with pytest.raises(TypeError, match=f"'analysis' is not supported by {name}; .*admm"):
            solve(A, y, name, analysis=D)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"analysis": np.eye(35)}, "analysis acts on 35 unknowns, but A has 36"),
        ({"analysis": np.full((2, 36), np.nan)}, "analysis holds nan"),
        ({"analysis": "tv"}, "analysis must hold numbers"),
        ({"analysis": LinearOperator((36, 36), np.cumsum, dtype=float)}, "has no adjoint"),
        ({"analysis": LinearOperator((36, 36), np.cumsum, np.cumsum, dtype=float)}, "dot test"),
        ({"k": 3}, "with analysis, give lam or sigma"),
        ({"lam": 1, "debias": True}, "does not go with analysis"),
        ({"lam": 1, "sigma": 1, "method": "primal_dual"}, "different problems"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, words):
    A, y, D, *_ = case("gaussian", "fused", "lam")
    with pytest.raises((TypeError, ValueError), match=words):
        solve(A, y, **{"analysis": D} | options)


def test_a_path_and_cross_validation_take_listed_lams():
    A, y, D, _, _ = problem = case("gaussian", "fused", "lam")
    found = sparsebench.path(A, y, [0.1, 1], analysis=D)
    assert found.method == "admm"
    assert_optimal(problem, SimpleNamespace(x=found.xs[1], status=found.status[1]))
    with pytest.warns(UserWarning, match="edge of the grid"):
        assert sparsebench.cross_validate(A, y, lams=[0.1, 100], folds=2, analysis=D).lam == 0.1
    with pytest.raises(ValueError, match="with analysis, list the values as lams"):
        sparsebench.path(A, y, analysis=D)


@pytest.mark.parametrize(("goal", "ridge"), [("lam", 0), ("sigma", 0), ("lam", 0.5)])
@pytest.mark.parametrize("name", ["primal_dual", "auto"])
def test_a_rows_objective_is_that_of_the_problem_solved(name, goal, ridge):
    from sparsebench.core.run import Budget
    from sparsebench.trials.attempt import Setup, attempt
    from sparsebench.trials.global_streams import GlobalStreams
    from sparsebench.trials.instance import Source

    A, y, D, _, options = problem = case("gaussian", "isotropic", goal)
    source = Source(lambda rng: Problem(A, y, facts={"D": D}), {}, (), 0, 1, 1, GlobalStreams())
    options = options | {"ridge": ridge, "max_iter": 20}
    told = getattr(solvers, name), False, options, {"analysis": "D"}
    setup = Setup(*told, Budget(), entropy=1, trace=False, memory=False, timeout=None, timed=False)
    result, row = attempt(setup, source.draw(0), {})
    expected = problem.objective(result.x) + ridge * result.x @ result.x / 2
    assert row["objective"] == pytest.approx(expected)
