"""The figure of a sweep: the mean energy of the system against the first varied key."""

import math
from numbers import Real
from pathlib import Path
from typing import Any

from validation._files import atomic_write
from validation._reports._style import GREY, INK, colour, rendered, shortened, styled
from validation._sweeps._plan import described, typed
from validation._sweeps._summary import Row, Sweep

_MARKERS = "osD^vP<>"
_MOST_LABELS = 12


def plot_sweep(sweep: Sweep, title: str, path: Path) -> None:
    """One line for each combination of the other keys. A run that failed a check is crossed out."""
    from matplotlib import colormaps
    from matplotlib.figure import Figure

    first, *others = sweep.keys
    lines: dict[str, list[Row]] = {}
    for row in sweep.rows:
        lines.setdefault(described({key: row[key] for key in others}), []).append(row)
    numeric = all(isinstance(row[first], Real) and not isinstance(row[first], bool) for row in sweep.rows)
    categories = list(dict.fromkeys(typed(row[first]) for row in sweep.rows))

    def point(row: Row) -> tuple[Any, float]:
        place = row[first] if numeric else categories.index(typed(row[first]))
        return place, math.nan if row["mean_e_system"] is None else row["mean_e_system"]

    with styled(10):
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        axes = figure.add_subplot(xlabel=first, ylabel="time average of e_system", xmargin=0.05)
        for index, (label, rows) in enumerate(lines.items()):
            axes.plot(
                *zip(*sorted(map(point, rows)), strict=True),
                color=colormaps["viridis"](0.85 * index / (len(lines) - 1)) if len(lines) > 1 else colour(sweep.method),
                marker=_MARKERS[index % len(_MARKERS)],
                linestyle="-" if numeric else "none",
                label=shortened(label, 45) if len(lines) <= _MOST_LABELS else None,
            )
        if failed := [point(row) for row in sweep.rows if not row["passed"] and row["mean_e_system"] is not None]:
            axes.plot(*zip(*failed, strict=True), "x", color=INK, markersize=12, label="failed a check")
        if not numeric:
            axes.set_xticks(range(len(categories)), map(shortened, categories), rotation=20, ha="right")
        elif all(isinstance(row[first], int) for row in sweep.rows):
            axes.locator_params(axis="x", integer=True)
        axes.set_title(f"{shortened(title, 40)}, by {sweep.method}", fontweight="bold")
        if missing := sum(row["mean_e_system"] is None for row in sweep.rows):
            figure.supxlabel(f"{missing} of {len(sweep.rows)} runs gave no value; see summary.csv", color=GREY)
        if axes.get_legend_handles_labels()[0]:
            figure.legend(loc="outside right upper")
        atomic_write(path, rendered(figure, "png"))
