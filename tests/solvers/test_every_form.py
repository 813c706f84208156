"""Every solver, with every trait that it declares, on every form of A."""

import numpy as np
import pytest

from sparsebench import solve, solvers
from tests.solvers.table import FORMS, case, distance, forms, lasso_gap, method, options_for, rows

pytestmark = pytest.mark.filterwarnings("ignore::sparsebench.ConvergenceWarning")


@pytest.mark.parametrize(("name", "trait", "with_lam"), rows())
def test_every_form_gives_the_dense_matrixs_right_answer(name, trait, with_lam):
    A, y, x, block_size = problem = case(trait)
    options = options_for(name, problem, with_lam) | {"rng": 0}
    dense = solve(A, y, name, **options)
    if name == "kaczmarz":
        assert distance(dense.x, np.linalg.pinv(A) @ y) < 1e-5
    elif not with_lam:
        assert distance(dense.x, x) < 1e-3
    elif method(name).traits.solves == "lasso":
        assert lasso_gap(A, y, dense.x, options["lam"], block_size) < 1e-5
    else:  # a nonconvex penalty: it finds the support, and shrinks it
        assert np.array_equal(abs(dense.x) > 1e-6, x != 0) and distance(dense.x, x) < 0.2
    assert dense.status == "converged"
    for form in forms(name)[1:]:
        other = solve(FORMS[form](A), y, name, **options)
        assert other.status == "converged", form
        assert distance(other.x, dense.x) < 1e-3, form


@pytest.mark.parametrize("watch", [{"callback": lambda x: None}, {"seconds": 1e6}], ids=min)
@pytest.mark.parametrize(("name", "trait", "with_lam"), [r for r in rows() if r[1] == "plain"])
def test_watching_changes_neither_the_answer_nor_its_cost(name, trait, with_lam, watch):
    A, y, *_ = problem = case(trait)
    options = options_for(name, problem, with_lam) | {"rng": 0}
    assert_same_solve(solve(A, y, name, **options), solve(A, y, name, **options, **watch))


def assert_same_solve(plain, watched):
    assert (watched.status, watched.iterations) == (plain.status, plain.iterations)
    assert watched.info.get("finished_by") == plain.info.get("finished_by")
    assert (watched.cost, watched.work) == pytest.approx((plain.cost, plain.work))
    np.testing.assert_allclose(watched.x, plain.x, atol=1e-9)


def test_the_table_covers_every_solver():
    assert {name for name, *_ in rows()} == set(solvers.__all__)


@pytest.mark.parametrize("condition", [1, 30])
@pytest.mark.parametrize("accelerate", [True, False])
def test_dalm_allows_for_the_error_of_its_iterative_solves(condition, accelerate):
    A, _, x, _ = case("plain")
    A = np.geomspace(1, condition, len(A))[:, None] * A
    result = solve(FORMS["operator"](A), A @ x, "dalm", accelerate=accelerate)
    assert result.status == "converged" and distance(result.x, x) < 1e-5


@pytest.mark.parametrize(
    "name", [name for name, trait, with_lam in rows() if with_lam and trait == "plain"]
)
def test_a_lasso_is_zero_from_lam_max_up_and_not_below(name):
    A, y, *_ = problem = case("plain")
    if method(name).traits.solves == "lasso":
        assert abs(solve(A, y, name, lam=1.01 * problem.lam_max).x).max() < 1e-4
        lam = 0.97 * problem.lam_max
        assert lasso_gap(A, y, solve(A, y, name, lam=lam).x, lam) < 1e-5


@pytest.mark.parametrize("name", [name for name, *row in rows() if row == ["complex", False]])
def test_a_real_matrix_takes_complex_measurements_in_every_form(name):
    A, x = case("plain").A, case("complex").x
    options = options_for(name, case("complex"), False) | {"rng": 0}
    expected = np.linalg.pinv(A) @ A @ x if name == "kaczmarz" else x
    assert distance(solve(FORMS[forms(name)[-1]](A), A @ x, name, **options).x, expected) < 1e-3


def test_fista_needs_far_fewer_iterations_than_the_condition_number():
    """Without momentum it would take about κ·log(1/tol), and with it about √κ·log(1/tol)."""
    rng, condition = np.random.default_rng(0), 1e4
    Q = np.linalg.qr(rng.standard_normal((40, 40)))[0]
    A = np.geomspace(1, condition**-0.5, 40)[:, None] * Q
    result = solve(A, A @ rng.standard_normal(40), "fista", lam=1e-6)
    assert result.status == "converged" and result.iterations < condition / 2
