"""A site's basis: the lowest eigenstates of its well. `_sines` and `_elements` find them."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel import Factor, InputError, Model, ProductSum
from qdmodel.formula import gauss_rule
from qdmodel.starts import Wave
from validation.references.mps._landscape import Array
from validation.references.mps._well import Well

# Levels beyond the most that may be used, which show what spills out of a full basis.
SPARE = 8
MOST_POINTS = 4000
# Offsets at which the levels are held at once.
BATCH = 512
# The true matrices of a function's square and of the function, and the error of the latter as it is used.
Matrices = tuple[Array, Array, Array]


def too_many_points(well: Well, levels: int, points: int) -> InputError:
    """The error for more than `MOST_POINTS`."""
    return InputError(
        "mps.levels",
        f"{levels} levels of coordinate {well.profile.index + 1} need a grid of {points} points, and the limit is "
        f"{MOST_POINTS}; lower mps.levels or mps.absorber, or use the method splitop",
    )


class Site(ABC):
    """The levels of one coordinate, which are orthonormal and vanish at `low` and `high` unless those join up.

    A matrix is shaped (sector of the bra, level, level).

    Attributes:
        most: The levels of each sector that may be used.
        u: The offsets at which `matrix` takes the values of a function.
        nodes: Offsets that resolve every factor of the potential and the drive.
        edges: Between two of these, `gauss_nodes` integrate a product of two levels.
        spacing: π over the highest momentum that the levels can hold.
        energies: Of the levels in the well, shaped (sector, level).
        vectors: The levels in orthonormal functions, shaped (sector, level, function).
        aliasing: The relative error of `matrix` in the potential.
        watched: The ends, by side, that the state should not reach.
    """

    most: int
    low: float
    high: float
    u: Array
    nodes: Array
    edges: Array
    gauss_nodes: int
    spacing: float
    energies: Array
    vectors: Array
    aliasing: float
    watched: dict[int, float]
    _well_values: Array

    def __init__(self, model: Model, well: Well, sectors: int) -> None:
        self.index = well.profile.index
        self.well = well
        self.sectors = sectors
        self._model = model

    @abstractmethod
    def matrix(self, values: Array, parity: int = 0) -> Array:
        """That of a function with these values at `u`, which is even (0) or odd (1) if there are two sectors."""

    @abstractmethod
    def functions(self, u: Array) -> Array:
        """The levels at any offsets, shaped (sector, level, offset)."""

    @abstractmethod
    def true_matrices(self, factor: Factor) -> Matrices:
        """Those of a factor of the potential or the drive. Rows are the kets."""

    @abstractmethod
    def missed(self, own: ProductSum) -> Matrices:
        """The same for what the levels miss of the site's own static terms. The square is over an energy: a shift."""

    def reachable(self, wave: Wave) -> float:
        """The weight of `wave` that has the parity of the levels."""
        return 1.0

    def parity(self, factor: Factor) -> int:
        """1 if the factor joins the two sectors, and otherwise 0."""
        return int(factor.parity < 0) & (self.sectors - 1)

    def values(self, function: Callable[[Array], Array]) -> Array:
        """A part of the potential at `u`, where it must be finite."""
        with np.errstate(all="ignore"):
            return np.asarray(self._model.require_finite(function(self.well.halted(self.u)), self.u, index=self.index))

    def factor_matrix(self, factor: Factor) -> Array:
        """That of a factor of the potential or the drive."""
        return self.matrix(self.values(factor), self.parity(factor))

    def energy(self, potential: Array) -> Array:
        """The matrix of the kinetic energy plus a potential at `u`."""
        diagonal = self.energies[:, :, None] * np.eye(self.energies.shape[1])
        return self.matrix(potential - self._well_values) + diagonal

    def integrals(self, function: Callable[[Array], Array], breaks: ArrayLike) -> Array:
        """⟨level|function|level⟩ for a function that is smooth between `breaks`, shaped (sector, level) twice over."""
        shape = self.energies.shape
        total = np.zeros((self.energies.size, self.energies.size))
        for u, weights in self._batches(np.union1d(self.edges, np.clip(breaks, self.low, self.high))):
            levels = self.functions(u).reshape(len(total), -1)
            total += levels * (weights * function(u)) @ levels.T
        return total.reshape(*shape, *shape)

    def overlaps(self, wave: Wave) -> NDArray[np.complex128]:
        """⟨level|wave⟩, shaped (sector, level)."""
        if period := self.well.period:
            edges = np.union1d(self.edges, self.low + (wave.edges - self.low) % period)
        else:
            edges = np.union1d(np.clip(self.edges, *wave.edges[[0, -1]]), np.clip(wave.edges, self.low, self.high))
        return np.asarray(sum(self.functions(u) @ (weights * wave(u)) for u, weights in self._batches(edges)))

    def _batches(self, edges: Array) -> list[tuple[Array, Array]]:
        nodes, weights = gauss_rule(edges, self.gauss_nodes)
        count = len(nodes) // BATCH + 1
        return list(zip(np.array_split(nodes, count), np.array_split(weights, count), strict=True))
