"""A table of text, and its Markdown, LaTeX and terminal forms. Cells never become markup."""

import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sparsebench.report.latex import latex_number, latex_text

# About how many letters fit across one column of a two-column page.
_COLUMN = 72


def inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[=+\-@]", value) else value


def _markdown(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]
    # The first columns hold words and align left; the others align right.
    text_columns: int = 1
    # The numbers of the rows that stand out.
    highlighted: list[int] = field(default_factory=list)
    # The (row, column) of each best value; None in a table that does not mark them.
    best: list[tuple[int, int]] | None = None

    def _alignment(self) -> str:
        return "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)

    def is_bold(self, row: int, column: int) -> bool:
        """Where bold marks the best values, a highlighted row has only its words in bold."""
        if self.best is None or column < self.text_columns:
            return row in self.highlighted
        return (row, column) in self.best

    def _cells(
        self, words: Callable[[str], str], numbers: Callable[[str], str], bold: str
    ) -> list[list[str]]:
        def cell(text: str, row: int, column: int) -> str:
            escaped = words(text) if column < self.text_columns else numbers(text)
            return bold.format(escaped) if text and self.is_bold(row, column) else escaped

        return [
            [cell(text, row, column) for column, text in enumerate(texts)]
            for row, texts in enumerate(self.rows)
        ]

    def markdown(self) -> str:
        rule = [":--" if side == "l" else "--:" for side in self._alignment()]
        cells = [map(_markdown, self.header), rule, *self._cells(_markdown, _markdown, "**{}**")]
        body = "\n".join(f"| {' | '.join(row)} |" for row in cells)
        return f"**{_markdown(self.title)}**\n\n{body}\n\n{_markdown(' '.join(self.notes))}\n"

    def latex(self, name: str = "") -> str:
        """A float, which `\\ref{tab:NAME}` refers to."""
        bold = r"\textbf{{\boldmath {}}}"
        cells = [[*map(latex_text, self.header)], *self._cells(latex_text, latex_number, bold)]
        header, *rows = (" & ".join(row) + r" \\" for row in cells)
        # A table too long for one of two columns spans both; in one column the star does nothing.
        float_name = "table*" if sum(self._widths()) + 3 * len(self.header) > _COLUMN else "table"
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            rf"\begin{{{float_name}}}",
            r"\centering\footnotesize",
            rf"\caption{{{latex_text(self.title.rstrip('.'))}}}",
            *[rf"\label{{tab:{name}}}"] * bool(name),
            rf"\sbox0{{\begin{{tabular}}{{{self._alignment()}}}",
            *[r"\toprule", header, r"\midrule", *rows, r"\bottomrule"],
            r"\end{tabular}}",
            r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
            r"\usebox0\par\smallskip",
            rf"\parbox{{\linewidth}}{{{latex_text(' '.join(self.notes))}}}",
            rf"\end{{{float_name}}}",
        ]
        return "\n".join(lines) + "\n"

    def _widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]

    def plain(self) -> str:
        everything, widths = [self.header, *self.rows], self._widths()
        lines = [
            "  ".join(
                cell.ljust(width) if side == "l" else cell.rjust(width)
                for cell, width, side in zip(row, widths, self._alignment(), strict=True)
            )
            + "  <-" * (number - 1 in self.highlighted)
            for number, row in enumerate(everything)
        ]
        return "\n".join([self.title, *lines, *textwrap.wrap(" ".join(self.notes), 100)])
