"""The potential in one coordinate or in a coupled pair, and the part of it that an energy floods."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qdmodel.survey._landscape import Landscape
from qdmodel.survey._profile import HORIZON
from qdmodel.survey._semiclassical import Array, bisect

Cell = tuple[int, ...]
Mask = NDArray[np.bool_]

_PAIR_POINTS = 241
_HALVINGS = 14
_MOVES = (-1, 0, 1)
# In widths of the start: what counts as gone.
FAR = HORIZON / 20


class Section:
    """The `values` on the `axes` of the coordinates `indices`, up to a constant. The start is in the cell `start`."""

    def __init__(self, land: Landscape, indices: tuple[int, ...]) -> None:
        self.indices = indices
        self.profiles = [land.profiles[index] for index in indices]
        if len(indices) == 1:
            self.axes = [self.profiles[0].u]
            self.values = self.profiles[0].values
        else:
            self.axes = [profile.axis(_PAIR_POINTS) for profile in self.profiles]
            self.values = self._coupled(land)
        self.neighbours = np.ones((len(_MOVES),) * len(indices))
        self._widths = [(u - own.centre) / own.width for u, own in zip(self.axes, self.profiles, strict=True)]
        self.start = tuple(int(np.abs(axis).argmin()) for axis in self._widths)

    def _coupled(self, land: Landscape) -> Array:
        first, second = self.indices
        u, v = self.axes
        with np.errstate(all="ignore"):
            values = self.profiles[0].at(u)[:, None] + self.profiles[1].at(v)
            for f, g, coefficient in land.pairs[first, second]:
                values += np.outer(coefficient * (f(u) - land.mean(first, f)), g(v) - land.mean(second, g))
        return np.where(np.isnan(values), np.inf, values)

    def flood(self, height: float) -> Mask:
        """The cells that can be reached from the start by climbing no more than `height`."""
        return self.filled(self.start, self.values[self.start] + height)

    def filled(self, seed: Cell, level: float) -> Mask:
        """The cells below `level` that are connected to `seed`."""
        from scipy.ndimage import label

        labels = label(self.values <= max(level, self.values[seed]), self.neighbours)[0]
        return np.asarray(labels == labels[seed])

    def extents(self, cells: Mask) -> Array:
        """How many widths the cells reach below and above the start, shaped (axis, 2)."""
        spans = [axis[found] for axis, found in zip(self._widths, np.nonzero(cells), strict=True)]
        return np.array([(-span.min(initial=0.0), span.max(initial=0.0)) for span in spans])

    def is_open(self, height: float) -> bool:
        """Whether that flood reaches the horizon."""
        return bool(np.isclose(self.extents(self.flood(height)).max(), HORIZON))

    def brim(self, seed: Cell, ceiling: float) -> float:
        """The level, up to `ceiling`, above which the well about `seed` runs over."""

        def holds(level: float) -> bool:
            return bool(self.extents(self.filled(seed, level)).max() <= FAR)

        return bisect(holds, self.values[seed], ceiling, _HALVINGS)[0]

    def held(self, height: float) -> Mask:
        """The flood, lowered if need be until it no longer runs over. On an open slope nothing is held."""
        if not self.is_open(height):
            return self.flood(height)
        well = self.filled(self.start, self.brim(self.start, self.values[self.start] + height))
        return np.asarray(well & (self.extents(well).max() <= FAR))

    def descents(self) -> NDArray[np.intp]:
        """The flat index of the cell in which steepest descent from each cell ends."""
        own = np.arange(self.values.size).reshape(self.values.shape)
        ends = own.copy()
        steepest = np.zeros(own.shape)
        for move in product(_MOVES, repeat=own.ndim):
            moved = [np.clip(np.arange(len(u)) + k, 0, len(u) - 1) for u, k in zip(self.axes, move, strict=True)]
            squares = [(axis[to] - axis) ** 2 for axis, to in zip(self._widths, moved, strict=True)]
            with np.errstate(all="ignore"):
                slopes = (self.values - self.values[np.ix_(*moved)]) / np.sqrt(sum(np.ix_(*squares)))
            better = slopes > steepest
            ends[better] = own[np.ix_(*moved)][better]
            steepest[better] = slopes[better]
        for _ in range(own.size.bit_length()):  # Each pass doubles the way that has been followed.
            ends = ends.ravel()[ends]
        return ends


def sections(land: Landscape) -> Iterator[Section]:
    """That of each coordinate, then that of each coupled pair."""
    for indices in [(profile.index,) for profile in land.profiles] + list(land.pairs):
        yield Section(land, indices)
