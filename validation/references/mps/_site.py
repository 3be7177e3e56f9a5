"""A site's basis: the lowest eigenstates of its well, found among the sines of a box."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qdmodel import Factor, Gaussian, InputError, Model
from validation.references.mps._landscape import Array
from validation.references.mps._well import Well

# Levels beyond the most that may be used, which show what spills out of a full basis.
_SPARE = 8
_MOST_POINTS = 4000
_ALIASING = 1e-8
# Gauss nodes in each piece of a factor, which is at most two spacings long.
_NODES = 12
# Offsets at which the sines are held at once.
BATCH = 512


def grid(well: Well, levels: int, sectors: int) -> tuple[float, float, int]:
    """The box and the even number of points for so many levels. With parity, the box is symmetric."""
    low, high, points = well.grid(levels + _SPARE)
    if points > _MOST_POINTS:
        raise InputError(
            "mps.levels",
            f"{levels} levels of coordinate {well.profile.index + 1} need a grid of {points} points, and the limit is "
            f"{_MOST_POINTS}; lower mps.levels or mps.absorber, or use the method splitop",
        )
    return *((-max(-low, high), max(-low, high)) if sectors > 1 else (low, high)), points + points % 2


class Site:
    """`vectors`, shaped (sector, level, point), holds each level on the grid `u`, times the root of the spacing.

    A matrix is shaped (sector of the bra, level, level). At most `most` levels of each sector may be used.
    `aliasing` is the relative error of the grid's quadrature in the potential. A coordinate that stays even by itself
    has no odd levels, unless a second sector asks for them.
    """

    def __init__(self, model: Model, well: Well, levels: int, sectors: int, symmetry: bool) -> None:
        self.index, self.well, self.sectors, self._model = well.profile.index, well, sectors, model
        self._stride = 2 if symmetry and well.land.stays_even(self.index) else sectors
        self.most = math.ceil(levels / self._stride)
        self.low, self.high, points = grid(well, levels, self._stride)
        self._rough = [factor for factor in well.land.factors[self.index] if factor.degree is None]
        self._solve(points)
        self.aliasing = self._aliasing()
        while self.aliasing > _ALIASING and len(self.u) < min(5 * points, 1000):
            self._solve(2 * math.ceil(0.8 * len(self.u)))
            self.aliasing = self._aliasing()

    def _solve(self, points: int) -> None:
        from scipy.fft import dst

        length, count = self.high - self.low, self.most + _SPARE // self._stride
        self.spacing = length / (points + 1)
        self.u = self.low + self.spacing * np.arange(1, points + 1)
        self._wavenumbers = math.pi / length * np.arange(1, points + 1)
        sines = dst(np.eye(points), type=1, norm="ortho")
        with np.errstate(all="ignore"):
            self._well = self._model.require_finite(self.well.values(self.u), self.u, index=self.index)
        energies, vectors = [], []
        for sector in range(self.sectors):
            own = slice(sector, None, self._stride)
            kinetic = self._wavenumbers[own] ** 2 / (2 * self.well.profile.mass)
            found, columns = np.linalg.eigh((sines[own] * self._well) @ sines[own].T + np.diag(kinetic))
            energies.append(found[:count])
            vectors.append(columns[:, :count].T @ sines[own])
        self.energies, self.vectors = np.array(energies), np.array(vectors)
        self._sines = self.vectors @ sines
        self.highest_energy = float(self._wavenumbers[-1] ** 2 / (2 * self.well.profile.mass))
        self.nodes, self._weights = self._quadrature()

    def _quadrature(self) -> tuple[Array, Array]:
        """Nodes and weights that find every peak and kink of the factors."""
        longest = 2 * self.spacing
        edges = np.linspace(self.low, self.high, len(self.u) // 2 + 2)
        for factor in self._rough:
            pieces = factor.pieces(self.low, self.high, longest)
            short = np.diff(pieces) < 0.99 * longest
            edges = np.union1d(edges, [pieces[:-1][short], pieces[1:][short]])
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()

    def images(self, values: Array) -> Array:
        """Each level times a function with these values at the `nodes`, in the box's sines and free of aliasing."""
        from scipy.linalg import hankel, toeplitz

        length, points = self.high - self.low, len(self.u)
        angles = math.pi / length * (self.nodes - self.low)
        # ∫ f cos(nθ) for every n = ab + c at once, from two tables that are only the root as long.
        block = np.arange(math.isqrt(2 * points) + 1)
        coarse = np.exp(1j * np.outer(block * len(block), angles)) * (values * self._weights / length)
        moments = (coarse @ np.exp(1j * np.outer(angles, block))).real.ravel()
        sums = hankel(moments[2 : points + 2], moments[points + 1 : 2 * points + 1])
        return np.asarray(self._sines @ (toeplitz(moments[:points]) - sums))

    def true_matrix(self, images: Array, parity: int = 0) -> Array:
        """As `matrix`, from the `images` under the function."""
        return np.asarray(images @ (self._sines[::-1] if parity else self._sines).mT)

    def _aliasing(self) -> float:
        """How far the lower levels' means on the grid are from those at the `nodes`."""

        def tapered(factor: Factor, u: Array) -> Array:
            # The highest levels meet the box's ends, where the grid's rule is of low order and nothing happens.
            return np.asarray(np.sin(math.pi * (u - self.low) / (self.high - self.low)) ** 6 * factor(u))

        errors, lower = [0.0], slice(max(self.most // 2, 1))
        density = (self.vectors[:, lower] ** 2).sum(axis=0)
        for factor in self._rough:
            true = (self.images(tapered(factor, self.nodes)) * self._sines).sum(axis=(0, 2))[lower]
            values = tapered(factor, self.u)
            size = max((density @ np.abs(values)).max(), np.abs(true).max())
            errors.append(np.abs(density @ values - true).max() / (size or 1.0))
        return float(np.max(errors))

    def values(self, function: Callable[[Array], Array]) -> Array:
        """A part of the potential on the grid, where it must be finite."""
        with np.errstate(all="ignore"):
            return np.asarray(self._model.require_finite(function(self.well.halted(self.u)), self.u, index=self.index))

    def matrix(self, values: Array, parity: int = 0) -> Array:
        """That of a function with these values on the grid, which is even (0) or odd (1) if there are two sectors."""
        kets = self.vectors[::-1] if parity else self.vectors
        return np.asarray((self.vectors * values) @ kets.mT)

    def energy(self, potential: Array) -> Array:
        """The matrix of the kinetic energy plus a potential on the grid."""
        return self.matrix(potential - self._well) + self.energies[:, :, None] * np.eye(self.energies.shape[1])

    def functions(self, u: Array) -> Array:
        """The levels at any offsets, shaped (sector, level, offset). They vanish outside the box."""
        parts = np.array_split(np.clip(u, self.low, self.high) - self.low, len(u) // BATCH + 1)
        values = [self._sines @ np.sin(np.outer(self._wavenumbers, part)) for part in parts]
        return math.sqrt(2 / (self.high - self.low)) * np.concatenate(values, axis=2)

    def overlaps(self, state: Gaussian) -> NDArray[np.complex128]:
        """⟨level|state⟩, shaped (sector, level), by a quadrature fine enough for both."""
        centre, width = state.q0[self.index], 1 / math.sqrt(state.gamma[self.index])
        fastest = self._wavenumbers[-1] + abs(state.p0[self.index]) + 8 / width
        low, high = max(centre - 8 * width, self.low), min(centre + 8 * width, self.high)
        points = min(math.ceil(max(high - low, 0) * fastest / (2 * math.pi)) + 2, 4 * _MOST_POINTS)
        u, spacing = np.linspace(low, max(high, low), points, retstep=True)
        return np.asarray(self.functions(u) @ state.amplitude(self.index, u) * spacing)

    def reachable(self, state: Gaussian) -> float:
        """The weight of a state's factor that has the parity of the levels: all of it, unless they are all even."""
        if self._stride == self.sectors:
            return 1.0
        gamma = state.gamma[self.index]
        return (1 + math.exp(-gamma * state.q0[self.index] ** 2 - state.p0[self.index] ** 2 / gamma)) / 2
