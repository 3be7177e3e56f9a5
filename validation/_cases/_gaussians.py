"""The Gaussian start and target, from their lists."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from qdmodel import Gaussian, InputError
from qdmodel.starts import Line
from qdmodel.support.arguments import numbers

# Where walls exclude q0 = 0 and one is infinite, q0 defaults to this many widths from the other.
_FROM_A_WALL = 3


def positive_or_ones(key: str, values: Any, count: int) -> tuple[float, ...]:
    """One positive number for each coordinate, and 1 each by default."""
    return numbers(key, [1.0] * count if values is None else values, length=count, positive=True)


def gaussian_start(lines: Sequence[Line], given: Mapping[str, Any]) -> Gaussian:
    """From the `gamma`, `q0` and `p0` that are `given`, any of which may be None."""
    gamma = positive_or_ones("gamma", given["gamma"], len(lines))
    q0 = list(map(_usual_centre, lines, gamma)) if given["q0"] is None else given["q0"]
    return Gaussian(gamma, q0, given["p0"])


def _usual_centre(line: Line, gamma: float) -> float:
    low, high = line.walls
    if low < 0 < high:
        return 0.0
    gap = (high - low) / 2 if math.isfinite(high - low) else _FROM_A_WALL * gamma**-0.5
    return low + gap if math.isfinite(low) else high - gap


def gaussian_target(start: Gaussian, given: Mapping[str, Sequence[float]] | None) -> Gaussian | None:
    """What is not `given` is the start's."""
    if given is None:
        return None
    state = {"gamma": start.gamma, "q0": start.q0, "p0": start.p0}
    if not isinstance(given, Mapping) or given.keys() - state.keys():
        raise InputError("target", 'expected a table with any of gamma, q0 and p0, such as {"q0": [2.5]}')
    for key, values in given.items():
        state[key] = numbers(f"target.{key}", values, length=len(start.gamma), positive=key == "gamma")
    return Gaussian(**state)
