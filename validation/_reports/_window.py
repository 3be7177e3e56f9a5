"""How an overlap is faded out before its transform, and the shape of line that this gives."""

import math
from dataclasses import dataclass

import numpy as np

from qdmodel import InputError, Units
from validation._reports._distribution import Curve

# Each is this power of cos(πt/2T).
WINDOWS = {"hann": 2, "cos": 1, "none": 0}
_TITLES = {"hann": "Hann window", "cos": "cosine window", "none": "no window"}
_POINTS = 2001
# After so many damping times nothing is left.
_DAMPED_OUT = 30
# An overlap that is cut off at more than this share of its weight gives each line side lobes.
_RINGING = 0.02


@dataclass(frozen=True)
class Window:
    """w(t) from 0 to `end`: the window of that `name`, times exp(-t/`damping`)."""

    name: str
    end: float
    damping: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in WINDOWS:
            raise InputError("window", f"expected one of {', '.join(WINDOWS)}, got {self.name!r:.40}")

    def __call__(self, times: Curve) -> Curve:
        fading = np.exp(-times / (self.damping or math.inf))
        return np.asarray(np.cos(np.pi * times / (2 * self.end)) ** WINDOWS[self.name] * fading)

    @property
    def resolution(self) -> float:
        """The full width of a line at half its height."""
        times = np.linspace(0, min(self.end, _DAMPED_OUT * (self.damping or math.inf)), _POINTS)
        values = self(times)
        area = np.trapezoid(values, times)
        # The half width is π/2 over the area for a Hann window, and less for all others but the rectangle's 1.9.
        energies = np.linspace(0, 2 / area, 101)
        heights = np.trapezoid(np.cos(np.outer(energies, times)) * values, times) / area
        return 2 * float(np.interp(-0.5, -heights, energies))

    @property
    def rings(self) -> bool:
        """Whether it ends abruptly."""
        return bool(self(np.array([self.end]))[0] > _RINGING)

    def text(self, units: Units) -> str:
        """As in "Hann window to t = 600 fs"."""
        parts = [_TITLES[self.name]] if self.name != "none" or not self.damping else []
        parts += [f"damping time of {units.text('time', self.damping, '.4g')}"] if self.damping else []
        return f"{' and '.join(parts)}{',' * bool(self.damping)} to t = {units.text('time', self.end, '.4g')}"
