"""The published forms, against plain transcriptions of the papers and the authors' programs."""

import numpy as np
import pytest

from sparsebench import solve
from sparsebench.core.matrix.stored import WithIdentity
from sparsebench.problems.faces import faces
from sparsebench.problems.gaussian import gaussian
from sparsebench.problems.msso import msso
from tests.solvers.test_spgl1 import counting, package

norm = np.linalg.norm


@pytest.fixture(scope="module")
def data():
    problem = gaussian(np.random.default_rng(0), m=30, n=60, k=5, columns="unit", noise=0.01)
    return problem.A, problem.y


def assert_same_path(expected, A, y, name, atol=1e-8, **options):
    """The same iterates, and so the same moment of stopping."""
    found = []
    result = solve(A, y, name, published=True, callback=found.append, **options)
    assert result.status == "converged"
    assert len(expected) > 5
    np.testing.assert_allclose(found, expected, atol=atol)
    return result


@pytest.mark.parametrize("lam", [None, 0.05])
def test_fista(data, lam):
    A, b = data
    x = before = np.zeros(60)
    t = t_before = L = 1.0
    weight, path = abs(A.T @ b).max() / 2, []
    while True:
        y = x + (t_before - 1) / t * (x - before)
        gradient = A.T @ (A @ y - b)
        while True:
            u = y - gradient / L
            new = np.sign(u) * np.maximum(abs(u) - weight / L, 0)
            model = norm(b - A @ y) ** 2 / 2 + (new - y) @ gradient + L / 2 * norm(new - y) ** 2
            if norm(b - A @ new) ** 2 / 2 <= model:
                break
            L *= 1.5
        path.append(new)
        if norm(L * (y - new) + A.T @ A @ (new - y)) <= 1e-4 * L * max(1, norm(new)):
            break
        weight = max(0.95 * weight, lam or 1e-6)
        before, x, t_before, t = x, new, t, (1 + np.sqrt(1 + 4 * t * t)) / 2
    assert_same_path(path, A, b, "fista", lam=lam, tol=1e-4)


@pytest.mark.parametrize(("trial", "steps"), [(0, 752), (6, 848)])
def test_fista_takes_as_many_steps_on_faces_as_the_authors_program(trial, steps):
    """The counts are those of Yang et al.'s SolveFISTA_CBM on these instances, in Octave."""
    problem = faces(np.random.default_rng(trial), trial=trial, corruption=0.6)
    assert solve(problem.A, problem.y, "fista", published=True, tol=1e-5).iterations == steps


@pytest.mark.parametrize(("lam", "identity"), [(0, False), (0.05, False), (0, True)])
def test_dalm(data, lam, identity):
    B, b = data
    A = np.hstack([B, np.eye(30)]) if identity else B
    beta = abs(b).mean() * (0.5**0.5 if identity else 0.1)
    x, y, path = np.zeros(A.shape[1]), np.zeros(30), []
    while True:
        z = np.clip(A.T @ y + x / beta, -1, 1)
        y = np.linalg.solve(beta * A @ A.T + lam * np.eye(30), beta * A @ z - (A @ x - b))
        before, x = x, x - beta * (z - A.T @ y)
        path.append(x)
        if norm(x - before) < 1e-3 * norm(before):
            break
    assert_same_path(path, WithIdentity(B) if identity else A, b, "dalm", lam=lam, tol=1e-3)


def test_gpsr(data):
    A, y = data
    split = np.hstack([A, -A])
    B, c = split.T @ split, 0.05 - split.T @ y
    z, alpha, path = np.zeros(120), 1.0, []
    while abs(np.minimum(z, gradient := c + B @ z)).max() > 1e-4 * max(z.max(), 1e-6):
        delta = np.maximum(z - alpha * gradient, 0) - z
        gamma = delta @ B @ delta
        z = z + min(-delta @ gradient / gamma, 1) * delta
        z -= np.tile(np.minimum(z[:60], z[60:]), 2)
        alpha = delta @ delta / gamma
        path.append(z[:60] - z[60:])
    assert_same_path(path, A, y, "gpsr", lam=0.05, tol=1e-4)
    with pytest.raises(ValueError, match="give lam"):
        solve(A, y, "gpsr", published=True)


def test_pdipa(data):
    """Boyd and Vandenberghe's Algorithm 11.2, with the whole Newton system."""
    (A, b), n, eye = data, 60, np.eye(60)
    F, E = np.block([[eye, -eye], [-eye, -eye]]), np.hstack([A, 0 * A])
    c = np.repeat([0.0, 1.0], n)
    z, lam, v, path = 0.01 * c, np.full(2 * n, 100.0), np.zeros(30), []

    def residual(z, lam, v):
        return np.concatenate([c + F.T @ lam + E.T @ v, -lam * (F @ z) - 1 / t, E @ z - b])

    while (gap := -lam @ F @ z) >= 1e-3:
        t = 10 * 2 * n / gap
        newton = np.block(
            [
                [0 * F, F.T, E.T],
                [-lam[:, None] * F, -np.diag(F @ z), 0 * E.T],
                [E, 0 * E, np.zeros((30, 30))],
            ]
        )
        r = residual(z, lam, v)
        dz, dlam, dv = np.split(np.linalg.solve(newton, -r), [2 * n, 4 * n])
        s = 0.99 / max(1, (-dlam / lam).max(), (-(F @ dz) / (F @ z)).max())
        while norm(residual(z + s * dz, lam + s * dlam, v + s * dv)) > (1 - 0.01 * s) * norm(r):
            s /= 2
        z, lam, v = z + s * dz, lam + s * dlam, v + s * dv
        path.append(z[:n])
    assert_same_path(path, A, b, "pdipa", tol=1e-3, atol=1e-6)


@pytest.mark.parametrize("complex", [False, True])
def test_rbrs(complex):
    problem = msso(np.random.default_rng(1), M=15, N=10, P=3, k=2, snr=20, complex=complex)
    A, y, lam = problem.A, problem.y, 0.2
    x = np.linalg.pinv(A) @ y
    path = [x.copy()]

    def objective():
        return norm(y - A @ x) ** 2 / 2 + lam * norm(x.reshape(10, 3), axis=1).sum()

    outer = np.inf
    while abs(outer - (outer := objective())) >= 1e-5:
        for block in np.arange(30).reshape(10, 3):
            C, inner = A[:, block], np.inf
            b = C.conj().T @ (y - A @ x + C @ x[block])
            while abs(inner - (inner := objective())) >= 1e-5:
                ridge = lam / (norm(x[block]) + 1e-8)
                x[block] = np.linalg.solve(C.conj().T @ C + ridge * np.eye(3), b)
        path.append(x.copy())
    assert_same_path(path, A, y, "rbrs", lam=lam, block_size=3)


@pytest.mark.parametrize(("L", "sigma"), [(1, 0.0), (1, 0.1), (4, 0.0)])
def test_spgl1_takes_the_steps_of_the_authors_package(L, sigma):
    problem = gaussian(np.random.default_rng(0), m=30, n=60, k=4, L=L, columns="unit")
    operator, tally = counting(problem.A)
    run = package.spg_mmv if L > 1 else package.spg_bpdn
    with np.errstate(invalid="ignore"):
        theirs, *_, info = run(operator, problem.y, sigma, iter_lim=1000)
    ours = solve(problem.A, problem.y, "spgl1", sigma=sigma, published=True, tol=1e-4)
    assert (ours.status, ours.iterations) == ("converged", info["niters"])
    np.testing.assert_allclose(ours.x, theirs, atol=1e-8)
    assert ours.cost == pytest.approx(30 * sum(tally), rel=0.05)
