"""The settings that follow from the model, and what they cost."""

import math
from functools import lru_cache

from qdmodel import Feature, InputError, Model, survey
from qdmodel.support.arguments import items
from qdmodel.survey import CACHED, REACH, leaks
from validation.references.mps._landscape import exits, is_plain, landscape
from validation.references.mps._layout import train_order
from validation.references.mps._operator import Couplings, compress
from validation.references.mps._settings import LEAST_CUTOFF, MAX_ABSORBER, MAX_LEVELS, Resolved, Settings
from validation.references.mps._well import FARTHER, NEAREST, Well

FEATURES = frozenset(
    {
        Feature.DRIVE,
        Feature.TARGET,
        Feature.FUNCTIONS,
        Feature.OWN_START,
        Feature.OBSERVABLES,
        Feature.PERIODS,
        Feature.WALLS,
    }
)
RANK = 64
CUTOFF = 1e-4
SPILL = 3e-4
# If less than this has the energy to leave, far less does. By default it is reflected, so all columns stay known.
_LEAK = 1e-3
# With more than a few coordinates, the levels that reach an absorber make a run ten to a hundred times slower.
FEW = 4
_LEAK_IF_MANY = 0.1
# The default step is a radian of the fastest coupled or driven coordinate, rounded down to these or nearly so.
_ROUND_STEPS = (1, 1.25, 2, 2.5, 5)
_NEARLY = 1.02
# The limit on a site is this many times the levels that it is expected to need, and so many more.
_SPARE_FACTOR = 1.5
_SPARE_FACTOR_IF_ABSORBING = 1.3
_SPARE_LEVELS = 10
_DRIVEN_LEVELS = 96
_PULLED_LEVELS = 200
# A start's tail can fall as a mere power of the levels: across a break it does, and at a wall it may seem to.
_SLOW_LEVELS = 256
# The reach that is followed where the state is reflected, and the one without which a run is pointless.
_LIKELY_REACH = 5.0
_NEEDED_REACH = 4.0


def resolve(model: Model, settings: Settings | None = None) -> Resolved:
    """Fill in every setting that is left open.

    Args:
        model: What is to be propagated.
        settings: Those that are given stay, but a bound model gets no absorber.

    Returns:
        Settings without None, and with `levels` for each coordinate.

    Raises:
        InputError: If a site would need too many levels, or the state goes where the potential is not finite.

    Example:
        >>> from qdmodel import pencil
        >>> from validation.references.mps import Settings
        >>> resolve(pencil(modes=3), Settings(rank=16)).absorber
        0.0
    """
    model.require(FEATURES, "mps")
    given = settings or Settings()
    absorber = _default_absorber(model) if given.absorber is None else given.absorber * any(exits(model))
    levels = given.levels or tuple(map(_default_levels, wells(model, absorber)))
    levels = (levels,) * model.dimension if isinstance(levels, int) else levels
    items("mps.levels", levels, length=model.dimension)
    return Resolved(
        rank=given.rank or RANK,
        step=given.step or natural_step(model),
        cutoff=given.cutoff or (LEAST_CUTOFF if given.rank else CUTOFF),
        levels=levels,
        spill=given.spill or SPILL,
        absorber=absorber,
        symmetry=given.symmetry,
    )


def sectors_of(model: Model, settings: Settings) -> int:
    """Two if the train is split by the parity of the whole model, which gains nothing where each site has its own."""
    alike = all(map(landscape(model).stays_even, range(model.dimension)))
    # A product is measured along the train, whose bonds know only even ones.
    is_even = model.has_parity and all(each.mixed.is_even for each in model.observables.values())
    return 2 if settings.symmetry and is_even and is_plain(model) and not alike else 1


@lru_cache(CACHED)
def wells(model: Model, absorber: float) -> tuple[Well, ...]:
    """The well of each coordinate."""
    return tuple(Well(model, index, absorber) for index in range(model.dimension))


