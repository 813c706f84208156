"""Spending trials near the boundary between success and failure."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sparsebench.analysis.summary import judge
from sparsebench.config.schema import Settings
from sparsebench.execution.plan import Entry
from sparsebench.execution.stored import stored_rows
from sparsebench.store.shards import Store
from sparsebench.util.messages import unknown


def trial_counts(settings: Settings, plan: Sequence[Entry], store: Store) -> dict[str, int]:
    """The number of trials that each cell should have, by key.

    Under `refine` it is decided by the cells' first trials alone, once a whole line of the grid
    has them. So it does not depend on the order of the work, or on what else is stored.
    """
    refine, rule = settings.refine, settings.success
    keys = [entry.cell.key for entry in plan]
    if refine is None:
        return dict.fromkeys(keys, settings.trials)
    if rule is None:
        raise ValueError("refine needs a success rule; set success.below")
    # SciPy's special functions take a while to load, and most runs need none.
    from sparsebench.analysis.phase import near_boundary

    first = min(refine.first, settings.trials)
    rows = stored_rows(plan, settings, store, columns=[rule.metric])
    rows = rows[rows["trial"] < first]
    outcomes = judge(rows, rule).fillna(False).groupby(rows["key"], observed=True)
    sizes, rates = outcomes.size().to_dict(), outcomes.mean().to_dict()

    counts = dict.fromkeys(keys, first)
    for line in _lines(plan, refine.along):
        if all(sizes.get(key) == first for key in line):
            near = near_boundary(np.array([rates[key] for key in line]))
            counts |= {key: settings.trials for key, kept in zip(line, near, strict=True) if kept}
    return counts


def _lines(plan: Sequence[Entry], axis: str) -> list[list[str]]:
    """The keys of the cells that differ only in `axis`, in its rising order."""
    if axis not in plan[0].point.axes:
        raise ValueError(f"refine.along: {unknown('axis', axis, plan[0].point.axes)}")
    if not all(isinstance(entry.point.axes[axis], int | float) for entry in plan):
        raise ValueError(f"refine.along must name an axis of numbers, which {axis} is not")
    lines = defaultdict(list)
    for entry in sorted(plan, key=lambda entry: entry.point.axes[axis]):
        others = (value for name, value in entry.point.axes.items() if name != axis)
        lines[entry.solver.name, *others].append(entry.cell.key)
    return list(lines.values())
