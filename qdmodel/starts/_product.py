"""States that are a product of one wave function for each coordinate."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel.starts._wave import Packet, Wave
from qdmodel.support.arguments import numbers


class ProductState:
    """A normalised product of one wave function for each coordinate. A model's `start` and `target` are such states.

    Args:
        waves: One for each coordinate.

    Example:
        >>> from validation import potential_model
        >>> model = potential_model(coordinates=["x"], potential="x^2/2", start={"x": {"formula": "x*exp(-x^2/2)"}})
        >>> abs(model.start.amplitude(0, [0, 1])).round(4).tolist()
        [0.0, 0.6443]
    """

    def __init__(self, waves: Iterable[Wave]) -> None:
        self._waves = tuple(waves)

    @property
    def waves(self) -> tuple[Wave, ...]:
        """The factor of each coordinate."""
        return self._waves

    @property
    def error(self) -> float:
        """An estimate of the distance from the state that was asked for."""
        return sum(wave.error for wave in self.waves)

    def amplitude(self, index: int, q: ArrayLike) -> NDArray[np.complex128]:
        """The factor of coordinate `index`, at the positions `q`."""
        return self.waves[index](q)

    def about(self, origin: Sequence[float]) -> ProductState:
        """The same state in offsets from `origin`."""
        return ProductState(wave.about(zero) for wave, zero in zip(self.waves, origin, strict=True))


@dataclass(frozen=True, init=False)
class Gaussian(ProductState):
    """A normalised product of Gaussian wave packets, Π (γ/π)^¼ exp(-γ (q - q0)²/2 + i p0 (q - q0)).

    Args:
        gamma: γ for each coordinate. The ground state of a harmonic oscillator has γ = m ω.
        q0: The mean positions, by default 0.
        p0: The mean momenta, by default 0.

    Raises:
        InputError: A γ is not positive, a value is not finite, or the lengths differ.

    Example:
        >>> Gaussian(gamma=[2, 1], q0=[0.5, 0])
        Gaussian(gamma=(2.0, 1.0), q0=(0.5, 0.0), p0=(0.0, 0.0))
    """

    gamma: tuple[float, ...]
    q0: tuple[float, ...]
    p0: tuple[float, ...]

    def __init__(
        self, gamma: Iterable[float], q0: Iterable[float] | None = None, p0: Iterable[float] | None = None
    ) -> None:
        object.__setattr__(self, "gamma", numbers("gamma", gamma, positive=True))
        count = len(self.gamma)
        for key, values in (("q0", q0), ("p0", p0)):
            object.__setattr__(self, key, (0.0,) * count if values is None else numbers(key, values, length=count))

    @cached_property
    def waves(self) -> tuple[Packet, ...]:
        """The factor of each coordinate."""
        return tuple(map(Packet, self.q0, self.gamma, self.p0))

    def about(self, origin: Sequence[float]) -> Gaussian:
        """The same state in offsets from `origin`."""
        return Gaussian(self.gamma, np.subtract(self.q0, origin), self.p0)
