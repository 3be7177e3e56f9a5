"""Any wave function of one coordinate, as a Legendre series on each of some pieces."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from qdmodel.formula import Array, Factor, defined_until, gauss_rule, short_of_pole
from qdmodel.starts._line import AT_WALL, Line, resolving
from qdmodel.starts._wave import GAUSS_NODES, Amplitudes, Wave

# The spectrum is sampled over all but this weight, with so many points for each piece, between these numbers.
_UNSAMPLED = 1e-22
_POINTS_PER_PIECE = 256
_SPECTRUM_POINTS = (2**15, 2**20)
# The points are at most this share of a width apart, so that a long tail may lie beyond them.
_WIDEST_SPACING = 1 / 64
# A mean is cut off before a pole at a wall only if it diverges between these shares of the way from there to the
# centre, and if that leaves out less than this weight.
_NEAR_A_WALL = np.array([1e-6, 1e-3])
_NEGLIGIBLE = 1e-9


class Piecewise(Wave):
    """`series[piece]` holds the Legendre coefficients between two `edges`. It is normalised here.

    On a ring the edges span one period, and it repeats. Elsewhere it is 0 outside them.
    """

    def __init__(self, edges: Array, series: Amplitudes, line: Line, error: float) -> None:
        self._edges = edges
        self._line = line
        self._series = series / math.sqrt(piece_weights(edges, series).sum())
        self._means: dict[Factor, float] = {}
        self.error = error
        nodes, weights = gauss_rule(edges, GAUSS_NODES)
        values = self(nodes)
        slopes = self(nodes, 1)
        density = weights * np.abs(values) ** 2
        self.centre = float(density @ nodes)
        self.momentum = float(weights @ (values.conj() * slopes).imag)
        self.kinetic_by_piece = (weights * np.abs(slopes) ** 2).reshape(-1, GAUSS_NODES).sum(axis=1)
        in_q = math.sqrt(density @ (nodes - self.centre) ** 2)
        in_p = math.sqrt(max(self.mean_square_momentum - self.momentum**2, 0))
        # A state that fills a ring evenly has no spread of momenta.
        self.spread = max(2 * in_q * in_p, 1.0)
        self.gamma = self.spread / (2 * in_q**2)

    def __call__(self, q: ArrayLike, order: int = 0) -> Amplitudes:
        low, high = self._edges[[0, -1]]
        places = np.asarray(q, dtype=float)
        if self._line.period:
            places = low + (places - low) % self._line.period
        inside = np.clip(places, low, high)
        piece = np.minimum(np.searchsorted(self._edges, inside, side="right"), len(self._series)) - 1
        halves = np.diff(self._edges)[piece] / 2
        series = legendre.legder(self._series.T, order)[:, piece]
        values = legendre.legval((inside - self._edges[piece]) / halves - 1, series, tensor=False) / halves**order
        return np.asarray(values if self._line.period else np.where(inside == places, values, 0j))

    @property
    def edges(self) -> Array:
        return self._edges

    @property
    def mean_square_momentum(self) -> float:
        return float(self.kinetic_by_piece.sum())

    def _density(self, q: Array) -> Array:
        return np.abs(self(q)) ** 2

    def mean(self, factor: Factor) -> float:
        if factor not in self._means:
            edges = self._edges
            if factor.degree is None:
                low, high = (self._end_of_mean(factor, end) for end in edges[[0, -1]])
                edges = np.union1d(np.clip(edges, low, high), resolving(factor.formula, low, high, self.gamma**-0.5))
            nodes, weights = gauss_rule(edges, GAUSS_NODES + (factor.degree or 0) // 2)
            self._means[factor] = float(weights @ (factor(nodes) * self._density(nodes)))
        return self._means[factor]

    def _end_of_mean(self, factor: Factor, end: float) -> float:
        pole = defined_until(factor.formula, self.centre, end)
        if pole == end:
            return end
        cut = short_of_pole(factor, self._density, pole, self.centre)
        if abs(pole - end) > AT_WALL * self.gamma**-0.5:
            return cut
        gaps = (self.centre - end) * _NEAR_A_WALL
        nearer, further = np.abs(gaps * factor(end + gaps) * self._density(end + gaps))
        return cut if nearer > further and self._weight_between(*sorted((end, cut))) < _NEGLIGIBLE else end

    def _weight_between(self, low: float, high: float) -> float:
        nodes, weights = gauss_rule(np.unique(np.clip(self._edges, low, high)), GAUSS_NODES)
        return float(weights @ self._density(nodes))

    def weight_outside(self, low: float, high: float) -> float:
        return self._weight_between(-math.inf, low) + self._weight_between(high, math.inf)

    def extent(self, weight: float) -> tuple[float, float]:
        nodes, weights = gauss_rule(self._edges, GAUSS_NODES)
        shares = weights * self._density(nodes)
        places = np.array([self._edges[0], *nodes, self._edges[-1]])
        below = np.searchsorted(np.cumsum(shares), weight / 2)
        above = np.searchsorted(np.cumsum(shares[::-1]), weight / 2)
        return float(places[below]), float(places[-1 - above])

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """Increasing |p|, and the weight at and above each. The upper half, which is aliased, counts as one."""
        low, high = self._edges[[0, -1]] if self._line.period else self.extent(_UNSAMPLED)
        widest = _WIDEST_SPACING * self.gamma**-0.5
        wanted = max(_POINTS_PER_PIECE * len(self._series), (high - low) / widest)
        count = int(np.clip(2 ** math.ceil(math.log2(wanted)), *_SPECTRUM_POINTS))
        low, high = np.clip([low, high], self.centre - count * widest, self.centre + count * widest)
        spacing = (high - low) / count
        values = self(low + spacing * (np.arange(count) + 0.5))
        if not self._line.period:
            values = np.concatenate([values, -values[::-1]])
        momenta = math.tau * np.abs(np.fft.fftfreq(len(values), spacing))
        order = np.argsort(momenta, kind="stable")
        weights = np.abs(np.fft.fft(values))[order] ** 2
        kept = slice(len(values) // 2)
        return momenta[order][kept], np.cumsum(weights[::-1])[::-1][kept] / weights.sum()

    def weight_faster(self, momentum: float) -> float:
        momenta, weights = self._spectrum
        return float(weights[min(int(np.searchsorted(momenta, momentum)), len(weights) - 1)])

    def fastest(self, weight: float) -> float:
        momenta, weights = self._spectrum
        return float(momenta[min(int(np.searchsorted(-weights, -weight)), len(momenta) - 1)])

    def about(self, origin: float) -> Piecewise:
        return Piecewise(self._edges - origin, self._series, self._line.about(origin), self.error) if origin else self


def piece_weights(edges: Array, series: Amplitudes, first: int = 0) -> Array:
    """∫|ψ|² over each piece, from the terms of degree `first` and above."""
    degrees = np.arange(first, series.shape[1])
    return np.asarray(np.diff(edges) * (np.abs(series[:, first:]) ** 2 / (2 * degrees + 1)).sum(axis=1))
