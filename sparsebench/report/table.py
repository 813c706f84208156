"""A table of text, and its Markdown, LaTeX and terminal forms. Cells never become markup."""

import re
import textwrap
import unicodedata
from dataclasses import dataclass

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
    if name.startswith(("SUBSCRIPT", "SUPERSCRIPT")) and symbol.isdigit():
        return f"${'_' if name.startswith('SUB') else '^'}{unicodedata.digit(symbol)}$"
    return symbol


def _latex(text: str) -> str:
    escaped = "".join(map(_latex_symbol, " ".join(text.split())))
    return re.sub("([A-Za-z])\u0302", r"$\\hat{\1}$", escaped)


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

    def _alignment(self) -> str:
        return "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)

    def markdown(self) -> str:
        rule = [":--" if side == "l" else "--:" for side in self._alignment()]
        cells = [map(_markdown, self.header), rule, *(map(_markdown, row) for row in self.rows)]
        body = "\n".join(f"| {' | '.join(row)} |" for row in cells)
        return f"**{_markdown(self.title)}**\n\n{body}\n\n{_markdown(' '.join(self.notes))}\n"

    def latex(self) -> str:
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in [self.header, *self.rows])
        lines = [
            r"% Needs \usepackage{booktabs}",
            r"\begin{table}",
            r"\centering\small",
            rf"\caption{{{_latex(' '.join([self.title.rstrip('.') + '.', *self.notes]))}}}",
            rf"\begin{{tabular}}{{{self._alignment()}}}",
            *[r"\toprule", header, r"\midrule", *rows, r"\bottomrule"],
            r"\end{tabular}",
            r"\end{table}",
        ]
        return "\n".join(lines) + "\n"

    def plain(self) -> str:
        everything = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*everything, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if side == "l" else cell.rjust(width)
                for cell, width, side in zip(row, widths, self._alignment(), strict=True)
            )
            for row in everything
        ]
        return "\n".join([self.title, *lines, *textwrap.wrap(" ".join(self.notes), 100)])
