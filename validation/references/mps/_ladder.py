"""Refining a tensor train: its bonds, its step, its site bases and its absorber."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from qdmodel import Ladder, Probe, Residual, Result
from qdmodel._ladder import Curve
from validation.references.mps._cost import seconds
from validation.references.mps._landscape import exits
from validation.references.mps._residual import ENERGY, PARTS, TARGET_MISSING
from validation.references.mps._resolve import FEW, natural_step, resolve
from validation.references.mps._settings import LEAST_CUTOFF, MAX_LEVELS, MAX_RANK, Settings

# What one rung multiplies or divides each setting by. On a bath, each cuts its error about three times.
_RANK, _CUTOFF, _LEVELS, _SPILL, _ABSORBER = 1.35, 2.5, 1.25, 2.5, 1.3
# Errors that two runs may share, over the weight that a gauge shows: neighbouring thresholds can give the same sizes.
_PER_WEIGHT = {"schmidt_tail": 2.0, "top_levels": 2.0}
_MOST_FACTOR = 5.0
_OVERLAPS = frozenset({"c", "cross"})
# These columns are linear in what a basis lacks. Levels at its top oscillate fast, so they count for little.
_FIRST_ORDER = frozenset({"c_s", "p_right", "x_mean"})
_PER_AMPLITUDE = 0.05
# A closed basis that needs more levels than this is following what leaves.
_MOST_CLOSED_LEVELS = 40


def _threshold(value: float) -> float:
    return float(f"{min(max(value, LEAST_CUTOFF), 0.1):.3g}")


def with_bonds(settings: Settings, rungs: float) -> Settings:
    """A larger rank and a lower cutoff, or for negative `rungs` the reverse. Either may be what limits a bond."""
    assert settings.rank and settings.cutoff
    change = max(round(abs(settings.rank * (_RANK**rungs - 1)) / 2), 1) * 2 * int(np.sign(rungs))
    rank = min(max(settings.rank + change, 2), MAX_RANK)
    return replace(settings, rank=rank, cutoff=_threshold(settings.cutoff / _CUTOFF**rungs))


def with_bases(settings: Settings, rungs: float) -> Settings:
    """A lower spill and more room for levels. Negative `rungs` keep the room, which costs little."""
    assert isinstance(settings.levels, tuple) and settings.spill
    levels = tuple(min(2 * math.ceil(count * _LEVELS ** max(rungs, 0) / 2), MAX_LEVELS) for count in settings.levels)
    return replace(settings, levels=levels, spill=_threshold(settings.spill / _SPILL**rungs))


def with_absorber(settings: Settings, rungs: float) -> Settings:
    """A wider absorber further out, and room for the levels that reach it."""
    assert isinstance(settings.levels, tuple)
    if not settings.absorber:
        return settings
    scale = _ABSORBER**rungs
    levels = tuple(min(2 * math.ceil(count * max(scale, 1) ** 1.5 / 2), MAX_LEVELS) for count in settings.levels)
    return replace(settings, levels=levels, absorber=min(float(f"{settings.absorber * scale:.3g}"), 100.0))


class MpsLadder(Ladder):
    """Rank is what costs, so its probe is coarser than the run.

    With more than a few coordinates the other probes start from that coarser run. They are then cheaper, but take in
    some of its error.
    """

    blame: ClassVar = {
        "norm": ("levels",),
        "e_total": ("levels", "step"),
        "start_missing": ("levels",),
        "top_levels": ("levels",),
        "at_edge": ("levels",),
        "aliasing": ("levels",),
        "schmidt_tail": ("rank",),
    }

    def first(self, given: Settings) -> Settings:
        """Thresholds at which the coarser run of a typical bath is within the tolerance."""
        # An overlap feels only what is left out and comes back, which among many coordinates is a small part.
        overlaps = self.model.dimension > FEW and set(self.columns) <= _OVERLAPS
        looser = min(self.tolerance / 1e-4 * (4 if overlaps else 1), 100.0)
        cutoff = given.cutoff or _threshold(3.5e-5 * looser**0.6)
        rank = max(given.rank or 2 * round(min(44 * looser**-0.3, 48)), 6)
        spill = given.spill or _threshold(3e-4 * looser**0.6)
        resolved = resolve(self.model, replace(given, rank=rank, cutoff=max(cutoff, 10 * LEAST_CUTOFF), spill=spill))
        assert resolved.step
        # The default step leaves a margin, which is dear in a long train and which a probe makes needless.
        bold = self.model.dimension > FEW and not given.step and not any(exits(self.model))
        longest = 2 * natural_step(self.model)
        return replace(resolved, step=self.dividing_gap(longest if bold else min(resolved.step, longest)))

    def probes(self, settings: Settings) -> tuple[Probe, ...]:
        assert settings.step
        coarse = with_bonds(settings, -1)
        base = coarse if self.model.dimension > FEW else settings
        found = (
            Probe("rank", coarse, settings, 0.5),
            Probe("step", base, replace(base, step=settings.step / 2), 1.5, halves_steps=True),
            Probe("levels", base, with_bases(base, 1), 1.5),
        )
        # Many coordinates make an absorber too dear for a probe. What is turned back then shows in that of the levels.
        if not settings.absorber and (self.model.dimension > FEW or not any(exits(self.model))):
            return found
        return (*found, Probe("absorber", base, self._with_absorber(base, 1), 2.0))

    def _with_absorber(self, settings: Settings, rungs: float) -> Settings:
        """Without an absorber, the first refinement adds one. That shows the effect of the reflected population."""
        if settings.absorber:
            return with_absorber(settings, rungs)
        default = resolve(self.model, Settings(absorber=1.0)).levels
        assert isinstance(default, tuple) and isinstance(settings.levels, tuple)
        return replace(settings, absorber=1.0, levels=tuple(map(max, default, settings.levels)))

    def factor(self, probe: Probe, base: Result, varied: Result) -> float:
        """If a rung cuts the error r times, 1/(r - 1) of the change is left. The Schmidt tails show r."""
        if probe.source != "rank" or not (fine := varied["schmidt_tail"].max(initial=0.0)):
            return probe.factor
        gain = (base["schmidt_tail"].max(initial=0.0) / fine) ** 0.75 - 1
        return float(max(probe.factor, 1.5 / max(gain, 1.5 / _MOST_FACTOR)))

    def symptoms(self, result: Result) -> dict[str, Curve]:
        found = super().symptoms(result)
        for name, leverage in _PER_WEIGHT.items():
            found[self.blame[name][0]] = found[self.blame[name][0]] + leverage * result[name]
        found["levels"] = found["levels"] + self._shared_by_bases(result)
        return found

    def _shared_by_bases(self, result: Result) -> Curve:
        """A run and its probe may begin in the same levels, and grow alike. What both lack moves each column."""
        start, top = result["start_missing"], result["top_levels"]
        error = 2 * start + (np.sqrt(start) + np.sqrt(top)) * self._target_beyond(result)
        if not set(self.columns) <= _FIRST_ORDER | _OVERLAPS:
            error = error + start * result[ENERGY.name] / self.energy_unit
        # With many coordinates these weights are mostly the bath's, which the system feels at second order.
        if self.model.dimension <= FEW and _FIRST_ORDER.intersection(self.columns):
            error = error + np.sqrt(start) + _PER_AMPLITUDE * np.sqrt(top)
        return np.asarray(error)

    def residuals(self, result: Result) -> dict[str, Residual]:
        """What leaves the bases enters an overlap at second order, unless the target lies where it goes."""
        beyond = np.maximum.accumulate(self._target_beyond(result))
        curves = {part.name: np.sqrt(result[part.name] * (result[part.name] + beyond)) for part in PARTS}
        return {name: Residual("levels", curve, result[ENERGY.name]) for name, curve in curves.items()}

    def _target_beyond(self, result: Result) -> Curve:
        """The amplitude of the target outside the bases, if it is judged."""
        judged = self.model.target and "cross" in self.columns
        return np.sqrt(result[TARGET_MISSING.name]) if judged else np.zeros(len(result.times))

    def refined(
        self, settings: Settings, excess: Mapping[str, float], boldness: float, runs: Mapping[Settings, Result]
    ) -> Settings:
        assert settings.step
        if "step" in excess:
            step = settings.step / min(max(math.sqrt(excess["step"]), 1.5), 4) ** boldness
            settings = replace(settings, step=self.dividing_gap(step))
        assert isinstance(settings.levels, tuple)
        ways = zip(settings.levels, exits(self.model), strict=True)
        if (
            "levels" in excess
            and not settings.absorber
            and any(way and n > _MOST_CLOSED_LEVELS for n, way in ways)
            and self.model.dimension > FEW
        ):
            return self._with_absorber(settings, 1)
        for source, finer in (("rank", with_bonds), ("levels", with_bases), ("absorber", self._with_absorber)):
            if source in excess:
                settings = finer(settings, boldness * (1 if excess[source] < 12 else 2))
        return settings

    def cost(self, settings: Settings) -> float:
        return seconds(self.model, settings)

    def after_blow_up(self, settings: Settings, cure: str | None) -> Settings | None:
        assert settings.step
        return replace(settings, step=settings.step / 4) if settings.step > natural_step(self.model) / 50 else None
