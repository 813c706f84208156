"""What the figure and the table of a ranking share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from sparsebench.analysis.ranking import by_mean, by_reach
from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.core.options.validation import Count
from sparsebench.report import captions
from sparsebench.report.base_spec import BaseSpec, split, varying
from sparsebench.report.drawings.solver_style import highlighted, users_solvers
from sparsebench.report.run_data import RunData

_LEVEL = 0.9


class Ranking(NamedTuple):
    problem: str
    # Whether its solvers are told the sparsity, in words.
    league: str
    measure: str
    # As `analysis.ranking` gives them, with `label`, `given` and `highlighted`.
    rows: pd.DataFrame
    # The mean of each reference line, such as the oracle's, by its label.
    references: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class RankingSpec(BaseSpec):
    # Solvers rank by how far along this axis they succeed. Where it has one value, they rank by
    # the least mean of `metric`.
    along: str = "k"
    metric: str = "nmse_db"
    # Show only this many of each ranking, and the user's own solvers.
    top: Count | None = None

    def axes(self) -> Sequence[str | None]:
        return [self.along]

    def metrics(self) -> list[str]:
        return [self.metric]

    def check(self, experiment: Experiment) -> None:
        super().check(experiment)
        if experiment.settings.success is None:
            raise ValueError("a ranking needs a success rule; set success.below")
        values = [point.axes[self.along] for point in experiment.points]
        if not all(isinstance(value, int | float) and value > 0 for value in values):
            raise ValueError(f"along must name an axis of positive numbers, not {self.along}")

    def rankings(self, run_data: RunData, trials: pd.DataFrame) -> Iterator[Ranking]:
        experiment, own = run_data.experiment, highlighted(run_data.experiment)
        for problem, part in self._problems(experiment, trials):
            solvers = _solvers_at(experiment, part.iloc[0])
            fixed = part[self.along].nunique() == 1
            unranked = part["solver"].isin(
                [n for n, s in solvers.items() if captions.is_reference(s)]
            )
            means = part[unranked].groupby("solver", observed=True)[self.metric].mean().dropna()
            references = {solvers[name].label: mean for name, mean in means.items() if fixed}
            part = part[~unranked]
            told = part["solver"].isin([n for n, s in solvers.items() if _knows_k(s)])
            measure = f"Largest {captions.symbol(experiment, self.along)}"
            measure = captions.label(experiment, self.metric) if fixed else measure
            for league, members in (("told k", part[told]), ("not told k", part[~told])):
                if members.empty:
                    continue
                rows = (
                    by_mean(members, self.metric)
                    if fixed
                    else by_reach(members, self.along, _LEVEL)
                )
                shown = rows["solver"].isin(own | users_solvers(experiment))
                rows = rows[shown | (rows.index < (self.top or len(rows)))]
                configs = [solvers[name] for name in rows["solver"]]
                rows = rows.assign(
                    label=[captions.solver_label(solver, experiment) for solver in configs],
                    given=[captions.knowledge(solver) for solver in configs],
                    highlighted=rows["solver"].isin(own),
                )
                yield Ranking(problem, league, measure, rows, references)

    def _problems(
        self, experiment: Experiment, trials: pd.DataFrame
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """A case is named alone, without the other axes that it decides."""
        for case, of_case in split(trials, [axis for axis in experiment.axes if axis == "case"]):
            for values, part in split(of_case, varying(of_case, experiment.axes, self.axes())):
                words = [captions.label(experiment, str(name)) for name in case.values()]
                yield ", ".join(filter(None, [*words, captions.place(experiment, values)])), part

    def method(self, experiment: Experiment, rankings: Sequence[Ranking]) -> list[str]:
        """How these rankings were made."""
        measures, mean = {r.measure for r in rankings}, captions.label(experiment, self.metric)
        reach = [
            f"{m}: the last before the measured rate falls below nine in ten."
            for m in measures - {mean}
        ]
        references = {
            f"Not ranked: {label}, at {captions.number(value)}"
            + (f" in {ranking.problem}." if ranking.problem else "."): None
            for ranking in rankings
            for label, value in ranking.references.items()
        }
        return [
            *reach,
            f"{mean}: the mean." * (mean in measures),
            *references,
            "Intervals are at 95%, and = marks a tie.",
            f"The best {self.top} of each ranking are shown." if self.top else "",
        ]


def _knows_k(solver: SolverConfig) -> bool:
    return bool({"k", "support"} & set(solver.told))


def _solvers_at(experiment: Experiment, trial: Any) -> dict[str, SolverConfig]:
    """Each solver's config in the trial's case, which may tell or tune it differently."""
    points = [p for p in experiment.points if p.axes.get("case") == trial.get("case")]
    return {s.name: s for point in (*experiment.points[:1], *points) for s in point.solvers}
