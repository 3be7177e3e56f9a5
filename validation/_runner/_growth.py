"""Where, and by how much, a grid or a basis should grow for its residual to be within a limit."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from qdmodel import ABSORBED, RESIDUAL, BlowUpError, Method, Propagator, Residual, Sample, Stop

# Past this R a run says nothing more, not even where to grow.
HOPELESS = 0.3
# R falls by about a decade for each such share that is added. Nothing grows by more than the factor.
_SHARE_PER_DECADE = 0.08
_MOST_GROWTH = 2.0
# A part below this share of the largest may be a mere echo of that one.
_ECHO = 0.03
# An earlier run shows that growth has stalled if its part was within this factor of the last run's.
_STALLED = 3.0


class _OutgrownError(BlowUpError):
    _stop = Stop.OUTGROWN


class _GivingUp:
    def __init__(self, inner: Propagator) -> None:
        self._inner = inner
        self._hopeless = False

    def measure(self) -> Sample:
        sample = self._inner.measure()
        self._hopeless = sample.values.get(RESIDUAL.name, 0.0) > HOPELESS and ABSORBED.name not in sample.values
        return sample

    def step(self, until: float) -> None:
        if self._hopeless:
            raise _OutgrownError(f"it {Stop.OUTGROWN.value} by t = {self._inner.model.time_text(self._inner.time)}")
        self._inner.step(until)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)


def until_outgrown(method: Method) -> Method:
    """The same method, but a run without an absorber stops after the first row at which its R is `HOPELESS`."""
    start: Any = lambda *arguments, **options: _GivingUp(method.propagator(*arguments, **options))  # noqa: E731
    return replace(method, propagator=start)


def growth_factors(
    parts: Mapping[str, Residual], excess: float, earlier: Iterable[Mapping[str, Residual]]
) -> dict[str, float]:
    """The factor for each part that should grow, so that their sum falls `excess` times.

    The tail of a bound state needs little more room, and a state in flight needs much. So a part grows faster for each
    `earlier` run that was no worse.
    """
    sizes = {name: float(part.curve.max(initial=0.0)) for name, part in parts.items()}
    allowed = sum(sizes.values()) / excess / max(sum(size > 0 for size in sizes.values()), 1)
    least = max(allowed, _ECHO * max(sizes.values(), default=0.0))
    before = [{name: part.curve.max(initial=0.0) for name, part in each.items()} for each in earlier]
    factors = {}
    for name, size in sizes.items():
        if size > 0 and size >= least:
            stalls = sum(_is_stalled(each.get(name, 0.0), size) for each in before)
            decades = max(math.log10(size / allowed), 1) * (1 + (size > HOPELESS / _STALLED))
            growth = 1 + _SHARE_PER_DECADE * decades * 2 ** min(stalls, 8)
            factors[name] = min(growth, _MOST_GROWTH)
    return factors


def _is_stalled(earlier: float, size: float) -> bool:
    """Runs that were given up say only that the part was large."""
    return 1 / _STALLED < min(earlier, HOPELESS / _STALLED) / min(size, HOPELESS / _STALLED) < _STALLED
