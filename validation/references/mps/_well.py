"""The well whose eigenstates are a site's basis, and where its absorbers lie.

A checkpoint holds amplitudes in this basis, so a change to any number here needs a new version of the file format.
"""

import math

import numpy as np

from qdmodel import Model
from qdmodel.survey import SURE_REACH, Array, Exit, bisect, count_levels
from validation.references.mps._landscape import exits, landscape

# ∫|p| dq from the highest level's turning point to the end of the grid.
_TAIL_ACTION = 11.0
# A wall that stays below this many times the headroom levels off.
_LOW_WALL = 100
# The layer begins at NEAREST + FARTHER × `absorber` times the distance of the exit, and is at least a share as wide.
NEAREST = 0.35
FARTHER = 0.7
_THINNEST = 0.3
# The slow part of what leaves has this momentum, in units of √γ, where the way out is steep or level.
_SLOW_IF_STEEP = 3
_SLOW_IF_LEVEL = 0.6
# The potential stops changing after one over this of the layer.
_HALTING = 3
# An energy is bracketed by steps of this factor, and then bisected so often.
_BRACKET = 4
_HALVINGS = 12
# In widths: the well is tabulated no nearer than this to a wall, where a pole may stand.
_OFF_THE_WALL = 0.01


class Well:
    """A coordinate's mean field, made to confine: it ends at a wall, the absorber, a pole or a barrier's top.

    Towards a way out it is level, so that the lowest states stay in the well and higher ones fill the absorber. The
    well only chooses the basis. The Hamiltonian has the true potential. `heights` tabulates it at the offsets `u`, and
    `layers` has each absorber's distance from the start and its width, by side.
    """

    def __init__(self, model: Model, index: int, absorber: float) -> None:
        self.land = landscape(model)
        self.profile = profile = self.land.profiles[index]
        self.is_plain = self.land.is_plain(index)
        line = model.coordinates[index].line.about(model.origin[index])
        self.period = line.period
        self.walls = line.walls
        self.start = profile.start
        self.ceiling = self.start + self.land.headroom(index)
        self.exits = {way.side: way for way in exits(model)[index]}
        self.absorber = absorber
        self.layers = {side: self._layer(way) for side, way in self.exits.items() if absorber}
        self._shelves: dict[int, tuple[float, float]] = {}
        profile.require_finite(profile.energy(SURE_REACH))
        self.limits = (self._limit(-1), self._limit(1))
        inside = profile.u[(profile.u > self.limits[0]) & (profile.u < self.limits[1])]
        self.u = np.unique(self.off_the_walls(np.concatenate([self.limits, inside])))
        self.heights = self.values(self.u)
        self.bottom = float(self.heights.min())
        # Levels are counted between hard walls that stand one point beyond the limits.
        self._walled_u = np.pad(self.u, 1, "reflect", reflect_type="odd")
        self._walled_values = np.pad(self.heights, 1, constant_values=np.inf)
        if not self.is_plain:  # A pole has no bottom, so the lowest level stands for it.
            self.bottom = self.level(0.5)

    def is_bounded(self, side: int) -> bool:
        """Whether a wall, or the seam of a ring, ends this side."""
        return self.land.model.is_boundary(self.profile.index, side)

    def off_the_walls(self, u: Array) -> Array:
        """These offsets, with those that are very near a wall moved away from it."""
        gap = _OFF_THE_WALL * self.profile.width
        return np.asarray(np.clip(u, self.walls[0] + gap, self.walls[1] - gap))

    def _layer(self, way: Exit) -> tuple[float, float]:
        """The absorber's distance from the start, and its width: two wavelengths of the slow part of what leaves."""
        profile = self.profile
        scale = self.absorber or 1.0
        slow = (
            _SLOW_IF_STEEP / profile.width if way.steep else max(profile.momentum / 2, _SLOW_IF_LEVEL / profile.width)
        )
        return way.distance * (NEAREST + FARTHER * scale), scale * max(2 * math.tau / slow, _THINNEST * way.distance)

    def fronts(self) -> dict[int, float]:
        """The offset at which the absorber begins, for each side that has a way out."""
        return {side: self.profile.centre + side * self._layer(way)[0] for side, way in self.exits.items()}

    def _limit(self, side: int) -> float:
        profile = self.profile
        if self.is_bounded(side):
            return profile.domain[side > 0]
        u, values = profile.outward(side)
        end = sum(self._layer(self.exits[side])) if side in self.exits else math.inf
        count = int(np.argmin(np.append(np.isfinite(values) & (np.abs(u - profile.centre) <= end), False)))
        top = int(values[:count].argmax())
        if side in self.exits:
            if values[top:count].min() < self.start - profile.surplus() - profile.quantum:
                self._shelves[side] = float(u[top]), float(values[top])
            whole = count < len(u) and np.isfinite(values[count])
            return profile.centre + side * end if whole else float(u[count - 1])
        if values[top] <= self.ceiling:
            return float(u[count - 1])
        if not self.is_plain:  # The levels reach into a step.
            top = int(np.flatnonzero(values[:count] == values[top])[-1])
        # A wall that levels off ends once nothing tunnels further, or its levels would never end.
        if values[top] < self.start + _LOW_WALL * (self.ceiling - self.start):
            top = min(top, profile.decayed(self.ceiling, side, _TAIL_ACTION))
        return float(u[top])

    def values(self, u: Array) -> Array:
        """The well at these offsets."""
        values = self.profile.potential.along(self.halted(u))
        for side, (top, height) in self._shelves.items():
            values = np.where(side * (u - top) > 0, height, values)
        half = (self.ceiling - self.start) / 2
        for side in self.layers:
            above = np.where(side * (u - self.profile.centre) > 0, np.maximum(values - self.start - half, 0), 0)
            values = values - above + half * np.tanh(above / half)
        return values

    def finite_values(self, u: Array) -> Array:
        """The same, where it must be finite."""
        with np.errstate(all="ignore"):
            return self.land.model.require_finite(self.values(u), u, index=self.profile.index)

    def halted(self, u: Array) -> Array:
        """Where the potential is read for these offsets: it stops changing inside the absorber.

        What is being absorbed would otherwise go on gaining speed, and need ever more levels and shorter steps.
        """
        for side, (distance, width) in self.layers.items():
            depth = np.maximum(side * (u - self.profile.centre) - distance, 0)
            u = u - side * (depth - width / _HALTING * np.tanh(_HALTING * depth / width))
        return u

    def unhalted(self, u: Array) -> Array:
        """The inverse of `halted`."""
        for side, (distance, width) in self.layers.items():
            depth = np.maximum(side * (u - self.profile.centre) - distance, 0)
            u = u - side * (depth - width / _HALTING * np.arctanh(_HALTING * depth / width))
        return u

    @property
    def is_steep(self) -> bool:
        """Whether a way out leads downhill."""
        return any(way.steep for way in self.exits.values())

    def drop(self) -> float:
        """The energy that a wave gains on its way into the absorber: along this coordinate, or a guess for a pair."""
        own = float((self.heights - self.profile.potential.along(self.halted(self.u))).max())
        return max(own, (self.ceiling - self.start) * self.absorber**2 / 2) if self.is_steep else 0.0

    def absorbs(self, side: int) -> bool:
        """Whether an absorber lies on this side, with room for all of it."""
        return side in self.layers and not self.meets_domain(side)

    def meets_domain(self, side: int) -> bool:
        """Whether the well ends on this side because the potential is not defined beyond."""
        last = self.profile.outward(side)[0][-1]
        return self.limits[side > 0] == last and math.isfinite(self.profile.domain[side > 0])

    def count(self, energy: float) -> float:
        """The number of levels below an energy."""
        return count_levels(energy - self._walled_values, [self._walled_u], [self.profile.mass])

    def level(self, count: float) -> float:
        """The energy below which there are `count` levels."""

        def is_below(height: float) -> bool:
            return self.count(self.bottom + height) < count

        low = 0.0
        high = self.profile.quantum
        while is_below(high) and high < math.inf:
            low = high
            high *= _BRACKET
        return self.bottom + bisect(is_below, low, high, _HALVINGS)[1]

    def box(self, energy: float) -> tuple[float, float]:
        """Where the levels up to this energy have died away, or else the `limits`. A ring is kept whole."""
        if self.period:
            return self.limits
        profile = self.profile
        allowed = np.flatnonzero(self.heights < energy)
        actions = math.sqrt(2 * profile.mass) * np.sqrt(np.abs(energy - self.heights)) * np.gradient(self.u)
        ends = []
        for side, turn in ((-1, allowed[0]), (1, allowed[-1])):
            beyond = np.cumsum(actions[turn::side][1:])
            steps = int(np.searchsorted(beyond, _TAIL_ACTION)) + (1 if self.is_plain else 2)
            ends.append(float(self.u[turn + side * steps]) if steps < len(beyond) else self.limits[side > 0])
        return ends[0], ends[1]
