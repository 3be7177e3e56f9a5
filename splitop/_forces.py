"""Derivatives of the potential."""

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model, Polynomial


def derivative(polynomial: Polynomial, index: int) -> Polynomial:
    """∂/∂q[index]."""
    return Polynomial(
        (tuple((axis, power - (axis == index)) for axis, power in powers), coefficient * dict(powers)[index])
        for powers, coefficient in polynomial.monomials
        if index in dict(powers)
    )


class Force:
    """F = -∇V at many points at once. Products replace `**`, which would dominate the cost of a trajectory."""

    def __init__(self, model: Model) -> None:
        slopes = [dict(derivative(model.potential, index).monomials) for index in range(model.dimension)]
        self.monomials = sorted({powers for slope in slopes for powers in slope})
        self._matrix = np.array([[-slope.get(powers, 0.0) for powers in self.monomials] for slope in slopes])
        self._highest = max((power for powers in self.monomials for _, power in powers), default=1)

    def __call__(self, q: NDArray[np.float64]) -> NDArray[np.float64]:
        """`q` and the result are shaped (coordinate, point)."""
        table = [q]
        while len(table) < self._highest:
            table.append(table[-1] * q)
        values = np.ones((len(self.monomials), q.shape[1]))
        for row, powers in zip(values, self.monomials, strict=True):
            for index, power in powers:
                row *= table[power - 1][index]
        return np.asarray(self._matrix @ values)
