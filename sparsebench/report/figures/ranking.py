"""The solvers in order, with intervals and ties, for each kind of problem."""

from dataclasses import dataclass

from sparsebench.report.base_spec import FigureSpec
from sparsebench.report.drawings.drawing import listed
from sparsebench.report.drawings.rankings import Board, Rankings
from sparsebench.report.ranking_spec import RankingSpec
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(RankingSpec, FigureSpec):
    def drawing(self, run_data: RunData) -> Rankings:
        trials = self.select(run_data)
        rankings, boards = list(self.rankings(run_data, trials)), []
        for problem, league, measure, rows, references in rankings:
            records = rows[["solver", "label", "rank", "tied", "highlighted"]].to_dict("records")
            for name in ("value", "low", "high", "work", "seconds"):
                records = [r | {name: v} for r, v in zip(records, listed(rows[name]), strict=True)]
            title = f"{problem}: {league}" if problem else league.capitalize()
            boards.append(
                Board(
                    title=title,
                    problem=problem,
                    x_label=measure,
                    rows=records,
                    references=references,
                )
            )
        lead = self.method(run_data.experiment, rankings)
        return Rankings(**self.words(run_data, trials, lead, rule=True), boards=boards)
