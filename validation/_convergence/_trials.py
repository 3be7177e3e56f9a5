"""The runs of one study: each made once, within a budget, with a forecast of the next one's time."""

import math
from collections.abc import Iterable
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import Ladder, Method, Probe, Result
from validation._checks._residual import follows_residual
from validation._runner import run, until_outgrown, with_stops


class Trials:
    """`runs` holds every result by its settings, and `candidates` the settings of those that were no probes.

    The budget counts from the `monotonic` time `began`.
    """

    def __init__(
        self,
        method: Method,
        ladder: Ladder,
        times: NDArray[np.float64],
        began: float,
        budget: float,
        threads: int | None,
        progress: bool,
    ) -> None:
        self.runs: dict[Any, Result] = {}
        self.candidates: list[Any] = []
        self.method, self.ladder, self.began, self.budget = method, ladder, began, budget
        self._times, self._threads, self._progress = times, threads, progress
        self._end = began + budget
        self._pace = self._set_up = 0.0
        self._with_halved_steps: set[Any] = set()

    @property
    def remaining(self) -> float:
        """The seconds left in the budget."""
        return self._end - monotonic()

    def keep_share(self, share: float) -> None:
        """Give up all but this share of the seconds that are left."""
        self._end -= (1 - share) * max(self.remaining, 0.0)

    def fits(self, settings: Any) -> bool:
        """Whether a verdict on `settings` is forecast to fit in the rest of the budget."""
        return self.forecast(self.pending(settings)) < 0.9 * self.remaining

    def pending(self, settings: Any, probes: Iterable[Probe] | None = None) -> list[Any]:
        """The settings of the runs that these probes, or a whole verdict on `settings`, still need."""
        pairs = ((probe.base, probe.varied) for probe in probes or self.ladder.probes(settings))
        return [each for each in dict.fromkeys(sum(pairs, (settings,))) if each not in self.runs]

    def forecast(self, pending: Iterable[Any]) -> float:
        """The seconds that these runs would take to the last time."""
        return sum(self._set_up + self._pace * self.ladder.cost(settings) for settings in pending)

    def run_candidate(self, settings: Any, bounding: bool) -> Result:
        """Run `settings`, but stop early enough to leave time for its probes, or once a bound is out of reach."""
        if settings in self._with_halved_steps:  # Its own probe could not halve them again.
            self._with_halved_steps.remove(settings)
            self.runs.pop(settings, None)
        if settings not in self.runs:
            cost = self.ladder.cost
            share = cost(settings) / sum(map(cost, self.pending(settings)))
            began = monotonic()
            deadline = began + min(1.5 * share, 0.7) * self.remaining
            gives_up = bounding and follows_residual(self.ladder)
            result = self._run(
                settings, self._times, deadline, until_outgrown(self.method) if gives_up else self.method
            )
            self.candidates.append(settings)
            reached = result.times[-1] / self._times[-1] if len(result.times) > 1 else 0.0
            self._set_up = max(monotonic() - began - result.seconds, 0.0)
            self._pace = result.seconds / cost(settings) / max(reached, 1 / len(self._times))
        return self.runs[settings]

    def run_probes(self, settings: Any, probes: Iterable[Probe] | None = None) -> None:
        """Run these probes of `settings`, or all: to one earlier time, if the budget would not see them to the end."""
        pending = self.pending(settings, probes)
        times = self.runs[settings].times
        if len(times) < 2:
            return
        needed = self.forecast(pending)
        reach = self._times[-1] * self.remaining / needed if needed else math.inf
        # The forecast is rough, so try runs that only just exceed the budget.
        if reach < 0.8 * times[-1]:
            times = times[: max(np.searchsorted(times, 0.85 * reach), 2)]
        halved = {probe.varied for probe in self.ladder.probes(settings) if probe.halves_steps}
        self._with_halved_steps |= halved & set(pending)
        for each in pending:
            if self.remaining > 0:
                self._run(each, times, self._end, self.method)

    def _run(self, settings: Any, times: NDArray[np.float64], deadline: float, method: Method) -> Result:
        midpoints = (times[1:] + times[:-1]) / 2
        self.runs[settings] = run(
            self.ladder.model,
            with_stops(method, midpoints) if settings in self._with_halved_steps else method,
            times=times,
            settings=settings,
            threads=self._threads,
            progress=self._progress,
            deadline=deadline,
        )
        return self.runs[settings]
