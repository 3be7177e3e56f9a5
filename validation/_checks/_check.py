"""One number held against its limit."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Check:
    """Passes when `value` is finite and at most `limit`.

    `first_failure` is the first time at which a curve is past the limit. `detail` says what the value means and,
    for a failure, what to do.
    """

    name: str
    value: float
    limit: float
    detail: str = ""
    first_failure: float | None = None

    @property
    def passed(self) -> bool:
        """False for NaN, too."""
        return bool(math.isfinite(self.value) and self.value <= self.limit)

    def to_dict(self) -> dict[str, Any]:
        """The fields and `passed`."""
        return {**asdict(self), "passed": self.passed}


def curve_check(
    name: str, times: NDArray[np.float64], curve: NDArray[np.float64], limit: float, meaning: str, remedy: str = ""
) -> Check:
    """max |curve| ≤ limit. A curve that is empty or holds a NaN fails. Only a failure shows the `remedy`."""
    sizes = np.abs(curve)
    past = np.flatnonzero(~(sizes <= limit))
    if not past.size:
        return Check(name, float(sizes.max()) if sizes.size else math.nan, limit, meaning)
    detail = f"{meaning.rstrip('.')}. {remedy[0].upper()}{remedy[1:]}" if remedy else meaning
    return Check(name, float(sizes.max()), limit, detail, float(times[past[0]]))
