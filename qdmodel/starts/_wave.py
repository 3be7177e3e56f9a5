"""What a solver may ask of the wave function of one coordinate, and the answers for a Gaussian."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel.formula import Array, Factor, gauss_rule

Amplitudes = NDArray[np.complex128]

# So many nodes integrate a piece of a wave function, times anything that turns by up to so many radians in it.
GAUSS_NODES = 24
_RADIANS_PER_PIECE = 12.0
# In widths: beyond this a Gaussian's amplitude is below 1e-17.
_PACKET_REACH = 9


class Wave(ABC):
    """A normalised function of one coordinate.

    Attributes:
        centre: ⟨q⟩.
        gamma: Δp/Δq, which is the γ of a Gaussian.
        momentum: ⟨p⟩.
        spread: 2 Δq Δp, and at least 1. It is 2n + 1 for level n of an oscillator.
        error: An estimate of the distance from the function that was asked for.
    """

    centre: float
    gamma: float
    momentum: float
    spread: float = 1.0
    error: float = 0.0

    @abstractmethod
    def __call__(self, q: ArrayLike, order: int = 0) -> Amplitudes:
        """The values at `q`, or those of the derivative of that `order`."""

    @property
    @abstractmethod
    def edges(self) -> Array:
        """Positions between which it is smooth and turns little. It is negligible outside the first and the last."""

    @property
    @abstractmethod
    def mean_square_momentum(self) -> float:
        """⟨p²⟩."""

    @abstractmethod
    def mean(self, factor: Factor) -> float:
        """⟨factor⟩."""

    @abstractmethod
    def weight_outside(self, low: float, high: float) -> float:
        """The weight below `low` and above `high`."""

    @abstractmethod
    def weight_faster(self, momentum: float) -> float:
        """The weight with |p| above `momentum`: in plane waves, or from a wall in the sines that vanish there."""

    @abstractmethod
    def extent(self, weight: float) -> tuple[float, float]:
        """Positions below and above which no more than about this `weight` lies."""

    @abstractmethod
    def fastest(self, weight: float) -> float:
        """A |p| above which no more than about this `weight` lies. After a kink it falls slowly with the weight."""

    @abstractmethod
    def about(self, origin: float) -> Wave:
        """The same function of q - `origin`."""

    def quadrature(self, wave_number: float = 0.0, breaks: ArrayLike = ()) -> tuple[Array, Array]:
        """Nodes and weights for its overlap with anything that is smooth between `breaks`, up to that wave number."""
        low, high = self.edges[[0, -1]]
        even = np.linspace(low, high, math.ceil((high - low) * wave_number / _RADIANS_PER_PIECE) + 1)
        return gauss_rule(np.unique(np.concatenate([self.edges, even, np.clip(breaks, low, high)])), GAUSS_NODES)


@dataclass(frozen=True)
class Packet(Wave):
    """(γ/π)^¼ exp(-γ (q - centre)²/2 + i momentum (q - centre))."""

    centre: float
    gamma: float
    momentum: float

    def __call__(self, q: ArrayLike, order: int = 0) -> Amplitudes:
        offset = np.asarray(q, dtype=float) - self.centre
        values = (self.gamma / np.pi) ** 0.25 * np.exp(-self.gamma * offset**2 / 2 + 1j * self.momentum * offset)
        below = 0.0
        for n in range(order):
            below, values = values, (1j * self.momentum - self.gamma * offset) * values - n * self.gamma * below
        return np.asarray(values)

    @property
    def edges(self) -> Array:
        width = self.gamma**-0.5
        count = math.ceil(_PACKET_REACH * (1 + abs(self.momentum) * width / 2))
        return self.centre + width * np.linspace(-_PACKET_REACH, _PACKET_REACH, count + 1)

    @property
    def mean_square_momentum(self) -> float:
        return self.gamma / 2 + self.momentum * self.momentum

    def mean(self, factor: Factor) -> float:
        return factor.mean(self.centre, self.gamma)

    def weight_outside(self, low: float, high: float) -> float:
        root = math.sqrt(self.gamma)
        return (math.erfc((self.centre - low) * root) + math.erfc((high - self.centre) * root)) / 2

    def weight_faster(self, momentum: float) -> float:
        return Packet(self.momentum, 1 / self.gamma, 0.0).weight_outside(-momentum, momentum)

    def extent(self, weight: float) -> tuple[float, float]:
        reach = math.sqrt(-math.log(weight) / self.gamma)
        return self.centre - reach, self.centre + reach

    def fastest(self, weight: float) -> float:
        return abs(self.momentum) + math.sqrt(-math.log(weight) * self.gamma)

    def about(self, origin: float) -> Packet:
        return Packet(self.centre - origin, self.gamma, self.momentum)
