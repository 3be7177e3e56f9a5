"""The curves worth drawing, by name, and the units that they are drawn in."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qdmodel import Result
from validation._checks._columns import comparable
from validation._units import unit_size

# Axis label and caption, in order of interest.
QUANTITIES = {
    "e_system": ("e_system", "Energy of the system"),
    "c": ("Re c", "Autocorrelation c(t), with its phase"),
    "c_abs": ("|c|", "Modulus of the autocorrelation"),
    "cross": ("Re cross", "Cross-correlation with the target, with its phase"),
    "cross_abs": ("|cross|", "Modulus of the cross-correlation"),
    "c_s": ("c_s", "Overlap c_s of the system's density with its start"),
    "x_mean": ("⟨x⟩", "Mean position"),
    "e_coupling": ("e_coupling", "Energy of the coupling"),
    "purity": ("purity", "Purity of the system's reduced state"),
    "p_right": ("p_right", "Population of x > 0"),
}


@dataclass(frozen=True)
class Scale:
    """Draws a case in atomic `units` in fs and cm⁻¹, and any other in its own numbers."""

    units: str | None = None

    def label(self, text: str, column: str) -> str:
        """`text`, with the unit of that column."""
        unit = self._unit(column)
        return f"{text} ({unit.replace('-1', '⁻¹')})" if unit else text

    def size(self, column: str) -> float:
        """What to divide that column by."""
        unit = self._unit(column)
        return unit_size(unit) if unit else 1.0

    def _unit(self, column: str) -> str | None:
        return (
            None
            if self.units is None
            else "fs"
            if column == "t"
            else "cm-1"
            if column.startswith("e_") or column == "work"
            else None
        )


def describe(name: str) -> tuple[str, str]:
    """An axis label and a caption."""
    return QUANTITIES.get(name, (name, f"Column {name}"))


def curve_of(result: Result, name: str) -> NDArray[np.float64] | None:
    """The column of that name, with the real part for `c` and the modulus for `c_abs`; None if the result lacks it."""
    curve = comparable(result).get(name)
    return None if curve is None else curve.real


def window_text(result: Result, scale: Scale) -> str:
    """The window of a result's spectrum."""
    return f"Hann window to t = {result.times.max() / scale.size('t'):.4g}{' fs' if scale.units else ''}"
