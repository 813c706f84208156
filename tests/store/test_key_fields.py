"""Each setting that decides a row changes its key, and no other setting does."""

import dataclasses

import pytest

from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.config.search import Search
from sparsebench.core.run import Budget
from sparsebench.execution.plan import make_plan

HERE = "tests.store.test_key_fields"
BASE = [
    *("problem=gaussian", "problem.m=8", "problem.n=12", "problem.k=2", "budget.sweeps=50"),
    *("solver=[fista]", "solver.fista.search={option:lam,values:[0.1,0.2]}"),
]
OWN = [*BASE[:4], "solver=[spgl1_package]", f"solver.spgl1_package._target_={HERE}.mine"]


def mine(A, y, state=None, step=1):
    return step * (A.T @ y)


def other(A, y, state=None, step=1):
    return step * (A.T @ y) / 2


def size(*arguments):
    return 1.0


def key(*overrides):
    (entry,) = make_plan(load_experiment(list(overrides), Library()))
    return entry.cell.key


CHANGES = [
    "seed=1",
    "trace=true",
    "memory=true",
    f"metrics={{size:{HERE}.size}}",
    "problem.m=9",
    "problem.L=2",
    "problem.noise=0.1",
    "budget.sweeps=51",
    "budget.seconds=5",
    "budget.count=work",
    "solver.fista.tol=0.1",
    "solver.fista.nonnegative=true",
    "solver.fista.given={max_iter:k}",
    "solver.fista.budgeted=false",
    "solver.fista.search.option=tol",
    "solver.fista.search.values=[0.1,0.3]",
    "solver.fista.search.scale=lam_max",
    "solver.fista.search.by=pilot",
    "solver.fista.search.metric=residual",
    "solver.fista.search.goal=max",
    "solver.fista.search.pilots=7",
    "solver.fista.search.further=[{option:tol,values:[0.1]}]",
    "solver.fista.search.stop_at=0.1",
    "solver.fista.search.exhaustive={k:[2]}",
]


def test_each_deciding_setting_gives_a_key_of_its_own():
    keys = {change: key(*BASE, change) for change in CHANGES} | {"": key(*BASE)}
    assert len(set(keys.values())) == len(keys), keys


def test_the_table_varies_every_field_of_a_budget_and_a_search():
    varied = {change.partition("=")[0].rpartition(".")[2] for change in CHANGES}
    assert {field.name for kind in (Budget, Search) for field in dataclasses.fields(kind)} <= varied


def test_a_users_function_counts_with_its_options_setup_and_files(tmp_path):
    (file := tmp_path / "w.txt").write_text("1")
    changes = [
        "seed=0",
        f"solver.spgl1_package._target_={HERE}.other",
        "solver.spgl1_package.step=2",
    ]
    changes += ["solver.spgl1_package.operator=true", f"solver.spgl1_package.setup={HERE}.size"]
    changes += [f"solver.spgl1_package.files=['{file}']"]
    keys = [key(*OWN, change) for change in changes]
    file.write_text("22")
    assert len({*keys, key(*OWN, changes[-1])}) == len(changes) + 1


@pytest.mark.parametrize(
    "change",
    [
        "trials=7",
        "n_jobs=2",
        "title=Other",
        "timeout=9",
        "output_dir=elsewhere",
        "solver.fista.label=Other",
        "solver.fista.tol=1e-6",
        "problem.L=1",
    ],
)
def test_other_settings_and_stated_defaults_keep_the_key(change):
    assert key(*BASE, change) == key(*BASE)
