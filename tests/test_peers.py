"""The adapters for other packages. Some run only when the `peers` extra is installed."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sparsebench import peers, solvers
from sparsebench.problems.gaussian import gaussian

P = gaussian(np.random.default_rng(0), m=30, n=60, k=4, L=2, amplitudes="sign", noise=0.3)
A, Y = P.A * np.geomspace(0.1, 10, 60), 1e-6 * P.y


def test_spams_omp_is_our_lsmp():
    pytest.importorskip("spams")
    assert_allclose(peers.spams_omp(A, Y[:, 0], k=12).x, solvers.lsmp(A, Y[:, 0], k=12).x)


def test_spams_lasso_means_our_lam():
    pytest.importorskip("spams")
    result = peers.spams_lasso(A, Y[:, 0], lam=2e-6)
    assert result.status == "converged"
    assert_allclose(result.x, solvers.homotopy(A, Y[:, 0], lam=2e-6, tol=0).x, atol=1e-11)


@pytest.mark.parametrize("y", [Y[:, 0], Y])
def test_abess_fits_the_true_support_by_least_squares(y):
    pytest.importorskip("abess")
    support, expected = P.facts["support"], np.zeros((60, *y.shape[1:]))
    expected[support] = np.linalg.lstsq(A[:, support], y)[0]
    assert_allclose(peers.abess_subset(A, y, k=4).x, expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "package", "options"),
    [
        ("sklearn_omp", "sklearn", {"k": 4}),
        ("sklearn_lars", "sklearn", {}),
        ("sklearn_lars", "sklearn", {"lam": 1.0}),
        ("sklearn_lasso", "sklearn", {"lam": 1.0}),
        ("spgl1_package", "spgl1", {}),
        ("pylops_fista", "pylops", {"lam": 1.0}),
        ("spams_lasso", "spams", {"lam": 1.0}),
    ],
)
def test_the_scale_of_A_and_y_changes_no_answer(name, package, options):
    pytest.importorskip(package)
    y = P.A @ P.x[:, 0]
    expected = getattr(peers, name)(P.A, y, **options).x
    for a, b in [(1e-4, 1), (1e-7, 1), (1e7, 1), (1e-12, 1e-12)]:
        scaled = options | {"lam": a * b} if "lam" in options else options
        result = getattr(peers, name)(a * P.A, b * y, **scaled)
        assert result.status == "converged"
        assert_allclose(result.x * a / b, expected, atol=1e-4)
