"""Interval arithmetic on a formula in one variable. Unlike sampling, it misses no pole and no narrow peak."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qdmodel.formula._expression import Expression
from qdmodel.formula._tabulated import Tabulated
from qdmodel.formula._taylor import evaluated

# A walk ends where its step falls below this share of the position.
_FINEST = 1e-13
_MOST_DOMAIN_STEPS = 3000
# A jump stays rough in any interval, however short. A walk steps over it in one of this share of the position.
AT_A_JUMP = 10 * _FINEST


class Bounds(NamedTuple):
    """The formula lies from `low` to `high`. `rough` is the size of the part that turns by over a radian or a width."""

    low: float
    high: float
    rough: float = 0.0

    @property
    def size(self) -> float:
        """The largest magnitude."""
        return max(-self.low, self.high)


def bounds(formula: Expression, low: float, high: float) -> Bounds | None:
    """Bounds for a variable from `low` to `high`. None if the formula may be undefined there."""
    try:
        with np.errstate(all="ignore"):
            return _bounds(formula, Bounds(float(low), float(high)))
    except ValueError:
        return None


def _bounds(node: Expression, span: Bounds) -> Bounds:
    if not node.parts:
        return span if node.kind == "variable" else Bounds(float(node.value), float(node.value))
    result, *others = [_bounds(part, span) for part in node.parts]
    if not others:
        result = _function(node, result)
    for other in others:
        if node.kind == "sum":
            result = Bounds(result.low + other.low, result.high + other.high, result.rough + other.rough)
        else:
            corners = [_times(a, b) for a in result[:2] for b in other[:2]]
            result = Bounds(
                min(corners), max(corners), _times(result.rough, other.size) + _times(other.rough, result.size)
            )
    if not result.low <= result.high:
        raise ValueError
    return result


def _times(a: float, b: float) -> float:
    """An infinite bound stands for an overflow, so its product with 0 is 0."""
    return a * b if a and b else 0.0


def _function(node: Expression, inner: Bounds) -> Bounds:
    low, high, width = inner.low, inner.high, inner.high - inner.low
    if node.kind == "table":
        values, smooth = _table(node.value, low, high)
    elif node.kind == "power":
        values, smooth = _power(node.value, inner)
    elif node.kind in ("sin", "cos") and not width < 2 * math.pi:
        values, smooth = [-1.0, 1.0], False
    else:
        values, smooth = [float(evaluated(node.kind, end)) for end in (low, high)], width <= 1
        if node.kind in ("sin", "cos"):
            crest = math.pi / 2 if node.kind == "sin" else 0.0
            values += [top for top, at in ((1.0, crest), (-1.0, crest + math.pi)) if (at - low) % math.tau <= width]
        elif node.kind in ("cosh", "sech") and low < 0 < high:
            values.append(1.0)
        elif node.kind == "abs":
            smooth = not low < 0 < high
            values += [0.0] * (not smooth)
        elif node.kind in ("sign", "step"):
            smooth = False
        elif node.kind == "atan":
            smooth = width <= max(1, low / 2, -high / 2)
        elif node.kind == "exp":
            # A pulse's exponent changes ever faster in its tails, where it matters ever less.
            smooth = width <= 0.5 + min(max(-high, 0), 30) / 6
        elif node.kind == "log":
            smooth = math.log(high) - math.log(low) <= 0.5
        elif node.kind == "tan":
            if not (math.pi / 2 - low) % math.pi > width:
                raise ValueError
            smooth = width * (1 + max(map(abs, values))) <= 1
    least, most = min(values), max(values)
    share = 1.0 if not smooth else min(inner.rough / width, 1.0) if width else 0.0
    return Bounds(least, most, _times(most - least, share))


def _power(exponent: float, base: Bounds) -> tuple[list[float], bool]:
    crosses = base.low <= 0 <= base.high
    if (exponent < 0 and crosses) or (base.low < 0 and not exponent.is_integer()):
        raise ValueError
    values = [float(np.power(end, exponent)) for end in (base.low, base.high, *[0.0] * crosses)]
    if exponent in range(5):
        return values, True
    return values, (base.high - base.low) * max(abs(exponent), 3) <= 1.5 * base.size


def _table(table: Tabulated, low: float, high: float) -> tuple[list[float], bool]:
    """From the spline at and between the table's points, which is all the structure that it has."""
    if low < table.points[0] or high > table.points[-1]:
        raise ValueError
    knots = np.array([low, *table.points[bisect_right(table.points, low) : bisect_left(table.points, high)], high])
    x = np.concatenate([knots, (knots[1:] + knots[:-1]) / 2])
    values = table(x)
    if len(knots) <= 3:
        return values.tolist(), True
    basis = np.polynomial.chebyshev.chebvander(2 * (x - low) / (high - low) - 1, 4)
    misfit = basis @ np.linalg.lstsq(basis, values, rcond=None)[0] - values
    return values.tolist(), bool(np.abs(misfit).max() <= 1e-4 * np.ptp(values) + 1e-14 * np.abs(values).max())


def walk(accepts: Callable[[float, float], bool], start: float, step: float) -> Iterator[float]:
    """The far ends of adjacent intervals that `accepts` takes, each within a factor of 2 of the longest possible.

    The sign of `step` is the direction. The walk ends where no interval is taken, however short.
    """
    floor = 1e-45 * abs(step)
    while abs(step) > max(_FINEST * abs(start), floor):
        if accepts(*sorted((start, start + step))):
            start += step
            yield start
            step *= 2
        else:
            step /= 2


def defined_until(formula: Expression, start: float, end: float) -> float:
    """How far from `start` towards `end` the formula is defined and free of poles: `end`, if all the way."""
    reached, low, high = start, min(start, end), max(start, end)
    steps = walk(lambda a, b: bounds(formula, max(a, low), min(b, high)) is not None, start, end - start)
    for _, reached in zip(range(_MOST_DOMAIN_STEPS), steps, strict=False):
        if not low < reached < high:
            return end
    return reached
