"""The words on figures and tables: labels, numbers, and the notes that keep them honest."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.config.solver_entries import without_form
from sparsebench.core.result import FAILURES
from sparsebench.report import tuning
from sparsebench.report.run_data import RunData
from sparsebench.solvers._oracle import oracle

_LABELS = {
    "k": "Sparsity k",
    "L": "Number of signals L",
    "m": "Measurements m",
    "n": "Signal length n",
    "budget_sweeps": "Budget (sweeps)",
    "budget_seconds": "Budget (s)",
    "error": "Relative error",
    "residual": "Relative residual",
    "sweeps": "Cost (sweeps)",
    "cost": "Cost (vector multiplies)",
    "work": "Work (vector multiplies)",
    "products": "Products with A",
    "seconds": "Time (s)",
    "setup_seconds": "Set-up (s)",
    "nmse_db": "NMSE (dB)",
    "support_precision": "Support precision",
    "support_recall": "Support recall",
    "exact_support": "Exact support",
    "on_budget": "Stopped on the budget (%)",
    "peak_mib": "Peak memory (MiB)",
    "success": "Success rate",
    "success_rate": "Success rate",
}
# About two lines under a figure of one panel.
_CAPTION_LETTERS = 230
_MAX_NAMED = 3


def label(experiment: Experiment, name: str) -> str:
    """The heading of an axis, a metric, or a column of the summary."""
    known = _LABELS | experiment.settings.labels
    metric, _, statistic = name.rpartition("_")
    if name not in known and statistic in ("median", "mean"):
        return f"{label(experiment, metric)}, {statistic}"
    return known.get(name) or (name if len(name) < 3 else name.replace("_", " ").capitalize())


def number(value: Any) -> str:
    """A measured value, to three figures."""
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:.3g}"


def axis_value(value: Any) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value)


def symbol(experiment: Experiment, axis: str) -> str:
    """An axis's shortest name: a label such as "Sparsity k" ends in its symbol."""
    words = label(experiment, axis)
    return last if len(last := words.split()[-1]) <= 2 and last.isalpha() else words


def place(experiment: Experiment, values: Mapping[str, Any]) -> str:
    """A grid point, as in "L = 5, k = 10"."""
    return ", ".join(_setting(symbol(experiment, axis), value) for axis, value in values.items())


def _setting(name: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return f"{name}: {'yes' if value else 'no'}"
    return f"{name} = {axis_value(value)}"


def solver_label(solver: SolverConfig, experiment: Experiment) -> str:
    limited = any(point.budget.sweeps or point.budget.seconds for point in experiment.points)
    notes = {s.note for point in experiment.points for s in point.solvers if s.name == solver.name}
    # One label stands for every point of a grid over `published`, so it can name neither form.
    note = solver.note if len(notes) < 2 else without_form(solver.note)
    tags = [note, "unbudgeted" if limited and not solver.budgeted else ""]
    return f"{solver.label} ({', '.join(filter(None, tags))})" if any(tags) else solver.label


def is_reference(solver: SolverConfig) -> bool:
    """Whether it is drawn for comparison, and never ranked."""
    return solver.function is oracle


def knowledge(solver: SolverConfig) -> str:
    """What the solver was told of the truth, and how its parameter was searched."""
    items = solver.told
    if search := solver.search:
        pilots = "1 pilot" if search.pilots == 1 else f"{search.pilots} pilots"
        how = "by oracle" if search.by == "oracle" else f"tuned on {pilots}"
        options = " and ".join(part.option for part in search.parts)
        counts = "×".join(str(len(part.values)) for part in search.parts)
        items.append(f"{options} {how} ({counts} values)")
    return ", ".join(items)


def _trial_count(run_data: RunData, trials: pd.DataFrame) -> str:
    keys = ["solver", *run_data.experiment.axes]
    counts = trials.groupby(keys, dropna=False, observed=True).size()
    if counts.min() != counts.max():
        return f"{counts.min()} to {counts.max()} trials a point."
    return "One trial a point." if counts.max() == 1 else f"{counts.max()} trials a point."


def _budget(experiment: Experiment, trials: pd.DataFrame) -> str:
    """The limits that hold throughout. Those that vary are shown by an axis."""
    budgets, limits = [point.budget for point in experiment.points], []
    for unit in ("sweeps", "seconds"):
        axis = f"budget_{unit}"
        values = set(trials[axis]) if axis in trials else {getattr(b, unit) for b in budgets}
        work = unit == "sweeps" and all(b.sweeps and b.count == "work" for b in budgets)
        if axis not in trials and len(values) == 1 and None not in values:
            limits.append(f"{values.pop():g} {unit}{' of work' * work}")
        elif work:
            limits.append(f"{f'{values.pop():g} ' if len(values) == 1 else ''}sweeps of work")
    return f"Budget: {' and '.join(limits)}." if limits else ""


def _hand_overs(run_data: RunData, trials: pd.DataFrame) -> dict[str, pd.Series]:
    """For each algorithm, the trials that it finished for another, if the rows and a plan say."""
    finishers = trials.get("finished_by", pd.Series(None, trials.index))
    own = {(entry.solver.name, entry.cell.setup.method.name) for entry in run_data.plan}
    return {
        f"Handed over to {name}": (finishers == name)
        & ~trials["solver"].isin([solver for solver, method in own if method == name])
        for name in finishers.unique()
        if isinstance(name, str) and own
    }


def _stops(run_data: RunData, trials: pd.DataFrame, brief: bool = False) -> list[str]:
    """How often solves ended early, badly or in another algorithm.

    A brief account counts the solvers, if there are many.
    """
    experiment, status, sentences = run_data.experiment, trials["status"], []
    shared = Counter(solver.label for solver in experiment.solvers)
    labels = {
        solver.name: solver.label if shared[solver.label] == 1 else solver_label(solver, experiment)
        for solver in experiment.solvers
    }
    events = {
        "Stopped on the budget": status == "budget",
        "Stopped at the iteration limit": status == "max_iter",
        "Stalled": status == "stalled",
        "Diverged": status == "diverged",
        "Failed, with no answer": status.isin(FAILURES),
    }
    for words, happened in (events | _hand_overs(run_data, trials)).items():
        fractions = happened.groupby(trials["solver"], sort=False).mean()
        fractions = fractions[fractions > 0]
        if brief and len(fractions) > _MAX_NAMED:
            listed = [f"{len(fractions)} solvers, in up to {_percent(fractions.max())}"]
        else:
            own = {name: happened[trials["solver"] == name] for name in fractions.index}
            listed = [f"{labels[n]} in {_how_often(experiment, trials, own[n])}" for n in own]
        sentences += [f"{words}: {', '.join(listed)} of trials."] if listed else []
    return sentences


def _how_often(experiment: Experiment, trials: pd.DataFrame, happened: pd.Series) -> str:
    """A percentage, or its two extremes along an axis over which the mean would mislead."""
    places = trials[experiment.axes].loc[happened.index]
    by_axis = {axis: happened.groupby(places[axis], sort=False).mean() for axis in places}
    spans = {axis: fractions.max() - fractions.min() for axis, fractions in by_axis.items()}
    uneven = [axis for axis in spans if spans[axis] > 0.5]
    if not uneven:
        return _percent(happened.mean())
    fractions = by_axis[axis := max(uneven, key=spans.__getitem__)]
    ends = (fractions.idxmin(), fractions.idxmax())
    return " to ".join(f"{_percent(fractions[v])} ({place(experiment, {axis: v})})" for v in ends)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.{2 if fraction < 0.99 else 3}g}%"


