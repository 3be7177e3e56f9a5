"""The levels of a well of any shape between two ends, and what they leave out."""

import math
from abc import abstractmethod
from contextlib import suppress
from functools import cached_property

import numpy as np

from qdmodel import InputError, Model, ProductSum
from qdmodel.formula import Array, gauss_rule
from validation.references.fock._functions import NODES, Functions, resolving
from validation.references.fock._kinds import factors_of
from validation.references.fock._profile import profile

ZONE = 0.1  # the share of the way from the start to a wall of our own that counts as being at it


class Box(Functions):
    """The lowest levels from `low` to `high`, with these `energies`.

    Where the well is open they include a discrete continuum, which holds until the state reaches a wall of our own.
    `zones` are the lengths next to each end that count as such a wall; an end of the model's own has none.
    """

    exact = True
    energies: Array
    _at_ends: Array  # the well next to each end
    _nodes = NODES

    def __init__(self, model: Model, index: int, well: ProductSum, levels: int) -> None:
        shape = profile(model, index, well)
        self._model = model
        self._index = index
        self._mass = model.masses[index]
        self.low, self.high, self._momentum = shape.box(levels)
        self.zones = ZONE * np.array([shape.centre - self.low, self.high - shape.centre])

    @abstractmethod
    def _derivative(self, u: Array, order: int) -> Array:
        """That of the levels within the box, shaped (point, level)."""

    @abstractmethod
    def matrix(self, term: ProductSum) -> Array:
        """⟨l|term|m⟩, as the Hamiltonian has it."""

    @property
    def _inner(self) -> tuple[float, float]:
        return self.low + self.zones[0], self.high - self.zones[1]

    @property
    def crossing(self) -> float:
        """The time in which the fastest level passes a zone."""
        room = self.energies[-1] - self._at_ends
        reached = (room > 0) & (self.zones > 0)
        return float((self.zones[reached] / np.sqrt(2 * room[reached] / self._mass)).min(initial=math.inf))

    def _resolving(self, edges: Array) -> tuple[Array, bool]:
        """`edges` with those that the factors of this coordinate add, and whether each could be followed."""
        found = [edges]
        factors = factors_of(self._model, self._index)
        for factor in factors:
            with suppress(InputError):
                found.append(resolving(factor, self.low, self.high, np.diff(edges).max()))
        return np.unique(np.concatenate(found)), len(found) > len(factors)

    @property
    def is_resolved(self) -> bool:
        """Whether the quadrature follows every factor. Otherwise `image` and `misfit` may miss anything."""
        return self._resolving(self.edges)[1]

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        """Nodes and weights that resolve the levels and every factor of this coordinate."""
        return gauss_rule(np.union1d(self._resolving(self.edges)[0], self._inner), self._nodes)

    @cached_property
    def _quadrature(self) -> tuple[Array, Array, Array]:
        """Those nodes, their weights' roots, and the levels times those roots, shaped (node, level)."""
        u, weights = self._rule
        roots = np.sqrt(weights)[:, None]
        return u, roots, roots * self._derivative(u, 0)

    def image(self, term: ProductSum, levels: int) -> tuple[Array, Array]:
        """term|l⟩ on the quadrature, and what `matrix` leaves out of it. Each has a column for each of the levels."""
        u, _, functions = self._quadrature
        whole = term.along(u)[:, None] * functions[:, :levels]
        return whole, whole - functions[:, :levels] @ self.matrix(term)[:levels, :levels]

    def misfit(self, well: ProductSum) -> Array:
        """(p²/2m + well - ε_l) χ|l⟩ on the quadrature.

        A level has a kink at a wall of our own, so it is cut off by χ, which rises from 0 to 1 across the zone.
        """
        u, roots, functions = self._quadrature
        found = (well.along(u)[:, None] - self.energies) * functions
        found -= roots * self._derivative(u, 2) / (2 * self._mass)
        for wall, inner in zip((self.low, self.high), self._inner, strict=True):
            if wall == inner:
                continue
            rate = math.pi / (inner - wall)
            zone = np.flatnonzero(rate * (u - wall) < math.pi)
            angle = rate * (u[zone, None] - wall)
            slopes = roots[zone] * self._derivative(u[zone], 1)
            commutator = rate**2 / 2 * np.cos(angle) * functions[zone] + rate * np.sin(angle) * slopes
            found[zone] = (1 - np.cos(angle)) / 2 * found[zone] - commutator / (2 * self._mass)
        return np.asarray(found)

    def functions(self, u: Array) -> Array:
        """⟨u|l⟩, shaped (levels, points)."""
        if self.ring:
            low, high = self.ring
            u = np.minimum(low + (u - low) % (high - low), high)
        inside = (self.low <= u) & (u <= self.high) if self.ring else (self.low < u) & (u < self.high)
        return np.ascontiguousarray(self._derivative(np.clip(u, self.low, self.high), 0).T * inside)

    def right_of(self, edge: float) -> Array:
        """∫ ⟨l|u⟩⟨u|m⟩ du over u > edge."""
        return self.between(edge, math.inf)

    def at_wall(self) -> Array:
        """The projector on the zones."""
        return self.between(-math.inf, self._inner[0]) + self.between(self._inner[1], math.inf)

    def top_weights(self, count: int) -> Array:
        """The projector on the last `count` levels."""
        return np.diag(np.arange(len(self.energies), 0, -1) <= count).astype(float)

    def span(self) -> tuple[float, float]:
        """The offsets between which the levels lie."""
        return self.low, self.high

    def nodes(self, length: float) -> int:
        """The most nodes that a level has within `length`."""
        return min(len(self.energies), math.ceil(length * self._momentum / math.pi))
