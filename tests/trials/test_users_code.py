"""Users' own generators, solvers and setups: their streams, their facts and their failures."""

import json
import random
import threading
from pathlib import Path

import numpy as np
import pytest

from sparsebench import Problem, Result
from sparsebench.commands.job import prepare
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.execution.plan import make_plan
from sparsebench.trials import preparation, search, shared_work
from sparsebench.trials.trial import run_trials

SMALL = ["problem=gaussian", "problem.m=8", "problem.n=12", "problem.k=2"]
CALLS = []


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results/store").mkdir(parents=True)
    new_worker()


def new_worker():
    for kept in (preparation._states, preparation._latest, search._choices, CALLS):
        kept.clear()


def cells(solver, *overrides, problem=None):
    own = [f"problem._target_={__name__}.{problem.__name__}"] if problem else SMALL
    named = f"solver.mine._target_={__name__}.{solver.__name__}"
    return [e.cell for e in make_plan(load_experiment([*own, named, *overrides], Library()))]


def rows(solver, *overrides, trials=(0,), problem=None):
    planned = cells(solver, *overrides, problem=problem)
    found = list(run_trials((cell, trial) for cell in planned for trial in trials))
    assert [row["message"] for row in found] == [""] * len(found)
    return found


def legacy(rng):
    A, x = np.random.randn(8, 12), np.zeros(12)  # noqa: NPY002
    x[random.sample(range(12), 3)] = 1
    return A, A @ x, x


def moved(rng):
    return legacy(rng)


def unseeded(rng):
    return np.eye(3), np.random.default_rng().random(3)


def informed(rng):
    return Problem(*legacy(rng), score=lambda result: {"steps": result.info["steps"]})


def guessing(A, y):
    return np.random.randn(A.shape[1]) * random.random()  # noqa: NPY002


def counting(A, y, k, support, lam=1.0, own=False):
    info = {"steps": k, **({"objective": 7.0} if own else {})}
    return Result(np.isin(range(12), support) * 1.0, info=info)


def singular(A, y):
    return np.linalg.inv(np.zeros((2, 2)))


def test_the_global_streams_follow_the_trial_and_are_put_back():
    state = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    (cell,) = cells(guessing, problem=legacy)
    first, other, again = (cell.source.draw(trial).problem for trial in (0, 1, 0))
    for name in ("A", "x"):
        assert np.array_equal(getattr(first, name), getattr(again, name))
        assert not np.array_equal(getattr(first, name), getattr(other, name))
    errors = [row["error"] for row in rows(guessing, trials=(0, 1, 0))]
    assert errors[0] == errors[2] != errors[1]
    assert state == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_generator_that_no_seed_reaches_cannot_be_paired(capsys):
    overrides = [f"problem._target_={__name__}.unseeded"]
    with pytest.raises(ValueError, match="two different instances for one trial"):
        prepare(load_experiment([*overrides, "solver=[pdipa,spgl1]"], Library()))
    prepare(load_experiment([*overrides, "solver=[spgl1]"], Library()))
    assert "so that the run can be repeated" in capsys.readouterr().err


def test_a_named_stream_keeps_the_instances_when_the_generator_moves():
    def y(problem, *overrides):
        return cells(guessing, *overrides, problem=problem)[0].source.draw(0).problem.y.tolist()

    assert y(legacy) != y(moved)
    assert y(legacy, "problem.stream=a") == y(moved, "problem.stream=a")
    assert y(moved, f"problem.stream={__name__}.legacy") == y(legacy)
    keys = {cells(guessing, f"problem.stream={s}", problem=legacy)[0].key for s in "ab"}
    assert len(keys) == 2


def test_k_is_counted_from_x_and_a_score_reads_info():
    overrides = "solver.mine.given=[k,support]", "success.metric=steps"
    (row,) = rows(counting, *overrides, problem=informed)
    assert (row["steps"], row["error"]) == (3, 0)
    named = [f"problem._target_={__name__}.informed", f"solver.mine._target_={__name__}.counting"]
    assert prepare(load_experiment([*named, *overrides], Library())).missing


def test_the_objective_is_the_solvers_own_or_none():
    given = "solver.mine.given=[k,support]", "solver.mine.lam=0.5"
    assert np.isnan(rows(counting, *given)[0]["objective"])
    assert rows(counting, *given, "solver.mine.own=true")[0]["objective"] == 7


def test_a_failure_names_the_users_line():
    (row,) = run_trials([(cells(singular)[0], 0)])
    line = singular.__code__.co_firstlineno + 1
    assert row["message"] == f"LinAlgError: Singular matrix (test_users_code.py:{line})"


def train(A, rng, depth=1, k=None):
    CALLS.append((depth, k))
    return depth + rng.random() / 4 + np.random.rand() / 4  # noqa: NPY002


