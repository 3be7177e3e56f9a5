"""A first grid, from the wells of the potential and the semiclassical count of states. It may be wrong."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from fd_eigen._hamiltonian import Array, Grid, Ranges
from qdmodel import Factor, InputError, Model, ProductSum
from qdmodel._dips import Dips, DipSearch
from qdmodel.survey import bisect, count_levels

# The box ends where a state's amplitude has fallen by exp(-DECAY).
DECAY = 14.0
# By dimension: the stencil's order, the radians of the fastest wave between points, and the samples on an axis.
ORDER = {1: 32, 2: 20}
_ANGLE = {1: 0.9, 2: 1.3}
_SAMPLES = {1: 401, 2: 61}
_NEAREST_SAMPLE = 1e-6  # to a well, as a share of the range
_LEAST_POINTS = 17
# The momenta of the lowest few states reach beyond the classical ones, as if they had this many quanta more.
_EXTRA_QUANTA = 6
_MOST_WELLS = 12
# Places within this many of their boxes' sides are one well.
_SAME_WELL = 4
# Rays leave a well in so many directions, and are sampled at these multiples of the start's width.
_DIRECTIONS = 48
_RAY = np.geomspace(1e-7, 1e7, 1500)
# The energy is bisected in its logarithm, between these limits.
_LOG_DEPTH = 100.0
_HALVINGS = 24
# The count at a level is half a level short of its number. Below a threshold there is little room for more.
_SHORTFALL = 0.45
_FAR_BEYOND = 2  # times the range
_REMEDY = "if a coordinate ends at a hard wall or at a pole, give walls in the model, as in walls = { r = [0, inf] }"


class NoLevelsError(InputError):
    """The whole line or plane does not seem to hold the levels that were asked for."""


def distinct(dips: Dips) -> Array:
    """One place in each of the lowest wells, shaped (well, coordinate)."""
    kept: list[Array] = []
    left = np.arange(len(dips.points))
    while len(left) and len(kept) < _MOST_WELLS:
        kept.append(dips.points[left[0]])
        left = left[(np.abs(dips.points[left] - kept[-1]) > _SAME_WELL * dips.sizes[left]).any(axis=1)]
    return np.reshape(kept, (-1, dips.points.shape[1]))


def potential(model: Model, *offsets: Array) -> Array:
    """The potential. It is infinite beyond a wall or a ring's seam, and NaN beyond a pole or the end of a table."""
    with np.errstate(all="ignore"):
        values = model.surface(*offsets)
    for axis, (u, (low, high)) in enumerate(zip(offsets, model.domain, strict=True)):
        for side, inside in ((-1, low < u), (1, u < high)):
            values = np.where(inside, values, np.inf if model.is_boundary(axis, side) else np.nan)
    return values


def magnitude(model: Model, *offsets: Array) -> Array:
    """The sum of the sizes of the potential's products, to which its rounding error is proportional."""
    with np.errstate(all="ignore"):
        return np.asarray(sum(np.abs(ProductSum([product])(*offsets)) for product in model.surface.products))


