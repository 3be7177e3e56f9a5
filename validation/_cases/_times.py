"""The output times 0, every, 2 every, ..., end."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError

MAX_ROWS = 10_000_000
# In units of `every`. An end this near a multiple is that multiple, not a second row beside it.
_SAME_TIME = 1e-6


def count_rows(end: float, every: float, shown: Callable[[float], str] = "{:g}".format) -> int:
    """The number of output times, found without allocating them."""
    if end / every > MAX_ROWS:
        raise InputError(
            "time.every",
            f"{shown(every)} up to time.end = {shown(end)} makes {end / every:.3g} rows, past the limit of "
            f"{MAX_ROWS:,} that keeps a result in memory; use time.every = {shown(1.01 * end / MAX_ROWS)} or more, "
            "or an earlier time.end",
        )
    return max(math.ceil(end / every - _SAME_TIME), end > 0) + 1


def ends_off_grid(end: float, every: float) -> bool:
    """Whether the last interval is shorter than the others."""
    return count_rows(end, every) - 1 - end / every > _SAME_TIME


def spaced_times(end: float, every: float) -> NDArray[np.float64]:
    """The times themselves, read-only. The last is exactly `end`."""
    times = np.arange(count_rows(end, every), dtype=float)
    # Multiplying the decimal as typed gives 0.3, not 0.30000000000000004, so that different spacings share times.
    numerator, denominator = Fraction(repr(every)).as_integer_ratio()
    times[-1] = 0
    times = times * numerator / denominator if max(numerator * MAX_ROWS, denominator) < 2**53 else times * every
    times[-1] = end
    times.flags.writeable = False
    return times
