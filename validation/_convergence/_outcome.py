"""What `converge` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qdmodel import Result
from validation._judging import Study


@dataclass(frozen=True)
class NextRound:
    """What going further would cost: the finer `settings`, and a forecast for that run with its probes."""

    settings: Mapping[str, Any]
    seconds: float
    memory: int


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Convergence(Study):
    """What `converge` returns: a `Study` of one method against itself. It is true only if it converged.

    Attributes:
        error_estimate: The largest estimated error in the judged columns of `result`. It is infinite if a row has no
            estimate.
        trusted_until: The rows up to this time are within the tolerance. 0 means that none is promised.
        sources: The estimate for each source of error.
        limited_by: The source to refine next.
        reason: Why the search stopped.
        next_round: The `settings`, `seconds` and `memory` of going further, or None.
        elapsed: The seconds charged to the budget, set-up included.

    Example:
        >>> from validation import converge
        >>> found = converge("pencil-f0", "fock", tol=1e-5, times=[0, 1, 2])
        >>> found.converged, found.error_estimate < 1e-5, found.result.method
        (True, True, 'fock')
    """

    error_estimate: float
    trusted_until: float
    sources: Mapping[str, float]
    limited_by: str
    reason: str
    next_round: NextRound | None
    elapsed: float = 0.0

    @property
    def result(self) -> Result:
        """The best run. Its curve `error_estimate` holds the estimate up to each time."""
        return self.results[0]

    @property
    def converged(self) -> bool:
        """Whether every output time has a row that is within the tolerance."""
        return self.passed

    @property
    def seconds(self) -> float:
        """The time spent propagating and measuring, over all runs."""
        return sum(attempt.seconds for attempt in self.attempts)

    @property
    def _outcome(self) -> str:
        return "converged" if self.converged else "NOT converged"

    @property
    def _summary(self) -> str:
        error = f"{self.error_estimate:.1e}" if math.isfinite(self.error_estimate) else "unknown"
        until = self.time_text(self.trusted_until)
        trust = f"Trusted until t = {until}." if self.trusted_until else "No time is trusted."
        extent = self.covered_text if self.converged else trust
        return f"Estimated error: {error}, for a tolerance of {self.tolerance:g}. {extent} {self.guarantee_text}"
