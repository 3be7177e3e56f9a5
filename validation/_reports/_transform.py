"""The Fourier transform of an overlap, from its rows."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from validation._reports._distribution import Curve
from validation._reports._folding import SPLINE_DEGREE
from validation._reports._window import Window

# Energies are shown where the spectrum reaches this share of its highest peak.
VISIBLE = 0.01
# Gaps that differ by less than this share are even. A row that is closer to the one before is a repeat of it.
_SAME_GAP = 1e-2
_PADDING = 4
# A line gets the first number of points, unless that makes more than the most. It never gets fewer than the second.
_POINTS_PER_LINE = (16, 4)
_FEWEST_ENERGIES = 200
_MOST_ENERGIES = 4096
_MARGIN = 0.05
_INNER = 0.75


class Transform:
    """Of an overlap at increasing times from 0. Its fast phase, that of the energy `centre`, is taken out first."""

    def __init__(self, times: Curve, overlap: NDArray[np.complex128], centre: float, window: Window) -> None:
        gaps = np.diff(times)
        self.centre = centre
        self.window = window
        self.gap = float(gaps.max())
        # A case's last row may come early.
        self.is_even = bool(gaps[:-1].min() >= (1 - _SAME_GAP) * self.gap)
        slow = overlap * np.exp(1j * centre * times)
        if not self.is_even:
            times, slow = _evened(times, slow, self.gap)
        self._times = times
        self._slow: NDArray[np.complex128] = slow

    def __call__(self, energies: Curve) -> Curve:
        """Beyond the range of the rows it is 0. The sum itself would repeat the lines there."""
        weights = np.convolve(np.diff(self._times), [0.5, 0.5]) * self.window(self._times)
        terms = self._slow * weights / weights.sum()
        offsets = energies - self.centre
        heights = np.zeros(len(energies))
        for place in np.flatnonzero(np.abs(offsets) <= math.pi / self.gap * (1 + 1e-9)):
            heights[place] = (np.exp(1j * offsets[place] * self._times) @ terms).real
        return heights

    @cached_property
    def _rough(self) -> tuple[Curve, Curve]:
        """Offsets from the centre over the whole range, and the size of the spectrum there without side lobes."""
        weights = Window("hann", self.window.end, self.window.damping)(self._times)
        weights[0] /= 2
        count = _PADDING * len(weights)
        heights = np.fft.ifft(self._slow * weights, count, norm="forward").real / weights.sum()
        return math.tau * np.fft.fftfreq(count, self._times[1]), np.abs(heights)

    @property
    def highest(self) -> float:
        """About the height of the highest peak."""
        return float(self._rough[1].max())

    @property
    def _visible_offsets(self) -> Curve:
        offsets, heights = self._rough
        return offsets[heights >= VISIBLE * self.highest]

    @property
    def reaches_edge(self) -> bool:
        """Whether something is visible near an end of the range."""
        return bool(np.abs(self._visible_offsets).max() >= _INNER * math.pi / self.gap)

    def visible_energies(self) -> Curve:
        """Energies that resolve every visible peak."""
        offsets = self._visible_offsets
        line = self.window.resolution
        limit = math.pi / self.gap
        margin = max(2 * line, _MARGIN * np.ptp(offsets))
        low, high = np.clip([offsets.min() - margin, offsets.max() + margin], -limit, limit)
        wanted, needed = np.multiply(_POINTS_PER_LINE, (high - low) / line)
        return self.centre + np.linspace(low, high, int(max(min(wanted, _MOST_ENERGIES), needed, _FEWEST_ENERGIES)))


def _evened(times: Curve, slow: NDArray[np.complex128], gap: float) -> tuple[Curve, NDArray[np.complex128]]:
    """A sum over uneven rows would have ghosts of every line."""
    from scipy.interpolate import make_interp_spline

    apart = np.unique(np.round(times / (_SAME_GAP * gap)), return_index=True)[1]
    spline = make_interp_spline(times[apart], slow[apart], k=min(SPLINE_DEGREE, len(apart) - 1))
    even = np.linspace(0, times[-1], 2 * math.ceil(times[-1] / gap) + 1)
    return even, spline(even)
