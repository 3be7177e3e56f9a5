"""Refining the split operator: grid range, spacing, step and absorber."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from qdmodel import Ladder, Probe, Result
from qdmodel._ladder import Curve
from qdmodel.survey import general_axes
from splitop._edges import GAUGES, LIMIT
from splitop._pace import useful_step
from splitop._resolve import LEAST_ABSORBED, resolved
from splitop._settings import Settings

# A grid's error falls exponentially, so one that is a fifth larger stands in for the exact answer.
_GROWTH = 1.2


class SplitopLadder(Ladder):
    """Each probe is finer than the run that it judges. That of the range also moves an absorber out, and deepens it."""

    blame: ClassVar = {
        "norm": ("range", "spacing"),
        "e_total": ("spacing", "step"),
        "edge_position": ("range",),
        "edge_momentum": ("spacing",),
    }

    def first(self, given: Settings) -> Settings:
        # An absorber leaves overlaps unchanged, so for them even a small leak is better absorbed than reflected.
        overlaps = set(self.columns) <= {"c", "cross"}
        settings = resolved(self.model, given, LEAST_ABSORBED / (100 if overlaps else 1))
        assert settings.step
        return replace(settings, step=self.dividing_gap(min(settings.step, useful_step(self.model))))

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
        missed = result.returning + shortfall(result) * ("x_mean" in self.columns)
        return found | {"range": found["range"] + missed}

    def refined(
        self, settings: Settings, excess: Mapping[str, float], boldness: float, runs: Mapping[Settings, Result]
    ) -> Settings:
        assert settings.step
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


def shortfall(result: Result) -> Curve:
    """The error in x_mean from population that has reached the edge, and without it would have moved on.

    A slightly wider grid only delays that, so the probe of the range hardly sees this error.
    """
    model = result.model
    if 0 not in general_axes(model) or result.absorbed.any():
        return np.zeros(len(result.times))
    speed = math.pi * result.settings["points"][0] / np.ptp(result.settings["ranges"][0]) / model.masses[0]
    return np.asarray(3 * result[GAUGES[0].name] * speed * result.times)


def _denser(settings: Settings, growth: float) -> Settings:
    from scipy.fft import next_fast_len

    assert settings.points
    return replace(settings, points=tuple(2 * next_fast_len(math.ceil(n * growth / 2)) for n in settings.points))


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
