"""One colour and marker for each solver."""

import itertools
import zlib
from collections.abc import Sequence

from sparsebench.config.schema import Experiment, SolverConfig
from sparsebench.util.messages import unknown

# Okabe and Ito's colour-blind-safe set without its yellow, then Paul Tol's muted set and a brown.
COLORS = {
    "blue": "#0072B2",
    "vermilion": "#D55E00",
    "green": "#009E73",
    "orange": "#E69F00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "black": "#000000",
    "grey": "#888888",
    "wine": "#882255",
    "indigo": "#332288",
    "olive": "#999933",
    "forest": "#117733",
    "teal": "#44AA99",
    "rose": "#CC6677",
    "brown": "#7F4F1A",
    "magenta": "#AA4499",
}
# A solver with no style of its own is usually the one that the figure is about.
_STRONG = [COLORS[name] for name in ("blue", "vermilion", "wine", "indigo", "forest", "magenta")]
MARKERS = ("o", "s", "^", "v", "D", "P", "X", "<", ">", "*", "p", "h", "d", "H", "8", "x")


def highlighted(experiment: Experiment) -> set[str]:
    """The solvers that `highlight` names, or else the user's own."""
    if (chosen := experiment.settings.highlight) is None:
        return users_solvers(experiment)
    names = [solver.name for solver in experiment.solvers]
    for name in (chosen := [chosen] if isinstance(chosen, str) else chosen):
        if name not in names:
            raise ValueError(f"highlight: {unknown('solver', name, names)}")
    return set(chosen)


def users_solvers(experiment: Experiment) -> set[str]:
    """The user's own solvers, where they stand among the library's."""
    documents = experiment.document.get("jobs") or [experiment.document]
    entries = {name: entry for d in documents for name, entry in d.get("solver", {}).items()}
    own = {
        name
        for name, entry in entries.items()
        if not entry.get("method") and not str(entry.get("_target_")).startswith("sparsebench.")
    }
    return own if len(own) < len(entries) else set()


def assign_styles(solvers: Sequence[SolverConfig]) -> dict[str, tuple[str, str]]:
    """Each solver's own colour and marker. One that has none, or a twin, gets a free pair."""
    styles: dict[str, tuple[str, str]] = {}
    for solver in solvers:
        color, marker = solver.style.color, solver.style.marker
        for kind, value, known in (("color", color, COLORS), ("marker", marker, MARKERS)):
            if value is not None and value not in known:
                raise ValueError(f"solver.{solver.name}.style: {unknown(kind, value, known)}")
        if color and marker and (COLORS[color], marker) not in styles.values():
            styles[solver.name] = (COLORS[color], marker)
    for solver in (solver for solver in solvers if solver.name not in styles):
        colors, markers = ([pair[i] for pair in styles.values()] for i in (0, 1))
        wished = (COLORS.get(solver.style.color or ""), solver.style.marker)
        partial = None in wished
        styles[solver.name] = min(
            itertools.product(COLORS.values(), MARKERS),
            key=lambda pair: (
                pair in styles.values(),
                partial and pair[0] != wished[0] and pair[1] != wished[1],
                colors.count(pair[0]) + markers.count(pair[1]),
                pair[0] not in _STRONG or pair[1] not in MARKERS[:7],
                zlib.crc32(f"{solver.name}{pair}".encode()),
            ),
        )
    return styles
