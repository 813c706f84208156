"""AMP, the Donoho–Tanner curve, and phase transitions from the trials to the table."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import sparsebench
from sparsebench.analysis.phase import half_point, near_boundary, transition
from sparsebench.problems.gaussian import gaussian
from sparsebench.problems.undersampled import undersampled
from sparsebench.theory.phase_transition import donoho_tanner, minimax_threshold


@pytest.mark.parametrize("delta", [0.02, 0.2, 0.5, 0.8, 0.98])
def test_the_curve_is_where_m_meets_the_statistical_dimension(delta):
    share = delta * donoho_tanner(delta)

    def dimension(z):
        outside = 2 * stats.norm.expect(lambda u: (u - z) ** 2, lb=z)
        return share * (1 + z**2) + (1 - share) * outside

    least = minimize_scalar(dimension, bounds=(0, 5))
    assert least.fun == pytest.approx(delta, rel=1e-6)
    assert least.x == pytest.approx(minimax_threshold(delta), abs=1e-4)


def test_amp_matches_a_plain_transcription_at_one_sweep_an_iteration():
    problem = undersampled(np.random.default_rng(0), n=400, delta=0.5, rho=0.2)
    A, y, seen = problem.A, problem.y, []
    result = sparsebench.solve(A, y, "amp", threshold=1.2, callback=seen.append)
    x, z = np.zeros(400), y
    for ours in seen:
        u = x + A.T @ z
        x = np.sign(u) * np.maximum(abs(u) - 1.2 * np.sqrt(np.mean(z**2)), 0)
        z = y - A @ x + z * np.mean(x != 0) / 0.5
        assert np.allclose(ours, x, atol=1e-10)
    assert np.allclose(result.x, problem.x, atol=1e-4)
    assert result.cost == 2 * 200 * len(seen)


def test_amp_on_noisy_data_solves_a_lasso():
    problem = gaussian(np.random.default_rng(0), m=200, n=400, k=20, columns="unit", noise=0.05)
    result = sparsebench.solve(problem.A, problem.y, "amp", threshold=1.5)
    correlation, support = problem.A.T @ (problem.y - problem.A @ result.x), result.x != 0
    assert result.status == "converged"
    assert np.allclose(
        correlation[support] / abs(correlation).max(), np.sign(result.x[support]), 1e-4
    )


def test_amp_reports_divergence_on_correlated_columns():
    rng = np.random.default_rng(0)
    A = 1 + rng.standard_normal((50, 100))
    assert sparsebench.solve(A, A[:, :3].sum(axis=1), "amp").status == "diverged"


def test_the_half_point_is_that_of_logistic_regression():
    rho, wins, trials = (
        np.arange(1, 7) / 10,
        np.array([3, 29, 22, 9, 1, 0]),
        np.array([3, 30, 30, 30, 30, 3]),
    )
    model = LogisticRegression(C=1e12, tol=1e-10)
    model.fit(np.tile(rho, 2)[:, None], np.repeat([1, 0], 6), np.append(wins, trials - wins))
    wanted = -model.intercept_[0] / model.coef_[0, 0]
    assert half_point(rho, wins, trials)[0] == pytest.approx(wanted, abs=5e-4)


def test_the_interval_covers_under_adaptive_spending():
    rng, rho = np.random.default_rng(0), np.arange(1, 10) / 20
    chance, covered = expit((0.27 - rho) / 0.03), []
    for _ in range(150):
        first = rng.binomial(3, chance)
        further = 27 * near_boundary(first / 3)
        _, low, high = half_point(rho, first + rng.binomial(further, chance), 3 + further)
        covered.append(low <= 0.27 <= high)
    assert 0.89 <= np.mean(covered) < 1


def test_a_clean_step_has_an_interval_and_no_step_has_no_fit():
    rho, trials = np.array([0.1, 0.2, 0.3, 0.4]), np.full(4, 20)
    step = half_point(rho, np.array([20, 20, 0, 0]), trials)
    assert step == pytest.approx((0.25, 0.2, 0.3), abs=1e-3)
    for wins in (0 * trials, trials):
        assert np.isnan(half_point(rho, wins, trials)[0])
    assert np.isnan(half_point(rho[:1], np.array([10]), trials[:1])).all()


@pytest.mark.parametrize(
    ("rates", "near"),
    [
        ([1, 1, 1, 1, 0, 0, 0, 0], [2, 3, 4, 5]),
        ([0, 0, 0, 1, 1, 1, 1, 1], [1, 2, 3, 4]),
        ([1, 1, 0, 0, 0, 0, 0.3, 0], [0, 1, 2, 3, 6]),
        ([1, 1, 1, 1, 1], [3, 4]),
        ([0, 0, 0, 0, 0], [0, 1]),
    ],
)
def test_cells_near_the_boundary(rates, near):
    assert np.flatnonzero(near_boundary(np.array(rates))).tolist() == near


def test_basis_pursuit_follows_the_theory():
    rng, rows = np.random.default_rng(0), []
    for delta, rho in [(0.2, r / 10) for r in range(1, 5)] + [(0.6, r / 10) for r in range(3, 7)]:
        for _ in range(10):
            problem = undersampled(rng, n=200, delta=delta, rho=rho)
            x = sparsebench.solve(problem.A, problem.y, "basis_pursuit").x
            rows.append((delta, rho, np.allclose(x, problem.x, atol=1e-6)))
    fit = transition(pd.DataFrame(rows, columns=["delta", "rho", "success"]))
    assert fit["rho"].tolist() == pytest.approx([donoho_tanner(0.2), donoho_tanner(0.6)], abs=0.05)


def test_a_refined_run_does_not_depend_on_what_was_stored(tmp_path):
    def run(store, *overrides):
        common = ["solver=[amp]", "problem.n=40", "problem.delta=0.5", "trials=6", "n_jobs=1"]
        folders = [f"store_dir={tmp_path / store}", f"output_dir={tmp_path / 'out'}"]
        sparsebench.run("phase_transition", *common, *folders, *overrides)
        return pd.read_parquet(tmp_path / "out/trials.parquet")[["rho", "trial", "success"]]

    fresh = run("fresh")
    first = fresh[fresh["trial"] < 3].groupby("rho")["success"].mean().to_numpy()
    counts = fresh.groupby("rho").size().to_numpy()
    assert counts.tolist() == np.where(near_boundary(first), 6, 3).tolist()
    assert set(counts) == {3, 6}
    assert (
        f"{transition(fresh.assign(delta=0.5))['rho'][0]:.3f}"
        in (tmp_path / "out/transition.md").read_text()
    )
    assert (tmp_path / "out/transition.png").exists()

    assert len(run("full", "refine=null", "figures.transition=null")) == 19 * 6
    pd.testing.assert_frame_equal(run("full", "figures.transition=null"), fresh)
