"""Where a start that is no Gaussian needs coherent states, read from its Husimi function Q(z) = |⟨z|ψ⟩|².

Q is the start blurred by one coherent state. The weak value ⟨z|a|ψ⟩/⟨z|ψ⟩ undoes the blur: it is the centre of a
coherent state from every z, and about the centre of the nearest packet in a sum of several.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccs._ordering import Hamiltonian
from ccs._start import wave_overlaps
from qdmodel.starts import Wave
from qdmodel.survey import CACHED

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# Q is tabulated where it is above this, with this spacing in z, but at no more than so many points on an axis.
_FAINTEST = 1e-10
_SPACING = 0.5
_MOST_POINTS = 200
# No more of phase space is covered than leaves each of its cells, of the area π, this many states.
_STATES_PER_CELL = 3.0
# Beyond so many active coordinates the faint parts would get no states at all.
_MOST_ACTIVE = 3
# The states that hold the start at t = 0: so many for each cell that it covers, and at most this share of all.
_HOLDERS_PER_CELL = 1.5
_MOST_HOLDERS = 1 / 3
# States that dissociate soon spread the basis too thinly, so none does for a part of the start below this Q.
_NOTABLE = 1e-7


class Cover(NamedTuple):
    """Where each state belongs. A coordinate that is not covered has the anchors 0 and the scales 1.

    Attributes:
        anchors: Offsets from the start's centre, shaped (coordinate, state).
        scales: The factors of the thermal offsets that are added to them. A faint part needs less room.
        holders: The number of states, the first ones, that stay at their anchors to hold the start at t = 0.
        notable: Whether the start has so much weight at an anchor that it is followed even out of its well.
    """

    anchors: Complexes
    scales: Reals
    holders: int
    notable: NDArray[np.bool_]


def cover(
    hamiltonian: Hamiltonian, coordinates: NDArray[np.intp], count: int, active: float, random: np.random.Generator
) -> Cover:
    """For `count` states, in those of these `coordinates` that are shaped, where `active` ones share the basis."""
    shape = (len(hamiltonian.gamma), count)
    anchors = np.zeros(shape, dtype=complex)
    scales = np.ones(shape)
    notable = np.ones(count, dtype=bool)
    needed = 0.0
    for number, j in enumerate(np.intersect1d(coordinates, hamiltonian.shaped), start=1):
        wave = hamiltonian.model.local_start.waves[j]
        husimi = _Husimi(wave, hamiltonian.gamma[j], count / _STATES_PER_CELL)
        # A part with ln Q = L above the floor has a volume of L^active, which this power gives it.
        sharp = husimi.sharpened(husimi.drawn(count, min(active, _MOST_ACTIVE) - 1, random))
        anchors[j] = sharp - hamiltonian.start[j]
        heights = husimi(sharp)
        scales[j] = np.sqrt(husimi.depth(heights))
        notable &= heights > _NOTABLE
        # The corners of a product of regions are empty.
        needed = (needed or _HOLDERS_PER_CELL) * husimi.cells / number
    return Cover(anchors, scales, math.ceil(min(needed, _MOST_HOLDERS * count)), notable)


class _Husimi:
    """Q of one coordinate, on the region where it is highest: all above `_FAINTEST`, or else the `most_cells`."""

    def __init__(self, wave: Wave, gamma: float, most_cells: float) -> None:
        self._wave = wave
        self._gamma = gamma
        points, heights, self._spacing = _tabulated(wave, gamma)
        cell = self._spacing.real * self._spacing.imag / math.pi
        kept = max(min(math.ceil(most_cells / cell), int(np.sum(heights > _FAINTEST))), 1)
        self._points = points[:kept]
        self._heights = heights[:kept]
        self.cells = kept * cell

    def __call__(self, z: Complexes) -> Reals:
        return np.abs(wave_overlaps(self._wave, self._gamma, z)) ** 2

    def depth(self, heights: Reals) -> Reals:
        """ln Q, from 0 a little below the edge of the region to 1 at its highest point."""
        floor = self._heights[-1] / math.e
        return np.asarray(np.log(np.maximum(heights / floor, 1)) / math.log(self._heights[0] / floor))

    def drawn(self, count: int, power: float, random: np.random.Generator) -> Complexes:
        """Points with a density of depth^power, in random order. Even steps give every height its share."""
        chances = np.cumsum(self.depth(self._heights) ** power)
        chosen = np.searchsorted(chances, (np.arange(count) + random.random()) / count * chances[-1])
        across, up = random.uniform(-0.5, 0.5, (2, count))
        return random.permutation(self._points[chosen] + across * self._spacing.real + 1j * up * self._spacing.imag)

    def sharpened(self, z: Complexes) -> Complexes:
        """The weak values of a, where Q is higher there. Near a zero of Q they point nowhere."""
        overlaps = wave_overlaps(self._wave, self._gamma, z)
        positions = wave_overlaps(self._wave, self._gamma, z, power=1) / np.where(overlaps == 0, 1, overlaps)
        # a = √(2γ) q - a†, and ⟨z|a† = z* ⟨z|.
        weak = (math.sqrt(2 * self._gamma) * positions - z).conj()
        weak = np.where(np.abs(weak - z) ** 2 < -math.log(_FAINTEST), weak, z)
        return np.where(self(weak) > np.abs(overlaps) ** 2, weak, z)


@lru_cache(CACHED)
def _tabulated(wave: Wave, gamma: float) -> tuple[Complexes, Reals, complex]:
    """A lattice over the wave, and Q on it, highest first; and the lattice's spacing in Re z and Im z."""
    blur = math.sqrt(-math.log(_FAINTEST))
    low, high = math.sqrt(gamma / 2) * np.array(wave.extent(_FAINTEST))
    fastest = wave.fastest(_FAINTEST) / math.sqrt(2 * gamma)
    # After a kink the momenta fall so slowly that the lattice would be too coarse to see the bulk.
    fastest = min(fastest, abs(wave.momentum) / math.sqrt(2 * gamma) + _MOST_POINTS * _SPACING)
    across, up = (
        np.linspace(first - blur / 2, last + blur / 2, min(math.ceil((last - first + blur) / _SPACING), _MOST_POINTS))
        for first, last in ((low, high), (-fastest, fastest))
    )
    points = (across[:, None] + 1j * up).ravel()
    heights = np.abs(wave_overlaps(wave, gamma, points)) ** 2
    # Rounded, so that points of equal height keep their order on every processor.
    order = np.argsort(-heights.astype(np.float32), kind="stable")
    return points[order], heights[order], complex(across[1] - across[0], up[1] - up[0])
