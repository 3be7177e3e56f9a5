"""What is still known of a state after part of it has been absorbed."""

import numpy as np
from numpy.typing import NDArray

from qdmodel import Column, Result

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
    if result.model.column(column).is_overlap:
        return np.where(np.isnan(result.returning), np.inf, result.returning)
    size = max(1.0, float(np.nan_to_num(np.abs(result[column])).max())) if column in result.model.observables else 1.0
    return np.where(is_whole(result), _LEVERAGE * size * np.abs(result.absorbed), np.inf)


def absorption_remedy(column: Column) -> str:
    """What to do about an `absorption_error` that is too large."""
    return _RETURNING_REMEDY if column.is_overlap else ABSORBED_REMEDY
