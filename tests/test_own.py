"""Users' own solvers, generators and data, and the guides that describe them."""

import functools
import re
import runpy
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.fft
import scipy.optimize
import scipy.sparse
from hydra.core.global_hydra import GlobalHydra
from numpy.testing import assert_allclose, assert_array_equal
from omegaconf import OmegaConf

import sparsebench
from sparsebench import Operator, api, cli, peers, solvers
from sparsebench.commands.job import prepare
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.config.targets import find_generator
from sparsebench.problems.from_files import from_files, sparsities
from sparsebench.store.fingerprints import fingerprint

RNG = np.random.default_rng(0)
A = RNG.standard_normal((20, 40))
X = np.zeros(40)
X[[3, 17, 29]] = 1.0, -1.5, 2.0
Y = A @ X


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working directory, whose modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    yield
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


def follow(guide):
    """Write each block that starts with a file's name, and run the others."""
    text = (Path(__file__).parents[1] / "docs" / guide).read_text(encoding="utf-8")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if named := re.match(r"[#%] (\S+\.(py|yaml|m))\n", block):
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "sh":
            with pytest.raises(SystemExit, match=r"^0$"):
                cli.main([*shlex.split(block.removeprefix("python -m sparsebench")), "n_jobs=1"])
        elif language == "python":
            Path("example").write_text(block, encoding="utf-8")
            runpy.run_path("example")


def planned(*overrides):
    return prepare(load_experiment(overrides, Library(["conf"] if Path("conf").exists() else [])))


def missing(*overrides):
    return {item.entry.solver.name for item in planned(*overrides).missing}


def test_the_solver_guide_and_an_edit():
    follow("own-solver.md")
    mine = api.load("results/mine")
    assert mine.summary[["solver", "k", "trials"]].values.tolist() == [
        [solver, k, 10] for k in (2, 4) for solver in ("mine", "spgl1")
    ]
    assert mine.trials["cost"].isna().equals(mine.trials["solver"] == "mine")
    (folder,) = Path("results").glob("positive-n_jobs*")
    trials = api.load(folder).trials.query("solver == 'mine'")
    assert trials["success"].any() and trials["sweeps"].between(1, 100).all()
    assert (folder / "convergence.png").is_file()

    assert trials["worst_entry"].min() < 1e-3

    assert missing("experiment=positive") == set()
    with Path("my_iterative.py").open("a") as file:
        file.write("EDITED = True\n")
    assert missing("experiment=positive") == {"mine"}


def test_the_guide_to_learned_solvers():
    follow("learned.md")
    summary = api.load("results/lista").summary
    errors = summary.pivot(index=["k", "depth"], columns="solver", values="nmse_db_median")
    assert errors.loc[3, "lista"].is_monotonic_decreasing
    assert (errors["lista"] < errors["ista"]).all() and summary["search_edge"].isna().all()
    assert len([*Path("results/store/shared").glob("*.pickle")]) == 3


def test_the_examples_of_the_solvers_page():
    text = (Path(__file__).parents[1] / "docs/solvers.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec("\n".join(blocks), names := {})
    assert names["sparsest"].k == 3


def test_the_data_guide_and_an_edit():
    follow("own-data.md")
    solved, suited = api.load("solved"), api.load("suited")
    truth = scipy.io.loadmat("data.mat")["truth"][0]
    assert set(solved.solutions) == {"omp", "fista"}
    for x in solved.solutions.values():
        assert_allclose(x, truth, atol=1e-4)
    assert solved.trials["error"].isna().all() and not list(Path("solved").glob("*.png"))
    rates = suited.summary.groupby("k")["success_rate"].mean()
    assert (rates.iloc[0], rates.iloc[-1]) == (1, 0) and Path("suited/recovery.png").is_file()

    common = ["experiment=from_files", "problem.A=data.mat:Phi", "solver=[omp,fista]"]
    Path("y.csv").rename("y (é).txt")
    assert missing(*common, "problem.y=y (é).txt", "problem.k=5") == set()
    np.savetxt("y.csv", 2 * np.loadtxt("y (é).txt"))
    assert missing(*common, "problem.y=y.csv", "problem.k=5") == {"omp", "fista"}
    assert missing(*common, "trials=2") == set()


def test_a_run_from_local_objects_leaves_no_global_state():
    def scaled(A, y, factor):
        return factor * X

    def broken(A, y):
        raise RuntimeError("no luck")

    OmegaConf.register_new_resolver("range", lambda: "theirs")
    try:
        label = "=1+1 a_b & <i>50%</i> $x"
        results = api.run(
            problem=(A, Y, X),
            solver={"NA": {"_target_": scaled, "label": label}, "broken": broken},
            grid={"solver.NA.factor": np.array([1, 1.5])},
            title="${range:1,2} trials",
            n_jobs=1,
        )
        assert OmegaConf.create({"a": "${range:}"}).a == "theirs"
    finally:
        OmegaConf.clear_resolver("range")
    assert not GlobalHydra.instance().is_initialized()
    assert_allclose(results.trials["error"], [0, np.nan, 0.5, np.nan])
    assert "no luck" in results.trials["message"][1]
    assert results.summary[["solver", "label"]].values[0].tolist() == ["NA", label]
    assert_array_equal(results.solutions["NA-factor=1.5"], 1.5 * X)
    assert "success_rate" in repr(results)
    page = (results.folder / "index.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;50%" in page and "<i>50%" not in page
    assert r"a\_b \& " in (results.folder / "overview.tex").read_text(encoding="utf-8")
    assert pd.read_csv(results.folder / "summary.csv")["label"][0] == f"'{label}"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: api.run("from_file"), "did you mean 'from_files'"),
        (lambda: api.run("trials=5"), "experiment must be a name"),
        (lambda: api.run("from_files", "trials=1,2"), "one job for each value: call run for each"),
        (lambda: api.run(solver=[lambda A, y: y]), "a name of its own"),
        (lambda: api.run(problem=(A, Y), solver="omp", trails=3), "did you mean 'trials'"),
        (lambda: api.run(problem=lambda rng: 1 / 0, solver="omp"), "ZeroDivisionError"),
        (lambda: api.load("."), "no trials.parquet"),
    ],
)
def test_mistakes_in_python(call, message):
    with pytest.raises(ValueError, match=message):
        call()
    assert not Path("results").exists()


