"""Functions known by their values at points."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qdmodel._errors import InputError
from qdmodel.support.arguments import number, numbers

_DEGREE = 5
_ACCURACY = 1e-11
_FIRST_POINTS = 513
_MOST_POINTS = 20_000
_MOST_HALVINGS = 36


@dataclass(frozen=True, init=False, repr=False)
class Tabulated:
    """The quintic spline through a table, such as a scan of a bond. It is NaN outside the table's range.

    Args:
        points: At least six distinct positions, in any order.
        values: The function at each.

    Raises:
        InputError: If the lists differ in length, are too short, or repeat a point.

    Example:
        >>> cubic = Tabulated(range(8), [n**3 for n in range(8)])
        >>> round(float(cubic(2.5)), 9)
        15.625
    """

    points: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, points: Iterable[float], values: Iterable[float]) -> None:
        places = numbers("points", points, per="point")
        rows = sorted(zip(places, numbers("values", values, length=len(places), per="point"), strict=True))
        if len(places) <= _DEGREE or len(set(places)) < len(places):
            raise InputError("points", f"expected at least {_DEGREE + 1} points, none of them twice")
        object.__setattr__(self, "points", tuple(place for place, _ in rows))
        object.__setattr__(self, "values", tuple(value for _, value in rows))

    @classmethod
    def of(cls, function: Callable[[float], float], low: float, high: float) -> Tabulated:
        """Tabulate a function, adding points until the spline meets it between them to 1e-11 of its size.

        Args:
            function: Called with one number at a time. A feature narrower than a thousandth of the range may be missed.
            low: The start of the range.
            high: Its end.

        Returns:
            The table.

        Raises:
            InputError: If the function is not finite in the range, or is too rough for a spline.
        """
        if not number("low", low) < number("high", high):
            raise InputError("high", f"expected a number above low = {low:g}, got {high:g}")
        known: dict[float, float] = {}

        def sampled(places: NDArray[np.float64]) -> NDArray[np.float64]:
            for place in set(places.tolist()) - known.keys():
                known[place] = value_or_nan(function, place)
                if not math.isfinite(known[place]):
                    raise InputError("function", f"is not finite at {place:.6g}; tabulate it on a range without that")
            return np.array([known[place] for place in places.tolist()])

        points = np.linspace(low, high, _FIRST_POINTS)
        sizes = np.abs(sampled(points))
        floor = max(np.quantile(sizes, 0.25), 1e-6 * sizes.max())
        for _ in range(_MOST_HALVINGS):
            table, middles = cls(points, sampled(points)), (points[1:] + points[:-1]) / 2
            wanted = sampled(middles)
            excess = np.abs(table(middles) - wanted) - _ACCURACY * (np.abs(wanted) + floor)
            if excess.max() <= 0:
                return table
            points = np.union1d(points, middles[excess > 0])
            if len(points) > _MOST_POINTS:
                break
        raise InputError(
            "function",
            f"is too rough near {middles[excess.argmax()]:.6g} to be tabulated to {_ACCURACY:g}; "
            "choose a range where it is smooth, or give a table of points",
        )

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(self.points, self.values, k=_DEGREE)

    @cached_property
    def digest(self) -> str:
        """A short name that depends on every number."""
        return hashlib.sha256(np.array([self.points, self.values]).tobytes()).hexdigest()[:32]

    def __call__(self, x: ArrayLike, order: int = 0) -> NDArray[np.float64]:
        """The values at `x`, or those of the derivative of that `order`."""
        return np.asarray(self._spline(x, min(order, _DEGREE), extrapolate=False) * (order <= _DEGREE))

    def __repr__(self) -> str:
        return f"<Tabulated: {len(self.points)} points from {self.points[0]:g} to {self.points[-1]:g}>"


def value_or_nan(function: Callable[[float], float], x: float) -> float:
    """A user's function at one point, with NaN where it has no real value."""
    try:
        with np.errstate(all="ignore"):
            value = function(x)
    except (ArithmeticError, ValueError):
        return math.nan
    return math.nan if np.iscomplexobj(value) else float(value)
