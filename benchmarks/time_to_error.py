"""What an error of 1e-2 up to t = 10 costs each method, for a bath and a chain of up to 50 coordinates.

    python -m benchmarks.time_to_error docs/figures/time-to-error.png

Each method climbs from far too coarse, so that none is charged for more accuracy than was asked for. The time is the
CPU time of the first run that is good enough, on one thread and with its set-up.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

import ccs
import splitop
from qdmodel import BlowUpError, InputError, Model, Result, pencil
from validation import potential_model, run
from validation._checks import error_curve
from validation._methods import get_method
from validation._reports._style import colour, log_axis, point_look, rendered, styled
from validation.references import fock, mps
from validation.references._refined import refined
from validation.references._request import Request

TIMES, WANTED = np.linspace(0, 10, 11), 1e-2
DIMENSIONS = (2, 4, 6, 12, 25, 50)
_MOST_BYTES = 5e8
Rungs = Iterator[tuple[Any, str]]


def bath(dimension: int) -> Model:
    """The paper's pencil."""
    return pencil(modes=dimension - 1)


def chain(dimension: int) -> Model:
    """A Hénon-Heiles chain that starts at rest, as `chain-12` does. Quartic terms close its wells."""
    terms = [f"q{j}^2/2 + 0.00625*q{j}^4" for j in range(dimension)]
    terms += [f"0.111803*(q{j}^2*q{j + 1} - q{j + 1}^3/3)" for j in range(dimension - 1)]
    names = [f"q{j}" for j in range(dimension)]
    return potential_model(coordinates=names, potential=" + ".join(terms), gamma=[1.0] * dimension)


def ccs_settings(model: Model) -> Rungs:
    """Ever larger bases."""
    for size in (25, 35, 51, 71, 101, 141, 201, 283, 401, 567, 801, 1131, 1601, 2263):
        yield ccs.Settings(size=size, tolerance=1e-2), f"M = {size}"


def splitop_settings(model: Model) -> Rungs:
    """Ever finer grids."""
    default = splitop.resolve(model)
    for share in (0.3, 0.4, 0.5, 0.6, 0.8, 1.0):
        # The well's own axis is the last to give way.
        shares = (max(share, 0.6), *[share] * (model.dimension - 1))
        points = tuple(2 * math.ceil(n * part / 2) for n, part in zip(default.points, shares, strict=True))
        yield splitop.Settings(points=points, step=2.5 * default.step), "×".join(map(str, points))


def fock_settings(model: Model) -> Rungs:
    """Ever more quanta."""
    for cut in (2, 3, 4, 5, 6, 7, 8, 10, 12):
        yield fock.Settings(levels=10, cut=cut), f"cut = {cut}"


def mps_settings(model: Model) -> Rungs:
    """Ever larger ranks."""
    for rank in (2, 3, 4, 6, 8, 12, 16, 24):
        yield mps.Settings(rank=rank, cutoff=1e-3, spill=3e-3), f"rank {rank}"


LADDERS: dict[str, Callable[[Model], Rungs]] = {
    "ccs": ccs_settings,
    "splitop": splitop_settings,
    "fock": fock_settings,
    "mps": mps_settings,
}


def cost(model: Model, method: str, exact: Result, patience: float, skipped: int) -> tuple[float, str, int] | None:
    """The seconds, size and rung of the first good run after `skipped` rungs; None once one outlasts `patience`."""
    solver = get_method(method)
    try:
        for rung, (settings, size) in list(enumerate(LADDERS[method](model)))[skipped:]:
            if solver.memory(model, solver.resolve(model, settings)) > _MOST_BYTES:
                return None
            began = process_time()
            result = run(model, method, times=TIMES, settings=settings, threads=1)
            seconds = process_time() - began
            if result.failure is None and error_curve(result, exact).max() <= WANTED:
                return seconds, size, rung
            if seconds > patience:
                return None
    except (InputError, BlowUpError):
        pass
    return None


def measure(build: Callable[[int], Model], patience: float) -> dict[str, dict[int, float]]:
    """The seconds of each method by dimension. One that has failed or outlasted `patience` gets no larger model."""
    found: dict[str, dict[int, float]] = {method: {} for method in LADDERS}
    rungs = dict.fromkeys(LADDERS, 0)
    for method in LADDERS:  # Compiling and loading are not charged.
        run(build(3), method, times=[0, 0.01], threads=1)
    for dimension in DIMENSIONS:
        model = build(dimension)
        reference = refined(get_method("mps"), Request(model, TIMES, WANTED / 20, threads=1))
        print(f"{build.__name__} {dimension}: reference good to {reference.error_estimate:.1e}", flush=True)
        for method, last in list(rungs.items()):
            # A larger model seldom needs less, so the climb starts one rung below the last success.
            outcome = cost(model, method, reference.result, patience, max(last - 1, 0))
            if outcome:
                found[method][dimension], size, rungs[method] = outcome
            if not outcome or outcome[0] > patience:
                del rungs[method]
            print(f"    {method}: {f'{outcome[0]:.2g} s, {size}' if outcome else 'out of reach'}", flush=True)
    return found


def figure(panels: dict[str, dict[str, dict[int, float]]]) -> bytes:
    """A PNG with one panel for each kind of model."""
    from matplotlib.figure import Figure

    seconds = [value for panel in panels.values() for curve in panel.values() for value in curve.values()]
    with styled():
        page = Figure(figsize=(7.6, 3.4), layout="constrained")
        for axes, (name, panel) in zip(page.subplots(1, len(panels), sharey=True), panels.items(), strict=True):
            for method, curve in panel.items():
                look = {**point_look(method), "linestyle": "-", "color": colour(method)}
                axes.plot(list(curve), list(curve.values()), **look, markersize=5, label=method)
            log_axis(axes, "y", min(seconds) / 2, max(seconds) * 2)
            axes.set(xscale="log", xlim=(1.8, 56), xlabel="coordinates", title=name)
            axes.set_xticks(DIMENSIONS, list(map(str, DIMENSIONS)))
            axes.set_xticks([], minor=True)
        page.axes[0].set_ylabel("CPU seconds to an error of 0.01")
        page.axes[-1].legend(loc="lower right")
        return rendered(page, "png", dpi=120)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("figure", type=Path, help="the PNG to write")
    parser.add_argument("--patience", type=float, default=4.0, help="refine no run that took more seconds than this")
    arguments = parser.parse_args()
    panels = {build.__name__: measure(build, arguments.patience) for build in (bath, chain)}
    arguments.figure.write_bytes(figure(panels))
