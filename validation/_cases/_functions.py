"""A user's own functions, as tables that a result file can hold."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from qdmodel import Gaussian, InputError, Tabulated
from qdmodel.formula import TIME, Expression, value_or_nan
from qdmodel.support.arguments import items
from validation._cases._formula_parser import Function

# A callable is tabulated this many widths of the start each way, or until it has changed this many times more than
# it does across the start.
_REACH = 60
_STEEPEST = 1e6


def as_function(key: str, given: Any, start: Gaussian) -> Function:
    """What gives the table of a `Tabulated`, a pair of points and values, or a callable."""
    if not callable(given):
        points, values = items(key, given, length=2, per="column of a table")
        with _blamed(key):
            given = Tabulated(points, values)  # type: ignore[arg-type]

    @cache
    def table(argument: Expression) -> Tabulated:
        if isinstance(given, Tabulated):
            return given
        if argument.indices <= {TIME}:
            raise InputError(key, "needs a range unless it takes a coordinate; give Tabulated.of(function, low, high)")
        with _blamed(key):
            return Tabulated.of(given, *_range(given, argument, start))

    return table


@contextmanager
def _blamed(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(key, error.problem) from None


def _range(function: Callable[[float], float], argument: Expression, start: Gaussian) -> tuple[float, float]:
    """The values of the argument, about the start, between which the function stays moderate."""
    (index,) = argument.indices
    steps = np.arange(-8 * _REACH, 8 * _REACH + 1)
    x = argument.along(start.q0[index] + steps / (8 * math.sqrt(start.gamma[index])))
    values = np.array([value_or_nan(function, place) for place in x.tolist()])
    near = np.abs(steps) <= 16
    if not np.isfinite(values[near]).all():
        raise InputError("function", f"is not finite at {x[near & ~np.isfinite(values)][0]:.6g}, where the start lies")
    kept = []
    for side in (slice(8 * _REACH, None), slice(8 * _REACH, None, -1)):
        change = np.abs(values[side] - values[side][0])
        defined = int(np.argmin(np.isfinite([*change, math.nan])))
        peak = int(change[:defined].argmax())
        # Past a barrier the function falls again, and smoothly. At a wall or a pole it does not.
        is_barrier = peak < defined - 1 and change[peak] <= 2 * change[[peak - 1, peak + 1]].min()
        steep = change[:defined] > _STEEPEST * np.ptp(values[near])
        kept += x[side][: int(steep.argmax()) if steep.any() and not is_barrier else defined].tolist()
    return min(kept), max(kept)
