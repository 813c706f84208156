"""Figures for print, their saved numbers, and drawing them again from a folder."""

import io
import itertools
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.text import Text

import sparsebench
from sparsebench.report import captions
from sparsebench.report.drawings.page_style import page_style_for
from sparsebench.report.drawings.pictures import Pictures, tile
from sparsebench.report.drawings.ticks import set_ticks
from sparsebench.report.figures import metric
from sparsebench.report.output.figure_files import figure_files
from sparsebench.report.tables import columns


def with_settings(run_data, **settings):
    experiment = run_data.experiment
    changed = replace(experiment, settings=replace(experiment.settings, **settings))
    return replace(run_data, experiment=changed)


@pytest.fixture(scope="module")
def printed(run):
    job, run_data = run
    spec = job.specs.figures["rate"]
    return dict(figure_files("rate", spec, with_settings(run_data, figure_style="ieee")))


def test_an_ieee_figure_fits_a_column_and_reads_in_grey(run):
    figure = sparsebench.load(run[0].folder).figure("rate", "ieee")
    # Saved by the user, outside any settings of ours.
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf.getvalue())
    assert b"/FontFile2" in pdf.getvalue()
    assert b"/Type3" not in pdf.getvalue()
    assert {text.get_fontsize() for text in figure.findobj(Text) if text.get_text()} == {8}
    assert figure.get_suptitle() == figure.get_supxlabel() == ""
    lines = figure.axes[0].lines
    assert len({str(line._unscaled_dash_pattern) for line in lines}) == len(lines) == 4
    legend = figure.legends[0].get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= figure.bbox.x1
    assert legend.y1 < figure.axes[0].bbox.y0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_figure_and_a_table_fit_a_two_column_page(run, printed, tmp_path):
    for name, data in printed.items():
        (tmp_path / name).write_bytes(data)
    shutil.copy(run[0].folder / "rates.tex", tmp_path)
    (tmp_path / "page.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage{booktabs,graphicx}\begin{document}"
        r"Text.\input{rate.figure.tex}\input{rates.tex}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "4 trials a point" in printed["rate.figure.tex"].decode()


@pytest.mark.parametrize(
    ("style", "message"),
    [("iee", "ieee"), ({"base": "siam", "widht": 3}, "width"), ({"width": 252}, "inches")],
)
def test_a_bad_style_is_refused(style, message):
    with pytest.raises((TypeError, ValueError), match=message):
        page_style_for(style)


def test_the_saved_numbers_are_the_summarys(run, printed):
    numbers, keys = pd.read_csv(io.BytesIO(printed["rate.figure.csv"])), ["solver", "k", "L"]
    both = numbers.merge(run[1].summary, on=[*keys, "budget_sweeps"], suffixes=("", "_summary"))
    assert len(both) == len(run[1].summary)
    np.testing.assert_allclose(
        both[["success_rate", "low", "high", "trials"]],
        both[["success_rate_summary", "success_low", "success_high", "trials_summary"]],
    )
    assert numbers["label"].str.startswith("'=1+1").any()


def test_a_folder_without_records_gives_the_same_chart_and_imports_nothing(run, tmp_path):
    old = shutil.copytree(run[0].folder, tmp_path / "old", ignore=shutil.ignore_patterns("*.js"))
    for record in old.glob("*.figure.*"):
        record.unlink()
    config = (old / "config.yaml").read_text(encoding="utf-8")
    assert "method: srk" in config
    (old / "config.yaml").write_text(config.replace("method: srk", "_target_: gone.f"), "utf-8")
    then, now = (sparsebench.load(folder).figure("rate") for folder in (old, run[0].folder))
    assert then.get_supxlabel() == now.get_supxlabel()
    for a, b in zip(then.axes[1].lines, now.axes[1].lines, strict=True):
        assert (a.get_label(), a.get_color()) == (b.get_label(), b.get_color())
        np.testing.assert_array_equal(a.get_xydata(), b.get_xydata())
    with pytest.raises(ValueError, match="curve"):
        sparsebench.load(old).figure("curv")


def test_decibels_get_a_linear_scale(run):
    job, run_data = run
    (axes,) = job.specs.figures["decibels"].draw(run_data).axes
    assert (axes.get_yscale(), axes.get_ylabel()) == ("linear", "NMSE (dB)")
    assert min(axes.lines[0].get_ydata()) < -20


def test_bars_stand_aside_and_curves_do_not(run):
    drawing = run[0].specs.figures["rate"].drawing(run[1])
    figure = drawing.draw(page_style_for("screen"))
    assert "beside their points" in figure.get_supxlabel().replace("\n", " ")
    axes = figure.axes[0]
    origin = axes.transData.transform((2, 0))[0]
    assert {line.get_transform().transform((2, 0))[0] for line in axes.lines} == {origin}
    assert len({bars.get_transform().transform((2, 0))[0] for bars in axes.collections}) > 1
    panels = [panel | {"lines": panel["lines"][:2]} for panel in drawing.panels]
    assert replace(drawing, panels=panels).caption_in(page_style_for("screen")) == drawing.caption


def test_only_two_lines_get_bands(run):
    job, run_data = run
    assert len(job.specs.figures["curve"].draw(run_data).findobj(PolyCollection)) == 2
    assert not job.specs.figures["rate"].draw(run_data).findobj(PolyCollection)


@pytest.mark.parametrize("ranges", [[(5e-4, 0.03), (2e-4, 0.9)], [(2e-7, 9e-7), (1e-9, 1e5)]])
def test_panels_spell_ticks_alike_and_keep_them_apart(run, ranges):
    job, run_data = run
    chart = replace(job.specs.figures["rate"].drawing(run_data), log_x=True)
    for panel, ends in zip(chart.panels, ranges, strict=True):
        panel["lines"] = [line | {"x": list(ends)} for line in panel["lines"]]
    figure = chart.draw(page_style_for("ieee"))
    FigureCanvasAgg(figure).draw()
    labels = [axes.get_xticklabels() for axes in figure.axes]
    assert len({"10^" in label.get_text() for own in labels for label in own}) == 1
    for own in labels:
        assert len(own) >= 2
        boxes = [label.get_window_extent() for label in own]
        assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


def test_a_narrow_logarithmic_axis_has_round_ticks():
    axes = Figure().subplots()
    axes.set(yscale="log", ylim=(1.33, 4.48))
    set_ticks([axes.yaxis], 10)
    assert {2, 3, 4} <= set(axes.get_yticks())


def test_a_caption_stays_short_but_admits_stand_ins_and_stalls(run):
    run_data = with_settings(run[1], note="These faces are a stand-in. " + "A setting. " * 30)
    trials = run_data.trials.assign(status="stalled")
    caption, details = captions.caption(run_data, trials, [], "")
    assert "A setting" not in caption
    assert "stand-in" in caption
    assert "Stalled: " in caption
    assert run_data.experiment.settings.note in details


def test_a_table_of_times_shows_the_set_up_only_if_there_is_one(run):
    run_data, spec = run[1], columns.Spec(values=["seconds_median"])
    assert spec.tabulate(run_data).header[-1] == "Time (s), median"
    trained = run_data.trials.assign(setup_seconds=(run_data.trials["solver"] == "srk") * 7.0)
    table = spec.tabulate(replace(run_data, trials=trained))
    assert table.header[-1] == "Set-up (s), median"
    assert [row[-1] for row in table.rows[:2]] == ["0", "7"]


def test_a_metric_with_no_values_still_draws(run):
    figure = metric.Spec(x="k", y="absent", where={"L": 1, "budget_sweeps": 5}).draw(run[1])
    FigureCanvasAgg(figure).draw()
    assert "No values" in [text.get_text() for text in figure.axes[0].texts]


def test_pictures_keep_their_pixels_and_points_count_downwards():
    pixels = np.array([[1 / 3, np.nan, 250.0], [0, 1, 2]])
    row = [
        tile("Original", "Image", "", pixels, "viridis", [0, 250], scale=True),
        tile("Original", "Mask", "", pixels > 1, "points", [0, 1]),
    ]
    pictures = Pictures(title="", caption="", details=[], rows=[row], row_labels=["Original"])
    saved = pictures.numbers().query("picture == 'Image'")[[0, 1, 2]]
    np.testing.assert_allclose(saved, pixels, atol=1e-3)
    assert pictures.draw(page_style_for("siam")).axes[1].yaxis_inverted()


def test_the_ticks_of_a_scale_do_not_change_with_the_room_for_it():
    row = [tile("A", "Image", "", np.eye(3), "viridis", [0, 1.15], scale=True)]
    pictures = Pictures(title="", caption="", details=[], rows=[row], row_labels=[])
    figure, ticks = pictures.draw(page_style_for("screen")), []
    for height in (1, 4):
        figure.set_figheight(height)
        FigureCanvasAgg(figure).draw()
        ticks.append(list(figure.axes[0].child_axes[0].get_yticks()))
    assert ticks[0] == ticks[1]


def test_a_caption_names_the_lines_that_the_range_hides(run):
    spec = metric.Spec(x="k", y="error", where={"L": 1, "budget_sweeps": 5})
    assert "outside the axis" in replace(spec, y_range=[50, 60]).drawing(run[1]).caption
    assert "outside the axis" not in replace(spec, y_range=[0, 60]).drawing(run[1]).caption
