"""The figures and tables that an experiment declares, checked before any trial runs."""

import importlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sparsebench.config.library import read_paper
from sparsebench.config.schema import Experiment
from sparsebench.core.options.validation import build
from sparsebench.report.claims.definitions import check_claims
from sparsebench.report.drawings.page_style import page_style_for
from sparsebench.report.drawings.solver_style import assign_styles, highlighted
from sparsebench.util.messages import unknown


def _spec(group: str, name: str, values: Any, experiment: Experiment) -> Any:
    """A kind is the file `figures/KIND.py` or `tables/KIND.py`."""
    kinds = [path.stem for path in (Path(__file__).parent / group).glob("[a-z]*.py")]
    try:
        if not re.fullmatch(r"\w[\w.-]*", str(name)):
            raise ValueError("the name must suit a file; use `title` for text")
        if str(name).endswith(".figure"):
            raise ValueError("the ending .figure is kept for the files beside a figure")
        if not isinstance(values, Mapping) or values.get("kind") not in kinds:
            kind = values.get("kind") if isinstance(values, Mapping) else values
            raise ValueError(unknown("kind", kind, kinds))
        module = importlib.import_module(f"{__package__}.{group}.{values['kind']}")
        spec = build(module.Spec, {key: value for key, value in values.items() if key != "kind"})
        spec.check(experiment)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{group}.{name}: {error}") from None
    return spec


class FiguresAndTables:
    """The specs by file name. Setting one to null in a config or an override drops it."""

    def __init__(self, experiment: Experiment) -> None:
        settings = experiment.settings
        assign_styles(experiment.solvers)
        highlighted(experiment)
        page_style_for(settings.figure_style)
        if settings.paper is not None:
            read_paper(settings.paper)
        self._claimed = check_claims(experiment)
        tables = settings.tables or {"overview": {"kind": "columns"}}
        self.figures, self.tables = (
            {n: _spec(group, n, v, experiment) for n, v in declared.items() if v is not None}
            for group, declared in (("figures", settings.figures), ("tables", tables))
        )

    def metrics(self) -> list[str]:
        specs = [*self.figures.values(), *self.tables.values()]
        return [metric for spec in specs for metric in spec.metrics()] + self._claimed