@lru_cache(CACHED)
def couplings(model: Model) -> Couplings:
    """The compressed operator of the potential and the drive."""
    land = landscape(model)
    return compress(land.parts, train_order(model), land.size)


def _default_absorber(model: Model) -> float:
    """Under a drive one is held ready at every exit, beyond the point where the drive itself turns the state back."""
    if not model.drive or not any(exits(model)):
        return float(leaks(landscape(model), _LEAK if model.dimension <= FEW else _LEAK_IF_MANY))
    scale = 1.0
    for profile, ways in zip(survey.landscape(model, True).profiles, exits(model), strict=True):
        turns = profile.turning_points(profile.start + profile.tail(_LIKELY_REACH))
        for way in ways:
            needed = (abs(turns[way.side > 0] - profile.centre) / way.distance - NEAREST) / FARTHER
            scale = max(scale, math.ceil(needed)) if needed < MAX_ABSORBER else scale
    return float(scale)


def _default_levels(well: Well) -> int:
    """A generous limit, since levels cost little until they are used."""
    land = well.land
    profile = well.profile
    own = well.count(well.start + profile.tail(REACH))
    if well.absorbs(-1) or well.absorbs(1):
        wanted = _SPARE_FACTOR_IF_ABSORBING * well.count(well.ceiling + well.drop()) + _SPARE_LEVELS
    elif well.exits:  # More levels would only describe the small part that escapes, at a great cost.
        likely = well.count(well.start + profile.tail(_LIKELY_REACH))
        wanted = min(own, likely if well.is_steep else _SPARE_FACTOR * likely + 2 * _SPARE_LEVELS) + _SPARE_LEVELS
    elif profile.index in land.driven:
        wanted = max(2 * own + _SPARE_LEVELS, _DRIVEN_LEVELS)
    elif profile.index in land.coupled:
        # Amplitudes add: the start's own, what the others can give up, and what their pull displaces.
        taken = well.count(well.bottom + land.surplus)
        pulled = 2 * land.pull(profile.index) / (well.level(2) - well.level(1))
        reached = min((math.sqrt(own) + math.sqrt(taken) + pulled) ** 2, well.count(well.ceiling), _PULLED_LEVELS)
        wanted = max(_SPARE_FACTOR * own + _SPARE_LEVELS, reached)
    else:
        wanted = own + _SPARE_LEVELS
    needed = well.count(profile.energy(_NEEDED_REACH) if well.is_plain else well.start + profile.tail(_NEEDED_REACH))
    if not well.is_plain:
        for_start = well.count(well.start + land.room_for_start(profile.index)) + _SPARE_LEVELS
        wanted = max(wanted, _SLOW_LEVELS if land.has_breaks(profile.index) else for_start)
        wanted = min(wanted, max(_SLOW_LEVELS, 2 * needed))
    if needed > MAX_LEVELS:
        raise InputError(
            "mps.levels",
            f"the start reaches about {needed:.3g} levels of coordinate {profile.index + 1}, and the limit is "
            f"{MAX_LEVELS}; use the method splitop or ccs",
        )
    return min(2 * math.ceil(wanted / 2), MAX_LEVELS)


@lru_cache(CACHED)
def natural_step(model: Model) -> float:
    """The default step: a round number, so that it divides the usual gaps between output times."""
    land = landscape(model)
    fastest = 0.0
    for well in wells(model, 0.0):
        profile = well.profile
        if profile.index in land.coupled | land.driven or not land.coupled or well.exits:
            above = well.count(profile.energy(1.0)) + 1
            spacing = (well.level(above + 2) - well.level(above)) / 2
            crossing = profile.momentum / (profile.mass * profile.width) if well.exits else 0.0
            fastest = max(fastest, spacing, crossing, profile.quantum)
    decade = 10 ** math.floor(math.log10(1 / fastest))
    return float(f"{decade * max(step for step in _ROUND_STEPS if step * decade <= _NEARLY / fastest):.3g}")
