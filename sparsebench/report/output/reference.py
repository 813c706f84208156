"""The reference results: one full run in a form that a git host shows, and checking against it."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from sparsebench.analysis.agreement import Check, changed_verdicts, compare
from sparsebench.config.library import read_yaml
from sparsebench.report import captions
from sparsebench.report.claims import verdicts
from sparsebench.report.output.html_page import Section, by_paper
from sparsebench.store.shards import read_frame
from sparsebench.util.files import write_text

# The chance that a correct run is reported as different, over all its checks together.
_FALSE_ALARM = 0.01
_MAX_SHOWN = 10


def _write_experiment(folder: Path, section: Section) -> None:
    parts = [f"# {section.name}", f"```\n{section.provenance['command']}\n```"]
    for name in section.figures:
        drawing = json.loads((section.folder / f"{name}.figure.json").read_text(encoding="utf-8"))
        parts += filter(None, [f"![{name}]({name}.png)", " ".join(drawing["details"])])
    parts += [table.markdown() for table in section.tables.values()]
    write_text(folder / "README.md", "\n\n".join(parts) + "\n")
    write_text(folder / "provenance.json", json.dumps(section.provenance, indent=2) + "\n")
    for file in ["summary.csv", *(f"{name}.png" for name in section.figures)]:
        shutil.copy(section.folder / file, folder)


def write_reference(folder: Path, sections: Sequence[Section]) -> None:
    found = [ruling for section in sections for ruling in section.rulings]
    parts = [
        "# Reference results",
        "One full run of every experiment. `make reference` rewrites this folder, and "
        "`make verify` compares your results with it.",
        "\n".join(f"- {line}" for line in verdicts.describe(found).splitlines()),
        verdicts.EXPLANATION,
    ]
    for paper in by_paper(sections):
        parts += [f"## {paper['title']}", *paper["citations"]]
        parts.append(
            "\n".join(f"- [{s.name}]({s.name}/README.md): {s.title}" for s in paper["sections"])
        )
        own = [ruling for section in paper["sections"] for ruling in section.rulings]
        for heading, group in verdicts.groups(own).items():
            parts.append(verdicts.as_table(heading, group).markdown().strip())
    # Only what an earlier reference wrote is removed.
    for summary in folder.glob("*/summary.csv"):
        shutil.rmtree(summary.parent)
    for section in sections:
        _write_experiment(folder / section.name, section)
    write_text(folder / "README.md", "\n\n".join(parts) + "\n")
    write_text(folder / "verdicts.csv", verdicts.as_frame(found).to_csv(index=False))


def _values_differ(name: str, checks: Sequence[Check], level: float) -> bool:
    wrong = [check for check in checks if check.p_value < level]
    print(f"{name}: {len(checks) - len(wrong)} of {len(checks)} values agree")
    for check in wrong[:_MAX_SHOWN]:
        place = ", ".join(f"{key}={value}" for key, value in check.place.items())
        found, wanted = captions.number(check.found), captions.number(check.reference)
        print(f"  {place}: {check.column} is {found}, and {wanted} in the reference")
    return bool(wrong)


def _extent(folder: Path) -> tuple[int, int]:
    """A run's seed and number of trials. The reference has no config, and the default seed."""
    config = folder / "config.yaml"
    seed = read_yaml(config).get("seed", 0) if config.is_file() else 0
    return seed, int(pd.read_csv(folder / "summary.csv")["trials"].sum())


def _verdicts_differ(reference: Path, results: Path, name: str) -> bool:
    """List the verdicts that changed. Those on seconds may, so they make no difference."""
    if not (reference / "verdicts.csv").is_file():
        return False
    wanted = pd.read_csv(reference / "verdicts.csv")
    wanted = wanted[wanted["experiment"] == name]
    if not (path := results / name / "verdicts.csv").is_file():
        if len(wanted):
            print(f"  the reference has {len(wanted)} verdicts, and this run has none")
        return len(wanted) > 0
    found = pd.read_csv(path)
    both = changed_verdicts(wanted, found)
    print(f"  {len(both) - both['changed'].sum()} of {len(both)} verdicts agree")
    if unmatched := len(wanted) + len(found) - 2 * len(both):
        print(f"  {unmatched} claims are only in this run or only in the reference")
    # Other trials may leave a claim undecided, but the same trials must give the same verdict.
    same_trials = _extent(reference / name) == _extent(results / name)
    differ = False
    for row in both[both["changed"]].itertuples():
        excuse = "" if same_trials or row.contradicts else " (from other trials; not counted)"
        excuse = " (on seconds; not counted)" if row.on_seconds else excuse
        print(f"  {row.claim} Here: {row.verdict}. In the reference: {row.before}{excuse}.")
        differ |= not excuse
    return differ


def verify(reference: Path, results: Path) -> int:
    """Print how each experiment's values and verdicts compare. Returns the number that differ."""
    names = sorted(path.parent.name for path in reference.glob("*/summary.csv"))
    if not names:
        raise ValueError(f"{reference} holds no reference results; run this in a checkout")
    checks = {
        name: compare(pd.read_csv(reference / name / "summary.csv"), read_frame(path))
        for name in names
        if (path := results / name / "trials.parquet").is_file()
    }
    if not checks:
        raise ValueError(f"{results} holds no results to compare; run `make figures` first")
    level = _FALSE_ALARM / max(sum(map(len, checks.values())), 1)
    differing = 0
    for name in names:
        if name not in checks:
            print(f"{name}: not run")
            continue
        in_values = _values_differ(name, checks[name], level)
        differing += _verdicts_differ(reference, results, name) or in_values
    agreeing, absent = len(checks) - differing, len(names) - len(checks)
    print(f"{agreeing} experiments agree, {differing} differ, {absent} were not run.")
    return differing