class Rays:
    """The potential along straight lines out of each well, to find how far a state of given energy tunnels."""

    def __init__(self, model: Model, wells: Array) -> None:
        angles = np.linspace(0, math.tau, 2 if model.dimension == 1 else _DIRECTIONS, endpoint=False)
        self._directions = np.array([np.cos(angles), np.sin(angles)])[: model.dimension].T / np.sqrt(model.masses)
        self._lengths = math.sqrt(model.masses[0] / model.ruler.gamma[0]) * _RAY
        values = potential(model, *(wells.T[:, :, None, None] + self._directions.T[:, None, :, None] * self._lengths))
        floors = potential(model, *wells.T)
        rims = np.fmax.reduce(values, axis=2).min(axis=1)
        # A crest or a saddle is stationary too, but holds nothing.
        holds = rims > floors
        self._steps = np.gradient(self._lengths)
        self.wells = wells[holds]
        self._values = values[holds]
        self._floors = floors[holds]
        self._rims = rims[holds]
        self.floor = float(self._floors.min(initial=math.inf))

    def boxes(self, energy: float) -> list[Ranges]:
        """For each well below `energy`, where the tails have decayed, or else the crest. None if one runs over."""
        reached = self._floors <= energy
        if (self._rims[reached] <= energy).any():
            return []
        excess = np.fmax(self._values[reached] - energy, 0)
        with np.errstate(over="ignore"):
            decay = np.cumsum(np.sqrt(2 * excess) * self._steps, axis=-1)
        crests = excess.argmax(axis=-1)
        # Tails need not die away further than they do on the way to a leak. A larger box would reach past the barrier.
        leaks = self._values[reached, :, -1] < energy
        to_crests = np.take_along_axis(decay, crests[..., None], axis=-1)[..., 0]
        needed = np.where(leaks, to_crests, DECAY).min(axis=-1).clip(max=DECAY)
        decayed = decay >= needed[:, None, None]
        lengths = self._lengths[np.where(decayed.any(axis=-1), decayed.argmax(axis=-1), crests)]
        ends = self.wells[reached, None] + lengths[..., None] * self._directions
        return [tuple(zip(own.min(axis=0).tolist(), own.max(axis=0).tolist(), strict=True)) for own in ends]


class _Walls:
    """A box that is the same at every energy."""

    def __init__(self, model: Model, ranges: Ranges) -> None:
        self._ranges = ranges
        self.wells = np.empty((0, len(ranges)))
        self.floor = float(np.fmin.reduce(potential(model, *np.ix_(*_mesh(ranges, self.wells))), axis=None))

    def boxes(self, energy: float) -> list[Ranges]:
        return [self._ranges]


def hull(boxes: Sequence[Ranges]) -> Ranges:
    """The smallest box that holds them all."""
    return tuple((min(low for low, _ in ends), max(high for _, high in ends)) for ends in zip(*boxes, strict=True))


