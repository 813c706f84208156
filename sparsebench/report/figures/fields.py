"""The problem's pictures in colour, with scales: of the first instance, and of answers to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sparsebench.core.result import Array
from sparsebench.report import captions
from sparsebench.report.base_spec import FigureSpec, split, varying
from sparsebench.report.drawings.pictures import Pictures, Tile, tile, wrapped
from sparsebench.report.run_data import RunData

# More answers than this continue on further rows.
_MAX_COLUMNS = 5


@dataclass(frozen=True, kw_only=True)
class Spec(FigureSpec):
    """A column for the original and for each answer. A Boolean picture is a grid of points."""

    # The titles to show, or their first words; by default all.
    pictures: list[str] = field(default_factory=list)
    # Those that hold angles in radians.
    phases: list[str] = field(default_factory=list)
    # False shows the original alone, with its pictures side by side.
    answers: bool = True
    # A metric to print over each answer, and an axis along which the least of it is shown.
    metric: str = "error"
    least_over: str | None = None
    # What the problem's own pictures are called.
    original: str = "Original"

    def axes(self) -> Sequence[str | None]:
        return [self.least_over]

    def metrics(self) -> list[str]:
        return [self.metric]

    def _chosen(self, pictures: dict[str, Array]) -> dict[str, Array]:
        wanted = self.pictures or list(pictures)
        return {t: p for t, p in pictures.items() if t in wanted or t.split()[0] in wanted}

    def _columns(self, run_data: RunData) -> list[tuple[str, dict[str, Array]]]:
        experiment, trials = run_data.experiment, self.select(run_data)
        extra = varying(trials, experiment.axes, self.axes())
        entries = {
            (e.solver.name, *map(captions.axis_value, e.point.axes.values())): e
            for e in run_data.plan
        }
        columns, shown = [], []
        for values, part in split(trials[trials["trial"] == 0], [*extra, "solver"]):
            best = part.sort_values(self.metric, kind="stable").iloc[0]
            entry = entries[
                best["solver"], *(captions.axis_value(best[a]) for a in experiment.axes)
            ]
            if (pictures := entry.cell.source.draw(0).problem.pictures) is None:
                continue
            place = captions.place(experiment, {axis: values[axis] for axis in extra})
            if entry.cell.source.entropy not in shown:
                shown.append(entry.cell.source.entropy)
                columns.append(
                    (f"{self.original} {place}".strip(), self._chosen(dict(pictures(None))))
                )
            if self.answers and (x := run_data.solution(entry)) is not None:
                name = f"{captions.solver_label(entry.solver, experiment)} {place}".strip()
                heading = f"{name}\n{captions.number(best[self.metric])}"
                columns.append((heading, self._chosen(dict(pictures(x)))))
        return [(heading, pictures) for heading, pictures in columns if pictures]

    def _tile(
        self,
        source: str,
        name: str,
        heading: str,
        picture: Array,
        peers: Sequence[Array],
        scale: bool,
    ) -> Tile:
        """`peers` are the pictures that share its scale."""
        if picture.dtype == bool:
            return tile(source, name, heading, picture, "points", [0, 1])
        if name in self.phases:
            return tile(source, name, heading, picture, "twilight", [-np.pi, np.pi], scale)
        return tile(source, name, heading, picture, "viridis", _limits(peers), scale)

    def drawing(self, run_data: RunData) -> Pictures:
        columns, experiment = self._columns(run_data), run_data.experiment
        lead = [] if columns else ["No pictures."]
        if self.answers:
            axis = self.least_over and captions.label(experiment, self.least_over)
            least = f", at the {axis} where it is least" if axis else ""
            lead.append(f"Under each name: {captions.label(experiment, self.metric)}{least}.")
        shown = self.select(run_data).query("trial == 0")
        words = self.words(run_data, shown, lead, statistics=self.answers)
        if not self.answers:
            tiles = [tile for heading, own in columns for tile in self._side_by_side(heading, own)]
            return Pictures(**words, rows=wrapped(tiles), row_labels=[])

        names = list(dict.fromkeys(name for _, own in columns for name in own))
        rows: list[list[Tile | None]] = []
        across = math.ceil(len(columns) / math.ceil(len(columns) / _MAX_COLUMNS)) if columns else 1
        for start in range(0, len(columns), across):
            band = columns[start : start + across]
            for name in names:
                peers = [own[name] for _, own in columns if name in own]
                rows.append([])
                for heading, own in band:
                    source, last = heading.split("\n")[0], own is band[-1][1]
                    above = heading if name == names[0] else ""
                    shown = name in own
                    rows[-1].append(
                        self._tile(source, name, above, own[name], peers, last) if shown else None
                    )
        labels = names * (len(rows) // len(names)) if len(names) > 1 else []
        return Pictures(**words, rows=rows, row_labels=labels)

    def _side_by_side(self, source: str, pictures: dict[str, Array]) -> list[Tile]:
        """Pictures whose titles share a first word, as "Coil 1" and "Coil 2", share one scale."""
        tiles = []
        for name, picture in pictures.items():
            kin = [other for other in pictures if other.split()[:1] == name.split()[:1]]
            peers = [pictures[other] for other in kin]
            tiles.append(self._tile(source, name, name, picture, peers, name == kin[-1]))
        return tiles


def _limits(pictures: Sequence[Array]) -> tuple[float, float]:
    """The range of the values, and of zero."""
    values = np.concatenate([[0.0], *(picture.ravel() for picture in pictures)])
    return float(np.nanmin(values)), float(np.nanmax(values))
