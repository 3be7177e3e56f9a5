"""One eigenstate of any potential in one coordinate, with an estimate of its error.

A box is grown until interval arithmetic shows that the potential lies above the level everywhere outside it, so the
level has the right number however far away another well is.
"""

import math
from itertools import islice

import numpy as np

from qdmodel._errors import InputError
from qdmodel.formula import Array, Expression, bounds, walk
from qdmodel.starts._elements import Levels, Problem
from qdmodel.starts._fit import LARGEST_ERROR
from qdmodel.starts._line import HORIZON, OFF_WALL, Line, resolving
from qdmodel.starts._piecewise import Piecewise, piece_weights
from qdmodel.starts._wave import GAUSS_NODES, Packet

MAX_LEVEL = 200
# The degree of the elements, that of the solution which they are held against, and that in the search for a box.
_DEGREE = 16
_LOWER_DEGREE = 13
_ROUGH_DEGREE = 8
_MOST_ELEMENTS = 200
_MOST_ROUNDS = 30
# An element is halved while its last terms have more than this amplitude: in the search, and in the end.
_ROUGH = 1e-3
_FINE = 1e-12
# It is also halved while (its length × the wave number)² is above this, unless it is below this share of the box.
_DEEPEST = 16.0
_SHORTEST = 1e-6
# A level is followed until it has died away by this exponent.
_DECAY = 32.0
# In widths: the first box, and the distances at which the potential is sampled.
_FIRST_BOX = 1e-2
_DISTANCES = np.geomspace(1e-6, HORIZON, 4000)
_MOST_STEPS = 400
_ROUNDING = 1e-14
_OVERFLOWING = 1e100
# A lobe with less than this share of the peak does not decide the sign.
_LOBE = 1e-3


def eigenstate(potential: Expression, level: int, mass: float, hint: Packet, line: Line) -> Piecewise:
    """The level with that number, positive in its last lobe. It is sought between the poles on either side of `hint`.

    Raises:
        InputError: If the level is not bound, or is too close to another to be told from it.
    """
    problem = Problem(potential, mass, level, periodic=line.period is not None)
    width = hint.gamma**-0.5
    ends = line.defined(potential, hint.centre, width)
    if not ends[0] < hint.centre < ends[1] or (line.period and ends != line.ends(hint.centre)):
        raise InputError("start", f"has a potential with a pole at or near q0 = {hint.centre:g}; put q0 in its well")
    box, cut_off = (np.array(ends), 0.0) if line.period else _box(problem, hint, line, ends)
    features = resolving(potential, box[0], box[1], width)
    edges, fine = _refined(problem, _first_edges(box, level), features, _FINE, _DEGREE)
    series = fine.series[level]
    lower = np.pad(problem.solve(edges, features, _LOWER_DEGREE).series[level], ((0, 0), (0, _DEGREE - _LOWER_DEGREE)))
    change = min(math.sqrt(piece_weights(edges, series + sign * lower).sum()) for sign in (-1, 1))
    wave = Piecewise(edges, series.astype(complex), line, 0.0)
    energy = fine.energies[level]
    gap = max(np.abs(np.delete(fine.energies, level) - energy).min(), np.spacing(abs(energy)))
    scale = abs(energy) + wave.mean_square_momentum / mass
    mixing = _ROUNDING * scale / gap
    if mixing > LARGEST_ERROR:
        raise InputError(
            "start", f"has level {level} within {gap:.1g} of another, so it is not unique; tilt the potential a little"
        )
    # After a kink or at a pole the error falls only as a power of the degree.
    error = change * _DEGREE / (_DEGREE - _LOWER_DEGREE) + mixing + cut_off
    values = wave(wave.quadrature()[0]).real
    last_lobe = values[np.abs(values) > _LOBE * np.abs(values).max()][-1]
    return Piecewise(edges, np.sign(last_lobe) * series.astype(complex), line, error)


