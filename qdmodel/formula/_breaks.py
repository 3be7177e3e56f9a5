"""Where a formula in one variable jumps or has a kink: where the argument of an abs, sign or step changes its sign."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qdmodel._errors import InputError
from qdmodel.formula._bounds import bounds
from qdmodel.formula._expression import Expression

# A break is located to this many units in the last place.
_ULPS = 4
# A simple zero takes about two tests for each bit. One that is only touched may take any number.
_MOST_TESTS = 5000
# A span keeps this far from a break, so that the rounding in a sum of time steps cannot cross it.
_MARGIN_ULPS = 128
# A break at 0 is located as finely as one here.
_SCALE_AT_0 = 2.0**-60
# A window that takes too many tests is narrowed by this factor, down to this share of its place.
_NARROWING = 64
_LEAST_WINDOW = 1e-4


def may_break(formula: Expression, low: float, high: float) -> bool:
    """False if no abs, sign or step changes its branch from `low` to `high`, both included."""
    for node in formula.switches:
        found = bounds(node.parts[0], low, high)
        if found is None:
            return True
        if found.low < 0 <= found.high if node.kind == "step" else np.sign(found.low) != np.sign(found.high):
            return True
    return False


def first_break(formula: Expression, low: float, high: float, scale: float, key: str) -> tuple[float, float] | None:
    """The first interval that may hold a break. It is as short as rounding allows, at its place or at `scale`."""
    waiting = [(low, high)]
    for _ in range(_MOST_TESTS):
        if not waiting:
            return None
        left, right = waiting.pop()
        if not may_break(formula, left, right):
            continue
        if right - left <= _ULPS * math.ulp(max(abs(left), abs(right), scale)):
            return left, right
        middle = (left + right) / 2
        waiting += [(middle, right), (left, middle)]
    raise InputError(
        key, "holds an abs, sign or step whose argument stays too close to 0 to tell its sign; simplify that argument"
    )


def breaks(formula: Expression, low: float, high: float, key: str = "potential") -> Iterator[float]:
    """Every break from `low` to `high`, in order."""
    scale = high - low
    while low < high and (found := first_break(formula, low, high, scale, key)):
        yield (found[0] + found[1]) / 2
        # A break at the very end of one interval also belongs to the next.
        low = found[1] + _ULPS * math.ulp(max(abs(found[1]), scale))


class Span(NamedTuple):
    """No break lies from `low` to `high`. One lies from `high` to `after`, unless those are equal."""

    low: float
    high: float
    after: float


def smooth_spans(formula: Expression, window: float, key: str) -> Iterator[Span]:
    """Adjacent spans from 0 on, without end. Breaks are sought no further ahead than the `window`."""
    low = 0.0
    while True:
        try:
            found = first_break(formula, low, low + window, _SCALE_AT_0, key)
        except InputError:
            # Intervals tell the sign of cos(t) + cos(t + 1) + 1.9 too, but only of a short one at a time.
            if (window := window / _NARROWING) < max(_LEAST_WINDOW * low, _SCALE_AT_0):
                raise
            continue
        if found is None:
            # The next span is then not short, even if a break lies just beyond the window.
            span = Span(low, low + window / 2, low + window / 2)
        else:
            margin = _MARGIN_ULPS * math.ulp(max(found[1], _SCALE_AT_0))
            span = Span(low, max(low, found[0] - margin), found[1] + margin)
        yield span
        low = span.after
