"""Figures, tables, the HTML page and the commands over all experiments, on small real runs."""

import re
import shutil
from html.parser import HTMLParser
from urllib.parse import unquote

import numpy as np
import pandas as pd
from matplotlib.text import Text

from sparsebench.commands import campaign
from sparsebench.config.compose import load_experiment
from sparsebench.config.library import Library
from sparsebench.report.drawings.solver_style import COLORS, assign_styles
from sparsebench.report.figures_and_tables import FiguresAndTables
from sparsebench.report.text_table import Table
from tests.report.conftest import LABEL


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [unquote(value) for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data * (self.lasttag != "script")

    def files(self):
        return [link for link in self.links if not link.startswith(("#", "data:"))]


def test_a_rate_figure_draws_the_summary(run):
    job, run_data = run
    figure = job.specs.figures["rate"].draw(run_data)
    assert [axes.get_title() for axes in figure.axes] == ["L = 1", "L = 3"]
    rows = run_data.summary.query("L == 3 and solver == 'spgl1' and budget_sweeps == 80")
    (line,) = (line for line in figure.axes[1].lines if re.search("(?s)a_b.*80", line.get_label()))
    np.testing.assert_array_equal(line.get_xydata(), rows[["k", "success_rate"]])
    caption = " ".join(figure.get_supxlabel().split())
    assert "4 trials a point" in caption
    assert "Success: relative error < 0.001" in caption


def test_an_axis_that_a_figure_does_not_name_is_not_pooled(run):
    job, run_data = run
    figure = job.specs.figures["metric"].draw(run_data)
    for axes, L in zip(figure.axes, (1, 3), strict=True):
        rows = run_data.summary.query(f"L == {L} and solver == 'spgl1' and budget_sweeps == 80")
        (line,) = axes.lines
        np.testing.assert_allclose(line.get_ydata(), rows["error_median"])


def test_a_trace_ends_at_the_trials_own_result(run):
    trials = run[1].trials
    for column in ("error", "sweeps"):
        np.testing.assert_allclose(
            [trace[-1] for trace in trials[f"trace_{column}"]], trials[column]
        )
    assert (trials["sweeps"] <= trials["budget_sweeps"]).all()


def test_labels_stay_text(run):
    job, run_data = run
    texts = [t.get_text() for t in job.specs.figures["curve"].draw(run_data).findobj(Text)]
    assert LABEL.replace("$", r"\$") in texts
    latex = (job.folder / "rates.tex").read_text()
    assert r"a\_b \& \textless{}i\textgreater{}50\%\textless{}/i\textgreater{} \$x\$" in latex
    assert r"a\_b &amp; &lt;i&gt;50%&lt;/i&gt; \$x\$ \| y" in (job.folder / "rates.md").read_text()
    assert set(pd.read_csv(job.folder / "summary.csv")["label"]) == {LABEL, "'=1+1"}
    page = Page(job.folder / "index.html")
    assert LABEL in page.text
    assert "i" not in page.tags
    assert all((job.folder / link).is_file() for link in page.files())


def test_latex_spells_out_mathematical_symbols():
    latex = Table("ν, λ and ℓ₁ at 5×5", ["k̂"], [["[1]"]], []).latex()
    assert latex.isascii()
    assert r"$\nu$, $\lambda$ and $\ell$$_1$" in latex


def test_shipped_experiments_are_valid_and_style_each_solver_alike():
    library, seen = Library(), {}
    for name in campaign.self_contained(library):
        experiment = load_experiment([f"experiment={name}"], library)
        assert FiguresAndTables(experiment).tables
        styles = assign_styles(experiment.solvers)
        # The oracle is drawn as a reference line, whatever its style.
        for solver in (solver for solver in experiment.solvers if solver.name != "oracle"):
            declared = (COLORS[solver.style.color], solver.style.marker)
            assert styles[solver.name] == declared, f"{name}: {solver.name} has a twin"
            assert seen.setdefault(solver.name, declared) == declared, f"{name}: {solver.name}"


def test_stored_experiments_are_redrawn_side_by_side(tmp_path, monkeypatch):
    (tmp_path / "experiment").mkdir()
    for name, k in (("easy", 2), ("hard", 15)):
        config = f"trials: 2\nproblem: {{generator: gaussian, m: 20, n: 40, k: {k}}}\n"
        (tmp_path / "experiment" / f"{name}.yaml").write_text(config + "solver: [pdipa]\n")
    monkeypatch.setattr(campaign, "self_contained", lambda library: ["easy", "hard"])
    out = tmp_path / "out"
    arguments = ["n_jobs=2", f"output_dir={out}", f"store_dir={tmp_path / 'store'}"]

    def summaries():
        assert campaign.figures(arguments, Library([tmp_path])) == 0
        return {path.parent.name: path.read_text() for path in out.glob("*/summary.csv")}

    computed = summaries()
    shutil.rmtree(out)
    assert summaries() == computed
    assert sorted(computed) == ["easy", "hard"]
    assert {"easy/summary.csv", "hard/summary.csv"} <= set(Page(out / "index.html").files())


def test_preview_figures_reference_and_verify(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "experiment").mkdir()
    config = "trials: 30\nproblem: {generator: gaussian, m: 20, n: 40, k: 2}\nsolver: [spgl1]\n"
    (tmp_path / "experiment" / "small.yaml").write_text("# @package _global_\n" + config)
    monkeypatch.setattr(campaign, "self_contained", lambda library: ["small"])
    library, results = Library([tmp_path]), tmp_path / "results"

    def command(word):
        return campaign.COMMANDS[word](["n_jobs=1"], library)

    def trials():
        return pd.read_parquet(results / "small" / "trials.parquet")

    assert command("preview") == 0
    first = trials()
    assert len(first) == 2
    assert "A preview" in Page(results / "index.html").text

    assert command("reference") == 0
    assert len(trials()) == 30
    assert trials()["seconds"][:2].equals(first["seconds"]), "the preview was computed again"
    page = Page(results / "index.html")
    assert "A preview" not in page.text
    assert all((results / link).is_file() for link in page.files())
    assert command("verify") == 0

    trials().assign(success=False, error=0.5).to_parquet(results / "small" / "trials.parquet")
    capsys.readouterr()
    assert command("verify") == 1
    assert re.search(r"success_rate is 0, and 1 in the reference", capsys.readouterr().out)
