"""Figures that the authors' own code gave on the same instances; see docs/baselines.md."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sparsebench
from sparsebench import solve
from sparsebench.problems.block_correlated import block_correlated
from sparsebench.problems.gaussian import gaussian


def errors(method, trials, options, **problem):
    found = []
    for seed in range(trials):
        drawn = gaussian(np.random.default_rng(seed), m=48, n=144, columns="unit", **problem)
        x = solve(drawn.A, drawn.y, method, **options).x
        found.append(np.linalg.norm(x - drawn.x) / np.linalg.norm(drawn.x))
    return np.array(found)


@pytest.mark.parametrize(
    ("method", "options", "k", "trials", "recovered", "decibels"),
    [
        ("sp", {"k": 14}, 14, 50, 42, -23.9),  # Dai's CSRec_SP
        ("htp", {"k": 14}, 14, 50, 37, -24.8),  # Foucart's HTP
        ("niht", {"k": 14}, 14, 50, 21, -24.5),  # Blumensath's hard_l0_Mterm
        ("sl0", {"decrease": 0.5}, 16, 50, 3, -18.5),  # Babaie-Zadeh and Mohimani's SL0
        ("sl0", {}, 20, 30, 19, -16.7),  # the same, with σ falling by 0.9
    ],
)
def test_a_solver_is_level_with_its_authors_code(method, options, k, trials, recovered, decibels):
    assert (errors(method, trials, options, k=k) < 0.01).sum() == pytest.approx(recovered, abs=2)
    noisy = errors(method, trials, options | ({"k": 8} if "k" in options else {}), k=8, snr=20)
    assert np.median(20 * np.log10(noisy)) == pytest.approx(decibels, abs=0.3)


@pytest.mark.parametrize(
    ("method", "k", "recovered"),
    [("sbl", 20, 24), ("amp", 14, 18), ("vamp", 16, 29)],  # Zhang's EMSBL, D-AMP's AMP, GAMPmatlab
)
def test_a_solver_without_k_recovers_as_often_as_its_authors_code(method, k, recovered):
    assert (errors(method, 30, {"max_iter": 1000}, k=k) < 0.01).sum() >= recovered - 2


@pytest.mark.parametrize("method", ["sbl", "covariance_ml"])
def test_the_learned_noise_does_not_collapse(method):
    # Zhang's TMSBL, told the class of the SNR.
    assert np.median(20 * np.log10(errors(method, 20, {"max_iter": 1000}, k=8, snr=20))) < -24.5


def test_bsbl_is_level_with_its_authors_code_under_noise():
    found = []
    for seed in range(10):
        drawn = block_correlated(np.random.default_rng(seed), m=64, n=160, k=5, snr=15)
        x = solve(drawn.A, drawn.y, "bsbl", block_size=4).x
        found.append(np.linalg.norm(x - drawn.x) / np.linalg.norm(drawn.x))
    assert np.median(20 * np.log10(found)) < -16.8 + 1  # Zhang's BSBL_BO


def test_tmsbl_recovers_correlated_signals_as_its_authors_code_does():
    for seed in range(6):  # Zhang's TMSBL recovers them all
        drawn = gaussian(np.random.default_rng(seed), m=48, n=144, columns="unit", k=28, L=4)
        X = drawn.x.copy()
        for j in range(1, 4):
            X[:, j] = 0.95 * X[:, j - 1] + np.sqrt(1 - 0.95**2) * X[:, j]
        np.testing.assert_allclose(solve(drawn.A, drawn.A @ X, "tmsbl").x, X, atol=1e-4)


def test_the_manual_says_what_every_solver_was_checked_against():
    page = (Path(__file__).parents[2] / "docs/baselines.md").read_text(encoding="utf-8")
    assert not [name for name in sparsebench.solvers.__all__ if f"`{name}`" not in page]


@pytest.fixture(scope="module")
def lorenz():
    """A quadratic library, central differences of the states, and the true coefficients."""

    def library(x, y, z):
        return np.stack([1 + 0 * x, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z], axis=-1)

    terms = np.zeros((10, 3))
    terms[[1, 2, 1, 2, 6, 3, 5], [0, 0, 1, 1, 1, 2, 2]] = -10, 10, 28, -1, -1, -8 / 3, 1
    times = np.arange(0, 4, 0.004)
    states = solve_ivp(
        lambda _, state: library(*state) @ terms, (0, 4), [-8, 8, 27], "DOP853", times, rtol=1e-9
    ).y.T
    return library(*states.T)[1:-1], np.gradient(states, times, axis=0)[1:-1], terms


def test_stlsq_finds_the_seven_terms_of_the_lorenz_system_from_finite_differences(lorenz):
    A, Y, terms = lorenz
    X = solve(A, Y, "stlsq").x
    assert np.array_equal(X != 0, terms != 0)
    np.testing.assert_allclose(X, terms, rtol=0.02)
    for j, k in enumerate([2, 3, 2]):
        np.testing.assert_allclose(solve(A, Y[:, j], "stlsq", k=k).x, X[:, j])
    shared = solve(A, Y, "stlsq", joint=True, threshold=0.5).x
    assert np.array_equal(shared.all(axis=1), terms.any(axis=1))


def test_stlsq_names_a_threshold_that_leaves_nothing(lorenz):
    A, Y, _ = lorenz
    with pytest.warns(sparsebench.ConvergenceWarning, match="below threshold=0.1"):
        assert not solve(A, 1e-4 * Y, "stlsq").x.any()
    with pytest.raises(ValueError, match="give one of them"):
        solve(A, Y, "stlsq", k=2, threshold=0.1)


def test_auto_given_k_finds_the_terms_of_the_lorenz_system_from_exact_derivatives(lorenz):
    A, _, terms = lorenz
    for x in terms.T:
        np.testing.assert_allclose(solve(A, A @ x, k=np.count_nonzero(x)).x, x, atol=1e-6)
