"""The keys of a case's [splitop] table."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qdmodel import InputError
from qdmodel.support.arguments import flag, items, number, numbers, whole
from splitop._schemes import SCHEMES

Ranges = tuple[tuple[float, float], ...]

FEWEST_POINTS = 4
MOST_POINTS = 2**40


@dataclass(frozen=True)
class Settings:
    """The grid and the integrator. What is None is chosen from the model.

    The absorber is chosen only if the state can escape. On given `ranges` it is chosen only if `absorber` or
    `absorption` is given too.

    Args:
        points: The number of points along each coordinate.
        ranges: (low, high) for each coordinate, with a point at the centre of each cell. It is one period of a ring,
            and does not pass a wall.
        step: The longest time step. Steps are shortened to land on the output times.
        order: The order of the splitting, 2 (Strang) or 4.
        absorber: For each coordinate, the depths of the absorbing layers at the (low, high) ends of its range.
        absorption: The rate Γ at which those layers damp the amplitude at the very end. 0 keeps the grid closed.
        residual: Whether to measure the residual. `converge` and references always do.

    Raises:
        InputError: A value is out of range.

    Example:
        >>> Settings(points=[64], ranges=[[-5, 5]], step=0.05).ranges
        ((-5.0, 5.0),)
    """

    points: tuple[int, ...] | None = None
    ranges: tuple[tuple[float, float], ...] | None = None
    step: float | None = None
    order: int = 4
    absorber: tuple[tuple[float, float], ...] | None = None
    absorption: float | None = None
    residual: bool = True

    def __post_init__(self) -> None:
        if self.points is not None:
            counts = items("splitop.points", self.points)
            points = tuple(whole("splitop.points", count, least=FEWEST_POINTS, most=MOST_POINTS) for count in counts)
            object.__setattr__(self, "points", points)
        if self.ranges is not None:
            object.__setattr__(self, "ranges", tuple(_range(pair) for pair in items("splitop.ranges", self.ranges)))
        if self.step is not None:
            object.__setattr__(self, "step", number("splitop.step", self.step, positive=True))
        object.__setattr__(self, "order", whole("splitop.order", self.order, least=0))
        if self.order not in SCHEMES:
            raise InputError("splitop.order", f"expected {' or '.join(map(str, SCHEMES))}, got {self.order}")
        if self.absorber is not None:
            depths = tuple(_depths(pair) for pair in items("splitop.absorber", self.absorber))
            object.__setattr__(self, "absorber", depths)
        if self.absorption is not None:
            rate = number("splitop.absorption", self.absorption)
            if rate < 0:
                raise InputError("splitop.absorption", f"expected a rate of 0 or more, got {rate:g}")
            object.__setattr__(self, "absorption", rate)
        flag("splitop.residual", self.residual)

    @property
    def absorbs(self) -> bool:
        """Whether resolved settings have an absorber."""
        return bool(self.absorption and any(map(any, self.absorber or ())))


if TYPE_CHECKING:

    @dataclass(frozen=True)
    class Resolved(Settings):
        """What `resolve` returns. At run time it is `Settings` itself, so that equal values compare equal."""

        points: tuple[int, ...] = ()
        ranges: Ranges = ()
        step: float = 0.0

else:
    Resolved = Settings


def _depths(pair: object) -> tuple[float, float]:
    low, high = numbers("splitop.absorber", pair, length=2, per="end of a range, as in [[0, 5]]")
    if min(low, high) < 0:
        raise InputError("splitop.absorber", f"expected depths of 0 or more, got [{low:g}, {high:g}]")
    return low, high


def _range(pair: object) -> tuple[float, float]:
    low, high = numbers("splitop.ranges", pair, length=2, per="end of a range, as in [[-4, 4]]")
    if not 0 < high - low < math.inf:
        raise InputError("splitop.ranges", f"expected [low, high] with low below high, got [{low:g}, {high:g}]")
    return low, high
