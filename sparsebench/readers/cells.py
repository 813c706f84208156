"""From bytes to the cells of a table: encodings, delimiters and the spellings of numbers."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence

# A line's number in the file, and its text.
Line = tuple[int, str]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]*)?(e[-+]?[0-9]+)?")
BOOLEANS = {"true": 1.0, "false": 0.0}
# A cell that was meant as a number, and so is no heading or row label.
_DAMAGED = re.compile(r"[-+(]?[\d.,]+[\d.,+\-eE %)]*|n/?a|null|none|#.*[!?]|#n/a|[?-]", re.I)
# A value with a remark, a bound or a unit: "about 0.52", "<0.01", "3.5 mV".
_ANNOTATED = re.compile(
    r"(?<![\w.])\d*[.,]\d+(?![.,]?\d)|^[<>~≈≤≥=] ?-?\d|^(missing|n\.?d\.?)$", re.I
)
_QUOTED = re.compile(r'(?<![^\n,;\t])"(?![,;\t\n])(?:[^"]|""){0,2000}+"(?![^\n,;\t])')
_ANSWERS = (
    ("yes", "no"),
    ("y", "n"),
    ("t", "f"),
    ("on", "off"),
    ("ja", "nein"),
    ("wahr", "falsch"),
)
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?( ?(Z|UTC|[-+]\d\d:?\d\d))?"
_DAY = r"[12]\d{3}([-/.]\d\d?){2}|\d\d?[-/.]\d\d?[-/.](19|20)?\d\d|(19|20)\d\d-(0\d|1[0-2])"
_DATE = re.compile(rf"({_DAY})([ T]{_CLOCK})?|{_CLOCK}|\d{{4}}-?[QW]\d+", re.I)
_CURRENCY = r"([A-Z]{0,2}[$€£¥₹₩₽¢]|USD|EUR|GBP|CHF|JPY|CNY|INR|Rs\.?) ?"
# A number with a currency, a bound, an error or a unit: $1.50, <5, 1.5 (0.2), 3/4, 1 kg.
_QUANTITY = re.compile(
    rf"[-+−(]?{_CURRENCY}[-+−]?\.?\d.*|[<>~≈≤≥\[]=? ?[-+−]?\.?\d.*|[-+−]?\d*[.,]\d.*"
    r"|[-+−]?\d[\d' ’\xa0\u202f]*([/±–]? ?\d+|([^\d\s_-][^\d\s]*[23]?( [^\d\s]+)?))"
)
# Names that start as a quantity does: 1A, 2nd, 7.png, 0.5_run.
_NAME = re.compile(r"\d+([a-fA-Hi-jnp-rx-z]|st|nd|rd|th)|.*\.[a-zA-Z]\w{1,3}|.*_.*")


def decode(data: bytes | bytearray) -> str:
    """The text, with every line ending as a newline."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        # A legacy code page can change only the headings.
        text = data.decode("cp1252", errors="replace")
    if control := re.search(r"[\x00-\x08]", text[:4096]):
        line = text.count("\n", 0, control.start()) + 1
        raise ValueError(
            f"its format is unknown, or it is text with the control character {control[0]!r} in "
            f"line {line}; docs/file-formats.md lists the formats that are read"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def parse_number(cell: str) -> float | complex | None:
    """The value of a cell with a decimal point or comma, or None."""
    if _PLAIN.fullmatch(cell):
        return float(cell)
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-").replace(",", ".")
    if "_" in text:
        return None
    try:
        return float(re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", text))
    except ValueError:
        text = re.sub(r"\s*\+?-\s*", "-", re.sub(r"\s*\+\s*", "+", text))
    # Python would also read the name j, and an accountant's negative (2.5) as +2.5.
    text, units = re.subn(r"(?<=[\d.+-]) ?\*?(im?|j)(?=\)?$)", "j", text)
    try:
        return complex(text) if units else None
    except ValueError:
        return None


def is_word(cell: str) -> bool:
    """Whether the cell is blank, a name or a date, and so was not meant as a number."""
    if parse_number(cell) is not None or cell.lower() in BOOLEANS:
        return False
    return not _DAMAGED.fullmatch(cell) or is_date(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_label(cell: str) -> bool:
    return bool(cell) and is_word(cell) and not are_quantities([cell])


def are_quantities(words: Sequence[str]) -> bool:
    """Whether most of the cells that are not blank are measurements."""
    filled = set(words) - {""}
    found = [word for word in filled if _QUANTITY.fullmatch(word)]
    return 2 * sum(not (is_date(s) or _NAME.fullmatch(s)) for s in found) >= len(filled)


def answers(words: Iterable[str]) -> tuple[str, str] | None:
    """The words for 1 and 0, if the cells hold those two words and no other."""
    found = {word.lower() for word in set(words) if word and is_word(word)}
    return next((pair for pair in _ANSWERS if found == set(pair)), None)


def is_annotated(cell: str) -> bool:
    return bool(_ANNOTATED.search(cell) or _DAMAGED.fullmatch(cell))


def counts(cells: Sequence[str], starts: Iterable[int] = (0, 1)) -> bool:
    return any(all(cell == str(i) for i, cell in enumerate(cells, start)) for start in starts)


def are_row_numbers(cells: Sequence[str]) -> bool:
    """Whether they are integers that rise, or that are consecutive in some order."""
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    numbers = list(map(int, cells))
    ordered = sorted(set(numbers))
    return numbers == ordered or len(ordered) == len(numbers) == ordered[-1] - ordered[0] + 1


def split_lines(text: str) -> list[str]:
    """The rows, as a spreadsheet counts them: a cell in quotes may have several lines."""
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", " "), text)
    return text.split("\n")


def split_cells(line: str, delimiter: str, count: int | None = None) -> list[str]:
    """All the cells, or at least the first `count`."""
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter, count or -1)[:count]
        return cells if delimiter == " " else [cell.strip() for cell in cells]
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers: {error}") from None
    return [cell.strip() for cell in cells]


def find_delimiter(lines: Sequence[Line]) -> str:
    """Judged from the later lines, which hold no title. A space stands for any white space."""
    sample = [re.sub(r'"[^"]*"', "0", line).strip() for _, line in lines[len(lines) // 2 :][:20]]
    sample = [re.sub(r"(?<=\d) (?=\d\d?:\d\d)", "T", s) if ":" in s else s for s in sample]
    for delimiter in ";|":
        if any(delimiter in line for line in sample):
            return delimiter
    if any(re.search(r"[^,\s] *\t", line) for line in sample):
        aligned = any(re.search(r"\d +[-+]?\.?\d", line) for line in sample)
        return " " if aligned else "\t"
    if not any("," in line for line in sample):
        # One column, if the only spaces are those of 1 + 2i.
        return ";" if all(parse_number(line) is not None for line in sample) else " "
    if all(parse_number(cell) is not None for line in sample for cell in line.split()):
        if any(len(line.split()) > 1 for line in sample):
            return "," if any(re.search(r",\s|\s,", line) for line in sample) else " "
        return _lone_comma(lines)
    return ","


def _lone_comma(lines: Sequence[Line]) -> str:
    """Lines such as 1,5 are one column with decimal commas, or two of whole numbers."""
    rows = [(row, line.strip()) for row, line in lines if "," in line]
    if any(parse_number(line) is None for _, line in rows):
        return ","
    if any(re.search(r"^-0,|,0\d", line) for _, line in rows):
        return ";"
    # Two columns would have two headings.
    above = [line.strip() for row, line in lines if row < rows[0][0] and is_word(line.strip())]
    fractions = {line.rpartition(",")[2] for _, line in rows}
    # No program pads some numbers with zeros and not others.
    padded = len(set(map(len, fractions))) > 1 and any(s.endswith("0") for s in fractions - {"0"})
    if (
        above
        and not padded
        and re.fullmatch(r'"[^"]+"|[^\s:]+( [^\s:]+)?( [(\[].*[)\]]| in \S+)?', above[-1])
    ):
        return ";"
    raise ValueError(
        f"row {rows[0][0]}, {rows[0][1]!r}, could be two numbers or one with a decimal comma; "
        "add a first line that says sep=, for two or sep=; for one"
    )


def is_comment(line: str) -> bool:
    # "#,a,b" is a header, and "#N/A" a spreadsheet's missing value.
    return bool(re.match(r"\s*(```|%|#(?![,;\t]|N/A|[A-Z/0]+[!?]))", line))
