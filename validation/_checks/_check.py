"""One number held against its limit."""

import math
from dataclasses import asdict, dataclass
from typing import Any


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
