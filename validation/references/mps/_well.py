"""The well whose eigenstates are a site's basis, the absorber in it, and the grid that they need."""

import math

import numpy as np

from qdmodel import Model
from validation.references.mps._escape import Exit, exits
from validation.references.mps._landscape import HORIZON, REACH, Array, landscape

# ∫|p| dq from the highest level's turning point to the end of the grid.
_TAIL_ACTION = 11.0
# Enough of the start lies within this many standard deviations that it surely goes where they lead.
_SURE_REACH = 3.0
# The pole of Manolopoulos's absorber, in its own scaled depth.
_POLE = 2.62206
# The share of the way to that pole at which the absorber stops rising.
_STEEPEST = 0.8
# The logarithm of the amplitude that the sixth power takes from a fast wave, on its way in and out.
_OPACITY = 7.0


class Well:
    """A coordinate's mean field, made to confine: it ends at the absorber, the domain's edge or a barrier's top.

    Towards a way out it is level, so that the lowest states stay in the well and higher ones fill the absorber. The
    well only chooses the basis. The Hamiltonian has the true potential.
    """

    def __init__(self, model: Model, index: int, absorber: float) -> None:
        self.land = land = landscape(model)
        self.profile = profile = land.profiles[index]
        self.start = float(profile.values[profile.middle])
        self.ceiling = self.start + land.headroom(index)
        self.exits = {way.side: way for way in exits(model)[index]}
        self._absorber = absorber
        self._shelves: dict[int, tuple[float, float]] = {}
        self.limits = (self._limit(-1), self._limit(1))
        inside = profile.u[(profile.u > self.limits[0]) & (profile.u < self.limits[1])]
        self._u = np.concatenate([self.limits[:1], inside, self.limits[1:]])
        self._values, self._cells = self.values(self._u), np.gradient(self._u)
        self.bottom = float(self._values.min())

    def _layer(self, way: Exit) -> tuple[float, float]:
        """The absorber's distance from the start, and its width: two wavelengths of the slow part of what leaves."""
        profile, scale = self.profile, self._absorber or 1.0
        slow = 3 / profile.width if way.steep else max(abs(profile.momentum) / 2, 0.6 / profile.width)
        return way.distance * (0.35 + 0.7 * scale), scale * max(4 * math.pi / slow, 0.3 * way.distance)

    def fronts(self) -> dict[int, float]:
        """The offset at which the absorber begins, for each side that has a way out."""
        return {side: self.profile.centre + side * self._layer(way)[0] for side, way in self.exits.items()}

    def _limit(self, side: int) -> float:
        profile = self.profile
        u, values = profile.u[profile.middle :: side], profile.values[profile.middle :: side]
        end = sum(self._layer(self.exits[side])) if side in self.exits else math.inf
        count = int(np.argmin(np.append(np.isfinite(values) & (np.abs(u - profile.centre) <= end), False)))
        top = int(values[:count].argmax())
        if side not in self.exits:
            return self._closed_end(u[:count], values[:count], side)
        if values[top:count].min() < self.start - profile.surplus() - 1 / (profile.mass * profile.width**2):
            self._shelves[side] = float(u[top]), float(values[top])
        whole = count < len(u) and np.isfinite(values[count])
        return profile.centre + side * end if whole else float(u[count - 1])

    def _closed_end(self, u: Array, values: Array, side: int) -> float:
        """The top of the wall. One that levels off ends once nothing tunnels further, or its levels would never end."""
        profile, top = self.profile, int(values.argmax())
        ends_early = abs(u[-1] - profile.centre) < 0.99 * HORIZON * profile.width
        if ends_early and values[top] < profile.energy(_SURE_REACH):
            edge = profile.domain[side > 0]
            raise self.land.model.not_finite(profile.index, edge if math.isfinite(edge) else float(u[-1]))
        if values[top] <= self.ceiling:
            return float(u[-1])
        if values[top] < self.start + 100 * (self.ceiling - self.start):
            decay = math.sqrt(2 * profile.mass) * np.sqrt(np.maximum(values[1:] - self.ceiling, 0)) * np.abs(np.diff(u))
            top = min(top, int(np.searchsorted(np.cumsum(decay), _TAIL_ACTION)) + 1)
        return float(u[top])

    def values(self, u: Array) -> Array:
        """The well at these offsets."""
        values = self.profile.potential.along(self.halted(u))
        for side, (top, height) in self._shelves.items():
            values = np.where(side * (u - top) > 0, height, values)
        half = (self.ceiling - self.start) / 2
        for side in self.exits if self._absorber else ():
            above = np.where(side * (u - self.profile.centre) > 0, np.maximum(values - self.start - half, 0), 0)
            values = values - above + half * np.tanh(above / half)
        return values

    def halted(self, u: Array) -> Array:
        """Where the potential is read for these offsets: it stops changing inside the absorber.

        What is being absorbed would otherwise go on gaining speed, and need ever more levels and shorter steps.
        """
        for way in self.exits.values() if self._absorber else ():
            distance, width = self._layer(way)
            depth = np.maximum(way.side * (u - self.profile.centre) - distance, 0)
            u = u - way.side * (depth - width / 3 * np.tanh(3 * depth / width))
        return u

    def absorption(self, u: Array) -> Array:
        """W ≥ 0 in the absorbing potential -iW.

        Its front is that of Manolopoulos (J. Chem. Phys. 117, 9552), which is gentle on slow waves. His pole is cut
        off, since no basis can follow it, and a sixth power of the depth stops the fast waves instead.
        """
        total, mass = np.zeros_like(u), self.profile.mass
        speed = math.sqrt((self.ceiling - self.bottom + self.drop()) / mass)
        for way in self.exits.values() if self._absorber else ():
            distance, width = self._layer(way)
            depth = np.maximum(way.side * (u - self.profile.centre) - distance, 0) / width
            front = np.minimum(depth, _STEEPEST)
            total += 2 * (2 * math.pi / (_POLE * width)) ** 2 / mass * ((1 - front) ** -2 + (1 + front) ** -2 - 2)
            total += 3.5 * _OPACITY * math.sqrt(self._absorber) * speed / width * depth**6
        return total

    @property
    def is_steep(self) -> bool:
        """Whether a way out leads downhill."""
        return any(way.steep for way in self.exits.values())

    def drop(self) -> float:
        """The energy that a wave gains on its way into the absorber: along this coordinate, or a guess for a pair."""
        own = float((self._values - self.profile.potential.along(self.halted(self._u))).max())
        return max(own, (self.ceiling - self.start) * self._absorber**2 / 2) if self.is_steep else 0.0

    def absorbs(self, side: int) -> bool:
        """Whether an absorber lies on this side, with room for all of it."""
        return bool(self._absorber) and side in self.exits and not self.meets_domain(side)

    def meets_domain(self, side: int) -> bool:
        """Whether the well ends on this side because the potential is not defined beyond."""
        last = self.profile.u[0 if side < 0 else -1]
        return self.limits[side > 0] == last and abs(last - self.profile.centre) < 0.99 * HORIZON * self.profile.width

    def _momenta(self, energy: float) -> Array:
        return np.asarray(math.sqrt(2 * self.profile.mass) * np.sqrt(np.abs(energy - self._values)))

    def count(self, energy: float) -> float:
        """The number of levels below an energy, by Bohr and Sommerfeld."""
        return float((self._momenta(energy) * self._cells)[self._values < energy].sum() / math.pi)

    def level(self, count: float) -> float:
        """The energy below which there are `count` levels."""
        low, high = 0.0, 1 / (self.profile.mass * self.profile.width**2)
        while self.count(self.bottom + high) < count and high < math.inf:
            low, high = high, 4 * high
        for _ in range(12):
            middle = (low + high) / 2
            low, high = (middle, high) if self.count(self.bottom + middle) < count else (low, middle)
        return self.bottom + high

    def grid(self, levels: int) -> tuple[float, float, int]:
        """The ends and the number of points of a grid that resolves so many levels, and the start."""
        energy, profile = self.level(levels + 1), self.profile
        allowed, actions = np.flatnonzero(self._values < energy), self._momenta(energy) * self._cells
        ends = []
        for side, turn in ((-1, allowed[0]), (1, allowed[-1])):
            beyond = np.cumsum(actions[turn::side][1:])
            ends.append(float(self._u[turn::side][min(int(np.searchsorted(beyond, _TAIL_ACTION)) + 1, len(beyond))]))
        low = max(min(ends[0], profile.centre - REACH / math.sqrt(2) * profile.width), self.limits[0])
        high = min(max(ends[1], profile.centre + REACH / math.sqrt(2) * profile.width), self.limits[1])
        fastest = math.sqrt(2 * profile.mass * (energy - self.bottom)) * (1.25 + 3 / levels ** (2 / 3))
        return low, high, max(math.ceil((high - low) * fastest / math.pi), levels + 8)
