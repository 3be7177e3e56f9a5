"""The error of one run, from its symptoms and its probes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qdmodel import Result
from validation._checks import Check, conservation_checks, error_curve
from validation._convergence._ladder import Curve, Ladder

# Rounding and the quadrature of c_S, which no probe refines.
FLOOR = 1e-7


@dataclass(frozen=True)
class Estimate:
    """`parts` has a curve for each source of error. None ever falls, and each is infinite where nothing is known."""

    settings: Any
    result: Result
    parts: Mapping[str, Curve]
    checks: tuple[Check, ...]
    tolerance: float

    @property
    def curve(self) -> Curve:
        """The largest error up to each time."""
        return np.asarray(sum(self.parts.values()) + FLOOR)

    @property
    def error(self) -> float:
        """The largest error at any time."""
        return float(self.curve[-1]) if len(self.curve) else np.inf

    @property
    def trusted_rows(self) -> int:
        """How many rows come before the estimate passes the tolerance, or a check fails."""
        failures = [check for check in self.checks if not check.passed and check.name != "ran to the end"]
        first_failure = min((check.first_failure or 0.0 for check in failures), default=np.inf)
        return int(np.sum((self.curve <= self.tolerance) & (self.result.times < first_failure)))

    @property
    def converged(self) -> bool:
        """Whether the run is whole, and every row of it is trusted."""
        return self.error <= self.tolerance and all(check.passed for check in self.checks)

    @property
    def known(self) -> dict[str, float]:
        """Each source's largest part, over the times at which it is known."""
        return {source: float(part[np.isfinite(part)].max(initial=0.0)) for source, part in self.parts.items()}

    def excess(self, ladder: Ladder) -> dict[str, float]:
        """The sources to refine, and the factor by which each should fall. The limiting one comes first."""
        known = self.known
        largest = max(known, key=known.__getitem__)
        # The largest source may use most of the tolerance, and the others share the rest.
        factors = {source: part / self.tolerance * (2.5 if source == largest else 5) for source, part in known.items()}
        found = {source: factor for source, factor in factors.items() if factor > 1}
        for check in self.checks:
            for source in () if check.passed else ladder.blame.get(check.name, ()):
                found[source] = max(found.get(source, 0), 2.0)
        return {source: found[source] for source in sorted(found, key=lambda s: -known.get(s, 0))} or {largest: 2.0}


def estimate(ladder: Ladder, settings: Any, runs: Mapping[Any, Result]) -> Estimate:
    """From the probes that are among `runs`. Where one is missing or stopped early, its part is unknown."""
    result = runs[settings]
    symptoms, parts = ladder.symptoms(result), {}
    for probe in ladder.probes(settings):
        part = np.full(len(result.times), np.inf)
        if probe.base in runs and probe.varied in runs:
            base, varied = runs[probe.base], runs[probe.varied]
            gaps = error_curve(base, varied)[: len(part)]
            part[: len(gaps)] = ladder.factor(probe, base, varied) * gaps
        parts[probe.source] = _envelope(part + symptoms.get(probe.source, 0.0))
    return Estimate(settings, result, parts, tuple(conservation_checks(result, ladder.tolerance)), ladder.tolerance)


def _envelope(curve: Curve) -> Curve:
    """The running maximum, one row ahead, since two wrong curves can cross. NaN counts as unknown."""
    running = np.maximum.accumulate(np.where(np.isnan(curve), np.inf, curve))
    ahead = np.append(running[1:], running[-1:])
    return np.where(np.isfinite(ahead), ahead, running)
