"""The split operator, as the suite sees it."""

import math
from dataclasses import replace

from qdmodel import Method, Model, Referee
from qdmodel.survey import general_axes
from splitop._ladder import SplitopLadder, fast_size, shortfall, stretched
from splitop._propagator import Propagator
from splitop._resolve import memory_needed, resolve
from splitop._settings import Settings


def _too_slow(model: Model, settings: Settings) -> str | None:
    return f"a grid in {model.dimension} coordinates is too slow" if model.dimension > 4 else None


def _is_outdone(model: Model) -> bool:
    """Where number states converge at all, a grid is slower and no more accurate."""
    is_driven_in_few = model.drive and model.dimension <= 2
    return model.dimension > 3 or not (is_driven_in_few or general_axes(model) or resolve(model).absorbs)


def _rung(settings: Settings, rung: int) -> Settings:
    """The ranges in position and in momentum both grow as the root of the number of points."""
    assert settings.points and settings.ranges and settings.step
    scale = 1.2**rung
    wider = stretched(settings, [math.sqrt(scale)] * len(settings.points))
    points = tuple(fast_size(count * scale) for count in settings.points)
    absorption = settings.absorption and settings.absorption * math.sqrt(scale)
    return replace(wider, points=points, step=settings.step / scale**2, absorption=absorption)


METHOD = Method(
    "splitop",
    Settings,
    Propagator,
    resolve,
    memory_needed,
    title="split operator, {points} points",
    size_keys=("points",),
    too_slow=_too_slow,
    # The phase error grows in proportion to time.
    tolerance=lambda end: 1e-4 * min(max(end / 30, 1), 10),
    unitary=True,
    drift_remedy="Lower splitop.step, or raise splitop.points.",
    ladder=SplitopLadder,
    referee=Referee(
        _rung,
        seconds=lambda model, settings: 3e-8 * math.prod(settings.points) / settings.step,
        # A well may lie near one end of a long range, where a narrower grid would cut it off.
        lowest_rung=lambda model, settings: 0 if general_axes(model) or settings.absorbs else -2,
        hidden=shortfall,
        step=lambda settings: settings.step,
        last_resort=_is_outdone,
    ),
    released_values={"absorber": None, "absorption": None, "residual": False},
    look={"color": "#e69f00", "linestyle": (0, (4, 2)), "marker": "s"},
)
