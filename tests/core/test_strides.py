"""A budget in seconds must time the solver, and not the trips from its kernel to Python."""

import numpy as np
import pytest

from sparsebench import solve
from sparsebench.core import run as run_module
from sparsebench.core.run import Budget, BudgetSpent, Run


@pytest.mark.parametrize("least", [1, 5])
@pytest.mark.parametrize("slowing", [0, 0.001])
def test_strides_meet_a_deadline_in_few_calls(monkeypatch, least, slowing):
    now, calls = [0.0], 0
    monkeypatch.setattr(run_module, "perf_counter", lambda: now[0])
    run = Run((1, 1, 1), Budget(seconds=1000))
    with pytest.raises(BudgetSpent):
        for stride in run.strides(10**6 * least, least):
            assert stride % least == 0
            calls += 1
            now[0] += sum(1 + slowing * (run.iterations + i) for i in range(stride))
            run.report(np.zeros((1, 1)), stride)
    assert calls <= 22
    assert 1000 <= now[0] <= 1000 + least * (1 + slowing * run.iterations)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("srk", {"k": 20}),
        ("kaczmarz", {}),
        ("spgl1", {}),
        ("omp", {"k": 40}),
        ("homotopy", {"lam": 1e-3}),
        ("rbrs", {"lam": 1e-2}),
    ],
)
@pytest.mark.filterwarnings("ignore::sparsebench.ConvergenceWarning")
def test_a_distant_deadline_changes_no_answer_and_takes_few_returns(monkeypatch, method, options):
    rng = np.random.default_rng(0)
    A, y = rng.standard_normal((60, 90)), rng.standard_normal(60)
    options = {**options, "rng": 0, "sweeps": 300}
    every, reports, report = [], [], Run.report
    watched = solve(A, y, method, callback=every.append, **options)
    monkeypatch.setattr(Run, "report", lambda *given: (reports.append(1), report(*given)))
    timed = solve(A, y, method, seconds=1e6, **options)
    assert timed.iterations == watched.iterations
    np.testing.assert_allclose(timed.x, watched.x, atol=1e-10)
    assert 0 < len(reports) < len(every) / 3
