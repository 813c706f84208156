"""Rewrite the tables in docs/ that come from the code and configs. A test keeps them current."""

import inspect
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from sparsebench import solvers
from sparsebench.config.library import Library, read_paper
from sparsebench.config.targets import find_generator
from sparsebench.core.options.validation import Options
from sparsebench.core.transform.settings import TRANSFORM
from sparsebench.trials.instance import SUPPLIED

DOCS = Path(__file__).parents[1] / "docs"
LIBRARY = Library()


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    names = list(header)
    lines = [names, [":--"] * len(names), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in escaped)


def parameters(options: Options, hidden: Iterable[str] = ()) -> str:
    def shown(name: str) -> str:
        default: Any = options.defaults.get(name)
        if name in options.required:
            return f"**`{name}`**"
        return f"`{name}`" if default is None else f"`{name}={default}`"

    return ", ".join(shown(name) for name in options.parameters if name not in hidden)


def source_of(solver: str) -> str:
    body = getattr(solvers, solver).method.body
    return Path(inspect.getfile(body)).relative_to(DOCS.parent).as_posix()


def solver_table() -> str:
    rows, described = [], LIBRARY.describe("solver")
    for name in sorted(solvers.__all__, key=source_of):
        function = getattr(solvers, name)
        method, traits = function.method, function.method.traits
        able = (traits.mmv, method.takes_blocks, traits.complex, traits.matrix_free, traits.noise)
        marks = ["✓" * flag for flag in (*able, traits.counts_cost)]
        everywhere = (name for name in TRANSFORM.parameters if not method.owns(name))
        hidden = ("block_size", "tol", "max_iter", "debias", "check_adjoint", *everywhere)
        options = parameters(method.options, hidden)
        rows.append([f"[`{name}`](../{source_of(name)})", described[name], *marks, options])
    abilities = ["MMV", "Blocks", "Complex", "Matrix-free", "Noise", "Cost"]
    return table(["Method", "What it is", *abilities, "Own options"], rows)


def problem_table() -> str:
    rows = []
    for name, description in LIBRARY.describe("problem").items():
        generator = LIBRARY.read("problem", name)["generator"]
        listed = parameters(Options(find_generator(generator), skip=1), SUPPLIED)
        rows.append([f"[`{name}`](../sparsebench/problems/{generator}.py)", description, listed])
    return table(["Problem", "What it is", "Parameters"], rows)


def experiment_tables() -> str:
    groups: dict[str, list[list[str]]] = {}
    for name, description in LIBRARY.describe("experiment").items():
        config = LIBRARY.read("experiment", name)
        paper = config.get("paper")
        title = (
            f"[{read_paper(paper)['title']}](../experiments/{paper}.yaml)" if paper else "Others"
        )
        link = f"[`{name}`](../conf/experiment/{name}.yaml)"
        groups.setdefault(title, []).append([link, description, str(config.get("trials", 100))])
    return "\n\n".join(
        f"## {title}\n\n{table(['Experiment', 'Shows', 'Trials'], groups[title])}"
        for title in sorted(groups, key=lambda title: (title == "Others", title))
    )


PAGES: dict[str, Callable[[], str]] = {
    "methods.md": solver_table,
    "problems.md": problem_table,
    "experiments.md": experiment_tables,
}


def current(page: str) -> str:
    """The page with its generated part made anew."""
    start, end = "<!-- scripts/write_docs.py writes this part -->", "<!-- end -->"
    text = (DOCS / page).read_text(encoding="utf-8")
    fresh = f"{start}\n{PAGES[page]()}\n{end}"
    return re.sub(f"{start}.*?{end}", lambda _: fresh, text, flags=re.DOTALL)


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(current(page), encoding="utf-8")
