"""`path`, `cross_validate` and `solve_each`, with every trait and on every form of A."""

import numpy as np
import pytest

from sparsebench import cross_validate, path, solve, solve_each, solvers
from sparsebench.solving import path_following
from tests.solvers import table
from tests.solvers.table import FORMS, TRAITS, case, distance, forms, lasso_gap, options_for, rows

LASSOS = [
    name
    for name in solvers.__all__
    if table.method(name).traits.solves == "lasso" and "lam" in table.method(name).options
]
TALL = 3300, 40


def noisy(problem):
    noise = np.random.default_rng(1).standard_normal(problem.y.shape)
    return problem.y + 0.3 * noise / np.sqrt(len(noise))


def assert_optimal(found, A, y, block_size):
    assert set(found.status) == {"converged"}
    assert (
        max(
            lasso_gap(A, y, x, lam, block_size) for x, lam in zip(found.xs, found.lams, strict=True)
        )
        < 1e-5
    )


@pytest.mark.parametrize(("name", "trait"), [row[:2] for row in rows(["auto", *LASSOS]) if row[2]])
def test_every_point_of_a_path_is_optimal(name, trait):
    A, y, _, size = case(trait)
    for form in forms(name):
        found = path(FORMS[form](A), y, method=name, points=3, ratio=0.1, block_size=size)
        assert_optimal(found, A, y, size)
        np.testing.assert_allclose(found.lams / case(trait).lam_max, [1, 0.1**0.5, 0.1])


@pytest.mark.parametrize("trait", TRAITS)
@pytest.mark.parametrize("name", ["auto", "coordinate_descent"])
def test_a_tall_path_is_solved_in_compressed_form(name, trait, monkeypatch):
    monkeypatch.delattr("sparsebench.core.solver.Method.solve_system")
    A, _, _, size = problem = case(trait, TALL)
    y = noisy(problem)
    assert_optimal(path(A, y, method=name, points=4, ratio=0.01, block_size=size), A, y, size)


@pytest.mark.parametrize("trait", TRAITS)
def test_a_path_is_certified_for_the_callers_matrix_and_not_its_compression(trait, monkeypatch):
    compress = path_following.compress
    monkeypatch.setattr(path_following, "compress", lambda A, Y: compress(A, 1.2 * Y))
    A, y, _, size = case(trait, TALL)
    assert_optimal(path(A, y, points=3, ratio=0.1, block_size=size), A, y, size)


def errors_by_hand(A, y, folds, name, option, values, options):
    def error(held, value):
        value = value * (~held).mean() if option == "lam" else value
        x = solve(A[~held], y[~held], name, **options, **{option: value}).x
        return np.mean(abs(y[held] - A[held] @ x) ** 2)

    return [np.mean([error(folds == fold, value) for fold in set(folds)]) for value in values]


@pytest.mark.parametrize(
    ("name", "trait", "extra"),
    [
        *((name, trait, {}) for name in ("auto", "fista", "omp", "sp") for trait in TRAITS),
        *((name, "plain", {"nonnegative": True}) for name in ("auto", "homotopy", "omp")),
        *((name, "plain", {"groups": np.arange(96) % 32}) for name in ("auto", "omp")),
        ("auto", "plain", {"weights": np.linspace(0.2, 3, 96)}),
        ("fista", "plain", {"debias": True}),
    ],
)
def test_the_folds_are_solved_with_the_callers_options(name, trait, extra):
    A, _, _, size = problem = case(trait)
    y, folds, options = noisy(problem), np.arange(len(A)) % 3, extra | {"block_size": size}
    option, values = ("k", [1, 3, 5]) if name in ("omp", "sp") else ("lam", [1.0, 0.1])
    expected = errors_by_hand(A, y, folds, name, option, values, options)
    for form in FORMS.values():
        found = cross_validate(form(A), y, name, folds=folds, **{f"{option}s": values}, **options)
        np.testing.assert_allclose(found.errors, expected, rtol=1e-2)
        best = values[np.argmin(expected)]
        assert getattr(found, option) == best
        assert distance(found.x, solve(A, y, name, **options, **{option: best}).x) < 1e-2


@pytest.mark.parametrize(
    ("name", "trait", "with_lam"),
    [row for row in rows(["auto", *solvers.__all__]) if row[1] in ("plain", "complex", "blocks")],
)
@pytest.mark.filterwarnings("ignore::sparsebench.ConvergenceWarning")
def test_each_signal_gets_the_answer_of_its_own_solve(name, trait, with_lam):
    A, y, x, _ = problem = case(trait)
    options = options_for(name, problem, with_lam and name != "auto") | {"rng": 0}
    if name == "auto" and with_lam:
        options = {"lam": 0.1, "block_size": problem.block_size}
    has_batch = name in ("auto", "omp", "homotopy", "coordinate_descent")
    Y = np.column_stack([y, A @ np.roll(x, 2)] * (2 if has_batch else 1))
    expected = np.column_stack([solve(A, column, name, **options).x for column in Y.T])
    for form in forms(name) if has_batch else forms(name)[-1:]:
        assert distance(solve_each(FORMS[form](A), Y, name, **options).x, expected) < 1e-3, form
