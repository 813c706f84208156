"""What a run prints when it ends."""

import sys
from pathlib import Path

from sparsebench.analysis.findings import Findings
from sparsebench.report import wording
from sparsebench.report.exhibits import Exhibits
from sparsebench.report.view import split

_MOST_ROWS = 40


def print_findings(findings: Findings, exhibits: Exhibits, folder: Path, computed: int) -> None:
    """The experiment's first table, every failure, and where the files are."""
    for name, spec in list(exhibits.tables.items())[:1]:
        table = spec.tabulate(findings)
        if (hidden := len(table.rows) - _MOST_ROWS) > 0:
            del table.rows[_MOST_ROWS:]
            table.notes.insert(0, f"{hidden} more rows are in {name}.md.")
        print(f"\n{table.plain()}\n")
    _print_failures(findings)
    stored = len({entry.cell.key for entry in findings.plan}) * findings.experiment.settings.trials
    print(f"Computed {computed} trials; {stored - computed} came from the store.")
    figures = ", ".join(f"{name}.png" for name in exhibits.figures)
    print(f"Files: {folder}" + (f" ({figures})" if figures else ""), flush=True)


def _print_failures(findings: Findings) -> None:
    experiment = findings.experiment
    if not findings.failures.empty:
        print(
            f"{len(findings.failures)} trials failed; the next run retries them:", file=sys.stderr
        )
    for key, part in split(findings.failures, ["solver", *experiment.axes, "status", "message"]):
        point = wording.place(experiment, {axis: key[axis] for axis in experiment.axes})
        numbers = ", ".join(map(str, part["trial"][:10])) + ", …" * (len(part) > 10)
        where = ", ".join(filter(None, [key["solver"], point, f"trials {numbers}"]))
        print(f"  {where}: {key['status']} ×{len(part)}: {key['message']}", file=sys.stderr)
