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
