"""A potential along one coordinate, tabulated about the start."""

import math

import numpy as np

from qdmodel._model import Model
from qdmodel.formula import ProductSum
from qdmodel.survey._semiclassical import Array, count_levels

# A reach is a radius in the start's Wigner function, in standard deviations. Beyond this one the weight is 1e-12.
REACH = 7.5
# So much of the start lies within this reach that it surely goes where that leads.
SURE_REACH = 3.0
# In widths of the start: how far the table runs to each side, and how far its points are evenly spaced.
HORIZON = 1e4
_EVEN = 3
_POINTS = 2401


class Profile:
    """The `values` of `potential` at the offsets `u`, which crowd about the start at `u[middle]`.

    A value that is not defined is infinite. `momentum` is the size of the start's, plus the `push` of a drive. The
    table lies at these `distances` from the start, if they are given.
    """

    def __init__(
        self, model: Model, index: int, potential: ProductSum, push: float = 0.0, distances: Array | None = None
    ) -> None:
        start = model.ruler
        self.model = model
        self.index = index
        self.potential = potential
        self.mass = model.masses[index]
        self.domain = model.domain[index]
        self.centre = start.q0[index]
        self.momentum = abs(start.p0[index]) + push
        self.width = 1 / math.sqrt(start.gamma[index])
        self._spread = model.start.waves[index].spread
        self.quantum = 1 / (self.mass * self.width**2)  # of the oscillator whose ground state has this width
        self.u = self.axis(_POINTS) if distances is None else self._defined(self.centre + distances)
        self.middle = int(np.searchsorted(self.u, self.centre))
        self.values = self.at(self.u)
        self.start = float(self.values[self.middle])

    def _defined(self, u: Array) -> Array:
        return np.asarray(u[(self.domain[0] < u) & (u < self.domain[1])])

    def axis(self, points: int) -> Array:
        """An odd number of offsets out to the horizon, less those outside the domain."""
        steps = np.arange(points) / (points // 2) - 1
        return self._defined(self.centre + _EVEN * self.width * np.sinh(steps * math.asinh(HORIZON / _EVEN)))

    def at(self, u: Array) -> Array:
        """The potential at any offsets."""
        with np.errstate(all="ignore"):
            values = self.potential.along(u)
        return np.where((self.domain[0] < u) & (u < self.domain[1]) & ~np.isnan(values), values, np.inf)

    def outward(self, side: int) -> tuple[Array, Array]:
        """The offsets and the values from the start on, to the `side` -1 or 1."""
        return self.u[self.middle :: side], self.values[self.middle :: side]

    def widened(self, reach: float) -> float:
        """The reach, in widths of the coordinate, that leaves out as much of the start as this one of a Gaussian."""
        return math.hypot(reach, 2 * math.sqrt(self._spread - 1))

    def energy(self, reach: float) -> float:
        """The largest classical energy within `reach` of the start's centre."""
        left = self.widened(reach) ** 2 - 2 * ((self.u - self.centre) / self.width) ** 2
        momenta = self.momentum + np.sqrt(left[left >= 0] / 2) / self.width
        return float((momenta**2 / (2 * self.mass) + self.values[left >= 0]).max())

    def tail(self, reach: float = REACH) -> float:
        """That energy, above the potential at the start. At a steep wall it would be far too high for its weight."""
        return min(self.energy(reach) - self.start, 2 * reach**2 * (self.energy(1.0) - self.start))

    def bottom(self) -> int:
        """The point at which the start's centre would come to rest: `middle`, if it would slide away for good."""
        with np.errstate(invalid="ignore"):
            slopes = np.diff(self.values, prepend=np.inf, append=np.inf)
        if slopes[self.middle + 1] < 0:
            found = self.middle + int(np.argmax(~(slopes[self.middle + 1 :] < 0)))
        else:
            found = self.middle - int(np.argmax(~(slopes[self.middle :: -1] > 0)))
        return found if 0 < found < len(self.u) - 1 else self.middle

    def surplus(self) -> float:
        """The classical energy that the start's centre can give up."""
        return float(self.start - self.values[self.bottom()] + self.momentum**2 / (2 * self.mass))

    def turning_points(self, energy: float) -> tuple[float, float]:
        """The nearest offsets on either side at which the potential passes `energy`; infinite if it never does."""
        energy = max(energy, self.start)
        found = []
        for side in (-1, 1):
            u, values = self.outward(side)
            beyond = int(np.argmax(values > energy))
            cell = slice(beyond - 1, beyond + 1)
            found.append(float(np.interp(energy, values[cell], u[cell])) if beyond else side * math.inf)
        return found[0], found[1]

    def stationary_points(self) -> Array:
        """The offsets of the minima and maxima that the table shows, in order."""
        with np.errstate(all="ignore"):
            slopes = self.potential.along(self.u, 1)
            cells = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0) | (slopes[:-1] < 0) & (slopes[1:] >= 0))
            return np.asarray(self.u[cells] - (slopes[:-1] * np.diff(self.u) / np.diff(slopes))[cells])

    def decayed(self, energy: float, side: int, exponent: float) -> int:
        """How many points `outward` a level of this energy has died away by exp(-exponent), or the table ends."""
        u, values = self.outward(side)
        decay = math.sqrt(2 * self.mass) * np.sqrt(np.fmax(values[1:] - energy, 0)) * np.abs(np.diff(u))
        return min(int(np.searchsorted(np.cumsum(decay), exponent)) + 1, len(decay))

    def count(self, energy: float, low: float, high: float) -> float:
        """The number of levels below `energy` that lie between two offsets."""
        inside = (low <= self.u) & (self.u <= high)
        return count_levels(energy - self.values[inside], [self.u[inside]], [self.mass])

    def require_finite(self, energy: float) -> None:
        """Refuse a state whose `energy` takes it to a pole, or to the end of a table."""
        for side, end in zip((-1, 1), self.domain, strict=True):
            is_pole = math.isfinite(end) and not self.model.is_boundary(self.index, side)
            if is_pole and (self.outward(side)[1] < energy).all():
                raise self.model.not_finite(self.index, end)