def _first_edges(box: Array, level: int) -> Array:
    return np.linspace(box[0], box[1], level // 2 + 5)


def _refined(problem: Problem, edges: Array, features: Array, tolerance: float, degree: int) -> tuple[Array, Levels]:
    """Elements on which the wanted level is within the `tolerance`, and each lower one roughly right."""
    allowed = np.where(np.arange(problem.level + 1) == problem.level, tolerance, _ROUGH)
    for attempt in range(_MOST_ROUNDS + 1):
        found = problem.solve(edges, features, degree)
        tails = np.sqrt([piece_weights(edges, series, degree - 1) for series in found.series[:-1]])
        coarse = (tails > allowed[:, None]).any(axis=0) | (found.depths > _DEEPEST)
        coarse &= np.diff(edges) > _SHORTEST * np.ptp(edges)
        if not coarse.any() or attempt == _MOST_ROUNDS or len(edges) + coarse.sum() > _MOST_ELEMENTS:
            break
        edges = np.union1d(edges, [_sharpest(features, *edges[k : k + 2]) for k in np.flatnonzero(coarse)])
    if (found.depths > _DEEPEST * _DEGREE).any():
        raise InputError("start", "has a potential with too many wells for its levels to be found; simplify it")
    return edges, found


def _sharpest(features: Array, low: float, high: float) -> float:
    """Where to cut an element: at a step or a kink if there is one well inside, and else in the middle."""
    lengths = np.diff(features)
    margin = (high - low) / GAUSS_NODES
    sharp = (lengths < _SHORTEST * (high - low)) & (low + margin < features[:-1]) & (features[1:] < high - margin)
    return float(features[np.argmin(np.where(sharp, lengths, np.inf))]) if sharp.any() else (low + high) / 2


def _box(problem: Problem, hint: Packet, line: Line, ends: tuple[float, float]) -> tuple[Array, float]:
    """The ends of a box that holds the level, and the level's amplitude at any that is no wall of the model."""
    width = hint.gamma**-0.5
    limits = np.clip(ends, hint.centre - HORIZON * width, hint.centre + HORIZON * width)
    places = hint.centre + width * np.concatenate([-_DISTANCES[::-1], _DISTANCES])
    places = places[(limits[0] < places) & (places < limits[1])]
    values = np.nan_to_num(problem.potential.along(places), nan=np.inf)
    bottom = places[np.argmin(values)]
    # Where a wall is about to overflow, interval arithmetic can show nothing.
    moderate = np.flatnonzero(values < _OVERFLOWING)
    if not len(moderate):
        raise InputError("start", "has a potential that is nowhere finite; rescale the units")
    limits = np.array([limits[0], *places, limits[1]])[[moderate[0], moderate[-1] + 2]]
    box = np.clip(bottom + _FIRST_BOX * width * np.array([-1, 1]), *limits)
    while True:
        features = resolving(problem.potential, box[0], box[1], width)
        # In any box, a level lies above the true one.
        rough = _refined(problem, _first_edges(box, problem.level), features, _ROUGH, _ROUGH_DEGREE)[1]
        energy = rough.energies[problem.level]
        wanted, decays = np.transpose([_reach(problem, energy, bottom, limit, width) for limit in limits])
        if box[0] <= wanted[0] and wanted[1] <= box[1]:
            break
        box = np.clip(box + np.ptp(box) * np.array([-1, 1]), *wanted)
    cut_off = float(np.exp(-decays[wanted != line.walls]).sum())
    if cut_off > LARGEST_ERROR:
        raise InputError(
            "start",
            f"has a potential that does not hold level {problem.level}: it is not bound, or reaches a pole or the end "
            "of a table; choose a lower level, or give walls",
        )
    return wanted, cut_off


def _reach(problem: Problem, energy: float, bottom: float, limit: float, width: float) -> tuple[float, float]:
    """How far towards `limit` a level of this energy must be followed, and the exponent by which it has decayed."""
    side = math.copysign(1, limit - bottom)
    turning = _last_turning_point(problem.potential, energy, bottom, limit - side * OFF_WALL * max(width, abs(limit)))
    distances = np.append(0, width * _DISTANCES[width * _DISTANCES < abs(limit - turning)])
    heights = np.nan_to_num(problem.potential.along(turning + side * distances) - energy, nan=0.0)
    rates = math.sqrt(2 * problem.mass) * np.sqrt(np.fmax(heights, 0))
    decays = np.append(0, np.cumsum(np.minimum(rates[1:], rates[:-1]) * np.diff(distances)))
    if decays[-1] < _DECAY:
        return limit, float(decays[-1])
    return turning + side * float(distances[np.argmax(decays >= _DECAY)]), _DECAY


def _last_turning_point(potential: Expression, energy: float, bottom: float, limit: float) -> float:
    """From `limit` to this place, the potential is shown to lie above `energy`."""
    low, high = sorted((bottom, limit))

    def is_above(left: float, right: float) -> bool:
        found = bounds(potential, left, right) if low <= left and right <= high else None
        return found is not None and found.low > energy

    return [limit, *islice(walk(is_above, limit, bottom - limit), _MOST_STEPS)][-1]