def learned(A, y, state, depth=1):
    return Result(np.zeros(12), info={"objective": state})


def locked(A):
    CALLS.append(1)
    return threading.Lock()


TRAIN = f"solver.mine.setup={__name__}.train"
FIXED = "problem.fixed_matrix=true"


@pytest.mark.parametrize("axis", ["solver.depth", "solver.mine.depth", "solver.mine.setup.depth"])
def test_each_depth_has_a_state_of_its_own(axis):
    found = rows(learned, TRAIN, FIXED, f"grid.{axis}=[2,3]", trials=(0, 1))
    assert [int(row["objective"]) for row in found] == [2, 2, 3, 3] and len(CALLS) == 2


def test_a_setups_own_option_wins_and_it_gets_the_facts_that_it_names():
    own = f"solver.mine.setup={{_target_:{__name__}.train,depth:5}}"
    rows(learned, own, FIXED, "solver.mine.given=[k]", "grid.solver.depth=[2,3]")
    assert CALLS == [(5, 2)]
    with pytest.raises(TypeError, match=r"did you mean 'solver\.mine\.setup\.depth'"):
        cells(learned, own.replace("depth", "dept"))


def test_a_state_is_seeded_stored_and_made_again_if_its_file_is_damaged():
    def state(*overrides):
        new_worker()
        (row,) = rows(learned, TRAIN, FIXED, *overrides)
        return row["objective"], len(CALLS)

    first, _ = state()
    assert state() == (first, 0)
    (file,) = shared_work.files(Path("results/store"))
    file.write_bytes(file.read_bytes()[:-9] + b"\1" * 8 + b".")
    assert state() == (first, 1) == state("store_dir=absent")
    assert state("seed=1")[0] != first


def test_quick_states_of_changing_matrices_do_not_fill_the_store():
    rows(learned, TRAIN, trials=range(4))
    assert len(CALLS) == 4 and len(shared_work.files(Path("results/store"))) == 1


def test_a_state_that_cannot_be_stored_still_serves(caplog):
    rows(learned, f"solver.mine.setup={__name__}.locked", FIXED, trials=(0, 1))
    assert len(CALLS) == 1 and "cannot pickle" in caplog.text


def test_workers_that_arrive_together_compute_once():
    entered, values = threading.Event(), []

    def compute():
        CALLS.append(1)
        entered.wait(0.2)
        return len(CALLS)

    def work():
        values.append(shared_work.once(Path("results/store"), "key.json", compute, json))

    threads = [threading.Thread(target=work) for _ in range(3)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert values == [1, 1, 1]


def test_one_matrix_serves_a_whole_grid():
    grid = "grid.problem.k=[1,3]", "grid.problem.snr=[10,20]"
    named = [*SMALL[:3], f"solver.mine._target_={__name__}.learned", TRAIN, *grid]
    for fixed, matrices in (("true", 4), ("grid", 1)):
        new_worker()
        plan = make_plan(load_experiment([*named, f"problem.fixed_matrix={fixed}"], Library()))
        list(run_trials((entry.cell, 0) for entry in plan))
        assert len(CALLS) == matrices
    alone = cells(learned, "problem.fixed_matrix=grid")[0].source
    assert np.array_equal(alone.draw(5).problem.A, plan[0].cell.source.draw(0).problem.A)
    assert len({entry.cell.source.draw(0).problem.x.tobytes() for entry in plan}) == 4


def two_options(A, y, support, factor, steps):
    CALLS.append((factor, steps))
    x = np.zeros(12)
    x[support] = factor * len(range(steps)) * np.linalg.lstsq(A[:, support], y)[0]
    return x


def both(by):
    return (
        "solver.mine.given=[support]",
        "solver.mine.search=[{option:factor,values:[0.1,0.25,0.4],by:" + by + "},"
        "{option:steps,values:[1,2,3],scale:k}]",
    )


@pytest.mark.parametrize("by", ["oracle", "pilot"])
def test_options_are_searched_together(by):
    (row,) = rows(two_options, *both(by))
    assert (row["searched_factor"], row["searched_steps"]) == (0.25, 2) and row["error"] < 1e-9
    assert len(set(CALLS)) == 9


def test_another_worker_does_not_repeat_the_pilots():
    rows(two_options, *both("pilot"))
    new_worker()
    rows(two_options, *both("pilot"), trials=(1,))
    assert set(CALLS) == {(0.25, 4)}


def test_searches_that_disagree_are_refused():
    listed = "[{option:factor,values:[1],by:pilot},{option:steps,values:[1],by:oracle}]"
    with pytest.raises(ValueError, match=r"share one search\.by"):
        cells(two_options, f"solver.mine.search={listed}")
