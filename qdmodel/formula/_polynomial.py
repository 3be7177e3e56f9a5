"""Sparse real polynomials in the coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel._errors import InputError
from qdmodel.support.arguments import number, whole

Powers = tuple[tuple[int, int], ...]

# The limit on a formula that is read from text.
MAX_DEGREE = 32
# A fraction that outgrows this is rounded to half as many bits, which bounds the time and is still 300 digits.
_MOST_BITS = 2048


def _merged(powers: Iterable[Sequence[int]]) -> Powers:
    total: dict[int, int] = {}
    for index, power in powers:
        index = whole("coordinate index", index, least=0)
        total[index] = total.get(index, 0) + whole("power", power, least=0)
    return tuple(sorted((index, power) for index, power in total.items() if power))


@dataclass(frozen=True, init=False)
class Polynomial:
    """A polynomial in the coordinates, Σ coefficient · Π q[index]^power.

    Build one by arithmetic on `Polynomial.coordinate`, and call it with one array for each coordinate. The arithmetic
    is done in exact fractions, so that a model can expand (x - 70)⁴ about its start without losing digits.

    Args:
        monomials: Pairs of (powers, coefficient), or a mapping of them. The powers are pairs of (index, power), and
            are empty for the constant.

    Raises:
        InputError: A coefficient is not finite, or an index or a power is not a whole number from 0.

    Example:
        >>> x, y = Polynomial.coordinate(0), Polynomial.coordinate(1)
        >>> potential = (x**2 + y**2) / 2 + 0.25 * x**2 * y
        >>> potential.degree, float(potential(1, 2))
        (3, 3.0)
    """

    monomials: tuple[tuple[Powers, float], ...]
    _exact: tuple[tuple[Powers, Fraction], ...] = field(compare=False, repr=False)

    def __init__(self, monomials: Mapping[Powers, float] | Iterable[Sequence[Any]] = ()) -> None:
        total: dict[Powers, Fraction] = {}
        pairs: Iterable[Any] = monomials.items() if isinstance(monomials, Mapping) else monomials
        for powers, coefficient in pairs:
            key = _merged(powers)
            value = coefficient if isinstance(coefficient, Fraction) else Fraction(number("coefficient", coefficient))
            total[key] = bounded(total[key] + value if key in total else value)
        exact = tuple(sorted(entry for entry in total.items() if entry[1]))
        rounded = ((key, number("coefficient", value)) for key, value in exact)
        object.__setattr__(self, "_exact", exact)
        object.__setattr__(self, "monomials", tuple(entry for entry in rounded if entry[1]))

    @classmethod
    def coordinate(cls, index: int) -> Polynomial:
        """The polynomial q[index]."""
        return cls({((index, 1),): 1.0})

    @property
    def exact(self) -> tuple[tuple[Powers, Fraction], ...]:
        """`monomials` without the rounding of the arithmetic that made them."""
        return self._exact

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
        return Polynomial(self.exact + _lifted(other).exact)

    def __mul__(self, other: Polynomial | float) -> Polynomial:
        return Polynomial((left + right, a * b) for left, a in self.exact for right, b in _lifted(other).exact)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Polynomial:
        return self * -1.0

    def __sub__(self, other: Polynomial | float) -> Polynomial:
        return self + -other

    def __rsub__(self, other: float) -> Polynomial:
        return -self + other

    def __truediv__(self, divisor: Polynomial | float) -> Polynomial:
        constant = _lifted(divisor)
        if constant.degree:
            raise InputError("divisor", "holds a coordinate, so the result is no polynomial; divide by constants only")
        ratio = dict(constant.exact).get((), 0)
        return Polynomial((key, value / ratio) for key, value in self.exact)

    def __pow__(self, exponent: int) -> Polynomial:
        result = _lifted(1.0)
        for _ in range(whole("power", exponent, least=0)):
            result = result * self
        return result


def _lifted(value: Polynomial | float) -> Polynomial:
    return value if isinstance(value, Polynomial) else Polynomial({(): value})


def bounded(ratio: Fraction) -> Fraction:
    """The fraction, rounded if it has too many digits."""
    above, below = ratio.numerator.bit_length(), ratio.denominator.bit_length()
    if max(above, below) <= _MOST_BITS:
        return ratio
    if above - below > 2 * _MOST_BITS:
        raise InputError("coefficient", "is beyond the range of floating point; rescale the units")
    scale = Fraction(2) ** min(_MOST_BITS // 2 + below - above, 2 * _MOST_BITS)
    return round(ratio * scale) / scale


def grouped(polynomial: Polynomial, name: Callable[[list[int]], str]) -> dict[str, Polynomial]:
    """The monomials, sorted into groups that are named after the coordinates that they hold."""
    groups: dict[str, list[tuple[Powers, Fraction]]] = {}
    for powers, coefficient in polynomial.exact:
        groups.setdefault(name([index for index, _ in powers]), []).append((powers, coefficient))
    return {key: Polynomial(monomials) for key, monomials in groups.items()}
