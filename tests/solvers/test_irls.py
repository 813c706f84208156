"""The IRLS family, constraint removal and basis pursuit, against plain transcriptions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import null_space

from sparsebench import solve
from sparsebench.core.run import Budget, Run
from sparsebench.linalg.weighted import weighted_solve
from sparsebench.problems.magnitude_floor import magnitude_floor
from sparsebench.solvers.reweighted import _min_norm
from sparsebench.solvers.reweighted._min_norm import MinimumNorm


def instance(seed=0, m=30, n=71, k=8, **parameters):
    return magnitude_floor(np.random.default_rng(seed), m=m, n=n, k=k, **parameters)


def distance(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def iterates(A, y, method, **options):
    seen = []
    solve(A, y, method, callback=seen.append, **options)
    return seen


def series(x, nu, epsilon, terms):
    """The terms (10) of the weight, one a row."""
    powers = np.arange(1, terms + 1)[:, None]
    return 1 / (nu * (abs(x) / nu + epsilon ** (1 / powers)) ** powers)


def plain_irls(A, y, p=None, nu=None, terms=16):
    """Each iterate, and the ε of the weights that gave it."""

    def least_norm(w):
        Q, R = np.linalg.qr((A / np.sqrt(w)).T)
        return Q @ np.linalg.solve(R.T, y) / np.sqrt(w)

    x = least_norm(np.ones(A.shape[1]))
    path, floor, t = [(x, None)], nu or abs(x).max(), 0
    for reductions in range(9):
        epsilon = 10.0**-reductions
        while True:
            if p is None:
                w = series(x, floor, epsilon, terms).sum(axis=0)
            else:
                w = (x**2 + epsilon) ** (p / 2 - 1)
            previous, x = x, least_norm(w)
            path.append((x, epsilon))
            if nu is None:
                floor, t = max(1e-8, min(floor, 0.995**t * abs(x).max())), t + 1
            if distance(x, previous) < np.sqrt(epsilon) / 100:
                break
    return path


@pytest.mark.parametrize("k", [6, 16], ids=["recovered", "missed"])
@pytest.mark.parametrize(
    "options",
    [{"p": 0}, {"p": 0.7}, {"p": 1}, {}, *({"nu": 1.0, "terms": t} for t in (1, 5, 16, 32))],
    ids=str,
)
def test_iterates_match_a_plain_transcription(options, k):
    problem = instance(k=k)
    ours = iterates(problem.A, problem.y, "irls" if "p" in options else "irls_floor", **options)
    plain = plain_irls(problem.A, problem.y, **options)
    assert len(ours) == len(plain)
    assert max(distance(x, wanted) for x, (wanted, _) in zip(ours, plain, strict=True)) < 1e-7
    assert (distance(ours[-1], problem.x) < 1e-3) == (k == 6)


def test_the_functional_never_rises_at_fixed_epsilon():
    problem, terms = instance(m=8, n=18, k=4), 3
    nu = problem.facts["nu"]

    def functional(x, weights, epsilon):
        """Equation (11), integrated over log u."""

        def integrand(s, power):
            return ((nu * np.exp(s)) ** (-1 / power) - epsilon ** (1 / power)) ** 2 * np.exp(s)

        return (weights * x**2).sum() + nu**2 * sum(
            quad(integrand, np.log(w), -np.log(nu * epsilon), (power,))[0]
            for power, row in enumerate(weights, 1)
            for w in row
        )

    xs = iterates(problem.A, problem.y, "irls_floor", nu=nu, terms=terms)
    path = plain_irls(problem.A, problem.y, nu=nu, terms=terms)
    assert len(xs) == len(path) > 20
    for before, after, (_, epsilon) in zip(xs, xs[1:], path[1:], strict=False):
        old, new = (series(x, nu, epsilon, terms) for x in (before, after))
        values = [functional(*at, epsilon) for at in ((before, old), (after, old), (after, new))]
        assert np.diff(values).max() <= 1e-9 * values[0]


@pytest.mark.parametrize("sigma", [1e-3, 1000])
@pytest.mark.parametrize("nu", [None, 5e-324, 1e-12, 1e300])
def test_extreme_floors_and_scales_still_fit(nu, sigma):
    problem = instance(k=4, sigma=sigma)
    result = solve(problem.A, problem.y, "irls_floor", nu=nu, terms=32)
    assert result.status == "converged"
    assert distance(problem.A @ result.x, problem.y) < 1e-10
    # A floor far above the signal makes all weights equal.
    wanted = np.linalg.pinv(problem.A) @ problem.y if nu == 1e300 else problem.x
    assert distance(result.x, wanted) < 1e-4


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("scale", [1e-12, 3.0, 1e12])
def test_scaling_y_and_nu_together_scales_the_outcome(scale, known):
    problem = instance(k=16)
    one, scaled = (
        solve(problem.A, s * problem.y, "irls_floor", nu=s * problem.facts["nu"] if known else None)
        for s in (1, scale)
    )
    assert scaled.iterations == one.iterations
    assert distance(scaled.x / scale, one.x) < 1e-7


def test_irls_depends_on_the_scale_as_published():
    problem = instance(k=16)
    small, large = (solve(problem.A, s * problem.y, "irls", p=0).x for s in (1, 1000))
    assert distance(large, plain_irls(problem.A, 1000 * problem.y, p=0)[-1][0]) < 1e-7
    assert distance(large / 1000, small) > 0.1


def exact_least_norm(A, y, variances):
    """D·Aᵀ(A·D·Aᵀ)⁻¹·y in rational arithmetic."""
    A, y, variances = (np.vectorize(Fraction)(values) for values in (A, y, variances))
    system = np.column_stack([A * variances @ A.T, y])
    for i in range(len(A)):
        row = system[i] / system[i, i]
        system -= np.outer(system[:, i], row)
        system[i] = row
    return (variances * (A.T @ system[:, -1])).astype(float)


def test_weights_that_defeat_the_normal_equations_are_solved_accurately():
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((7, 16)), rng.standard_normal(7)
    system = MinimumNorm(A, y, Run((7, 16, 1), Budget()))
    for _ in range(6):
        variances = 10.0 ** rng.uniform(-22, -18, 16)
        variances[rng.choice(16, 3)] = 1
        assert np.linalg.cond(A * variances @ A.T) > 1e15
        assert distance(system.solve(variances), exact_least_norm(A, y, variances)) < 1e-8


METHODS = [
    ("irls", {}),
    ("irls_floor", {}),
    ("constraint_removal", {"k": 4}),
    ("basis_pursuit", {}),
]


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_redundant_and_badly_scaled_equations_change_nothing(method, options):
    problem = instance(k=4)
    redundant = np.vstack([np.eye(30), np.random.default_rng(1).standard_normal((9, 30))])
    for mix in (redundant, np.diag(np.geomspace(1, 1e-9, 30))):
        result = solve(mix @ problem.A, mix @ problem.y, method, **options)
        assert distance(result.x, problem.x) < 1e-4


@pytest.mark.parametrize(("method", "options"), METHODS)
def test_inconsistent_equations_get_a_least_squares_fit(method, options):
    rng = np.random.default_rng(0)
    tall, y = rng.standard_normal((12, 5)), rng.standard_normal(12)
    for A in (tall, tall @ rng.standard_normal((5, 20)), np.zeros((12, 5))):
        result = solve(A, y, method, **options)
        assert result.status == "converged"
        assert np.allclose(A @ result.x, A @ np.linalg.lstsq(A, y)[0], atol=1e-7)


def test_irls_cost_is_the_work_done(monkeypatch):
    m, n = 30, 71
    free, done = n - m, []

    def counting(name, multiplies):
        function = getattr(_min_norm, name)

        def counted(*arguments):
            answer = function(*arguments)
            done.append(multiplies(answer))
            return answer

        monkeypatch.setattr(_min_norm, name, counted)

    counting("_exchange", lambda swaps: swaps * m * (free + 1) + free * m**2 / 2 + m**3 / 6)
    counting("_conjugate_gradients", lambda out: (out[0] + 1) * 2 * m * free + out[0] * m**2)
    problem = instance(k=16)
    result = solve(problem.A, problem.y, "irls", p=1)
    set_up = m**2 * n - m**3 / 3 + m**2 + m**2 * (free + 1) / 2
    assert result.cost == pytest.approx((sum(done) + set_up) / n)
    assert result.cost < result.iterations * (m**2 * n / 2 + m**3 / 6) / n


def test_irls_keeps_to_any_budget_and_returns_an_iterate():
    problem = instance(k=12)
    path = [np.zeros(71), *iterates(problem.A, problem.y, "irls_floor")]
    for sweeps in np.linspace(5, 120, 60):
        result = solve(problem.A, problem.y, "irls_floor", sweeps=sweeps)
        assert result.status == "budget" and result.cost <= sweeps * 60 * (1 + 1e-12)
        assert np.array_equal(result.x, path[result.iterations])


def plain_constraint_removal(A, y, k):
    start, null = np.linalg.pinv(A) @ y, null_space(A)

    def freed(S):
        outside = np.setdiff1d(np.arange(A.shape[1]), list(S))
        return start - null @ np.linalg.lstsq(null[outside], start[outside])[0], outside

    seen, S = [], set()
    while S not in seen:
        seen.append(S)
        x, outside = freed(S)
        merged = S | set(outside[np.argsort(-abs(x[outside]))[:k]])
        S = set(np.argsort(-abs(freed(merged)[0]))[:k])
    return freed(S)[0]


@pytest.mark.parametrize("k", [4, 9, 14])
@pytest.mark.parametrize("seed", range(3))
def test_constraint_removal_matches_a_plain_transcription(seed, k):
    problem = instance(seed, k=k)
    found = solve(problem.A, problem.y, "constraint_removal", k=k).x
    assert distance(found, plain_constraint_removal(problem.A, problem.y, k)) < 1e-8


def test_constraint_removal_cost():
    m, n, k = 30, 71, 5
    problem = instance(k=14)

    def fit(s):
        return m * s**2 / 2 + s**3 / 6 + m * s + s**2

    set_up = 2 * (n * m**2 - m**3 / 3) + fit(m)
    solves = sum(fit(s) + m * s + m * n for s in (0, k, k, 2 * k, k))
    result = solve(problem.A, problem.y, "constraint_removal", k=k, max_iter=2)
    assert result.cost == pytest.approx((set_up + solves) / n)


def test_basis_pursuit_has_a_dual_certificate_and_irls_approaches_it():
    problem = instance(k=20)
    x = solve(problem.A, problem.y, "basis_pursuit").x
    support = np.flatnonzero(x)
    dual = np.linalg.solve(problem.A[:, support].T, np.sign(x[support]))
    assert distance(problem.A @ x, problem.y) < 1e-10
    assert abs(problem.A.T @ dual).max() <= 1 + 1e-7
    smoothed = solve(problem.A, problem.y, "irls", p=1).x
    assert abs(smoothed).sum() == pytest.approx(abs(x).sum(), rel=1e-3)


def test_basis_pursuit_keeps_to_a_budget_in_seconds():
    problem = instance()
    assert solve(problem.A, problem.y, "basis_pursuit", seconds=1e-9).status == "budget"


@pytest.mark.parametrize("ridge", [0, 1e-14, 0.3])
@pytest.mark.parametrize("kept", [4, 15])
def test_weighted_solve_matches_the_singular_value_decomposition(kept, ridge):
    rng = np.random.default_rng(0)
    A, Y = (rng.standard_normal((8, s)) + 1j * rng.standard_normal((8, s)) for s in (20, 2))
    roots = np.append(rng.random(kept), np.zeros(20 - kept))
    U, values, Vh = np.linalg.svd(A * roots, full_matrices=False)
    gains = np.divide(values, values**2 + ridge, where=values > 1e-12, out=np.zeros(8))
    wanted = roots[:, None] * (Vh.conj().T * gains @ U.conj().T @ Y)
    found = weighted_solve(A, roots**2, Y, Run((8, 20, 2), Budget()), ridge)
    assert distance(found, wanted) < 1e-9


def test_the_papers_signal_keeps_the_largest_draws():
    problems = [instance(seed, m=2, n=40, k=5, sigma=3) for seed in range(300)]
    for problem in problems:
        assert np.flatnonzero(problem.x).tolist() == problem.facts["support"]
        assert problem.facts["nu"] == 0.95 * np.sort(abs(problem.x))[-5]
        assert np.allclose(np.linalg.norm(problem.A, axis=0), 1)
    # The fifth largest of 40 uniform draws has a beta distribution.
    levels = stats.halfnorm.cdf([problem.facts["nu"] / 0.95 / 3 for problem in problems])
    assert stats.kstest(levels, stats.beta(36, 5).cdf).pvalue > 0.01


@pytest.mark.parametrize("nu", [0.1, 4, 200])
def test_a_chosen_floor_truncates_the_gaussian(nu):
    problem = instance(m=2, n=2000, k=2000, sigma=2, nu=nu)
    assert problem.facts["nu"] == nu < abs(problem.x).min()
    assert stats.kstest(abs(problem.x), stats.truncnorm(nu / 2, np.inf, 0, 2).cdf).pvalue > 0.01
