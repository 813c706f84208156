"""The solvers in order, with intervals, ties and effort, for each kind of problem."""

from dataclasses import dataclass

import pandas as pd

from sparsebench.report import captions
from sparsebench.report.ranking_spec import RankingSpec
from sparsebench.report.run_data import RunData
from sparsebench.report.text_table import Table

_EFFORT = (
    "Solvers tie if their rates fit one score by a likelihood-ratio test or, for a mean, if their "
    "paired difference is within its interval of zero or under 1%. Work and time are medians at "
    "the score, and stops on the budget are counted at the first point missed. A score of 0 lies "
    "below the grid."
)


@dataclass(frozen=True, kw_only=True)
class Spec(RankingSpec):
    def tabulate(self, run_data: RunData) -> Table:
        experiment, trials = run_data.experiment, self.select(run_data)
        rankings = list(self.rankings(run_data, trials))
        prepared = any(ranking.rows["setup_seconds"].gt(0).any() for ranking in rankings)
        effort = ["work", "seconds", *["setup_seconds"] * prepared]
        effort += ["on_budget"] * any(ranking.rows["on_budget"].any() for ranking in rankings)
        rows: list[list[str]] = []
        marked = []
        for problem, _, measure, ranked, _ in rankings:
            for row in ranked.to_dict("records"):
                value, low, high = (captions.number(row[name]) for name in ("value", "low", "high"))
                interval = "–" if pd.isna(row["low"]) else f"{low} to {high}"
                words = [problem or "–", measure, row["given"] or "–", row["label"]]
                place = f"{row['rank']}{'=' * row['tied']}"
                marked += [len(rows)] * row["highlighted"]
                rows.append(
                    [*words, place, value, interval, *(captions.number(row[n]) for n in effort)]
                )
        header = ["Problem", "Ranked by", "Given", "Solver", "Rank", "Score", "Interval"]
        header += [captions.label(experiment, name) for name in effort]
        notes = ["Solvers that are given k are ranked apart from the others."]
        notes += [*self.method(experiment, rankings), _EFFORT]
        notes += [*captions.notes(run_data, trials, rule=True, times=True, brief=True), self.note]
        title = self.title or experiment.settings.title or experiment.name
        return Table(title, header, rows, [*filter(None, notes)], 4, marked)
