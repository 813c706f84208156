"""Tables for a paper: digits, intervals, the best values, highlighting and LaTeX."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sparsebench.report.drawings.solver_style import highlighted
from sparsebench.report.figures import phase
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.latex import latex_number, latex_text
from sparsebench.report.output.console import print_results
from sparsebench.report.tables import columns, pivot, pooled
from sparsebench.report.tables._columns import Column, even_format
from sparsebench.report.text_table import Table

POINT = {"k": 9, "L": 3, "budget_sweeps": 80}


@pytest.mark.parametrize(
    ("values", "is_rate", "texts"),
    [
        ([1.5, 22.25, 0.5], False, ["1.50", "22.25", "0.50"]),
        ([-24.51, -3.0, np.nan], False, ["-24.5", "-3.0", "–"]),
        ([1234.5, 80.0], False, ["1,234", "80"]),
        ([3, 0, 12], False, ["3", "0", "12"]),
        ([0.25, 3e-9, 0], False, ["2.50e-01", "3.00e-09", "0.00e+00"]),
        ([1, 0, 0.002], True, ["1.000", "0.000", "0.002"]),
        ([100, 37.5], True, ["100.0", "37.5"]),
    ],
)
def test_a_column_has_even_digits(values, is_rate, texts):
    assert [*map(even_format(values, is_rate), values)] == texts


def test_intervals_are_scipys():
    values = np.random.default_rng(0).lognormal(size=40)
    trials, cell = pd.DataFrame({"trial": range(40), "error": values}), pd.DataFrame(index=[0])
    found = Column("", "error_mean").interval(cell, trials)
    assert found == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    found = Column("", "error_median").interval(cell, trials)
    assert found == pytest.approx(stats.quantile_test(values).confidence_interval())
    assert Column("", "error_median").interval(cell, trials[:5]) == []


def with_scores(run_data):
    """`srk` has the lower error and the lower score, and both solvers take the same time."""
    is_srk = run_data.trials["solver"] == "srk"
    values = {"error": np.where(is_srk, 0.1, 0.2), "score": np.where(is_srk, 1.0, 2.0)}
    return replace(run_data, trials=run_data.trials.assign(**values, seconds=1.0, success=~is_srk))


def test_the_best_value_of_each_column_is_bold(run):
    values = ["error_median", "success_rate", "seconds_median", "score_mean"]
    spec, run_data = columns.Spec(values=values, where=POINT), with_scores(run[1])
    assert spec.tabulate(run_data).best == [(1, 2), (0, 3)]
    assert "| **0.100** | 0.000 | 1 | 1 |" in spec.tabulate(run_data).markdown()
    assert replace(spec, best={"score_mean": "max"}).tabulate(run_data).best[-1] == (0, 5)
    assert replace(spec, best=False).tabulate(run_data).best == []
    by_point = pivot.Spec(across="k", value="error_mean").tabulate(run_data)
    assert {by_point.rows[row][2] for row, _ in by_point.best} == {"=1+1 (reconstruction)"}
    assert len(by_point.best) == 8


def test_intervals_stand_beside_their_own_values(run):
    run_data = with_scores(run[1])
    table = pivot.Spec(across="k", value="success_rate", percent=True, intervals=True)
    cells = {(row[2].startswith("=1+1"), row[-1]) for row in table.tabulate(run_data).rows}
    assert cells == {(False, "100.0 (51.0 to 100.0)"), (True, "0.0 (0.0 to 49.0)")}
    table = pooled.Spec(over=["k"], values=["success_rate"], intervals=True)
    assert table.tabulate(run_data).rows[0][-1] == "1.000 (0.398 to 1.000)"


def test_the_user_chooses_who_is_highlighted(run):
    def experiment(names):
        return replace(
            run[1].experiment, settings=replace(run[1].experiment.settings, highlight=names)
        )

    assert [highlighted(experiment(names)) for names in ("srk", ["srk"], [])] == [{"srk"}] * 2 + [
        set()
    ]
    table = columns.Spec(where=POINT).tabulate(replace(run[1], experiment=experiment("srk")))
    assert table.highlighted == [1] and table.is_bold(1, 0) and not table.is_bold(0, 0)
    with pytest.raises(ValueError, match="highlight: unknown solver 'skr'"):
        FiguresAndTables(experiment("skr"))


def test_verdicts_are_printed(run, capsys):
    print_results(run[1], run[0].specs, run[0].folder, None)
    assert "FAILS: It never fails." in capsys.readouterr().out


def test_a_phase_plot_overlays_each_solvers_curve(run):
    grid = [(d, r, t) for d in (0.3, 0.6) for r in np.linspace(0.05, 0.95, 19) for t in range(4)]
    cells = pd.DataFrame(grid, columns=["delta", "rho", "trial"])
    trials = pd.concat(
        cells.assign(
            solver=name,
            success=cells["rho"] + 0.02 * cells["trial"] < slope * cells["delta"] + 0.03,
        )
        for name, slope in (("spgl1", 1.0), ("srk", 0.5))
    ).assign(status="converged", note=None, cpu="one", k=2, L=1, budget_sweeps=5)
    point = replace(run[1].experiment.points[0], axes={"delta": 0.3, "rho": 0.05})
    experiment = replace(run[1].experiment, points=[point])
    run_data = replace(run[1], experiment=experiment, trials=trials.reset_index(drop=True))
    (panel,) = phase.Spec(overlay=True).drawing(run_data).panels
    found = [line["y"] for line in panel["lines"][:2]]
    np.testing.assert_allclose(found, [[0.3, 0.6], [0.15, 0.3]], atol=0.02)
    assert len(panel["lines"]) == 3


def test_powers_of_ten_and_signs_are_typeset():
    assert latex_number("-1.50e-05") == r"$-$1.50${\times}10^{-5}$"
    assert latex_text("x⁻¹ and k̂") == r"x$^-$$^1$ and $\hat{k}$"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_table_in_any_script_compiles_and_can_be_referred_to(tmp_path):
    words = "Müller’s Łęski ℓ₁→µ² αβ Α 45° Шум 稀疏 😀 þ"
    table = Table(words, [words, "σᵢ"], [[words, "-1.0e-05"]], [words], 1, [0], [(0, 1)])
    (tmp_path / "page.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\listoftables "
        + table.latex("my_table")
        + r"See \ref{tab:my_table}.\end{document}",
        encoding="utf-8",
    )
    for _ in range(2):
        command = [
            "pdflatex",
            "-halt-on-error",
            "-interaction=nonstopmode",
            "-draftmode",
            "page.tex",
        ]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, errors="replace"
        )
        assert done.returncode == 0, done.stdout
    assert "undefined references" not in done.stdout