def test_a_notebook_function_depends_on_the_modules_it_calls(monkeypatch):
    Path("my_helper.py").write_text("def help(y): return y")
    monkeypatch.syspath_prepend(Path.cwd())
    cell = {"__name__": "notebook"}
    exec("from my_helper import help\ndef mine(A, y): return help(y)", cell)
    before = fingerprint(cell["mine"])
    assert fingerprint(cell["mine"]) == before
    Path("my_helper.py").write_text("def help(y): return -y")
    assert fingerprint(cell["mine"]) != before


def test_an_operator_alone_brings_cost_and_budgets():
    iterates = []

    def landweber(A: Operator, y):
        x = np.zeros(40)
        while True:
            iterates.append(x)
            x = x + 0.005 * (A.T @ (y - A @ x))

    result = sparsebench.solve(A, Y, landweber, sweeps=7)
    assert (result.status, result.cost) == ("budget", 7 * 2 * 20)
    assert_array_equal(result.x, iterates[6])


def test_what_a_plain_function_may_return():
    def fitted(A, y):
        return scipy.optimize.least_squares(lambda x: A @ x - y, np.ones(40), max_nfev=1)

    def counted(A, y, callback, max_iter=3):
        for _ in range(3):
            callback(X)
        return list(X)

    assert sparsebench.solve(A, Y, fitted).status == "max_iter"
    assert sparsebench.solve(A, Y, counted).status == "max_iter"
    assert sparsebench.solve(A, Y, counted, max_iter=4).status == "converged"
    for answer, found in ((None, "None"), ((X, 0), "a tuple"), (Y, r"float64 \(20,\)")):
        with pytest.raises(TypeError, match=rf"shape \(40,\), not {found}"):
            sparsebench.solve(A, Y, lambda A, y, answer=answer: answer)


def test_a_wrapper_of_a_built_in_is_not_bypassed():
    @functools.wraps(solvers.spgl1)
    def doubled(A, y, **options):
        return 2 * solvers.spgl1(A, y).x

    assert_allclose(sparsebench.solve(A, Y, doubled).x, 2 * X, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "options"), [("sklearn_omp", {"k": 3}), ("sklearn_lars", {}), ("spgl1_package", {})]
)
def test_peers_recover(name, options):
    assert_allclose(getattr(peers, name)(A, 1e-6 * Y, **options).x, 1e-6 * X, atol=1e-10)


@pytest.mark.parametrize(
    ("name", "L"), [("sklearn_lars", 1), *(("sklearn_lasso", L) for L in (1, 2))]
)
def test_peers_mean_our_lam(name, L):
    many = np.column_stack([Y, A[:, 5]])[:, :L]
    result = getattr(peers, name)(A, many, lam=2.0)
    correlations = np.linalg.norm(A.T @ (many - A @ result.x), axis=1)
    assert result.status == "converged" and correlations.max() < 2.001
    assert_allclose(correlations[result.x.any(axis=1)], 2, rtol=1e-3)


def test_the_spgl1_package_solves_for_several_signals_unless_complex():
    many = np.outer(X, [1.0, -2.0])
    assert_allclose(peers.spgl1_package(A, A @ many).x, many, atol=1e-3)
    with pytest.raises(ValueError, match="complex MMV"):
        peers.spgl1_package(A, 1j * A @ many)


def test_the_spgl1_package_ends_at_its_iteration_limit():
    result = peers.spgl1_package(A * np.logspace(-4, 0, 20)[:, None], Y)
    assert result.status == "max_iter" and np.isfinite(result.x).all()


