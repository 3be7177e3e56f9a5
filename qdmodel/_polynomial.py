"""Sparse real polynomials in the coordinates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel._arguments import number, whole

Powers = tuple[tuple[int, int], ...]


def _merged(powers: Iterable[Sequence[int]]) -> Powers:
    total: dict[int, int] = {}
    for index, power in powers:
        index = whole("coordinate index", index, least=0)
        total[index] = total.get(index, 0) + whole("power", power, least=0)
    return tuple(sorted((index, power) for index, power in total.items() if power))


@dataclass(frozen=True, init=False)
class Polynomial:
    """Σ coefficient · Π q[index]^power.

    `monomials` is a sorted tuple of (powers, coefficient), where powers is a sorted tuple of (index, power).
    The constant has empty powers. Build one with arithmetic:

        x, y = Polynomial.coordinate(0), Polynomial.coordinate(1)
        potential = (x**2 + y**2) / 2 + 0.1 * x**2 * y
    """

    monomials: tuple[tuple[Powers, float], ...]

    def __init__(self, monomials: Mapping[Powers, float] | Iterable[Sequence[Any]] = ()) -> None:
        total: dict[Powers, float] = {}
        pairs: Iterable[Any] = monomials.items() if isinstance(monomials, Mapping) else monomials
        for powers, coefficient in pairs:
            key = _merged(powers)
            total[key] = total.get(key, 0.0) + number("coefficient", coefficient)
        kept = sorted((key, number("coefficient", value)) for key, value in total.items() if value != 0)
        object.__setattr__(self, "monomials", tuple(kept))

    @classmethod
    def coordinate(cls, index: int) -> Polynomial:
        """The polynomial q[index]."""
        return cls({((index, 1),): 1.0})

    @property
    def degree(self) -> int:
        """The largest total power."""
        return max((sum(power for _, power in powers) for powers, _ in self.monomials), default=0)

    @property
    def indices(self) -> frozenset[int]:
        """The coordinates that appear."""
        return frozenset(index for powers, _ in self.monomials for index, _ in powers)

    @property
    def is_even(self) -> bool:
        """Whether V(-q) = V(q)."""
        return all(sum(power for _, power in powers) % 2 == 0 for powers, _ in self.monomials)

    def __call__(self, *coordinates: ArrayLike) -> NDArray[np.float64]:
        """The value at q = coordinates, which broadcast against each other."""
        arrays = [np.asarray(values, dtype=float) for values in coordinates]
        total = np.zeros(np.broadcast_shapes(*{array.shape for array in arrays}))
        for powers, coefficient in self.monomials:
            product: Any = coefficient
            for index, power in powers:
                product = product * arrays[index] ** power
            total += product
        return total

    def __bool__(self) -> bool:
        return bool(self.monomials)

    def __add__(self, other: Polynomial | float) -> Polynomial:
        return Polynomial(self.monomials + _lifted(other).monomials)

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        factor = _lifted(other)
        return Polynomial((left + right, a * b) for left, a in self.monomials for right, b in factor.monomials)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Polynomial:
        return self * -1.0

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __truediv__(self, divisor: float) -> Polynomial:
        return Polynomial((powers, coefficient / divisor) for powers, coefficient in self.monomials)

    def __pow__(self, exponent: int) -> Polynomial:
        result = _lifted(1.0)
        for _ in range(whole("power", exponent, least=0)):
            result = result * self
        return result


def _lifted(value: Polynomial | float) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial({(): value})
