"""The files of a figure and of a page, as names and contents."""

import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from sparsebench.report.base_spec import FigureSpec
from sparsebench.report.drawings.drawing import Drawing
from sparsebench.report.drawings.page_style import PageStyle, page_style_for
from sparsebench.report.latex import latex_text
from sparsebench.report.output.html_page import SCRIPT, Section, render_page
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import inert


def figure_files(name: str, spec: FigureSpec, run_data: RunData) -> Iterator[tuple[str, bytes]]:
    """`.figure` in a name keeps it apart from a table's, and from summary.csv."""
    style = run_data.experiment.settings.figure_style
    drawing, page = spec.drawing(run_data), page_style_for(style)
    figure = drawing.draw(page)
    for suffix, metadata in (("png", None), ("pdf", {"CreationDate": None})):
        file = io.BytesIO()
        figure.savefig(file, format=suffix, metadata=metadata)
        yield f"{name}.{suffix}", file.getvalue()
        # The second format reuses the layout, which is half the work.
        figure.set_layout_engine("none")
    numbers = drawing.numbers()
    words = numbers.select_dtypes(exclude="number").columns
    numbers[words] = numbers[words].map(inert)
    yield f"{name}.figure.csv", numbers.to_csv(index=False).encode()
    record = {"kind": type(drawing).__name__, "style": style, **vars(drawing)}
    yield f"{name}.figure.json", json.dumps(record).encode()
    if page.caption == "tex":
        yield f"{name}.figure.tex", _snippet(name, drawing, page).encode()


def _snippet(name: str, drawing: Drawing, page: PageStyle) -> str:
    float_name = "figure*" if page.wide else "figure"
    caption = drawing.caption_in(page)
    caption = f"{drawing.title.rstrip('.')}. {caption}" if drawing.title else caption
    lines = [
        r"% Needs \usepackage{graphicx}",
        *(f"% {latex_text(sentence)}" for sentence in drawing.details),
        rf"\begin{{{float_name}}}",
        r"\centering",
        # At its own size, so that the type keeps its size too, unless the line is shorter.
        rf"\includegraphics[width={_width(page)}]{{{name}.pdf}}",
        rf"\caption{{{latex_text(caption)}}}",
        rf"\label{{fig:{name}}}",
        rf"\end{{{float_name}}}",
    ]
    return "\n".join(lines) + "\n"


def _width(page: PageStyle) -> str:
    if page.width is None:
        return r"\linewidth"
    return rf"\ifdim\linewidth<{page.width:g}in\linewidth\else {page.width:g}in\fi"


def page_files(
    folder: Path, sections: Sequence[Section], notice: str = "", script_in: Path | None = None
) -> Iterator[tuple[str, bytes]]:
    """The page of these runs, whose figures are written. `script_in` holds a shared Plotly."""
    page, has_charts = render_page(folder, sections, notice, script_in or folder)
    if has_charts and script_in is None:
        from plotly.offline import get_plotlyjs

        yield SCRIPT, get_plotlyjs().encode()
    yield "index.html", page.encode()
