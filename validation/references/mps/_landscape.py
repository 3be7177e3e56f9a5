"""The survey's landscape, with what a train needs to know of the factors on each site."""

import math
from functools import cache, lru_cache

import numpy as np

from qdmodel import Factor, Model, survey

Array = survey.Array
# A factor's size is read at every so many points of the profile, within two widths of the start.
_STRIDE = 16


class Landscape(survey.Landscape):
    """It leaves the drive out, since checkpoints rely on the site bases that follow from it."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, with_drive=False)
        self.factors: list[set[Factor]] = [set() for _ in model.masses]
        for index, factor in (pair for part in self.parts for factors, _ in part.products for pair in factors):
            self.factors[index].add(factor)
        self.size = cache(self._size)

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
        return not (profile.centre or profile.momentum) and all(factor.parity == 1 for factor in self.factors[index])

    def _size(self, index: int, factor: Factor) -> float:
        """The largest value of a factor near the start."""
        profile = self.profiles[index]
        near = profile.u[np.abs(profile.u - profile.centre) < 2 * profile.width][::_STRIDE]
        return float(np.abs(factor(near)).max()) or 1.0


landscape = lru_cache(survey.CACHED)(Landscape)


def exits(model: Model) -> tuple[tuple[survey.Exit, ...], ...]:
    """The ways out of each coordinate. A bound model has none."""
    return survey.exits(landscape(model))