def _protocol(run_data: RunData, trials: pd.DataFrame, rule: bool) -> list[str]:
    success = run_data.experiment.settings.success
    described = f"Success: {success.describe()}." if rule and success else ""
    return [_trial_count(run_data, trials), described, _budget(run_data.experiment, trials)]


def _oracles(experiment: Experiment, trials: pd.DataFrame) -> str:
    shown = set(trials["solver"].unique())
    searches = [solver.search for solver in experiment.solvers if solver.name in shown]
    options = {part.option for s in searches if s and s.by == "oracle" for part in s.parts}
    names = " and ".join(sorted("λ" if option == "lam" else option for option in options))
    return f"An oracle chose {names}." if options else ""


def _remarks(run_data: RunData, trials: pd.DataFrame) -> list[str]:
    """What the experiment and its problem say of themselves."""
    return [run_data.experiment.settings.note, *map(str, trials["note"].dropna().unique())]


def _timing(run_data: RunData) -> list[str]:
    sentences = [f"Times: one thread of {cpu}." for cpu in run_data.cpus[:1]]
    if others := run_data.cpus[1:]:
        sentences.append(f"Times from other CPUs are left out: {'; '.join(others)}.")
    return sentences


def _caveats(run_data: RunData, times: bool) -> list[str]:
    return [*run_data.caveats, *(run_data.timing_caveats if times else [])]


def notes(
    run_data: RunData, trials: pd.DataFrame, *, rule: bool, times: bool, brief: bool = False
) -> list[str]:
    """The sentences that must stand under a table of these trials."""
    sentences = [
        *_protocol(run_data, trials, rule),
        *_remarks(run_data, trials),
        *_stops(run_data, trials, brief),
        tuning.edge_warning(run_data.experiment, trials, brief),
        *_caveats(run_data, times),
        *(_timing(run_data) if times else []),
    ]
    return [sentence for sentence in sentences if sentence]


def caption(
    run_data: RunData,
    trials: pd.DataFrame,
    lead: Sequence[str],
    note: str,
    *,
    rule: bool = False,
    times: bool = False,
    statistics: bool = True,
) -> tuple[str, list[str]]:
    """A figure's caption, and the sentences of `notes` that it has no room for.

    The caption always gives what a reader needs to trust the figure: the trials, the rule, the
    budget, solves that ended early or badly, hand-overs, oracles and stand-in data. The rest joins
    it while it stays short.
    """
    optional = [*_remarks(run_data, trials), *(_timing(run_data) if times else [])]
    experiment = run_data.experiment
    protocol = [*_protocol(run_data, trials, rule), _oracles(experiment, trials)] * statistics
    stops = _stops(run_data, trials, brief=True) * statistics
    stops.append(tuning.edge_warning(experiment, trials, brief=True))
    kept = [*filter(None, [*lead, *protocol, note, *stops, *_caveats(run_data, times)])]
    for sentence in sorted(filter(None, optional), key=lambda s: "stand-in" not in s.lower()):
        if len(" ".join([*kept, sentence])) <= _CAPTION_LETTERS:
            kept.append(sentence)
    if "stand-in" in str(optional).lower() and "stand-in" not in str(kept).lower():
        kept.append("The data are a stand-in.")
    everything = notes(run_data, trials, rule=rule, times=times) if statistics else optional
    return " ".join(kept), [
        sentence for sentence in everything if sentence and sentence not in kept
    ]
