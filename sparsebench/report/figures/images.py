"""Pictures of the first instance, and of each solver's answer to it."""

from dataclasses import dataclass, field

from sparsebench.core.result import Array
from sparsebench.report import captions
from sparsebench.report.base_spec import FigureSpec, split, varying
from sparsebench.report.drawings.pictures import Pictures, Tile, tile, wrapped
from sparsebench.report.run_data import RunData


@dataclass(frozen=True, kw_only=True)
class Spec(FigureSpec):
    """A row of the problem's `pictures` for the original, then a row for each answer."""

    # The titles to show; by default all.
    pictures: list[str] = field(default_factory=list)
    # One grey scale for all pictures; by default each has its own.
    value_range: list[float] | None = None
    # What the problem's own pictures are called.
    original: str = "Original"
    # A column for the original and for each answer, in place of a row.
    across: bool = False

    def _rows(self, run_data: RunData) -> list[tuple[str, dict[str, Array]]]:
        experiment, trials = run_data.experiment, self.select(run_data)
        extra = varying(trials, experiment.axes, [])
        rows = []
        for values, part in split(trials, extra):
            first, names = part.iloc[0], set(part["solver"])
            point = {axis: captions.axis_value(first[axis]) for axis in experiment.axes}
            entries = [
                entry
                for entry in run_data.plan
                if entry.solver.name in names
                and point == {a: captions.axis_value(v) for a, v in entry.point.axes.items()}
            ]
            pictures = entries[0].cell.source.draw(0).problem.pictures
            if pictures is None:
                continue
            name = "\n".join(filter(None, [self.original, captions.place(experiment, values)]))
            rows.append((name, dict(pictures(None))))
            for entry in entries:
                if (x := run_data.solution(entry)) is not None:
                    rows.append(
                        (captions.solver_label(entry.solver, experiment), dict(pictures(x)))
                    )
        if self.pictures:
            rows = [(n, {t: row[t] for t in self.pictures if t in row}) for n, row in rows]
        return [(name, row) for name, row in rows if row]

    def drawing(self, run_data: RunData) -> Pictures:
        rows, limits = self._rows(run_data), self.value_range or (None, None)
        lead = ["The first trial." if rows else "No pictures."]
        words = self.words(run_data, self.select(run_data), lead, statistics=False)
        if all(len(row) == 1 for _, row in rows):
            # One picture each reads better side by side.
            tiles = [tile(n, t, n, p, "gray", limits) for n, row in rows for t, p in row.items()]
            return Pictures(**words, rows=wrapped(tiles), row_labels=[])
        grid: list[list[Tile | None]] = []
        if self.across:
            titles = list(dict.fromkeys(title for _, row in rows for title in row))
            for t in titles:
                first = t == titles[0]
                grid.append(
                    [
                        tile(n, t, n * first, r[t], "gray", limits) if t in r else None
                        for n, r in rows
                    ]
                )
            return Pictures(**words, rows=grid, row_labels=titles)
        above: list[str] = []
        for name, row in rows:
            repeated, above = list(row) == above, list(row)
            grid.append([tile(name, t, "" if repeated else t, row[t], "gray", limits) for t in row])
        labels = [name for name, _ in rows] if len(rows) > 1 else []
        return Pictures(**words, rows=grid, row_labels=labels)
