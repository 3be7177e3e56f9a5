"""Refining the split operator: grid range, spacing and step."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

from scipy.fft import next_fast_len

import splitop
from qdmodel import Result
from validation._convergence._ladder import Ladder, Probe

# A grid's error falls exponentially, so one that is a fifth larger stands in for the exact answer.
_GROWTH = 1.2


class SplitopLadder(Ladder):
    """Each probe is finer than the run that it judges."""

    blame: ClassVar = {
        "norm": ("range", "spacing"),
        "energy drift": ("spacing", "step"),
        "edge_position": ("range",),
        "edge_momentum": ("spacing",),
    }

    def first(self, given: splitop.Settings) -> splitop.Settings:
        settings = splitop.resolve(self.model, given)
        assert settings.step
        return replace(settings, step=self.dividing_gap(settings.step))

    def probes(self, settings: splitop.Settings) -> tuple[Probe, ...]:
        assert settings.step
        return (
            Probe("range", settings, _wider(settings, _GROWTH), 2.0),
            Probe("spacing", settings, _denser(settings, _GROWTH), 2.0),
            Probe("step", settings, replace(settings, step=settings.step / 2), 2.0),
        )

    def refined(
        self,
        settings: splitop.Settings,
        excess: Mapping[str, float],
        boldness: float,
        runs: Mapping[splitop.Settings, Result],
    ) -> splitop.Settings:
        assert settings.step
        # A larger grid holds faster motion, which the old step would pump through resonances.
        shorter = max(1.15, min(excess.get("step", 1) ** (1 / settings.order), 4))
        finer = replace(settings, step=self.dividing_gap(settings.step / shorter**boldness))
        for source, grown in (("range", _wider), ("spacing", _denser)):
            if source in excess:
                finer = grown(finer, (_GROWTH if excess[source] < 30 else _GROWTH**2) ** boldness)
        return finer

    def cost(self, settings: splitop.Settings) -> float:
        assert settings.points and settings.step
        return (math.prod(settings.points) + 2000) / settings.step


def _denser(settings: splitop.Settings, growth: float) -> splitop.Settings:
    assert settings.points
    return replace(settings, points=tuple(2 * next_fast_len(math.ceil(n * growth / 2)) for n in settings.points))


def _wider(settings: splitop.Settings, growth: float) -> splitop.Settings:
    """More cells of the same size, on both sides."""
    points = _denser(settings, growth).points
    assert settings.points and settings.ranges and points
    ranges = []
    for (low, high), old, new in zip(settings.ranges, settings.points, points, strict=True):
        margin = (high - low) * (new / old - 1) / 2
        ranges.append((low - margin, high + margin))
    return replace(settings, points=points, ranges=tuple(ranges))
