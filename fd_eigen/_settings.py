"""The grid and the stencil."""

import math
from dataclasses import dataclass

from qdmodel import InputError
from qdmodel.support.arguments import items, numbers, whole

HIGHEST_ORDER = 64


@dataclass(frozen=True)
class Settings:
    """The grid and the finite-difference stencil. What is None is chosen from the model.

    Args:
        points: The number of points along each coordinate. They include both ends of the range.
        ranges: (low, high) for each coordinate. The wave function is zero outside.
        order: The even order of the stencil: 2 for three points, 4 for five, and so on.

    Raises:
        InputError: A value is out of range.

    Example:
        >>> Settings(points=[256], ranges=[[-4, 4]], order=2)
        Settings(points=(256,), ranges=((-4.0, 4.0),), order=2)
    """

    points: tuple[int, ...] | None = None
    ranges: tuple[tuple[float, float], ...] | None = None
    order: int | None = None

    def __post_init__(self) -> None:
        if self.points is not None:
            points = tuple(whole("points", count, least=3, most=10**7) for count in items("points", self.points))
            object.__setattr__(self, "points", points)
        if self.ranges is not None:
            pairs = [numbers("ranges", pair, length=2, per="end of a range") for pair in items("ranges", self.ranges)]
            for low, high in pairs:
                if not 0 < high - low < math.inf:
                    raise InputError("ranges", f"expected a low end below the high end, got {low:g} and {high:g}")
            object.__setattr__(self, "ranges", tuple(pairs))
        if self.order is not None:
            order = whole("order", self.order, least=2, most=HIGHEST_ORDER)
            if order % 2:
                raise InputError("order", f"expected an even number, as central stencils have, got {order}")
            object.__setattr__(self, "order", order)
