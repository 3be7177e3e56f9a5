"""Where a coordinate lives: on a whole line, on a ring, or between walls."""

import math
from typing import NamedTuple

import numpy as np

from qdmodel.formula import Array, Expression, Factor, defined_until

NO_WALLS = (-math.inf, math.inf)
# In widths: how far from the start a formula is followed.
HORIZON = 2.0**20
# A pole is located to about 1e-13. One within this many widths of a wall stands at it.
AT_WALL = 1e-9
# In widths: how close to a wall a formula is evaluated, since a pole may stand there.
OFF_WALL = 1e-12


class Line(NamedTuple):
    """A ring has a `period`. Otherwise the wave function is 0 at each of the `walls` that is finite."""

    period: float | None = None
    walls: tuple[float, float] = NO_WALLS

    @property
    def is_whole(self) -> bool:
        """Whether it has no period and no wall."""
        return self.period is None and self.walls == NO_WALLS

    def ends(self, centre: float) -> tuple[float, float]:
        """The walls, or one period about `centre`."""
        return self.walls if self.period is None else (centre - self.period / 2, centre + self.period / 2)

    def about(self, origin: float) -> "Line":
        """The same in offsets from `origin`."""
        return Line(self.period, (self.walls[0] - origin, self.walls[1] - origin))

    def defined(self, formula: Expression, centre: float, width: float) -> tuple[float, float]:
        """The `ends`, drawn in to the nearest places at which `formula` has no value."""
        found = []
        for side, end in zip((-1, 1), self.ends(centre), strict=True):
            far = end if math.isfinite(end) else centre + side * HORIZON * width
            reached = defined_until(formula, centre, far)
            found.append(end if abs(reached - far) <= AT_WALL * width else reached)
        return found[0], found[1]


def resolving(formula: Expression, low: float, high: float, width: float) -> Array:
    """Edges from `low` to `high` that crowd at every feature of `formula`. A pole may stand at either end."""
    gap = OFF_WALL * max(width, min(abs(low), abs(high)))
    inner = Factor(0, shape=formula).pieces(low + gap, high - gap, high - low)[1:-1]
    return np.array([low, *inner, high])
