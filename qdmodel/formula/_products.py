"""The form in which solvers take a potential."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf, prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel.formula._bounds import bounds
from qdmodel.formula._factor import Factor
from qdmodel.formula._polynomial import Polynomial

if TYPE_CHECKING:
    from qdmodel.starts import ProductState

Factors = tuple[tuple[int, Factor], ...]
_ONE = Factor(0)


@dataclass(frozen=True, init=False)
class ProductSum:
    """A sum of products of functions of one coordinate, Σ coefficient · Π factor(u[index]).

    Solvers get the potential in this form, as `Model.surface`. Call it with one array for each coordinate.

    Args:
        products: Pairs of (factors, coefficient). The factors are pairs of (index, `Factor`), at most one for each
            coordinate, and are empty for the constant.

    Example:
        >>> from qdmodel import Factor
        >>> coupling = ProductSum([([(0, Factor(2)), (1, Factor(1))], 0.5)])
        >>> float(coupling(2, 3)), float(coupling.derivative(1)(2, 3))
        (6.0, 2.0)
    """

    products: tuple[tuple[Factors, float], ...]

    def __init__(self, products: Iterable[tuple[Iterable[tuple[int, Factor]], float]] = ()) -> None:
        total: dict[Factors, float] = {}
        for factors, coefficient in products:
            key = tuple(sorted(pair for pair in factors if pair[1] != _ONE))
            total[key] = total.get(key, 0.0) + float(coefficient)
        object.__setattr__(self, "products", tuple(sorted(entry for entry in total.items() if entry[1])))

    @classmethod
    def of(cls, polynomial: Polynomial) -> ProductSum:
        """A polynomial in the offsets."""
        return cls(([(index, Factor(n)) for index, n in powers], value) for powers, value in polynomial.monomials)

    @cached_property
    def polynomial(self) -> Polynomial | None:
        """The same as a polynomial in the offsets, if it is one."""
        if any(factor.degree is None for factors, _ in self.products for _, factor in factors):
            return None
        return Polynomial(([(index, f.degree) for index, f in factors], value) for factors, value in self.products)

    @property
    def degree(self) -> int | None:
        """The largest total power, or None for what is no polynomial."""
        return None if self.polynomial is None else self.polynomial.degree

    @property
    def indices(self) -> frozenset[int]:
        """The coordinates that appear."""
        return frozenset(index for factors, _ in self.products for index, _ in factors)

    @property
    def is_even(self) -> bool:
        """Whether u → -u leaves every product unchanged."""
        return all(prod(factor.parity for _, factor in factors) == 1 for factors, _ in self.products)

    @property
    def constant(self) -> float:
        """The product without factors."""
        return next((value for factors, value in self.products[:1] if not factors), 0.0)

    @property
    def mixed(self) -> ProductSum:
        """The products in two or more coordinates."""
        return ProductSum(entry for entry in self.products if len(entry[0]) > 1)

    def alone(self, index: int) -> ProductSum:
        """The products in that coordinate alone, without the constant."""
        return ProductSum(entry for entry in self.products if len(entry[0]) == 1 and entry[0][0][0] == index)

    def cut(self, index: int, at: Sequence[float] | NDArray[np.float64]) -> ProductSum:
        """The dependence on one coordinate, with the others held `at` these offsets."""
        return self._reduced(index, lambda other, factor: float(factor(at[other])))

    def averaged(self, state: ProductState, keep: int | None = None) -> ProductSum:
        """The mean in `state` over every coordinate but `keep`."""
        return self._reduced(keep, lambda other, factor: state.waves[other].mean(factor))

    def largest(self, ranges: Sequence[Sequence[float]]) -> float:
        """A bound on the magnitude while each coordinate is within its range. It is infinite if none is known."""

        def size(index: int, factor: Factor) -> float:
            found = None if factor.order else bounds(factor.formula, *ranges[index])
            return found.size if found else inf

        return sum(abs(value) * prod(size(*pair) for pair in factors) for factors, value in self.products)

    def _reduced(self, keep: int | None, value: Callable[[int, Factor], float]) -> ProductSum:
        return ProductSum(
            ([pair for pair in factors if pair[0] == keep], size * prod(value(i, f) for i, f in factors if i != keep))
            for factors, size in self.products
        )

    def derivative(self, index: int) -> ProductSum:
        """∂/∂u[index]."""
        return ProductSum(
            ((dict(factors) | {index: slope}).items(), coefficient * weight)
            for factors, coefficient in self.products
            for other, factor in factors
            if other == index
            for slope, weight in factor.derivative()
        )

    def along(self, u: ArrayLike, order: int = 0) -> NDArray[np.float64]:
        """The values at `u` of a sum in one coordinate, or those of its derivative of that `order`."""
        if len(self.indices) > 1:
            raise ValueError(f"expected a sum in one coordinate, got one in {sorted(self.indices)}")
        parts = (value * (factors[0][1] if factors else _ONE)(u, order) for factors, value in self.products)
        return np.asarray(sum(parts, np.zeros(np.shape(u))))

    def __call__(self, *offsets: ArrayLike) -> NDArray[np.float64]:
        """The value at u = offsets, which broadcast against each other."""
        total = np.zeros(np.broadcast_shapes(*{np.shape(u) for u in offsets}))
        for factors, coefficient in self.products:
            product: Any = coefficient
            for index, factor in factors:
                product = product * factor(offsets[index])
            total += product
        return total

    def __bool__(self) -> bool:
        return bool(self.products)

    def __add__(self, other: ProductSum) -> ProductSum:
        return ProductSum(self.products + other.products)

    def __mul__(self, scale: float) -> ProductSum:
        return ProductSum((factors, coefficient * scale) for factors, coefficient in self.products)