def test_the_spgl1_package_keeps_a_budget_with_its_iterate():
    result = peers.spgl1_package(A, Y, sweeps=20)
    assert result.status == "budget" and 700 < result.cost <= 800
    assert np.linalg.norm(result.x - X) < 0.5 * np.linalg.norm(X)


@pytest.mark.parametrize(
    ("name", "module"),
    [("celer_lasso", "celer"), ("skglm_lasso", "skglm"), ("pylops_fista", "pylops")],
)
def test_a_missing_peer_gives_the_install_command(name, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=f"pip install {module}"):
        planned("experiment=srk_mmv_convergence", "problem.L=1", f"solver=[{name}]")


@pytest.fixture
def files():
    np.save("A.npy", A)
    np.savetxt("row.csv", Y[None], delimiter=",")
    np.savez("all.npz", A=A, y=Y, x=X[None])
    np.save("many.npy", np.array([Y, Y]))


def test_from_files_takes_a_row_and_learns_from_the_truth(files):
    problem = from_files(RNG, A="A.npy", y="row.csv", x="all.npz")
    assert_array_equal(problem.y, Y)
    assert (problem.facts["k"], problem.facts["support"]) == (3, [3, 17, 29]) and not problem.noisy
    noisy = from_files(RNG, A="all.npz", x="all.npz", noise=0.1)
    assert noisy.noisy and noisy.facts["noise_norm"] == pytest.approx(np.linalg.norm(noisy.y - Y))
    job = planned("experiment=from_files", "problem.A=A.npy", "problem.x=all.npz", "solver=[omp]")
    assert job.experiment.settings.trials == 1 and "error" in job.specs.metrics()


def test_the_response_is_not_among_the_predictors():
    pd.DataFrame(A[:, :3], columns=["a", "b", "c"]).to_csv("table.csv")
    problem = from_files(RNG, A="table.csv", y="table.csv:b")
    assert_array_equal(problem.A, A[:, [0, 2]])
    assert_array_equal(problem.y, A[:, 1])


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("problem.y=row.csv", r"^problem.A is required; set problem.A=\.\.\.$"),
        ("problem.A=B.npy", "^problem.A: there is no file or folder 'B.npy'$"),
        ("problem.A=A.npy problem.y=row.csv", "set problem.k="),
        ("problem.A=A.npy problem.y=many.npy", "needs 20 rows.*transpose it"),
        ("problem.A=A.npy problem.y=A.npy", "gives A itself as y"),
        ("problem.A=A.npy problem.y=row.csv problem.L=2", "problem.L is for drawn signals"),
    ],
)
def test_from_files_says_what_is_wrong(files, overrides, message):
    with pytest.raises(ValueError, match=message):
        planned("experiment=from_files", "solver=[omp]", *overrides.split())


def test_a_large_sparse_matrix_stays_sparse_or_is_refused():
    scipy.sparse.save_npz("big.npz", scipy.sparse.eye_array(30_000, 50_000, format="csr"))
    common = ["experiment=from_files", "problem.A=big.npz", "problem.k=2"]
    source = planned(*common, "solver=[spgl1]").plan[0].cell.source
    assert source.draw(0).problem.A.nnz == 30_000
    with pytest.raises(ValueError, match=r"solver srk.*above the limit of 2 GiB"):
        planned(*common, "solver=[srk]")
    assert max(sparsities("big.npz", 10)) < 3000


def draw(name, **values):
    problem = find_generator(name)(np.random.default_rng(1), **{"m": 16, "n": 32, "k": 2} | values)
    assert_allclose(problem.A @ problem.x, problem.y)
    assert np.flatnonzero(problem.x).tolist() == problem.facts["support"]
    return problem.A


@pytest.mark.parametrize(
    ("name", "transform"),
    [
        ("partial_fourier", scipy.fft.fft(np.eye(32), axis=0)),
        ("partial_dct", np.sqrt(32) * scipy.fft.dct(np.eye(32), axis=0, norm="ortho")),
    ],
)
def test_partial_transforms_are_distinct_rows_of_scipys(name, transform):
    assert_allclose(draw(name, m=32), transform, atol=1e-12)
    matches = np.abs(draw(name)[:, None] - transform).max(axis=2) < 1e-12
    assert len(set(np.nonzero(matches)[1])) == 16
    with pytest.raises(ValueError, match="m must be at most n"):
        draw(name, m=33)


def test_random_ensembles_have_their_distributions():
    signs = draw("bernoulli", m=400, columns="variance")
    assert set(signs.ravel()) == {-0.05, 0.05} and abs(signs.mean()) < 0.002
    rows = draw("correlated_gaussian", m=20_000, n=4, correlation=0.8)
    assert_allclose(rows.T @ rows / 20_000, scipy.linalg.toeplitz(0.8 ** np.arange(4)), atol=0.04)
    binary = draw("sparse_binary", m=10, n=5000, ones=3).toarray()
    assert set(binary.ravel()) == {0, 1} and set(binary.sum(axis=0)) == {3}
    assert_allclose(binary.mean(axis=1), 0.3, atol=0.03)
