"""Configs and overrides as people type them."""

import re

import numpy as np
import pytest

from sparsebench.commands.job import prepare
from sparsebench.store.fingerprints import Survey
from tests.config.test_config import folder, load, write  # noqa: F401

SMALL = "trials: 1\nproblem: {generator: gaussian, m: 30, n: 100, k: 2}\nsolver: [omp]\n"


def typed(line, *overrides):
    write("experiment/mine", SMALL + line)
    return load(*overrides)


def axis(experiment, name):
    return [point.axes[name] for point in experiment.points]


@pytest.mark.parametrize(
    ("line", "override", "advice"),
    [
        ("grid: {problem.k: 1:20}", None, "${range:1,20}"),
        ("grid: {problem.k: [1:20]}", None, "${range:1,20}"),
        ("grid: {problem.k: 1:100}", None, "${range:1,100}"),
        ("grid: {problem.snr: 10:5:30}", None, "${range:10,30,5}"),
        ("grid: {problem.noise: [0:0.1:1]}", None, "${range:0,1,0.1}"),
        ("", "problem.k=1:20", "${range:1,20}"),
        ("", "grid.problem.snr=10:5:30", "${range:10,30,5}"),
        ("grid: {problem.n: [1,000, 2,000]}", None, "1,000 would be two numbers"),
        ("grid: {problem.noise: [0,05]}", None, "0,05 would be two numbers; write a decimal point"),
        (r"title: ${\ell_1}$", None, r"write \${"),
        (r"title: ${L_1}$", None, r"write \${"),
        ("", r"solver.omp.label=${\ell_1}$", r"write \${"),
        (r'title: "é $\ell_1$"', None, r"single quotes: 'é $\ell_1$'"),
        (r'title: "$\tau$"', None, "single quotes"),
        (r'title: "$\lambda$"', None, "single quotes"),
        ("title:\xa0Noise\nseed: 1", None, "no-break spaces"),
        ("```", None, "code fence"),
        ("figure_style: {dpi: 30000}", None, "dpi=30000 is above the limit"),
    ],
)
def test_what_would_be_misread_is_refused_with_the_right_spelling(line, override, advice):
    with pytest.raises((ValueError, TypeError), match=re.escape(advice)):
        prepare(typed(line, *filter(None, [override])))


@pytest.mark.parametrize("values", ["[010,020]", "[08,09]", "[08,010]"])
def test_leading_zeros_change_no_number(values):
    wanted = [int(value) for value in values[1:-1].split(",")]
    in_file = typed(f"grid: {{problem.k: {values}}}\nseed: 010")
    overridden = typed("", f"grid.problem.k={values}", "seed=010")
    for experiment in (in_file, overridden):
        assert axis(experiment, "k") == wanted and experiment.settings.seed == 10
        assert [e.cell.source.parameters["k"] for e in prepare(experiment).plan] == wanted


def test_a_negative_number_needs_no_zero_before_its_point():
    assert axis(typed("grid: {problem.snr: [-.5, .5]}"), "snr") == [-0.5, 0.5]


def test_names_are_text():
    line = "cases: {no: {}, On: {}, null: {}, 1.10: {}, 010: {}}\ntitle: 1:20\nlabels: {k: no}"
    experiment = typed(line)
    assert axis(experiment, "case") == ["no", "On", "null", "1.10", "010"]
    assert (experiment.settings.title, experiment.settings.labels) == ("1:20", {"k": "no"})
    assert "no" not in axis(typed(line, "cases.no=null"), "case")


def test_a_null_solver_in_a_case_points_to_without():
    with pytest.raises(ValueError, match=re.escape("without: [omp]")):
        typed("cases: {a: {}, b: {solver.omp: null}}")


def subject(rng, name):
    return np.eye(2), np.ones(2)


def test_what_yaml_reads_rightly_is_left_alone():
    line = 'seed: 01\ntrace: yes\ntimeout: 1:30\ntitle: "$5\\nup to $6"\nnote: \\${x}$'
    settings = typed(line).settings
    assert (settings.trace, settings.timeout) == (True, 90)
    assert (settings.title, settings.note) == ("$5\nup to $6", "${x}$")
    own = typed("", f"problem._target_={__name__}.subject", "grid.problem.name=[007,008]")
    assert axis(own, "name") == ["007", "008"]


def test_an_oversized_file_is_refused_before_it_is_hashed(monkeypatch):
    np.save("A.npy", np.ones((20, 20)))
    monkeypatch.setenv("SPARSEBENCH_MAX_GIB", "2e-6")
    hashed = []
    monkeypatch.setattr(
        f"{Survey.__module__}.content_digest", lambda p: hashed.append(p.name) or ""
    )
    with pytest.raises(ValueError, match="above the limit"):
        prepare(load("problem.A=A.npy", "problem.k=2", name="from_files"))
    assert "A.npy" not in hashed
