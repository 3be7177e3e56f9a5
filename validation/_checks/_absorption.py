"""What is still known of a state after part of it has been absorbed."""

import numpy as np
from numpy.typing import NDArray

from qdmodel import Result
from validation._checks._columns import OVERLAPS, whole_name

# What escapes has energies and positions far beyond those of the bound part, so even a trace of it moves their means.
_TRACE, _LEVERAGE = 1e-7, 1e3
ABSORBED_REMEDY = (
    "part of the state has escaped and been absorbed, so only overlaps are known; judge those, as with --only c"
)
_RETURNING_REMEDY = (
    "what an absorber took may have come back; move the absorber out or leave it out (splitop.ranges and "
    "splitop.absorber, or mps.absorber), as converge does, or end earlier"
)


def is_whole(result: Result) -> NDArray[np.bool_]:
    """The rows at which no more than a trace has been absorbed."""
    return np.asarray(~(result.absorbed > _TRACE))


def absorption_error(result: Result, column: str) -> NDArray[np.float64]:
    """How far the missing part could move a column at each time. An overlap feels only what comes back."""
    if whole_name(column) in OVERLAPS:
        return np.where(np.isnan(result.returning), np.inf, result.returning)
    return np.where(is_whole(result), _LEVERAGE * np.abs(result.absorbed), np.inf)


def absorption_remedy(column: str) -> str:
    """What to do about an `absorption_error` that is too large."""
    return _RETURNING_REMEDY if whole_name(column) in OVERLAPS else ABSORBED_REMEDY
