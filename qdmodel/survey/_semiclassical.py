"""How many levels lie below an energy."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def count_levels(kinetic: Array, axes: Sequence[Array], masses: Sequence[float]) -> float:
    """Weyl's count: the volume of phase space, in cells of 2π per coordinate. In one coordinate it is ∮ p du / 2π.

    `kinetic` is E - V on the mesh of the `axes`. Where it is NaN, nothing is counted.
    """
    half_dimension = len(axes) / 2
    volume = np.fmax(kinetic, 0) ** half_dimension / math.gamma(half_dimension + 1)
    for axis, mass in zip(axes, masses, strict=True):
        volume = np.asarray(np.trapezoid(volume, axis, axis=0)) * math.sqrt(mass / math.tau)
    return float(volume)


def bisect(is_below: Callable[[float], bool], low: float, high: float, halvings: int) -> tuple[float, float]:
    """The two values between which `is_below` stops being true."""
    for _ in range(halvings):
        middle = (low + high) / 2
        if is_below(middle):
            low = middle
        else:
            high = middle
    return low, high
