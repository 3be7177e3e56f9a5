"""The levels of a well of any shape, from the sine functions of a box."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qdmodel import Factor, Gaussian, Model, ProductSum
from qdmodel.formula import structure
from qdmodel.survey import Array, potentials
from validation.references.fock._profile import profile
from validation.references.fock._system import MAX_PRIMITIVES, lowest_levels

_TAIL = 1e-8  # the amplitude in the last sine functions, of the lower half of the levels, at which there are enough
_ZONE = 0.1  # the share of the way from the start to each wall that counts as being at it
# Gauss's rule with so many nodes integrates a product of two sines over so many half waves of the fastest.
_GAUSS_NODES = 12
_SINES_PER_PIECE = 4
_BATCH = 2048  # points at which the sines are held at once
_ROUNDING = 1e-13  # of a Gaussian's norm on the quadrature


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

    @cached_property
    def _wave_numbers(self) -> dict[Factor, float]:
        pairs = (pair for term in potentials(self._model) for factors, _ in term.products for pair in factors)
        return {factor: factor.wave_number(self.low, self.high) for index, factor in pairs if index == self._index}

    @property
    def is_resolved(self) -> bool:
        """Whether the quadrature follows every factor. Otherwise `image` and `misfit` may miss anything."""
        return all(map(math.isfinite, self._wave_numbers.values()))

    @cached_property
    def _quadrature(self) -> tuple[Array, Array, Array]:
        """Nodes that resolve the sines and every factor of this coordinate, their weights' roots, and the levels.

        The levels are multiplied by those roots, and shaped (node, level).
        """
        count = math.ceil(len(self._waves) / _SINES_PER_PIECE)
        edges = [np.linspace(self.low, self.high, count + 1), np.array(self._inner)]
        for factor, wave in self._wave_numbers.items():
            if math.isfinite(wave) and (factor.shape or wave > self._waves[-1] / 2):
                edges.append(structure(factor, self.low, self.high))
        ends, (nodes, weights) = np.unique(np.concatenate(edges)), np.polynomial.legendre.leggauss(_GAUSS_NODES)
        halves = np.diff(ends)[:, None] / 2
        u, roots = (ends[:-1, None] + halves * (nodes + 1)).ravel(), np.sqrt(halves * weights).reshape(-1, 1)
        return u, roots, roots * self.functions(u).T

    def image(self, term: ProductSum, levels: int) -> tuple[Array, Array]:
        """term|l⟩ on the quadrature, and what `matrix` leaves out of it. Each has a column for each of the levels."""
        u, _, functions = self._quadrature
        whole = term.along(u)[:, None] * functions[:, :levels]
        return whole, whole - functions[:, :levels] @ self.matrix(term)[:levels, :levels]

    def misfit(self, well: ProductSum) -> Array:
        """(p²/2m + well - ε_l) χ|l⟩ on the quadrature.

        A level has a kink at each wall, so it is cut off smoothly by χ, which rises from 0 to 1 across the wall's zone.
        """
        u, roots, functions = self._quadrature
        mass, norm = self._model.masses[self._index], math.sqrt(2 / (self.high - self.low))
        kinetic = roots * self._series(np.sin, u, norm * self._waves**2 / (2 * mass))
        found = kinetic + (well.along(u)[:, None] - self.energies) * functions
        for wall, inner in zip((self.low, self.high), self._inner, strict=True):
            rate = math.pi / (inner - wall)
            zone = np.flatnonzero(rate * (u - wall) < math.pi)
            angle = rate * (u[zone, None] - wall)
            slopes = roots[zone] * self._series(np.cos, u[zone], norm * self._waves)
            commutator = rate**2 / 2 * np.cos(angle) * functions[zone] + rate * np.sin(angle) * slopes
            found[zone] = (1 - np.cos(angle)) / 2 * found[zone] - commutator / (2 * mass)
        return np.asarray(found)

    def _series(self, wave: np.ufunc, u: Array, scales: Array) -> Array:
        """Σ_k scales[k] vectors[k, l] wave(k π (u - low)/L), shaped (point, level)."""
        pieces = np.array_split(u - self.low, len(u) // _BATCH + 1)
        return np.vstack([wave(np.outer(piece, self._waves)) @ (scales[:, None] * self.vectors) for piece in pieces])

    def lacking(self, state: Gaussian) -> float:
        """The length of the state's part beyond the levels, or outside the box."""
        u, roots, functions = self._quadrature
        wanted = roots[:, 0] * state.amplitude(self._index, u)
        # This is the weight outside, and any that is too narrow for the nodes.
        unseen = abs(1 - np.vdot(wanted, wanted).real)
        inside = float(np.linalg.norm(wanted - functions @ self.overlaps(state)))
        return inside + math.sqrt(unseen if unseen > _ROUNDING else 0.0)

    def functions(self, u: Array) -> Array:
        """⟨u|l⟩, shaped (levels, points)."""
        inside = (self.low < u) & (u < self.high)
        norms = np.full(len(self._waves), math.sqrt(2 / (self.high - self.low)))
        return np.ascontiguousarray(self._series(np.sin, u, norms).T * inside)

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
