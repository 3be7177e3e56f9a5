"""Refining the split operator: grid range, spacing, step and absorber."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from qdmodel import Ladder, Probe, Residual, Result
from qdmodel._ladder import Curve
from qdmodel.survey import general_axes, runs_away
from splitop._edges import GAUGES, LIMIT, PARTS, STEP_PART, part_gauge
from splitop._pace import useful_step
from splitop._resolve import LEAST_ABSORBED, resolved
from splitop._settings import Settings
from splitop._step import quiet_step

# A grid's error falls exponentially, so one that is a fifth larger stands in for the exact answer.
_GROWTH = 1.2
# Past this many points, a size has only the factors 2, 3 and 5, for which FFTW plans fastest.
_FINELY_GRADED = 256
_ENDS = ("low", "high")
# An echo had less than this share of its size halfway, and the ends have more than this share of it.
_ECHO = 0.1


class SplitopLadder(Ladder):
    """Each probe is finer than the run that it judges. That of the range also moves an absorber out, and deepens it."""

    bounds: ClassVar = True
    blame: ClassVar = {
        "norm": ("range", "spacing"),
        "e_total": ("spacing", "step"),
        "edge_position": ("range",),
        "edge_momentum": ("spacing",),
    }

    def first(self, given: Settings) -> Settings:
        """A closed grid keeps every column and has a bound. An absorber saves much only in several coordinates."""
        given = replace(given, residual=True)
        overlaps = set(self.columns) <= {"c", "cross"}
        if not (given.absorber or given.absorption or runs_away(self.model) or (overlaps and self.model.dimension > 1)):
            given = replace(given, absorption=0.0)
        # For overlaps, even a small leak is better absorbed than reflected.
        settings = resolved(self.model, given, LEAST_ABSORBED / (100 if overlaps else 1))
        assert settings.step
        return self._with_step(settings, min(settings.step, useful_step(self.model)))

    def _with_step(self, settings: Settings, longest: float) -> Settings:
        """A step that lasts a period of the waves which a feature scatters excites them, and they fly to the ends."""
        assert settings.points and settings.ranges
        for axis in () if settings.absorbs else general_axes(self.model):
            ends = np.subtract(settings.ranges[axis], self.model.origin[axis])
            limit = math.pi * settings.points[axis] / np.ptp(ends)
            longest = min(longest, quiet_step(self.model, axis, ends, limit))
        return replace(settings, step=self.dividing_gap(longest))

    def closed(self, settings: Settings) -> Settings | None:
        assert settings.step
        if runs_away(self.model):
            return None
        closed = replace(settings, absorber=None, absorption=0.0)
        return self._with_step(closed, settings.step) if settings.absorbs else settings

    def probes(self, settings: Settings) -> tuple[Probe, ...]:
        assert settings.step
        probes = (
            Probe("range", settings, _wider(settings, _GROWTH), 2.0),
            Probe("spacing", settings, _denser(settings, _GROWTH), 2.0),
            Probe("step", settings, replace(settings, step=settings.step / 2), 2.0, halves_steps=True),
        )
        if not (settings.absorbs and settings.absorption):
            return probes
        return (*probes, Probe("absorber", settings, replace(settings, absorption=2 * settings.absorption), 2.0))

    def symptoms(self, result: Result) -> dict[str, Curve]:
        found = super().symptoms(result)
        return found | {"range": found["range"] + shortfall(result) * ("x_mean" in self.columns)}

    def residuals(self, result: Result) -> dict[str, Residual]:
        if STEP_PART not in result.gauges:
            return {}
        found = {STEP_PART.name: Residual("step", result.gauges[STEP_PART])}
        for axis, (ends, count) in enumerate(zip(result.settings["ranges"], result.settings["points"], strict=True)):
            limit = math.pi * count / (ends[1] - ends[0])
            for part in PARTS:
                gauge = part_gauge(part, axis)
                # Only a drive can leave the state with much more momentum than the grid holds.
                momentum = limit + (max(limit, self.drive_wave_number(axis, *ends)) if part == "drive" else 0)
                source = "range" if part in _ENDS else "spacing"
                energy = momentum**2 / (2 * self.model.masses[axis])
                jumps = part == "drive" or (part == "spacing" and axis in general_axes(self.model))
                found[gauge.name] = Residual(source, result.gauges[gauge], energy, guards=jumps)
        return found

    def grown(self, settings: Settings, result: Result, factors: Mapping[str, float]) -> Settings:
        """Each end moves away from the start, and each spacing shrinks, by its own factor."""
        assert settings.points and settings.ranges and settings.step
        points, ranges, shorter = [], [], factors.get(STEP_PART.name, 1.0)
        for axis, (ends, count) in enumerate(zip(settings.ranges, settings.points, strict=True)):
            own = {part: factors.get(part_gauge(part, axis).name, 1.0) for part in PARTS}
            length = ends[1] - ends[0]
            denser = max(own["spacing"], own["drive"])
            if denser > 1 and _is_echo(result, axis):
                own |= {end: own[end] if max(own["low"], own["high"]) > 1 else denser for end in _ENDS}
                denser = 1.0
            reach = np.fmax(np.abs(np.subtract(ends, self.model.coordinates[axis].centre)), length / 4)
            margins = reach * [own[end] - 1 for end in _ENDS]
            points.append(fast_size(count * denser * (1 + margins.sum() / length)) if max(own.values()) > 1 else count)
            if margins.any():  # They get the points that rounding has added.
                margins *= (points[-1] / (count * denser) - 1) * length / margins.sum()
            ranges.append((float(ends[0] - margins[0]), float(ends[1] + margins[1])))
            # Numerical resonances excite fast motion. A finer grid holds more, and a trace at the ends may be theirs.
            wider = max(own[end] for end in _ENDS)
            shorter = max(shorter, math.sqrt(denser), 1.0 if result.stop else wider)
        return self._with_step(replace(settings, points=tuple(points), ranges=tuple(ranges)), settings.step / shorter)

    def refined(
        self, settings: Settings, excess: Mapping[str, float], boldness: float, runs: Mapping[Settings, Result]
    ) -> Settings:
        assert settings.step
        comes_back = settings in runs and runs[settings].returning.max(initial=0.0) > self.tolerance / 4
        if comes_back and (closed := self.closed(settings)):
            return closed
        # A larger grid holds faster motion, which the old step would excite through numerical resonances.
        shorter = max(1.15, min(excess.get("step", 1) ** (1 / settings.order), 4))
        finer = replace(settings, step=self.dividing_gap(settings.step / shorter**boldness))
        # A deeper absorber both reflects less and lets less through.
        for sources, grown in ((("range", "absorber"), _wider), (("spacing",), _denser)):
            if factor := max(excess.get(source, 0) for source in sources):
                finer = grown(finer, (_GROWTH if factor < 30 else _GROWTH**2) ** boldness)
        if settings.absorbs and settings.absorption and settings in runs:
            usual = resolved(self.model, replace(finer, absorption=None), 0).absorption or 0.0
            if runs[settings][GAUGES[0].name].max(initial=0.0) > LIMIT / 100:
                return replace(finer, absorption=max(settings.absorption * 2**boldness, usual))
            return replace(
                finer, absorption=min(settings.absorption, usual) if "absorber" in excess else settings.absorption
            )
        return finer

    def cost(self, settings: Settings) -> float:
        assert settings.points and settings.step
        return (math.prod(settings.points) + 2000) / settings.step


def _is_echo(result: Result, axis: int) -> bool:
    """Whether the spacing's parts came late, with those of the ends: V jumps where the periodic grid closes."""
    parts = {part: result.gauges[part_gauge(part, axis)] for part in PARTS}
    spacing, ends = parts["spacing"] + parts["drive"], parts["low"] + parts["high"]
    return bool(spacing[len(spacing) // 2] < _ECHO * spacing[-1] < ends[-1])


def shortfall(result: Result) -> Curve:
    """The error in x_mean from population that has reached the edge, and without it would have moved on.

    A slightly wider grid only delays that, so the probe of the range hardly sees this error.
    """
    model = result.model
    if 0 not in general_axes(model) or result.absorbed.any():
        return np.zeros(len(result.times))
    speed = math.pi * result.settings["points"][0] / np.ptp(result.settings["ranges"][0]) / model.masses[0]
    return np.asarray(3 * result[GAUGES[0].name] * speed * result.times)


def fast_size(least: float) -> int:
    """The next even number of points that FFTW transforms fast."""
    from scipy.fft import next_fast_len

    return int(2 * next_fast_len(math.ceil(least / 2), real=least > _FINELY_GRADED))


def _denser(settings: Settings, growth: float) -> Settings:
    assert settings.points
    return replace(settings, points=tuple(fast_size(count * growth) for count in settings.points))


def _wider(settings: Settings, growth: float) -> Settings:
    """More cells of the same size, on both sides."""
    points = _denser(settings, growth).points
    assert settings.points and points
    return replace(stretched(settings, np.divide(points, settings.points).tolist()), points=points)


def stretched(settings: Settings, factors: Sequence[float]) -> Settings:
    """Each range grown about its centre, with its absorbing layers."""
    assert settings.ranges
    ranges = []
    for (low, high), factor in zip(settings.ranges, factors, strict=True):
        margin = (high - low) * (factor - 1) / 2
        ranges.append((low - margin, high + margin))
    depths = tuple(
        (low * factor, high * factor) for (low, high), factor in zip(settings.absorber or (), factors, strict=False)
    )
    return replace(settings, ranges=tuple(ranges), absorber=depths or None)
