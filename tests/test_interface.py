"""What editors and `help` show of the public functions."""

import doctest
import inspect

import pytest

import sparsebench
from scripts import write_stubs
from sparsebench import msso, solvers, testing
from sparsebench.api import Results
from sparsebench.core.options.docstrings import documented_parameters

FUNCTIONS = {
    name: function
    for module in (sparsebench, msso, solvers, testing)
    for name in module.__all__
    if inspect.isfunction(function := getattr(module, name))
} | {"figure": Results.figure}


def test_the_stubs_are_current():
    written = write_stubs.STUB.read_text(encoding="utf-8")
    assert written == write_stubs.current(), "run python scripts/write_stubs.py"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_and_the_result_are_documented(name):
    function = FUNCTIONS[name]
    parameters = inspect.signature(function).parameters
    assert set(documented_parameters(function.__doc__)) == set(parameters) - {"self"}
    assert "Returns:" in function.__doc__


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = FUNCTIONS[name]
    example = doctest.DocTestParser().get_doctest(function.__doc__, {name: function}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed
