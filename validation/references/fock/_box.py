"""The levels of a well of any shape, from the sine functions of a box."""

import math

import numpy as np
from numpy.typing import NDArray

from qdmodel import Gaussian, Model, ProductSum
from qdmodel.survey import Array
from validation.references.fock._profile import profile
from validation.references.fock._system import MAX_PRIMITIVES, lowest_levels

_TAIL = 1e-8  # the amplitude in the last sine functions, of the lower half of the levels, at which there are enough
_ZONE = 0.1  # the share of the way from the start to each wall that counts as being at it


class BoxLevels:
    """`vectors[:, l]` is level l in the functions sin(kπ(u - low)/L). Potentials are summed over as many points.

    Where the well is open these levels include a discrete continuum, which holds until the state reaches the wall.
    `crossing` is the time in which the fastest of them passes the zone at such a wall. The sine functions
    grow by half in each of the `attempts` to resolve the well.
    """

    exact = True

    def __init__(self, model: Model, index: int, well: ProductSum, levels: int, attempts: int = 4) -> None:
        shape, mass = profile(model, index, well), model.masses[index]
        self._model, self._index = model, index
        self.low, self.high, self._momentum = shape.box(levels)
        length = self.high - self.low
        size = min(math.ceil(1.5 * self._momentum * length / math.pi) + 32, MAX_PRIMITIVES)
        for _ in range(attempts):
            self._waves = math.pi / length * np.arange(1, size + 1)
            self._points = self.low + length * np.arange(1, size + 1) / (size + 1)
            at_points = self._sines(self._points) * math.sqrt(length / (size + 1))
            hamiltonian = np.diag(self._waves**2 / (2 * mass)) + at_points * self._values(well) @ at_points.T
            self.energies, self.vectors = lowest_levels(hamiltonian, levels, model.has_parity)
            size += size // 2
            if np.abs(self.vectors[-8:, : levels // 2]).max() < _TAIL or size > MAX_PRIMITIVES // 2:
                break
        self._at_points = self.vectors.T @ at_points

        zones = _ZONE * np.array([shape.centre - self.low, self.high - shape.centre])
        self._inner = self.low + zones[0], self.high - zones[1]
        room = self.energies[-1] - self._values(well)[[0, -1]]
        self.crossing = float((zones[room > 0] / np.sqrt(2 * room[room > 0] / mass)).min(initial=math.inf))

    def _sines(self, u: Array) -> Array:
        inside = (self.low < u) & (u < self.high)
        return np.asarray(np.sin(np.outer(self._waves, u - self.low)) * inside * math.sqrt(2 / (self.high - self.low)))

    def _values(self, term: ProductSum) -> Array:
        with np.errstate(all="ignore"):
            return self._model.require_finite(term.along(self._points), self._points, index=self._index)

    def matrix(self, term: ProductSum) -> Array:
        """⟨l|term|m⟩."""
        return np.asarray(self._at_points * self._values(term) @ self._at_points.T)

    def functions(self, u: Array) -> Array:
        """⟨u|l⟩, shaped (levels, points)."""
        return np.hstack([self.vectors.T @ self._sines(piece) for piece in np.array_split(u, len(u) // 2048 + 1)])

    def overlaps(self, state: Gaussian) -> NDArray[np.complex128]:
        """⟨l|state⟩, on points of its own, so that a state too narrow or too fast for the basis does not alias."""
        index, root = self._index, math.sqrt(state.gamma[self._index])
        count = math.ceil(18 / root * (self._waves[-1] + abs(state.p0[index]) + 9 * root) / math.pi)
        u, spacing = np.linspace(-9 / root, 9 / root, min(count, 2**16), retstep=True)
        return np.asarray(self.functions(state.q0[index] + u) @ state.amplitude(index, state.q0[index] + u) * spacing)

    def right_of(self, edge: float) -> Array:
        """∫ ⟨l|u⟩⟨u|m⟩ du over u > edge."""
        share = min(max((edge - self.low) / (self.high - self.low), 0.0), 1.0)
        k = np.arange(1, len(self._waves) + 1)
        integrals = share * np.sinc(np.arange(2 * len(k) + 1) * share)
        left = integrals[np.abs(k[:, None] - k)] - integrals[k[:, None] + k]
        return np.asarray(np.eye(len(self.energies)) - self.vectors.T @ left @ self.vectors)

    def at_wall(self) -> Array:
        """The projector on the zones at both walls."""
        return np.eye(len(self.energies)) - self.right_of(self._inner[0]) + self.right_of(self._inner[1])

    def top_weights(self, count: int) -> Array:
        """The projector on the last `count` levels."""
        return np.diag(np.arange(len(self.energies), 0, -1) <= count).astype(float)

    def span(self) -> tuple[float, float]:
        """The offsets between which the levels lie."""
        return self.low, self.high

    def nodes(self, length: float) -> int:
        """The most nodes that a level has within `length`."""
        return min(len(self.energies), math.ceil(length * self._momentum / math.pi))
