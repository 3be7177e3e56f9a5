"""Interval arithmetic on a formula in several variables, and on its gradient, for many boxes at once.

An interval is an array shaped (2, boxes): its low ends, then its high ends.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdmodel.formula._expression import Expression
from qdmodel.formula._tabulated import Tabulated
from qdmodel.formula._taylor import evaluated

Array = NDArray[np.float64]

# Bounds are cut off here, so that none is infinite.
LARGEST = 1e300
# Past this size a part is about to overflow. A difference of two such, or a product with 0, is then not a number.
OVERFLOWING = 1e280
_ROUNDING = 4 * math.ulp(1.0)
_SPLINE_DEGREE = 5


class Enclosure(NamedTuple):
    """Intervals of the `value` and of the `slopes` by variable. In the `undefined` boxes the formula has no value."""

    value: Array
    slopes: dict[int, Array]
    undefined: NDArray[np.bool_]


def enclose(formula: Expression, spans: Sequence[Array], with_slopes: bool = False) -> Enclosure:
    """Bounds on `formula` where each variable lies in its interval of `spans`."""
    undefined = np.zeros(spans[0].shape[1], dtype=bool)
    known: dict[Expression, tuple[Array, dict[int, Array]]] = {}

    def visit(node: Expression) -> tuple[Array, dict[int, Array]]:
        if node.kind == "number":
            return np.full((2, 1), float(node.value)), {}
        if node.kind == "variable":
            return spans[node.value], {node.value: np.ones((2, 1))} if with_slopes else {}
        if node not in known:
            parts = [visit(part) for part in node.parts]
            undefined[...] |= _has_no_value(node, [value for value, _ in parts])
            known[node] = _combined(node, parts)
        return known[node]

    with np.errstate(all="ignore"):
        value, slopes = visit(formula)
    return Enclosure(np.broadcast_to(value, spans[0].shape), slopes, undefined)


def times(one: Array, other: Array) -> Array:
    """The product of two intervals."""
    corners = one[:, None] * other[None]
    return _finite(np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]))


def _finite(interval: Array) -> Array:
    return np.asarray(np.maximum(np.minimum(interval, LARGEST), -LARGEST))


def _sum(terms: Sequence[Array]) -> Array:
    """Widened by its rounding error, which is all that is left where large terms cancel."""
    if len(terms) == 1:
        return terms[0]
    rounding = _ROUNDING * sum(np.abs(term) for term in terms)
    return _finite(sum(terms) + np.array([[-1], [1]]) * rounding)


def _has_no_value(node: Expression, parts: Sequence[Array]) -> NDArray[np.bool_] | bool:
    low, high = parts[0]
    if node.kind == "sum":
        rises = sum(part[0] > OVERFLOWING for part in parts)
        falls = sum(part[1] < -OVERFLOWING for part in parts)
        return np.asarray(rises * falls > 0)
    if node.kind == "product":
        sizes = [_magnitude(part) for part in parts]
        huge = sum(size[0] > OVERFLOWING for size in sizes)
        tiny = sum(size[1] < 1 / OVERFLOWING for size in sizes)
        return np.asarray(huge * tiny > 0)
    if node.kind == "table":
        return np.asarray((high < node.value.points[0]) | (low > node.value.points[-1]))
    needs_positive = node.kind == "log" or (node.kind == "power" and not node.value.is_integer())
    return needs_positive and np.asarray(high < 0)


def _combined(node: Expression, parts: Sequence[tuple[Array, dict[int, Array]]]) -> tuple[Array, dict[int, Array]]:
    value, slopes = parts[0]
    if node.kind == "sum":
        indices = {index for _, own in parts for index in own}
        slopes = {index: _sum([own[index] for _, own in parts if index in own]) for index in indices}
        return _sum([term for term, _ in parts]), slopes
    if node.kind == "product":
        for factor, own in parts[1:]:
            pairs = ((slopes, factor), (own, value))
            slopes = {
                index: _sum([times(varied[index], held) for varied, held in pairs if index in varied])
                for index in slopes | own
            }
            value = times(value, factor)
        return value, slopes
    if slopes:
        outer = _derivative(node, value)
        slopes = {index: times(outer, slope) for index, slope in slopes.items()}
    if node.kind == "power":
        return _power(value, node.value), slopes
    return _table(node.value, value, 0) if node.kind == "table" else _function(node.kind, value), slopes


def _derivative(node: Expression, inner: Array) -> Array:
    match node.kind:
        case "power":
            return times(np.full((2, 1), node.value), _power(inner, node.value - 1))
        case "table":
            return _table(node.value, inner, 1)
        case "log":
            return _power(np.maximum(inner, 0), -1.0)
        case "cos":
            return -_function("sin", inner)[::-1]
        case "tan":
            return _power(_function("cos", inner), -2.0)
        case "tanh":
            return _power(_function("cosh", inner), -2.0)
        case "sech":
            return -times(_function("sech", inner), _function("tanh", inner))[::-1]
        case "atan":
            return _power(1 + _power(inner, 2.0), -1.0)
        case "abs":
            # At the kink it has every slope between those of its two sides, so a well with its bottom there is level.
            return np.array([np.where(inner[0] <= 0, -1.0, 1.0), np.where(inner[1] >= 0, 1.0, -1.0)])
        case "sign" | "step":
            return np.array([[0.0], [LARGEST]]) * ((inner[0] <= 0) & (inner[1] >= 0))
    return _function({"exp": "exp", "sin": "cos", "sinh": "cosh", "cosh": "sinh"}[node.kind], inner)


def _ordered(ends: Array) -> Array:
    return _finite(np.array([ends.min(axis=0), ends.max(axis=0)]))


def _magnitude(interval: Array) -> Array:
    low, high = interval
    return np.array([np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)])


def _power(base: Array, exponent: float) -> Array:
    if not exponent.is_integer():
        return _ordered(np.maximum(base, 0) ** exponent)
    if exponent % 2 == 0:
        return _ordered(_magnitude(base) ** exponent)
    values = _ordered(np.copysign(np.abs(base) ** exponent, base))
    return _unbounded(values, (base[0] <= 0) & (base[1] >= 0)) if exponent < 0 else values


def _unbounded(values: Array, has_pole: NDArray[np.bool_]) -> Array:
    return np.where(has_pole, np.array([[-LARGEST], [LARGEST]]), values)


def _function(name: str, inner: Array) -> Array:
    def passes(place: float, period: float) -> NDArray[np.bool_]:
        return np.asarray((place - inner[0]) % period <= inner[1] - inner[0])

    is_even = name in ("cosh", "sech", "abs")
    argument = _magnitude(inner) if is_even else np.maximum(inner, 0) if name == "log" else inner
    values = _ordered(evaluated(name, argument))
    if name == "log":
        values[argument >= LARGEST] = LARGEST  # The logarithm of an overflow is one too.
    if name in ("sin", "cos"):
        crest = math.pi / 2 if name == "sin" else 0.0
        values[0, passes(crest + math.pi, math.tau)] = -1
        values[1, passes(crest, math.tau)] = 1
    return _unbounded(values, passes(math.pi / 2, math.pi)) if name == "tan" else values


def _table(table: Tabulated, inner: Array, order: int) -> Array:
    """By Taylor's theorem about the middle. The spline's highest derivative is constant between the table's points."""
    points = np.array(table.points)
    ends = np.clip(inner, points[0], points[-1])
    middle = ends.mean(axis=0)
    radius = ends[1] - middle
    highest = np.abs(table((points[1:] + points[:-1]) / 2, _SPLINE_DEGREE))
    first, last = np.clip(np.searchsorted(points, ends) - 1, 0, len(highest) - 1)
    spanned = np.maximum.reduceat(np.append(highest, 0), np.array([first, last + 1]).T.ravel())[::2]
    sizes = [*(np.abs(table(middle, higher)) for higher in range(order + 1, _SPLINE_DEGREE)), spanned]
    spread = sum(size * radius**step / math.factorial(step) for step, size in enumerate(sizes, 1))
    return np.asarray(table(middle, order) + np.array([[-1], [1]]) * spread)
