"""Excel's workbooks. A sheet becomes text, and so is read as the same table in CSV is."""

import importlib.util
import re
import zipfile
from collections.abc import Iterable, Sequence
from typing import IO, Any

from sparsebench.readers.limits import check_array_size, check_file_size
from sparsebench.readers.notices import decided
from sparsebench.util.messages import unknown

OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_xlsx(file: IO[bytes]) -> bool:
    with zipfile.ZipFile(file) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _as_text(rows: Iterable[Iterable[Any]]) -> str:
    """With tabs between the cells."""

    def cell(value: Any) -> str:
        text = " ".join(str(value).split()).replace('"', '""')
        return f'"{text}"' if re.search(r'"|^[#%]', text) else text

    return "\n".join("\t".join(map(cell, row)) for row in rows)


def excel_text(
    file: IO[bytes], name: str | None, names: Sequence[str], without: str | None
) -> tuple[str, str | None, str | None]:
    """The text of one sheet, and the columns on it that `name` and `without` choose.

    Each of those is `SHEET`, `COLUMNS` or `SHEET:COLUMNS`.
    """
    import pandas as pd

    file.seek(0)
    engine = "xlrd" if file.read(4) == OLD_EXCEL else "openpyxl"
    if not importlib.util.find_spec(engine):
        raise ValueError(f"reading Excel needs {engine}: pip install {engine}")
    if engine == "openpyxl":
        _check_workbook(file)
    file.seek(0)
    try:
        with pd.ExcelFile(file, engine=engine) as book:
            sheet, columns = _split_sheet(name, book.sheet_names)
            starts = "|".join(re.escape(str(key)) for key in book.sheet_names)
            parts = re.split(rf"\+(?=(?:{starts})(?::|$))", without or "")
            left_out = [_split_sheet(part, book.sheet_names) for part in parts]
            texts = {
                str(key): _as_text(
                    pd.read_excel(book, key, header=None, dtype=object, na_filter=False).to_numpy()
                )
                for key in ([sheet] if sheet else book.sheet_names)
            }
    except ValueError:
        raise
    except Exception as error:  # the engines, and their XML parsers, have errors of their own
        raise ValueError(f"cannot read it as a workbook: {error}") from None
    filled = [key for key, text in texts.items() if re.search(r"(?m)(^|\t)[-+(]?\d", text)]
    preferred = [key for key in names if key in filled][:1] or filled or list(texts)[:1]
    if len(preferred) != 1:
        raise ValueError(f"it has the sheets {', '.join(filled)}; choose one with FILE:SHEET")
    if len(texts) > 1:
        decided(f"took the sheet {preferred[0]}")
    here = (part for other, part in left_out if part and other in (None, preferred[0]))
    return texts[preferred[0]], columns, "+".join(here) or None


def _split_sheet(name: str | None, sheets: Sequence[Any]) -> tuple[str | None, str | None]:
    sheet, colon, columns = (name or "").partition(":")
    if sheet in sheets:
        return sheet, columns or None
    if colon:
        raise ValueError(unknown("sheet", sheet, sheets))
    return None, name


def _check_workbook(file: IO[bytes]) -> None:
    from openpyxl.utils import column_index_from_string

    with zipfile.ZipFile(file) as archive:
        check_file_size(sum(member.file_size for member in archive.infolist()))
        for place in archive.namelist():
            xml = archive.read(place) if re.fullmatch(r"xl/worksheets/[^/]+\.xml", place) else b""
            # pandas fills in the whole rectangle, up to the farthest cell that has a value.
            cells = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*><', xml)
            if cells:
                widest = max({letters for letters, _ in cells}, key=lambda s: (len(s), s))
                check_array_size((int(cells[-1][1]), column_index_from_string(widest.decode())))
            if re.search(rb"</f>(<v ?/>|<v></v>)?</c>", xml):
                decided("took formulas that have no saved value for empty cells")
