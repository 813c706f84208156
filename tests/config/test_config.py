"""The config layer, as a user meets it on the command line."""

from pathlib import Path

import pytest
import yaml

from sparsebench.commands.job import execute, prepare
from sparsebench.config import compose
from sparsebench.config.library import Library
from sparsebench.config.overrides import folder_name

EXPERIMENT = """\
# @package _global_
title: Größe
trials: 2
problem: {generator: gaussian, m: 20, n: 40, L: 2, rank: 1}
solver:
  srk_mmv: {}
  spg_mmv: {given: {sigma: noise_norm}}
budget: {sweeps: 5}
grid:
  problem.k: ${range:1,5,2}
figures:
  error: {kind: metric, x: k}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("experiment/mine", EXPERIMENT)


def write(name, text, encoding="utf-8"):
    path = Path(f"conf/{name}.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))


def load(*overrides, name="mine"):
    return compose.load_experiment([f"experiment={name}", *overrides], Library(["conf"]))


def keys(experiment):
    return [(e.solver.name, e.point.axes, e.cell.key) for e in prepare(experiment).plan]


def swept(experiment, name):
    return [point.problem.parameters[name] for point in experiment.points]


def options(experiment, name):
    return [solver.options.get(name) for point in experiment.points for solver in point.solvers]


def test_setting_pinning_replacing_and_adding_an_axis():
    assert swept(load(), "k") == [1, 3, 5]
    assert swept(load("problem.m=13"), "m") == [13] * 3
    assert swept(load("problem.k=13"), "k") == [13]
    assert swept(load("problem.k=[9,13]"), "k") == [9, 13]
    assert swept(load("problem.k=${logspace:1,16,3}"), "k") == [1, 4, 16]
    assert swept(load("grid.problem.k=[2,4]"), "k") == [2, 4]
    assert swept(load("grid.problem.noise=[0,0.1]"), "noise") == [0, 0.1] * 3


def test_choosing_solvers_keeps_the_experiments_entries():
    chosen = load("solver=[kaczmarz,spg_mmv]").solvers
    assert [(s.name, s.given) for s in chosen] == [
        ("kaczmarz", {}),
        ("spg_mmv", {"sigma": "noise_norm"}),
    ]


def test_solver_options():
    one = load("problem.k=1", "solver.srk_mmv.support_size=30")
    assert options(one, "support_size") == [30, None]
    assert options(load("problem.k=1", "solver.sigma=0.5"), "sigma") == [None, 0.5]
    both = load("problem.k=1", "solver.srk_mmv.tol=0.5", "solver.tol=1e-4")
    assert options(both, "tol") == [0.5, 1e-4]
    assert load("solver.srk_mmv.k=2").solvers[0].given == {}
    given = load("solver.spg_mmv.given.tol=0.1*(1+k)").solvers[1].given
    assert given == {"sigma": "noise_norm", "tol": "0.1*(1+k)"}


def test_an_override_can_define_a_solver():
    solvers = load("solver.extra.base=srk", "solver.spg_mmv.method=kaczmarz").solvers
    assert [(s.function.__name__, s.label) for s in solvers[1:]] == [
        ("kaczmarz", "spg_mmv"),
        ("srk", "extra"),
    ]


@pytest.mark.parametrize(
    ("axis", "overrides", "wanted"),
    [
        ("solver.tol", ["solver.tol=0.3"], [0.3, 0.3]),
        ("solver.srk_mmv.tol", ["solver.tol=0.3"], [0.3, 0.3]),
        ("solver.srk_mmv.tol", ["solver.srk_mmv={tol:0.3}"], [0.3, None]),
        ("solver.tol", ["solver=srk_mmv", "solver.srk_mmv.tol=[0.3,0.4]"], [0.3, 0.4]),
        ("solver.srk_mmv.tol", ["solver=spg_mmv"], [None]),
    ],
)
def test_every_spelling_pins_a_swept_option(axis, overrides, wanted):
    write("experiment/mine", EXPERIMENT.replace("grid:\n", f"grid:\n  {axis}: [0.1, 0.2]\n"))
    assert options(load("problem.k=1", *overrides), "tol") == wanted


def test_group_files_lie_over_the_experiment_and_under_overrides():
    write("problem/signs", "generator: bernoulli\nm: 10\nn: 30\n")
    point = load("problem.n=50", "problem=signs", "budget=seconds").points[0]
    assert point.problem.function.__name__ == "bernoulli"
    assert point.problem.parameters == {"m": 10, "n": 50, "L": 2, "rank": 1, "k": 1}
    assert point.budget.sweeps is None and point.budget.seconds > 0
    write("experiment/mine", EXPERIMENT.replace("grid:\n", "grid:\n  budget.sweeps: [1, 2]\n"))
    assert {point.budget.sweeps for point in load("budget=sweeps").points} == {50}


def test_dropping_a_key_or_a_figure():
    job = prepare(load("~problem.rank", "figures.error=null"))
    assert "rank" not in job.experiment.points[0].problem.parameters and not job.specs.figures


def test_a_multirun_has_a_folder_for_each_job():
    jobs = compose.MultirunJobs(["experiment=mine", "problem.L=2,5,10"], Library(["conf"])).jobs()
    experiments = [compose.load_experiment(job, Library(["conf"])) for job in jobs]
    assert [swept(experiment, "L")[0] for experiment in experiments] == [2, 5, 10]
    assert len({folder_name("mine", experiment.overrides) for experiment in experiments}) == 3


def test_when_applies_if_its_path_is_set_and_yields_to_overrides():
    write("experiment/mine", EXPERIMENT + "when:\n  problem.snr: {trials: 7, seed: 3}\n")
    settings = [load(*overrides).settings for overrides in ([], ["problem.snr=9", "seed=1"])]
    assert [(s.trials, s.seed) for s in settings] == [(2, 0), (7, 1)]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("experiment=mien", "did you mean 'mine'"),
        ("trails=5", "did you mean 'trials'"),
        ("solver=[spg_mvv]", "did you mean 'spg_mmv'"),
        ("solver=[]", "no solver is chosen"),
        ("problem=gausian", "did you mean 'gaussian'"),
        ("problem.nois=1", "did you mean 'problem.noise'"),
        ("budget.sweep=1", "did you mean 'budget.sweeps'"),
        ("solver.toll=1", "did you mean 'tol'"),
        ("solver.srk_mmv.toll=1", "'solver.srk_mmv.tol'"),
        ("solver.kaczmarz.tol=1", "solver in this run 'kaczmarz'"),
        ("solver.srk_mmv=1", "set solver.srk_mmv.OPTION"),
        ("solver.srk_mmv.sweeps=1", "set budget.sweeps"),
        ("solver.srk_mmv.given.k=kk", "unknown fact 'kk'"),
        ("solver.own._target_=nowhere.f", "put nowhere.py in the working directory"),
        ("solver.own._target_=numpy.linalg.lstsq", "solver.own.budgeted=false"),
        ("grid.k=[1]", "grid.problem.k"),
        ("grid.solver.srk.tol=[1]", "solver in the grid 'srk'"),
        ("grid.problem.k=[1,2] problem.k=3", "both set"),
        ("grid.solver.tol=[1,2] solver.srk_mmv.tol=3", "on the grid for all solvers"),
        ("problem.m=[10,20]", "set grid.problem.m"),
        ("problem.k=[1,1]", "distinct"),
        ("problem.k=${range:1,5,0}", "STEP that is not 0"),
        ("problem.k=${range:1,1e12}", "100,000 points"),
        ("problem.k=${range:1,999} grid.problem.m=${range:1,999}", "100,000 points"),
        ("problem.k=0", "problem.k must be at least 1"),
        ("problem.k=[1,41]", "k must be at most"),
        ("problem.n=1e12", "above the limit"),
        ("problem.m=???", "problem.m is required"),
        ("trials=0", "trials must be at least 1"),
        ("budget.sweeps=-1", "budget.sweeps must be above 0"),
        ("success.metric=eror", "did you mean 'error'"),
        ("~problem.nothing", "problem.nothing"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(overrides, message):
    with pytest.raises((ValueError, TypeError)) as caught:
        prepare(load(*overrides.split()))
    assert message in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize("label", ["a_b & <i>50%</i> $x", "=1+1", "ℓ1 (Bob's)"])
def test_a_label_needs_no_quotes_of_its_own(label):
    assert load(f"solver.srk_mmv.label={label}").solvers[0].label == label


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_configs_as_windows_saves_them(encoding):
    write("experiment/mine", EXPERIMENT.replace("\n", "\r\n"), encoding)
    write("solver/own", "method: spgl1\r\nlabel: Größe\r\n", encoding)
    experiment = load("solver=own")
    assert experiment.settings.title == experiment.solvers[0].label == "Größe"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("solver/own", "method: spgl1\nlabel: Größe\n", "line 2 is not UTF-8"),
        ("solver/own", "method: spgl1\ngiven:\n\tsigma: 1\n", "line 3.*indent with spaces"),
        ("solver/own", "target: a.b\n", "needs a `_target_`"),
        ("own", "method: spgl1\n", "move .* to .*solver.own.yaml"),
    ],
)
def test_a_bad_solver_file(name, text, message):
    write(name, text, "cp1252")
    with pytest.raises(ValueError, match=message):
        load("solver=own")


def test_a_written_config_is_the_same_experiment():
    label = "a_b & <i>50%</i> $x"
    first = load(
        *("n_jobs=1", "solver=[spg_mmv]", "problem.k=[2,4]", "solver.tol=1e-5", "~problem.rank"),
        *("success.above=0.5", "solver.spg_mmv.given=[]", f"solver.spg_mmv.label={label}"),
    )
    execute(job := prepare(first))
    text = (job.folder / "config.yaml").read_text(encoding="utf-8")
    assert yaml.safe_load(text)["grid"] == {"problem.k": [2, 4]}
    write("experiment/again", text)
    again = load(name="again")
    assert keys(again) == keys(first) and not prepare(again).missing
    assert (again.settings, again.solvers[0].label) == (first.settings, label)


def factor(A):
    return A


def with_state(A, y, state):
    return state.T @ y


def with_namesakes(A, y, files=None, setup=None, mfile=None):
    return A.T @ y


def own(function, *overrides):
    chosen = f"solver.own._target_={__name__}.{function}"
    return load("solver=[own,omp]", chosen, *overrides).solvers


@pytest.mark.parametrize(("files", "wanted"), [("w.txt", ["w.txt"]), ("[a,b]", ["a", "b"])])
def test_a_solver_has_a_setup_and_files(files, wanted):
    overrides = f"solver.own.setup={__name__}.factor", f"solver.own.files={files}"
    solver, _ = own("with_state", *overrides)
    assert (solver.setup, solver.files, solver.options) == (factor, wanted, {})


@pytest.mark.parametrize("prefix", ["solver.own", "solver"])
def test_a_function_keeps_its_options_named_like_our_keys(prefix):
    values = {"files": "a", "setup": "b", "mfile": "c"}
    solver, omp = own("with_namesakes", *(f"{prefix}.{key}={v}" for key, v in values.items()))
    assert (solver.function, solver.options) == (with_namesakes, values)
    assert (solver.setup, solver.files, omp.files) == (None, [], [])


def test_the_folder_does_not_depend_on_where_rows_come_from():
    experiment = load("recompute=srk_mmv", "reuse=any")
    assert (experiment.settings.recompute, experiment.settings.reuse) == (["srk_mmv"], "any")
    assert folder_name("mine", experiment.overrides) == "mine"


def test_the_count_of_a_budget_can_be_an_axis():
    points = load("problem.k=1", "grid.budget.count=[cost,work]", "budget=sweeps").points
    assert [point.budget.count for point in points] == ["cost", "work"]
