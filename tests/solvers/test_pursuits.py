"""The matching pursuits, against scikit-learn and a transcription with pseudoinverses."""

import numpy as np
import pytest
from scipy.linalg import orth
from scipy.optimize import lsq_linear
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import orthogonal_mp

from sparsebench import WithIdentity, solve
from sparsebench.core.arrays import read_only
from sparsebench.problems._draws import normal
from sparsebench.problems.gaussian import gaussian
from sparsebench.solvers.greedy import _pursuit
from sparsebench.solvers.greedy._single_precision import to_single_precision

PURSUITS = ["mp", "omp", "lsmp", "ra_ormp"]


@pytest.fixture(params=["compiled", "counted operator"])
def either_loop(request, monkeypatch):
    if request.param != "compiled":
        for limit in ("_WORTH_REORDERING", "_WORTH_FORMING", "_FIRST_CAPACITY"):
            monkeypatch.setattr(_pursuit, limit, 0)
        monkeypatch.setattr(_pursuit, "COLUMNS_AT_ONCE", 16)


def transcription(name, A, Y, k, P):
    """Equations 4.2 to 4.5 of Zelinski et al., and Davies and Eldar's rule: choices and X."""
    blocks = np.split(np.arange(A.shape[1]), A.shape[1] // P)

    def rows(groups):
        return [row for g in sorted(set(groups)) for row in blocks[g]]

    def project(C, V):
        return C @ np.linalg.pinv(C, 1e-10) @ V

    def score(g):
        if name != "mp" and g in choices:
            return -1
        if name in ("mp", "omp"):
            return np.linalg.norm(project(A[:, blocks[g]], R))
        V = Y if name == "lsmp" else orth(R, 1e-9)[:, : (k - len(choices)) * P]
        return np.linalg.norm(project(A[:, rows([*choices, g])], V))

    choices, R = [], Y
    while len(choices) < k and np.linalg.norm(R) > 1e-8 * np.linalg.norm(Y):
        scores = np.array([score(g) for g in range(len(blocks))])
        choices.append(int(np.argmax(scores > (1 - 1e-12) * scores.max())))
        if name == "mp":
            R = R - project(A[:, blocks[choices[-1]]], R)
        else:
            R = Y - project(A[:, rows(choices)], Y)
    X = np.zeros((A.shape[1], Y.shape[1]), A.dtype)
    X[rows(choices)] = np.linalg.pinv(A[:, rows(choices)], 1e-10) @ Y
    return choices, X


def assert_transcribed(name, A, Y, k, P):
    choices, X = transcription(name, A, Y, k, P)
    result = solve(A, Y, name, k=k, block_size=P)
    assert result.info["choices"] == choices
    assert (result.status, result.iterations) == ("converged", len(choices))
    assert np.linalg.norm(result.x - X) <= 1e-8 * np.linalg.norm(X)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(
    ("m", "P", "L", "k"),
    [(21, 1, 1, 12), (20, 1, 3, 6), (30, 3, 1, 5), (30, 2, 4, 5), (20, 8, 1, 4), (10, 5, 2, 3)],
)
@pytest.mark.parametrize("name", PURSUITS)
def test_choices_and_answer_are_the_transcriptions(either_loop, name, m, P, L, k, complex):
    rng = np.random.default_rng(m + P)
    A = normal(rng, (m, 24 * P), complex) * rng.uniform(0.1, 10, 24 * P)
    assert_transcribed(name, A, normal(rng, (m, L), complex), k, P)


@pytest.mark.parametrize("name", ["mp", "omp", "lsmp"])
def test_blocks_may_be_coherent_or_rank_deficient(either_loop, name):
    rng = np.random.default_rng(0)
    A = np.repeat(normal(rng, (30, 20), True), 4, axis=1) + 1e-3 * normal(rng, (30, 80), True)
    A[:, 1::8] = 2 * A[:, 0::8]
    A[:, 6::16] = 0
    assert_transcribed(name, A, normal(rng, (30, 1), True), 7, 4)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("seed", range(3))
def test_omp_agrees_with_scikit_learn(either_loop, seed, order):
    p = gaussian(np.random.default_rng(seed), m=100, n=256, k=30, columns="unit", noise=0.05)
    A = np.asarray(p.A, order=order)
    wanted = orthogonal_mp(A, p.y, n_nonzero_coefs=40)
    np.testing.assert_allclose(solve(A, p.y, "omp", k=40).x, wanted, atol=1e-10)
    wanted = orthogonal_mp(A, p.y, tol=0.2**2 * p.y @ p.y)
    np.testing.assert_allclose(solve(A, p.y, "omp", tol=0.2).x, wanted, atol=1e-10)


@pytest.mark.parametrize("n", [5, 16, 21])
def test_the_rough_copy_of_a_column_major_matrix_is_padded_with_zeros(n):
    rng = np.random.default_rng(0)
    A, scales = np.asfortranarray(rng.standard_normal((19, n))), rng.random(n)
    expected = np.pad((A * scales).astype(np.float32), ((0, 0), (0, -n % 8)))
    np.testing.assert_array_equal(to_single_precision(read_only(A), scales), expected)


def test_omp_tells_apart_columns_that_single_precision_cannot():
    rng = np.random.default_rng(0)
    twins = rng.standard_normal((40, 30))
    A = np.hstack([twins, twins + 1e-9 * rng.standard_normal(twins.shape)])
    assert_transcribed("omp", A, rng.standard_normal((40, 1)), 15, 1)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_choices_do_not_depend_on_scales_beyond_single_precision(scale):
    p = gaussian(np.random.default_rng(0), m=40, n=80, k=12)
    choices = solve(p.A, p.y, "omp", k=12).info["choices"]
    assert solve(p.A * scale, p.y, "omp", k=12).info["choices"] == choices
    assert solve(p.A, p.y * scale, "omp", k=12).info["choices"] == choices


def test_mp_spends_an_iteration_on_a_repeat_and_can_skip_the_refit():
    A, y = np.array([[1, 0.6, 0], [0, 0.8, 0], [0, 0, 1]]), np.array([1, 0.4, 0.01])
    result = solve(A, y, "mp", k=3, refit=False)
    assert result.info["choices"] == [0, 1, 0]
    np.testing.assert_allclose(result.x, [1 - 0.6 * 0.32, 0.32, 0])
    np.testing.assert_allclose(solve(A, y, "mp", k=3).x, [0.7, 0.5, 0])


@pytest.mark.parametrize("name", PURSUITS)
def test_without_k_a_pursuit_ends_at_the_least_squares_fit(either_loop, name):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((30, 5)) @ rng.standard_normal((5, 12)), rng.standard_normal(30)
    result = solve(A, y, name, tol=0)
    assert result.status == "converged"
    assert name == "mp" or result.iterations == 5
    np.testing.assert_allclose(A @ result.x, A @ np.linalg.lstsq(A, y)[0], atol=1e-10)


@pytest.mark.parametrize("complex", [False, True])
def test_ra_ormp_recovers_one_row_fewer_than_measurements_at_full_rank(complex):
    for seed in range(5):
        p = gaussian(np.random.default_rng(seed), m=16, n=64, k=15, L=15, complex=complex)
        np.testing.assert_allclose(solve(p.A, p.y, "ra_ormp", k=15).x, p.x, atol=1e-8)


def test_ra_ormp_finds_the_support_when_noise_gives_y_full_rank():
    p = gaussian(np.random.default_rng(0), m=20, n=60, k=10, L=40, snr=30)
    assert sorted(solve(p.A, p.y, "ra_ormp", k=10).info["choices"]) == p.facts["support"]


@pytest.mark.parametrize("P", [1, 2])
@pytest.mark.parametrize("name", PURSUITS)
def test_every_form_of_a_gives_the_same_answer(either_loop, name, P):
    rng = np.random.default_rng(0)
    left, Y = normal(rng, (20, 30), True), normal(rng, (20, 2), True)
    A = np.hstack([left, np.eye(20)])
    wanted = solve(A, Y, name, k=4, block_size=P).x
    for form in (csr_array(A), aslinearoperator(A), WithIdentity(left)):
        np.testing.assert_allclose(solve(form, Y, name, k=4, block_size=P).x, wanted, atol=1e-10)


@pytest.mark.parametrize("name", ["mp", "omp", "lsmp"])
def test_a_short_budget_or_a_smaller_k_gives_the_start_of_the_same_run(either_loop, name):
    p = gaussian(np.random.default_rng(0), m=40, n=80, k=30)
    iterates = []
    full = solve(p.A, p.y, name, k=12, callback=iterates.append)
    assert full.cost == pytest.approx(solve(p.A, p.y, name, k=12).cost)
    short = solve(p.A, p.y, name, k=12, sweeps=3)
    done = short.iterations
    assert short.status == "budget" and 0 < done < 12
    assert short.info["choices"] == full.info["choices"][:done]
    assert short.info["choices"] == solve(p.A, p.y, name, k=done).info["choices"]
    np.testing.assert_allclose(short.x, iterates[done - 1])


@pytest.mark.parametrize("L", [1, 5])
def test_cost_of_omp(either_loop, L):
    m, n, k = 30, 60, 4
    p = gaussian(np.random.default_rng(0), m=m, n=n, k=20, L=L)
    # AᴴY, then one product a step; with many vectors, a rank-one update of AᴴR as well.
    products = m * L + (k - 1) * (m + L * (L > 1))
    # Gram–Schmidt on the column and on Y, the inverse triangular factor, and X.
    factorisation = sum(2 * m * s + 2 * m * L + s * s / 2 + s * L for s in range(k))
    assert solve(p.A, p.y, "omp", k=k).cost == pytest.approx(products + factorisation / n)


def test_mp_takes_an_iteration_limit_that_it_will_never_reach():
    p = gaussian(np.random.default_rng(0), m=20, n=40, k=12)
    result = solve(p.A, p.y, "mp", max_iter=10**15, refit=False, tol=1e-12)
    assert result.status == "converged" and len(result.info["choices"]) == result.iterations > 40
    np.testing.assert_allclose(p.A @ result.x, p.y, atol=1e-10)


@pytest.mark.parametrize(("m", "P", "L", "k"), [(21, 1, 1, 8), (30, 2, 4, 5), (20, 8, 1, 4)])
def test_published_lsmp_pays_for_every_candidate_whether_run_or_counted(m, P, L, k):
    rng = np.random.default_rng(0)
    A, Y = normal(rng, (m, 24 * P), True), normal(rng, (m, L), True)
    choices, X = transcription("lsmp", A, Y, k, P)
    ours, run, counted = (
        solve(A, Y, "lsmp", k=k, block_size=P, published=form) for form in (False, True, "counted")
    )
    for result in (run, counted):
        assert result.info["choices"] == choices
        np.testing.assert_allclose(result.x, X, atol=1e-10)
    assert counted.cost == run.cost > 2 * ours.cost


@pytest.mark.parametrize("form", [np.array, csr_array, aslinearoperator])
@pytest.mark.parametrize("complex", [False, True])
def test_omp_ranks_unequal_groups_by_projection(form, complex):
    rng = np.random.default_rng(0)
    A = normal(rng, (30, 50), complex) * rng.uniform(0.1, 10, 50) + 3 * normal(
        rng, (30, 1), complex
    )
    labels, Y = rng.integers(20, size=50), normal(rng, (30, 2), complex)

    def fit(groups, V):
        kept = np.isin(labels, groups)
        return kept[:, None] * (np.linalg.pinv(A * kept, 1e-10) @ V)

    chosen, X = [], np.zeros((50, 2))
    for _ in range(4):
        chosen.append(max(set(labels), key=lambda g: np.linalg.norm(A @ fit([g], Y - A @ X))))
        X = fit(chosen, Y)
    result = solve(form(A), Y, "omp", k=4, groups=labels)
    assert np.unique(labels)[result.info["choices"]].tolist() == chosen
    np.testing.assert_allclose(result.x, X, atol=1e-9)


@pytest.mark.parametrize("form", [np.array, aslinearoperator])
@pytest.mark.parametrize("groups", [None, np.arange(12) % 5])
def test_nonnegative_omp_ends_at_the_nonnegative_least_squares_fit(form, groups):
    rng = np.random.default_rng(0)
    A, Y = rng.random((30, 12)) * np.logspace(-3, 3, 12), rng.standard_normal((30, 2)) + 1
    options = {"nonnegative": True, "groups": groups}
    wanted = np.column_stack([lsq_linear(A, y, (0, np.inf), "bvls", 1e-14).x for y in Y.T])
    np.testing.assert_allclose(solve(form(A), Y, "omp", **options).x, wanted, atol=1e-8)
    X = solve(form(A), Y, "omp", k=2, **options).x
    labels = np.arange(12) if groups is None else groups
    assert X.min() == 0 and len(set(labels[X.any(axis=1)])) == 2


def test_a_pursuit_of_a_singular_blur_reports_its_true_residual(either_loop):
    A = np.exp(-(np.subtract.outer(np.arange(80), np.arange(80)) ** 2) / 18)
    y, seen = np.random.default_rng(0).standard_normal(80), []
    solve(A, y, "omp", callback=seen.append)
    assert np.diff([np.linalg.norm(y - A @ x) for x in seen]).max() < 1e-3
