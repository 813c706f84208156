"""Spending further trials on the cells that an undecided claim compares."""

from sparsebench.analysis.comparison import matches
from sparsebench.report.claims.definitions import claims_on
from sparsebench.report.claims.verdicts import judged
from sparsebench.report.run_data import RunData


def trial_counts(run_data: RunData) -> dict[str, int]:
    """The number of trials that each cell should have, by key, as far as these trials show.

    A claim asks for its next look only once its last is complete, and reads no trial beyond that
    look. So the counts do not depend on the order of the work, or on what else is stored.
    """
    experiment = run_data.experiment
    counts = {entry.cell.key: experiment.settings.trials for entry in run_data.plan}
    cells = [(e.cell.key, {"solver": e.solver.name, **e.point.axes}) for e in run_data.plan]
    for claim in claims_on(experiment) if len(run_data.trials) else ():
        for selector, count in judged(claim, run_data).wanted:
            for key, cell in cells:
                if count > counts[key] and matches(cell, selector):
                    counts[key] = int(count)
    return counts
