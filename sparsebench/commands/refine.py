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

    Under `refine` it is decided by the trials that it asked for earlier, once a whole line of the
    grid has them. So it does not depend on the order of the work, or on what else is stored.
    """
    refine, rule = settings.refine, settings.success
    keys = [entry.cell.key for entry in plan]
    if refine is None:
        return dict.fromkeys(keys, settings.trials)
    if rule is None:
        raise ValueError("refine needs a success rule; set success.below")
    # SciPy's special functions take a while to load, and most runs need none.
    from sparsebench.analysis.crossing import climb
    from sparsebench.analysis.phase import near_boundary

    first = min(refine.first, settings.trials)
    places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    rows = stored_rows(plan, settings, store, columns=[rule.metric])
    outcomes = np.full((len(places), first if refine.rate is None else settings.trials), np.nan)
    rows = rows[rows["trial"] < outcomes.shape[1]]
    successes = judge(rows, rule).fillna(False).to_numpy(float)
    outcomes[rows["key"].map(places).to_numpy(int), rows["trial"].to_numpy(int)] = successes

    counts = dict.fromkeys(keys, 0)
    for line in _lines(plan, refine.along):
        own, wanted = outcomes[[places[key] for key in line]], np.full(len(line), first)
        if refine.rate is not None:
            wanted = climb(own, first, refine.rate)
        elif not np.isnan(own).any():
            wanted[near_boundary(own.mean(axis=1))] = settings.trials
        # Lines can share a cell.
        counts |= {key: max(int(n), counts[key]) for key, n in zip(line, wanted, strict=True)}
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
