"""A table of text, and its Markdown, LaTeX and terminal forms. Cells never become markup."""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

# About how many letters fit across one column of a two-column page.
_COLUMN = 72
_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "÷": r"$\div$",
    "ᴴ": r"$^H$",
    "ᵀ": r"$^T$",
    **{
        symbol: f"${command}$"
        for symbol, command in {
            **{"×": r"\times", "·": r"\cdot", "−": "-", "±": r"\pm", "‖": r"\|", "ℓ": r"\ell"},
            **{"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "∞": r"\infty", "√": r"\surd"},
        }.items()
    },
}


def _latex_symbol(symbol: str) -> str:
    name = unicodedata.name(symbol, "")
    if symbol in _LATEX:
        return _LATEX[symbol]
    if re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)\w+", name):
        return f"$\\{name.split()[-1].lower().replace('lamda', 'lambda')}$"
    if re.fullmatch(
        "GREEK CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA)", name
    ):
        return f"$\\{name.split()[-1].title().replace('Lamda', 'Lambda')}$"
    if name.startswith(("SUBSCRIPT", "SUPERSCRIPT")) and symbol.isdigit():
        return f"${'_' if name.startswith('SUB') else '^'}{unicodedata.digit(symbol)}$"
    return symbol


def latex_text(text: str) -> str:
    escaped = "".join(map(_latex_symbol, " ".join(text.split())))
    escaped = re.sub(r"(?<![\w$-])-(?=\d)", "$-$", escaped)
    return re.sub("([A-Za-z])\u0302", r"$\\hat{\1}$", escaped)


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

    def _alignment(self) -> str:
        return "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)

    def _cells(self, escape: Callable[[str], str], bold: str) -> list[list[str]]:
        return [
            [
                (bold if cell and n in self.highlighted else "{}").format(escape(cell))
                for cell in row
            ]
            for n, row in enumerate(self.rows)
        ]

    def markdown(self) -> str:
        rule = [":--" if side == "l" else "--:" for side in self._alignment()]
        cells = [map(_markdown, self.header), rule, *self._cells(_markdown, "**{}**")]
        body = "\n".join(f"| {' | '.join(row)} |" for row in cells)
        return f"**{_markdown(self.title)}**\n\n{body}\n\n{_markdown(' '.join(self.notes))}\n"

    def latex(self) -> str:
        cells = [[*map(latex_text, self.header)], *self._cells(latex_text, r"\textbf{{{}}}")]
        header, *rows = (" & ".join(row) + r" \\" for row in cells)
        # A table too long for one of two columns spans both; in one column the star does nothing.
        float_name = "table*" if sum(self._widths()) + 3 * len(self.header) > _COLUMN else "table"
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            rf"\begin{{{float_name}}}",
            r"\centering\footnotesize",
            rf"\caption{{{latex_text(self.title.rstrip('.'))}}}",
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
