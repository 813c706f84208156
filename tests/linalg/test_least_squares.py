"""Least squares, against the pseudoinverse and against answers that are known by construction."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from sparsebench.core.matrix.counted import Operator
from sparsebench.core.matrix.system import check_system
from sparsebench.core.run import Budget, Run
from sparsebench.linalg.least_squares import fit_support, least_squares
from sparsebench.problems._draws import normal


def fit(B, Y):
    return least_squares(B, Y, Run((*B.shape, Y.shape[1]), Budget()))


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(("m", "s", "rank"), [(30, 8, 8), (30, 8, 5), (8, 30, 8), (8, 30, 5)])
def test_the_answer_has_least_norm_in_the_callers_units(m, s, rank, complex):
    rng = np.random.default_rng(0)
    B = normal(rng, (m, rank), complex) @ normal(rng, (rank, s), complex) * rng.uniform(0.1, 9, s)
    B[:, 2] *= rank == 8
    Y = normal(rng, (m, 2), complex)
    np.testing.assert_allclose(fit(B, Y), np.linalg.pinv(B, 1e-12) @ Y, atol=1e-9)


@pytest.mark.parametrize("copies", [0, 1, 7])
@pytest.mark.parametrize("decades", [4, 12])
def test_the_fit_does_not_depend_on_the_units_of_a_column(decades, copies):
    rng = np.random.default_rng(0)
    B, Y = rng.standard_normal((40, 10)), rng.standard_normal((40, 1))
    scaled = np.tile(B * np.logspace(-decades, decades, 10), 1 + copies)
    np.testing.assert_allclose(scaled @ fit(scaled, Y), B @ np.linalg.lstsq(B, Y)[0], atol=1e-11)


def test_polynomials_keep_their_digits():
    B = np.vander(np.linspace(0, 10, 50), 8, increasing=True)
    x = np.array([[1, 0, -2, 0.3, 0, 0, 0, 0]]).T
    np.testing.assert_allclose(fit(B, B @ x), x, atol=1e-10)


def test_a_numerically_singular_blur_is_fitted_to_the_noise():
    B = np.exp(-(np.subtract.outer(np.arange(80), np.arange(80)) ** 2) / 18)
    noise = 0.003 * np.random.default_rng(0).standard_normal((80, 1))
    Y = B[:, [20]] - B[:, [50]] + noise
    assert np.linalg.norm(Y - B @ fit(B, Y)) < 0.6 * np.linalg.norm(noise)


@pytest.mark.parametrize("decades", [0, 4])
def test_an_operator_is_fitted_by_iteration_unless_that_is_slow(decades):
    rng = np.random.default_rng(0)
    A = normal(rng, (900, 120), True) * np.logspace(0, decades, 120)
    Y, rows = normal(rng, (900, 1), True), np.arange(10, 110)
    wanted = np.linalg.lstsq(A[:, rows], Y)[0]

    def products(start):
        system = check_system(aslinearoperator(A), Y)
        run = Run(system.shape, Budget())
        found = fit_support(Operator(system.matrix, run), rows, Y, run, start)
        np.testing.assert_allclose(found, wanted, atol=1e-9)
        return run.cost / len(A)

    assert products(wanted) < 5
    assert 100 < products(None) < 260 if decades else products(None) < 50
