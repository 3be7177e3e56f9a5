"""The plot of all saved runs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.tracking import by_benchmark, read_run
from validation._files import atomic_write
from validation._reports._style import GREY, colour, rendered, shortened, styled


def plot_history(files: Sequence[Path], target: Path, slowdown: float, error_growth: float) -> None:
    """Time and error of every benchmark, relative to its first run. Those that end past a limit are named."""
    from matplotlib.figure import Figure

    history = by_benchmark(map(read_run, files))
    with styled():
        figure = Figure(figsize=(8, 6), layout="constrained")
        panels = figure.subplots(2, sharex=True)
        for axes, field, limit in zip(panels, ("ratio", "error"), (slowdown, error_growth), strict=True):
            axes.axhline(limit, color=GREY, linestyle="--")
            for records in history.values():
                values = {index: value for index, record in records.items() if (value := getattr(record, field))}
                if not values:
                    continue
                label = next(iter(records.values())).label
                relative = np.array(list(values.values())) / next(iter(values.values()))
                axes.plot(list(values), relative, ".-", color=colour(label.split()[0].strip(",")), alpha=0.6)
                if not relative[-1] <= limit:
                    axes.annotate(f"{label} ", (max(values), relative[-1]), ha="right", va="bottom")
            axes.set_yscale("log", base=2)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(min(axes.get_ylim()[0], 0.5), max(axes.get_ylim()[1], 2 * limit))
            axes.margins(x=0.03)
        panels[0].set(title="Time over the calibration kernel's, relative to the first run (dashed: the limit)")
        panels[1].set(title="Error, relative to the first run")
        panels[1].set_xticks(range(len(files)), [shortened(file.stem) for file in files], rotation=30, ha="right")
        atomic_write(target, rendered(figure, target.suffix.lstrip(".")))