def _mesh(ranges: Ranges, wells: Array) -> list[Array]:
    """Axes that span the `ranges`, and crowd about each well, however narrow."""
    samples = _SAMPLES[len(ranges)]
    shares = np.geomspace(_NEAREST_SAMPLE, 1, samples // 2)
    axes = []
    for (low, high), centres in zip(ranges, wells.T, strict=True):
        crowded = [centre + (end - centre) * shares for centre in centres.clip(low, high) for end in (low, high)]
        axes.append(np.unique(np.concatenate([np.linspace(low, high, samples), *crowded])))
    return axes


def first_grid(model: Model, count: int, wells: Array) -> Grid:
    """A grid that should hold `count` levels of these wells.

    Raises:
        NoLevelsError: If they do not seem to hold that many.
    """
    refuse_bands(model)
    ranges, depth = filled(model, count, wells)
    return spaced(model, ranges, _spacings(model, count, depth))


def refuse_bands(model: Model) -> None:
    """Refuse a potential that repeats along an endless line."""
    for index, own in enumerate(model.coordinates):
        if np.isinf(model.domain[index]).any() and _repeats(model, index):
            raise NoLevelsError(
                "potential",
                f"it is periodic, so on the whole line its levels form bands; if {own.name} is an angle, give periods "
                f'in the model, as in periods = {{ {own.name} = "2*pi" }}, and if it lies in a box, give walls',
            )


def filled(model: Model, count: int, wells: Array) -> tuple[Ranges, float]:
    """The box that should hold `count` levels of these wells, and the height of the last above their floor.

    Raises:
        NoLevelsError: If they do not seem to hold that many.
    """
    rays = Rays(model, wells)
    energy, held = _fill(model, count, rays)
    if energy is not None:
        ranges = hull(rays.boxes(energy))
        if _has_open_valley(model, ranges, energy):
            raise too_few(0, count)
        return ranges, energy - rays.floor
    raise too_few(math.floor(held + _SHORTFALL), count)


def _has_open_valley(model: Model, ranges: Ranges, energy: float) -> bool:
    """Whether the potential is below `energy` on the edge of the box and of a much larger one: rays can miss that."""
    if model.dimension == 1 or not all(own.line.is_whole for own in model.coordinates):
        return False
    search = DipSearch(model)
    larger = [
        (max(low - _FAR_BEYOND * (high - low), least), min(high + _FAR_BEYOND * (high - low), most))
        for (low, high), (least, most) in zip(ranges, search.everywhere, strict=True)
    ]
    return all(any(edge.falls for pair in search.on_edges(box, energy) for edge in pair) for box in (ranges, larger))


def too_few(held: int, count: int) -> NoLevelsError:
    """The refusal of `count` levels, where the wells hold about `held`."""
    if held < 1:
        return NoLevelsError("potential", f"it has no well, or one that is open or too shallow for a level; {_REMEDY}")
    cause = f"the well holds about {held} bound level(s), fewer than the {count} asked for"
    return NoLevelsError("count", f"{cause}; ask for fewer, or, {_REMEDY}")


def grid_between_walls(model: Model, count: int, ranges: Ranges) -> Grid | None:
    """A grid on just these `ranges` that should resolve `count` levels."""
    walls = _Walls(model, ranges)
    energy, _ = _fill(model, count, walls)
    if energy is None:
        return None
    return Grid(_points(ranges, _spacings(model, count, energy - walls.floor)), ranges, ORDER[model.dimension])


def spaced(model: Model, ranges: Ranges, spacings: Sequence[float]) -> Grid:
    """A grid on about these `ranges`, with no more than these `spacings`. It stays a spacing clear of any pole."""
    kept = []
    for axis, ((low, high), (least, most), spacing) in enumerate(zip(ranges, model.domain, spacings, strict=True)):
        reach = max(-low, high)
        ends = (-reach, reach) if low < 0 < high and _is_mirrored(model, axis) else (low, high)
        clearance = min(spacing, (high - low) / _LEAST_POINTS)
        kept.append((max(ends[0], least + clearance), min(ends[1], most - clearance)))
    return Grid(_points(kept, spacings), tuple(kept), ORDER[model.dimension])


def _is_mirrored(model: Model, index: int) -> bool:
    """Whether a symmetry reverses this coordinate. The grid must then be even too, for the states to have a parity."""
    return model.surface.is_even or all(factor.parity == 1 for factor in factors_of(model, index))


def factors_of(model: Model, index: int) -> list[Factor]:
    """Those of one coordinate in the potential."""
    return [factor for factors, _ in model.surface.products for other, factor in factors if other == index]


def _points(ranges: Sequence[tuple[float, float]], spacings: Sequence[float]) -> tuple[int, ...]:
    cells = ((high - low) / spacing for (low, high), spacing in zip(ranges, spacings, strict=True))
    return tuple(max(_LEAST_POINTS, round(number) + 1) for number in cells)


def _spacings(model: Model, count: int, depth: float) -> list[float]:
    kinetic = depth * (1 + _EXTRA_QUANTA / count ** (1 / model.dimension))
    return [_ANGLE[model.dimension] / math.sqrt(2 * mass * kinetic) for mass in model.masses]


def _repeats(model: Model, index: int) -> bool:
    """Whether the coordinate appears in sines and cosines, and in nothing else."""
    own = factors_of(model, index)
    return bool(own) and all(f.exponentials and not any(n or k.real for _, n, k in f.exponentials) for f in own)


def _fill(model: Model, count: int, region: Rays | _Walls) -> tuple[float | None, float]:
    """The energy with about `count` levels below it, if there is one, and the most that were found room for."""
    if not math.isfinite(region.floor):
        return None, 0.0
    wanted = count - _SHORTFALL

    @cache
    def held(exponent: float) -> float:
        energy = region.floor + math.exp(exponent)
        if not (boxes := region.boxes(energy)):
            return math.inf
        axes = _mesh(hull(boxes), region.wells[potential(model, *region.wells.T) <= energy])
        return count_levels(energy - potential(model, *np.ix_(*axes)), axes, model.masses)

    below, above = bisect(lambda exponent: held(exponent) < wanted, -_LOG_DEPTH, _LOG_DEPTH, _HALVINGS)
    if wanted <= held(above) < math.inf:
        return region.floor + math.exp(above), held(above)
    return None, held(below) if math.isfinite(held(below)) else 0.0
