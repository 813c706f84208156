"""`solve(A, y)` on noisy and on coherent data, against least squares on the true support."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import eye_array, random_array
from scipy.sparse.linalg import aslinearoperator

from sparsebench import ConvergenceWarning, solve, solve_each
from sparsebench.problems.correlated_gaussian import correlated_gaussian
from sparsebench.problems.deconvolution import deconvolution
from sparsebench.problems.gaussian import gaussian

wide = partial(gaussian, m=48, n=144, columns="unit")
coherent = partial(correlated_gaussian, m=48, n=144, columns="unit", correlation=0.9)


def draws(generator, trials=8):
    return [generator(np.random.default_rng(seed)) for seed in range(trials)]


def decibels(answers, problems):
    pairs = zip(answers, problems, strict=True)
    return np.median(
        [20 * np.log10(np.linalg.norm(x - p.x) / np.linalg.norm(p.x)) for x, p in pairs]
    )


def oracle(problem):
    x, support = np.zeros_like(problem.x), np.flatnonzero(problem.x)
    x[support] = np.linalg.lstsq(problem.A[:, support], problem.y)[0]
    return x


def positive(rng):
    problem = wide(rng, k=4, amplitudes="sign", snr=20)
    x = abs(problem.x)
    return replace(problem, x=x, y=problem.y + problem.A @ (x - problem.x))


# An exact fit of these data is 8 dB or more from the oracle, and over 200 dB on the blur.
@pytest.mark.parametrize(
    ("generator", "options", "trials"),
    [
        pytest.param(partial(wide, k=8, snr=20), {}, 8, id="wide"),
        pytest.param(partial(coherent, k=4, snr=30), {}, 8, id="coherent"),
        pytest.param(partial(wide, m=200, n=50, k=5, snr=20), {}, 8, id="tall"),
        pytest.param(partial(wide, m=64, n=64, k=6, snr=20), {}, 4, id="square"),
        pytest.param(partial(deconvolution, n=96, pulse="gaussian"), {}, 4, id="blur"),
        pytest.param(partial(wide, m=24, n=48, k=3, snr=20, complex=True), {}, 3, id="complex"),
        pytest.param(partial(wide, k=4, block_size=4, snr=20), {"block_size": 4}, 3, id="block"),
        pytest.param(positive, {"nonnegative": True}, 4, id="nonnegative"),
    ],
)
def test_noise_is_estimated_and_not_fitted(generator, options, trials):
    problems = draws(generator, trials)
    results = [solve(p.A, p.y, **options) for p in problems]
    assert all(r.status == "converged" and "noise" in r.info["handed_over"] for r in results)
    assert (
        decibels([r.x for r in results], problems) < decibels(map(oracle, problems), problems) + 3
    )


def test_more_rows_than_basis_pursuit_recovers_are_found_exactly():
    problems = draws(partial(wide, k=26, L=4), 3)
    assert decibels([solve(p.A, p.y).x for p in problems], problems) < -100


def test_each_of_many_signals_is_judged_for_noise():
    problem = wide(np.random.default_rng(0), k=8, snr=20)
    many = solve_each(problem.A, np.column_stack([problem.y, problem.A @ problem.x]))
    assert many.info["finished_by"] == ["sbl", "homotopy"]
    np.testing.assert_allclose(many.x.T, [solve(problem.A, problem.y).x, problem.x], atol=1e-8)


def test_sigma_zero_fits_noisy_data_exactly():
    problem = wide(np.random.default_rng(0), k=8, snr=20)
    result = solve(problem.A, problem.y, sigma=0)
    assert np.linalg.norm(problem.A @ result.x - problem.y) < 1e-5 * np.linalg.norm(problem.y)


def test_k_costs_no_recovery_on_coherent_columns():
    problems = draws(partial(coherent, k=9))

    def recovered(*method, **options):
        return {
            i
            for i, p in enumerate(problems)
            if np.allclose(solve(p.A, p.y, *method, **options).x, p.x, atol=1e-4)
        }

    assert recovered("omp", k=9) < recovered() <= recovered(k=9)


def test_sigma_is_reached_on_smooth_spectra_where_spgl1_crawls():
    rng = np.random.default_rng(0)
    peaks = np.exp(-(np.subtract.outer(np.linspace(0, 1, 12), np.linspace(0, 1, 80)) ** 2) / 0.05)
    A = rng.standard_normal((20, 12)) @ peaks + 1e-4 * rng.standard_normal((20, 80))
    y = A[:, 30] - A[:, 34] + 0.01 * rng.standard_normal(20)
    result = solve(A, y, sigma=0.01)
    residual = y - A @ result.x
    assert result.status == "converged" and "spgl1" in result.info["handed_over"]
    assert np.linalg.norm(residual) == pytest.approx(0.01, rel=1e-3)

    def lasso(log_lam):
        return solve(A, y, "homotopy", lam=np.exp(log_lam)).x

    # The Lasso's answer with that residual has the least ℓ1 norm.
    root = brentq(lambda log_lam: np.linalg.norm(y - A @ lasso(log_lam)) - 0.01, -15, 0, xtol=1e-6)
    assert abs(result.x).sum() == pytest.approx(abs(lasso(root)).sum(), rel=1e-4)


def test_a_huge_operator_warns_and_names_the_options_to_give():
    rng = np.random.default_rng(0)
    scattered = random_array((1000, 1000), density=0.002, random_state=rng)
    A = aslinearoperator(eye_array(1000) + 0.1 * scattered)
    y = A @ np.eye(1, 1000)[0] + 0.01 * rng.standard_normal(1000)
    with pytest.warns(ConvergenceWarning, match="may fit the noise. Give sigma .* lam or k"):
        solve(A, y)
