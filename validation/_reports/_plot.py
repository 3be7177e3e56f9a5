"""One result at a glance."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qdmodel import InputError, Result
from qdmodel._columns import OVERLAPS
from validation._checks import Reference
from validation._checks._absorption import is_whole
from validation._checks._conservation import has_balance
from validation._files import atomic_write
from validation._reports._quantities import Scale, curve_of, describe, window_text
from validation._reports._spectrum import has_spectrum, spectrum
from validation._reports._style import INK, REFERENCE_LOOK, colour, flatten_constant, rendered, shortened, styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "pdf", "svg")
_DASHES = ("-", "--", ":", "-.")
_MOST_DENSITY_ROWS = 2000


def plot_result(
    result: Result,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    reference: Reference | None = None,
    units: str | None = None,
) -> None:
    """Draw every curve of a result, the spectra of its overlaps, and ρ_S(x, t) if it has that.

    Args:
        result: Finished or not.
        path: A name ending in .png, .pdf or .svg.
        title: Shown before the method's name.
        reference: Its spectra are drawn under the result's. It should have the same times.
        units: "atomic" draws times in fs and energies in cm⁻¹.

    Raises:
        InputError: The result has no rows, or the name has another ending.

    Example:
        >>> from validation import run
        >>> plot_result(run("pencil-f0", "fock", times=range(10)), "bare-well.png")
    """
    from matplotlib.figure import Figure

    file_format = Path(path).suffix.lower().removeprefix(".")
    if file_format not in _FORMATS:
        raise InputError(os.fspath(path), f"expected a name ending in {', '.join('.' + one for one in _FORMATS)}")
    groups = _groups(result, Scale(units))
    if not groups or not len(result.times):
        raise InputError("result", "has nothing to plot: it holds no row yet, or no column but t")
    has_density = result.density is not None and len(result.times) > 1
    scale, overlaps = Scale(units), [name for name in OVERLAPS if has_spectrum(result, name)]
    count = len(groups) + len(overlaps) + has_density
    columns = min(count, 3)
    rows = -(-count // columns)
    with styled(10):
        figure = Figure(figsize=(max(4.3 * columns, 7), 2.7 * rows + 0.6), layout="constrained")
        panels = [figure.add_subplot(rows, columns, place + 1, xlabel=scale.label("t", "t")) for place in range(count)]
        for axes, (heading, curves) in zip(panels, groups.items(), strict=False):
            axes.set_title(heading)
            _draw(axes, result, curves, scale)
        for axes, name in zip(panels[len(groups) :], overlaps, strict=False):
            _draw_spectrum(axes, result, name, reference, scale)
        if has_density:
            _draw_density(panels[-1], result, scale)
        heading = (
            shortened(result.method) if title is None else f"{shortened(title, 40)}, by {shortened(result.method)}"
        )
        ending = f"\nStopped early: {shortened(result.failure, 16 + 30 * columns)}" if result.failure else ""
        figure.suptitle(heading + ending, fontweight="bold")
        atomic_write(path, rendered(figure, file_format, dpi=120))


def _groups(result: Result, scale: Scale) -> dict[str, dict[str, np.typing.NDArray[np.float64]]]:
    """The curves of each panel, by label."""
    names = {
        "Energy of the system": ["e_system"],
        "Autocorrelation": ["c_abs", "c_s", *([] if curve_of(result, "c") is not None else ["c_re", "c_im"])],
        "Cross-correlation with the target": ["cross_abs", "cross"],
        "Drive": ["e_drive", "work"],
        "Interaction": ["e_coupling", "e_counter"] if result.model.dimension > 1 else [],
        "Energy of each further coordinate": [name for name in result.columns if name.startswith("e_bath_")],
        "Position": ["x_mean", "p_right"],
        "Purity": ["purity"],
    }
    groups = {
        scale.label(heading, members[0] if members else ""): {
            describe(name)[0]: curve / scale.size(name)
            for name in members
            if (curve := curve_of(result, name)) is not None
        }
        for heading, members in names.items()
    }
    groups["Conservation"] = (
        {"energy drift": np.where(is_whole(result), result.energy_drift, np.nan)} if has_balance(result) else {}
    )
    groups["Conservation"] |= {"norm − 1": result["norm"] + result.absorbed - 1} if "norm" in result.columns else {}
    groups["Gauges, as shares of their limits"] = {
        shortened(gauge.name): curve / gauge.limit for gauge, curve in result.gauges.items() if 0 < gauge.limit < np.inf
    }
    return {heading: curves for heading, curves in groups.items() if curves}


def _draw(axes: Axes, result: Result, curves: dict[str, np.typing.NDArray[np.float64]], scale: Scale) -> None:
    times = result.times / scale.size("t")
    marker = "." if len(result.times) < 12 else None
    for place, (label, curve) in enumerate(curves.items()):
        ink = INK if place % 2 else colour(result.method)
        axes.plot(times, curve, color=ink, linestyle=_DASHES[place // 2 % 4], marker=marker, label=label, lw=1.1)
    flatten_constant(axes)
    if 1 < len(curves) <= 2 * len(_DASHES):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + (high - low) * 0.17 * -(-len(curves) // 3))
        axes.legend(loc="upper center", ncols=3, fontsize=8.5, borderaxespad=0, columnspacing=1, handlelength=1.5)
    elif len(curves) == 1:
        axes.set_ylabel(next(iter(curves)))


def _draw_spectrum(axes: Axes, result: Result, column: str, reference: Reference | None, scale: Scale) -> None:
    energies, heights = spectrum(result, column)
    shown = energies / scale.size("e_total")
    if reference is not None and has_spectrum(reference.result, column):
        axes.plot(shown, spectrum(reference.result, column, energies)[1], **REFERENCE_LOOK, label="reference")
        axes.legend(loc="upper right", fontsize=8.5)
    axes.plot(shown, heights, color=colour(result.method), lw=1.1)
    axes.set(title=f"Spectrum of {column}, {window_text(result, scale)}", xlabel=scale.label("energy", "e_total"))


def _draw_density(axes: Axes, result: Result, scale: Scale) -> None:
    assert result.x is not None and result.density is not None
    rows = slice(None, None, -(-len(result.times) // _MOST_DENSITY_ROWS))
    times = result.times[rows] / scale.size("t")
    mesh = axes.pcolormesh(times, result.x, result.density[rows].T, cmap="magma", rasterized=True)
    axes.set(title="Density ρ_S(x, t)", ylabel="x")
    reached = result.x[(result.density > 1e-6 * np.nanmax(result.density)).any(axis=0)]
    if len(reached) > 1:
        axes.set_ylim(reached[0], reached[-1])
    axes.grid(False)
    axes.figure.colorbar(mesh, ax=axes, pad=0.02)
