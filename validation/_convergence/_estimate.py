"""The error of one run, from its own diagnostics and its probes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qdmodel import Gauge, Ladder, Method, Residual, Result
from qdmodel._ladder import Curve
from validation._checks import error_curve, trusted_until
from validation._checks._absorption import is_whole
from validation._checks._columns import column_list, overlaps_among
from validation._checks._residual import bound, can_bound, guarantee_of, guard, start_error, stuck
from validation._judging import Study, judge

# Rounding and the quadrature of c_S, which no probe refines.
FLOOR = 1e-7
ESTIMATE = "error_estimate"
# The source of error that the residual stands for.
RESIDUAL_SOURCE = "residual"
STEP = "step"
# A source behind a check that fails should fall by this factor, or this far below the check's limit.
_LEAST_CURE = 2.0


@dataclass(frozen=True)
class Estimate:
    """`parts` has a curve for each source of error. None ever falls, and each is infinite where nothing is known.

    `study` is the verdict on the run, which carries their sum as one more gauge. `residuals` are the parts of its
    residual that count: all of them for a bound, and otherwise those that refinement has not lowered.
    """

    settings: Any
    parts: Mapping[str, Curve]
    study: Study
    residuals: Mapping[str, Residual]

    @property
    def result(self) -> Result:
        """The run."""
        return self.study.results[0]

    @property
    def error(self) -> float:
        """The largest error at any time."""
        return float(self.result[ESTIMATE][-1]) if len(self.result.times) else np.inf

    @property
    def trusted_until(self) -> float:
        """The last time before the estimate passes the tolerance, or another check fails."""
        return trusted_until(self.result.times, self.study.checks) or 0.0

    def excess(self, ladder: Ladder) -> dict[str, float]:
        """The sources to refine, and the factor by which each should fall. The limiting one comes first."""
        known = {source: float(part[np.isfinite(part)].max(initial=0.0)) for source, part in self.parts.items()}
        largest = max(known, key=known.__getitem__)
        # The largest source may use most of the tolerance, and the others share the rest.
        factors = {
            source: part / ladder.tolerance * (2.5 if source == largest else 5) for source, part in known.items()
        }
        found = {source: factor for source, factor in factors.items() if factor > 1}
        for source, factor in self.blamed(ladder).items():
            found[source] = max(found.get(source, 0), factor)
        return {source: found[source] for source in sorted(found, key=lambda s: -known.get(s, 0))} or {largest: 2.0}

    def blamed(self, ladder: Ladder) -> dict[str, float]:
        """The sources behind the checks that fail, and the factor by which each should fall."""
        found: dict[str, float] = {}
        for check in self.study.failures:
            sources = ladder.blame.get(check.column or "", ())
            # A bound shows by itself whether the grid or basis is too small.
            if self.study.guarantee == "bound" and STEP in sources and STEP in self.parts:
                found[STEP] = max(found.get(STEP, 0), _LEAST_CURE * np.fmax(check.value / check.limit, 1))
            else:
                found = dict.fromkeys(sources, _LEAST_CURE) | found
        return found


def estimate(
    method: Method, ladder: Ladder, settings: Any, runs: Mapping[Any, Result], bounding: bool = False
) -> Estimate:
    """From the probes that are among `runs`. Where one is missing or stopped early, its part is unknown.

    With `bounding`, the residual counts as a bound if it can.
    """
    result, only = runs[settings], ladder.columns
    symptoms, parts = ladder.symptoms(result), {}
    for probe in ladder.probes(settings):
        part = np.full(len(result.times), np.inf)
        if probe.base in runs and probe.varied in runs:
            base, varied = runs[probe.base], runs[probe.varied]
            gaps = error_curve(base, varied, only)[: len(part)]
            # Once absorption has begun only the overlaps can converge, and the judge calls the other columns undecided.
            overlaps = error_curve(base, varied, overlaps_among(ladder.model, only) or ["c"])[: len(part)]
            gaps = np.where(is_whole(result)[: len(gaps)], gaps, overlaps)
            part[: len(gaps)] = ladder.factor(probe, base, varied) * gaps
        parts[probe.source] = _envelope(part + symptoms.get(probe.source, 0.0))
    if result.absorbed.any() and overlaps_among(ladder.model, only):
        parts["absorber"] = parts.get("absorber", 0.0) + _envelope(result.returning)
    bounded, residuals = bounding and can_bound(ladder, result), ladder.residuals(result)
    if residuals:
        residuals = residuals if bounded else _stuck_parts(ladder, settings, runs)
        errors = [
            bound(result, residuals, name) if bounded else guard(result, residuals.values(), name) for name in only
        ]
        parts[RESIDUAL_SOURCE] = _never_falling(
            np.max([error + np.zeros(len(result.times)) for error in errors], axis=0)
        )
    meaning = f"Estimated largest error in {column_list(ladder.model, only)}"
    gauge = Gauge(ESTIMATE, meaning, ladder.tolerance, "Give a larger budget, or end earlier.")
    unrefined = FLOOR + max(start_error(result, name) for name in only)
    estimated = replace(result, gauges={**result.gauges, gauge: np.sum(list(parts.values()), axis=0) + unrefined})
    study = judge("", (estimated,), tol=ladder.tolerance, only=only, methods=[method], named=False)
    return Estimate(settings, parts, replace(study, guarantee=guarantee_of(ladder, bounded)), residuals)


def _stuck_parts(ladder: Ladder, settings: Any, runs: Mapping[Any, Result]) -> dict[str, Residual]:
    """The parts of the run's residual that did not fall in the probe of their source."""
    own, fallen = ladder.residuals(runs[settings]), set()
    for probe in ladder.probes(settings):
        if probe.base in runs and probe.varied in runs:
            coarse, fine = (
                ladder.residuals(runs[each]) for each in sorted((probe.base, probe.varied), key=ladder.cost)
            )
            fallen |= {name for name in own if own[name].source == probe.source and not stuck(coarse[name], fine[name])}
    return {name: part for name, part in own.items() if part.guards and name not in fallen}


def _never_falling(curve: Curve) -> Curve:
    """The running maximum. NaN counts as unknown."""
    return np.maximum.accumulate(np.where(np.isnan(curve), np.inf, curve))


def _envelope(curve: Curve) -> Curve:
    """The running maximum, one row ahead, since two wrong curves can cross."""
    running = _never_falling(curve)
    ahead = np.append(running[1:], running[-1:])
    return np.where(np.isfinite(ahead), ahead, running)
