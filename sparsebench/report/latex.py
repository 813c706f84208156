"""Text as LaTeX that compiles with any engine, and needs no package."""

import re
import unicodedata

_MATH = {
    **{"×": r"\times", "·": r"\cdot", "−": "-", "±": r"\pm", "÷": r"\div", "‖": r"\|"},
    **{"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "≠": r"\ne", "∼": r"\sim", "∈": r"\in"},
    **{"∞": r"\infty", "√": r"\surd", "ℓ": r"\ell", "∇": r"\nabla", "∂": r"\partial"},
    **{"→": r"\to", "←": r"\gets", "∑": r"\sum", "⊙": r"\odot", "′": "'", "°": r"^\circ"},
    **{"µ": r"\mu", "ϵ": r"\epsilon", "ς": r"\varsigma", "ᴴ": "^H", "ᵀ": "^T"},
}
_SYMBOLS = {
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
    "—": "---",
    **{symbol: f"${command}$" for symbol, command in _MATH.items()},
}
_GREEK_CAPITALS = "GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA"
# Latin letters and marks that pdfLaTeX's default fonts have. The class is of combining accents.
_IN_EVERY_FONT = re.compile(
    "[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]|[ßøØæÆœŒłŁ“”‘’…]"
)


def _symbol(symbol: str) -> str:
    name = unicodedata.name(symbol, "")
    if symbol in _SYMBOLS or symbol.isascii():
        return _SYMBOLS.get(symbol, symbol)
    if re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)\w+", name):
        return f"$\\{name.split()[-1].lower().replace('lamda', 'lambda')}$"
    if re.fullmatch(f"GREEK CAPITAL LETTER ({_GREEK_CAPITALS})", name):
        return f"$\\{name.split()[-1].title().replace('Lamda', 'Lambda')}$"
    kind, base = unicodedata.decomposition(symbol), unicodedata.normalize("NFKC", symbol)
    if kind.startswith(("<sub>", "<super>")) and re.fullmatch("[A-Za-z0-9+−]", base):
        return f"${'_' if kind.startswith('<sub>') else '^'}{base.replace('−', '-')}$"
    if _IN_EVERY_FONT.fullmatch(unicodedata.normalize("NFD", symbol)):
        return symbol
    # XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop at one that it does not know.
    known = rf"\ifcsname u8:\detokenize{{{symbol}}}\endcsname"
    known += rf"{{\fontencoding{{T1}}\selectfont {symbol}}}"
    return rf"{{\ifdefined\Umathcode {symbol}\else{known}\else(U+{ord(symbol):04X})\fi\fi}}"


def latex_text(text: str) -> str:
    # A hat on a lone letter is an estimate, as in k̂. Other accents join their letters.
    parts = re.split("([A-Za-z])\u0302", " ".join(text.split()))
    plain = ["".join(map(_symbol, unicodedata.normalize("NFC", part))) for part in parts[::2]]
    hats = [rf"$\hat{{{letter}}}$" for letter in parts[1::2]]
    escaped = "".join(part + hat for part, hat in zip(plain, [*hats, ""], strict=True))
    return re.sub(r"(?<![\w$^_-])-(?=\d)", "$-$", escaped)


def latex_number(text: str) -> str:
    """A cell of numbers, with 1.2e-05 as a power of ten."""
    return re.sub(
        r"(?<=\d)e([+-]\d+)", lambda m: rf"${{\times}}10^{{{int(m[1])}}}$", latex_text(text)
    )
