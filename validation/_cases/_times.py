"""The output times 0, every, 2 every, ..., end."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError

MAX_ROWS = 10_000_000
# In units of `every`. An end this near a multiple is that multiple, not a second row beside it.
_SAME_TIME = 1e-6


def count_rows(end: float, every: float) -> int:
    """The number of output times, found without allocating them."""
    if end / every > MAX_ROWS:
        raise InputError(
            "time.every",
            f"{every:g} up to time.end = {end:g} makes {end / every:.3g} rows, past the limit of {MAX_ROWS:,} that "
            f"keeps a result in memory; use time.every = {1.01 * end / MAX_ROWS:.3g} or more, or an earlier time.end",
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
