"""The HTML report: the claims first, then each paper's figures and tables."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from sparsebench.config.library import read_paper
from sparsebench.report.claims.verdicts import EXPLANATION, Ruling, groups, totals
from sparsebench.report.text_table import Table

SCRIPT = "plotly.min.js"
_OUR_OWN = {"title": "Other experiments", "citations": [], "departures": []}


@dataclass(frozen=True)
class Section:
    """What the report shows of one run."""

    name: str
    title: str
    paper: str | None
    folder: Path
    # Titles by file name.
    figures: Mapping[str, str]
    tables: Mapping[str, Table]
    rulings: Sequence[Ruling]
    provenance: Mapping[str, Any]


@cache
def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return pages.get_template("page.html")


def by_paper(sections: Sequence[Section]) -> list[dict[str, Any]]:
    """Each paper's file with its `sections` and `rulings`; experiments of no paper come last."""
    papers = []
    for name in sorted({section.paper for section in sections}, key=lambda n: (n is None, n)):
        own = [section for section in sections if section.paper == name]
        found = [ruling for section in own for ruling in section.rulings]
        described = _OUR_OWN | (read_paper(name) if name else {})
        papers.append(described | {"id": name or "other", "sections": own, "rulings": found})
    return papers


def _record(section: Section, name: str) -> dict[str, Any]:
    """What the figure shows, as `figure_files` saved it."""
    path = section.folder / f"{name}.figure.json"
    record = json.loads(path.read_bytes()) if path.is_file() else {}
    return record | {"has_snippet": (section.folder / f"{name}.figure.tex").is_file()}


def render_page(
    folder: Path, sections: Sequence[Section], notice: str, script_in: Path
) -> tuple[str, bool]:
    """The page that lies in `folder`, and whether it has charts, which need Plotly's script."""

    def link(place: Path, file: str) -> str:
        return quote(Path(os.path.relpath(place / file, folder)).as_posix())

    records = {(s.name, name): _record(s, name) for s in sections for name in s.figures}
    has_charts = any(record.get("kind") == "Lines" for record in records.values())
    found = [ruling for section in sections for ruling in section.rulings]
    page = _template().render(
        title=sections[0].name if len(sections) == 1 else "report",
        papers=by_paper(sections),
        totals=totals(found),
        groups=groups,
        explanation=EXPLANATION,
        notice=notice,
        records=records,
        script=link(script_in, SCRIPT) if has_charts else None,
        link=link,
    )
    return page, has_charts
