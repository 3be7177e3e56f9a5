"""The survey's landscape, with what a train needs to know of the factors on each site."""

import math
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from qdmodel import Factor, Model, survey
from qdmodel.starts import Packet

Array = survey.Array
# A factor's size is read at every so many points of the profile, within two widths of the start.
_STRIDE = 16
# A start that is no Gaussian is given the energy for all but the first weight, and the room for all but the second.
_WITHOUT_ENERGY = 1e-8
_WITHOUT_ROOM = 1e-10


class Landscape(survey.Landscape):
    """It leaves the drive out, since checkpoints rely on the site bases that follow from it."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, with_drive=False)
        self.factors: list[set[Factor]] = [set() for _ in model.masses]
        for index, factor in (pair for part in self.parts for factors, _ in part.products for pair in factors):
            self.factors[index].add(factor)
        self.size = cache(self._size)

    def has_breaks(self, index: int) -> bool:
        """Whether a factor of a coordinate may have a jump or a kink."""
        return any(factor.shape and factor.shape.switches for factor in self.factors[index])

    def is_plain(self, index: int) -> bool:
        """Whether a coordinate has no breaks, and starts in a Gaussian on a whole line."""
        return isinstance(self.model.start.waves[index], Packet) and not self.has_breaks(index)

    def headroom(self, index: int) -> float:
        """The survey's, or more if the start asks for it."""
        return max(super().headroom(index), self.room_for_start(index))

    def room_for_start(self, index: int) -> float:
        """The energy of a faint part of the start that is fast or far away. The width of the whole hardly shows it."""
        wave = self.model.local_start.waves[index]
        profile = self.profiles[index]
        if isinstance(wave, Packet):
            return 0.0
        low, high = wave.extent(_WITHOUT_ENERGY)
        # A pole at a wall is no measure of the energy.
        first, last = np.add(profile.domain, [profile.width, -profile.width])
        heights = profile.values[(max(low, first) < profile.u) & (profile.u < min(high, last))] - profile.start
        return float(heights.max(initial=wave.fastest(_WITHOUT_ENERGY) ** 2 / (2 * profile.mass)))

    def frequency(self, index: int) -> float:
        """That of the mean curvature within a width of the start, to six digits, so that like oscillators tie."""
        profile = self.profiles[index]
        values = profile.at(profile.centre + profile.width * np.array([-1, 0, 1]))
        return float(f"{math.sqrt(abs(values @ [1, -2, 1]) / profile.mass) / profile.width:.6g}")

    def pull(self, index: int) -> float:
        """The size of the couplings of a coordinate, as an energy."""
        terms = ((pair, term) for pair, terms in self.pairs.items() if index in pair for term in terms)
        return sum(abs(value) * self.size(j, f) * self.size(k, g) for (j, k), (f, g, value) in terms) / 2

    def stays_even(self, index: int) -> bool:
        """Whether reversing this coordinate alone changes neither the start nor the Hamiltonian."""
        profile = self.profiles[index]
        at_rest = self.is_plain(index) and not (profile.centre or profile.momentum)
        return at_rest and all(factor.parity == 1 for factor in self.factors[index])

    def _size(self, index: int, factor: Factor) -> float:
        """The largest value of a factor near the start."""
        profile = self.profiles[index]
        near = profile.u[np.abs(profile.u - profile.centre) < 2 * profile.width][::_STRIDE]
        return float(np.abs(factor(near)).max()) or 1.0


landscape = lru_cache(survey.CACHED)(Landscape)


def is_plain(model: Model) -> bool:
    """Whether every coordinate is. Otherwise the levels of a site may converge only as a power of their number."""
    return all(map(landscape(model).is_plain, range(model.dimension)))


@lru_cache(survey.CACHED)
def exits(model: Model) -> tuple[tuple[survey.Exit, ...], ...]:
    """The ways out of each coordinate, on its open sides. A bound model has none."""
    return tuple(
        tuple(_beyond_start(model, index, way) for way in ways if not model.is_boundary(index, way.side))
        for index, ways in enumerate(survey.exits(landscape(model)))
    )


def _beyond_start(model: Model, index: int, way: survey.Exit) -> survey.Exit:
    wave = model.local_start.waves[index]
    return replace(way, distance=max(way.distance, abs(wave.extent(_WITHOUT_ROOM)[way.side > 0] - wave.centre)))
