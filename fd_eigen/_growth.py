"""The next grid: wider or finer, wherever an attempt shows that it must be."""

import math
from typing import Any

import numpy as np

from fd_eigen._eigenpairs import RESOLUTION
from fd_eigen._hamiltonian import Array, Grid, Ranges, kinetic_scale
from fd_eigen._solver import MOST_BYTES, bytes_needed
from fd_eigen._verification import FINER, Attempt, GridAttempt, gaps, rounding
from fd_eigen._wells import Rays, hull, potential, spaced
from qdmodel import Model

# A source of error is cured if it is past this share of the aim.
SHARE = 0.1
# An end moves out until its error should have fallen to this share of the aim, and by no more than this of the range.
_END_SHARE = 0.01
_MOST_WIDENING = 0.5
# A move that would lead over a barrier and down below the levels is halved, up to so many times.
_MOST_HALVINGS = 4
# Where the spacing's error is this many times the aim, two steps are taken at once.
_FAR_OFF = 1e4


def grown(model: Model, attempt: GridAttempt, aim: float, may_widen: bool) -> Grid:
    """A grid that should come nearer to the `aim`. It is the same one if nothing would help."""
    grid = attempt.coarse.grid
    ranges = hull([widened(model, attempt, aim), *about_missed_wells(model, attempt)]) if may_widen else grid.ranges
    near_pole = _is_held_back(model, grid, ranges)
    if ranges != grid.ranges and attempt.doubts and not near_pole:
        # Levels that will change altogether are not worth resolving yet.
        return spaced(model, ranges, grid.spacings)
    change = float((gaps(attempt.coarse, attempt.fine) - rounding(model, attempt.fine)).max())
    resolving = _resolving_spacings(attempt, aim)
    is_rough = resolving != grid.spacings
    is_too_coarse = change > SHARE * aim or is_rough or near_pole or attempt.too_deep.floor < math.inf
    steps = 2 if change > _FAR_OFF * aim else int(is_too_coarse)

    def with_spacings(spacings: Array) -> Grid:
        if may_widen:
            return spaced(model, ranges, spacings.tolist())
        return grid.finer(float((grid.spacings / spacings).max()))

    if not steps and ranges == grid.ranges:
        return grid
    stepped = np.array(grid.spacings) / FINER**steps
    resolved = with_spacings(np.minimum(stepped, resolving))
    if RESOLUTION * kinetic_scale(model, resolved) < aim / _END_SHARE and fits(resolved, len(attempt.errors)):
        return resolved
    return with_spacings(stepped)  # No even grid resolves a kink.


def _is_held_back(model: Model, grid: Grid, wanted: Ranges) -> bool:
    """Whether an end should move to within a spacing of a pole. Only a finer grid lets it come nearer."""
    moved = np.array(wanted) != np.array(grid.ranges)
    room = (np.array(wanted) - np.array(model.domain)) * [1, -1]
    return bool((moved & (room < np.array(grid.spacings)[:, None])).any())


def fits(grid: Grid, count: int) -> bool:
    """Whether the grid and its probes fit in memory."""
    return bytes_needed(grid.finer(FINER), count) <= MOST_BYTES


def _densities(attempt: Attempt[Any]) -> Array:
    """The most that any level holds at each point. The lower ones include those that the grid itself misses."""
    vectors = np.vstack([attempt.fine.vectors, attempt.lower.vectors])
    return np.asarray((vectors**2).max(axis=0).reshape(attempt.fine.grid.points))


def _resolving_spacings(attempt: GridAttempt, aim: float) -> tuple[float, ...]:
    """The spacings that resolve every cell whose roughness matters."""
    grid = attempt.coarse.grid
    harm = _densities(attempt) * np.maximum(attempt.rough.drop, attempt.rough.blur)
    if harm.sum() <= SHARE * aim:
        return grid.spacings
    places = np.nonzero(harm >= SHARE * aim / np.count_nonzero(harm))
    needed = zip(attempt.rough.spacings, places, grid.spacings, strict=True)
    return tuple(float(spacings[cells].min(initial=present)) for spacings, cells, present in needed)


def about_missed_wells(model: Model, attempt: Attempt[Any]) -> list[Ranges]:
    """Boxes about the outermost of the wells that the grid leaves out."""
    points = attempt.outside.points
    if not len(points):
        return []
    outermost = points[np.union1d(points.argmin(axis=0), points.argmax(axis=0))]
    bare = [tuple((u, u) for u in point) for point in outermost.tolist()]
    return bare + Rays(model, outermost).boxes(float(attempt.fine.energies[-1]))


def widened(model: Model, attempt: Attempt[Any], aim: float) -> Ranges:
    """The ranges, with each end moved out that cuts off too much of a tail."""
    densities = _densities(attempt)
    return tuple(
        (_moved_end(model, attempt, aim, densities, axis, 0), _moved_end(model, attempt, aim, densities, axis, -1))
        for axis in range(model.dimension)
    )


def _moved_end(model: Model, attempt: Attempt[Any], aim: float, densities: Array, axis: int, side: int) -> float:
    """Where the low end (`side` 0) or the high end (-1) of an axis should be."""
    grid = attempt.fine.grid
    top = float(attempt.fine.energies[-1])
    end: float = grid.ranges[axis][side]
    mass = model.masses[axis]

    def least_at(place: float) -> float:
        axes = [np.array([place]) if other == axis else points for other, points in enumerate(grid.axes)]
        return float(potential(model, *np.ix_(*axes)).min())

    if end == model.domain[axis][side] or model.coordinates[axis].period:
        return end
    present = least_at(end)
    distance = _MOST_WIDENING * (grid.ranges[axis][1] - grid.ranges[axis][0])
    if attempt.edges[axis][side].floor == math.inf and present > top:
        # A tail exp(-κu) that is cut off where its density is ρ moves the level by about κρ/m.
        rate = math.sqrt(2 * mass * (present - top))
        error = rate / mass * densities.take(side, axis=axis).sum() / grid.quadrature[axis][side]
        if error <= SHARE * aim:
            return end
        distance = min(distance, math.log(error / (_END_SHARE * aim)) / (2 * rate))
    for _ in range(_MOST_HALVINGS):
        place = end + distance if side else end - distance
        # A place beyond a pole has no value, and is brought back by `spaced`.
        if not least_at(place) < min(top, present):
            return place
        distance /= 2
    return end
