"""From a Gaussian or a recipe to the wave function of one coordinate, on a line, a ring, or between walls."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from qdmodel._errors import InputError
from qdmodel.formula import Array, Expression, gauss_rule
from qdmodel.starts._eigenstate import eigenstate
from qdmodel.starts._fit import LARGEST_ERROR, Function, fitted
from qdmodel.starts._line import HORIZON, Line, resolving
from qdmodel.starts._shape import Shape
from qdmodel.starts._wave import GAUSS_NODES, Amplitudes, Packet, Wave

_MOST_IMAGES = 2000
_RING_POINTS = 1024
# A function repeats if it does so to this share of its size.
_SAME = 1e-10
# Images that cancel to less than this share of the weight leave mostly rounding.
_LEAST_WEIGHT = 1e-8


@lru_cache(maxsize=64)
def prepared(packet: Packet, shape: Shape | None, mass: float, line: Line) -> Wave:
    """The `shape`, or else the `packet`, which otherwise says only where to look.

    Raises:
        InputError: With the key "start", if that is no state on this line.
    """
    if shape is None:
        return packet if line.is_whole else _wrapped(packet, line) if line.period else _mirrored(packet, line)
    try:
        return _of_eigenstate(packet, shape, mass, line) if shape.potential else _of_formula(packet, shape, line)
    except InputError as error:
        raise InputError("start", error.problem) from None


def _formulas(shape: Shape) -> list[Expression]:
    return [shape.real, *([shape.imaginary] if shape.imaginary else [])]


def _function(shape: Shape) -> Function:
    def values(q: Array) -> Amplitudes:
        parts = shape.real.along(q) + (1j * shape.imaginary.along(q) if shape.imaginary else 0)
        return np.asarray(parts * np.exp(1j * shape.momentum * q))

    return values


def _features(shape: Shape, low: float, high: float, width: float) -> Array:
    return np.unique(np.concatenate([resolving(formula, low, high, width) for formula in _formulas(shape)]))


def _of_formula(packet: Packet, shape: Shape, line: Line) -> Wave:
    width = packet.gamma**-0.5
    function = _function(shape)
    if line.period and _repeats(_function(replace(shape, momentum=0.0)), packet.centre, line.period):
        return _centred(fitted(function, _features(shape, *line.ends(packet.centre), width), line), line)
    open_line = Line(walls=line.walls)
    ends = np.array([open_line.defined(formula, packet.centre, width) for formula in _formulas(shape)])
    horizon = packet.centre + HORIZON * width * np.array([-1, 1])
    low, high = np.clip([ends[:, 0].max(), ends[:, 1].min()], *horizon)
    if not low < high:
        raise InputError("start", f"has no value at q0 = {packet.centre:g}; give a q0 at which it has one")
    wave = fitted(function, _features(shape, low, high, width), open_line)
    # A tail that falls as a power has about as much beyond the horizon as in the outer half.
    wave.error += math.sqrt(wave.weight_outside(*(horizon + packet.centre) / 2))
    if wave.error > LARGEST_ERROR:
        raise InputError("start", "dies away too slowly to be normalised; multiply it by a wide Gaussian")
    return _wrapped(wave, line) if line.period else wave


def _of_eigenstate(packet: Packet, shape: Shape, mass: float, line: Line) -> Wave:
    assert shape.potential
    if line.period and not _repeats(shape.potential.along, packet.centre, line.period):
        raise InputError("start", "has a potential that does not repeat round the ring; write it with cos and sin")
    level = eigenstate(shape.potential, shape.level, mass, packet, line)
    factor = _function(shape)
    edges = np.union1d(level.edges, _features(shape, level.edges[0], level.edges[-1], level.gamma**-0.5))
    nodes, weights = gauss_rule(edges, GAUSS_NODES)
    sizes = np.abs(factor(nodes))
    # The factor may magnify the level's error where the level itself is small.
    with np.errstate(all="ignore"):
        error = level.error * sizes.max() / math.sqrt(weights @ np.abs(sizes * level(nodes)) ** 2)
    wave = fitted(lambda q: level(q) * factor(q), edges, line, error)
    return _centred(wave, line) if line.period else wave


def _repeats(function: Function, centre: float, period: float) -> bool:
    q = centre + period * (np.arange(_RING_POINTS) + math.e - 2) / _RING_POINTS - period / 2
    values = function(q)
    gaps = np.abs([function(q + period) - values, function(q - period) - values])
    return bool(gaps.max() <= _SAME * np.abs(values).max())


def _centred(wave: Wave, line: Line) -> Wave:
    """The same state on a ring, on the period about the place where it is."""
    assert line.period
    nodes, weights = wave.quadrature()
    middle = wave.edges[[0, -1]].mean()
    turn = weights @ (np.abs(wave(nodes)) ** 2 * np.exp(1j * math.tau * (nodes - middle) / line.period))
    if abs(turn) < LARGEST_ERROR:
        return wave
    low, high = line.ends(middle + line.period * float(np.angle(turn)) / math.tau)
    return fitted(wave, _folded(wave.edges, low, high), line, wave.error)


def _folded(edges: Array, low: float, high: float) -> Array:
    """`edges`, moved by whole periods to between `low` and `high`. Those that then nearly coincide count once."""
    shares = np.unique(np.round((edges - low) / (high - low) % 1, 13))
    return np.array([low, *(low + (high - low) * shares[(shares > 0) & (shares < 1)]), high])


def _shifts(wave: Wave, period: float) -> Array:
    count = math.ceil(np.ptp(wave.edges) / period) + 1
    if count > _MOST_IMAGES:
        raise InputError("start", f"is over {_MOST_IMAGES} times wider than its ring or box; raise gamma")
    return period * np.arange(-count, count + 1, dtype=np.float64)


def _sum_of_images(function: Function, edges: Array, line: Line, error: float) -> Wave:
    nodes, weights = gauss_rule(edges, GAUSS_NODES)
    weight = weights @ np.abs(function(nodes)) ** 2
    if not weight > _LEAST_WEIGHT:
        raise InputError("start", "cancels against its images in the walls, or round the ring; raise gamma, or move q0")
    return fitted(function, edges, line, error / math.sqrt(weight))


def _wrapped(wave: Wave, line: Line) -> Wave:
    assert line.period
    shifts = _shifts(wave, line.period)
    edges = _folded(wave.edges, *line.ends(wave.centre))
    return _sum_of_images(lambda q: sum(wave(q + shift) for shift in shifts), edges, line, wave.error)


def _mirrored(packet: Packet, line: Line) -> Wave:
    """Less its images in the walls, so that it is 0 there."""
    low, high = line.walls
    wall = low if math.isfinite(low) else high
    shifts = _shifts(packet, 2 * (high - low)) if math.isfinite(high - low) else np.zeros(1)

    def function(q: Array) -> Amplitudes:
        return np.asarray(sum(packet(q + shift) - packet(2 * wall - q + shift) for shift in shifts))

    return _sum_of_images(function, np.unique(np.clip(packet.edges, low, high)), line, 0.0)
