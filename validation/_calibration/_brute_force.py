"""The truth for a wild case: a plain split operator on a grid that is far too large.

Its grid comes from whoever drew the case, and it uses no solver and no survey.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdmodel import Feature, Model, ProductState, Result
from validation._calibration._wild_features import TAIL
from validation._calibration._wild_potentials import PULSE_WIDTHS, Term
from validation._checks import Reference, differences

Array = NDArray[np.float64]
State = NDArray[np.complex128]

# Suzuki's five steps of Strang's splitting, which together are of order 4 (Phys. Lett. A 146, 319).
_OUTER = 1 / (4 - 4 ** (1 / 3))
_STAGES = np.array([_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER])
# Each width of a pulse takes this many steps.
_STEPS_PER_WIDTH = 2
# The share of the positions and of the momenta, at each end, that must stay empty.
_RIM = 0.04
# ρ_S is integrated on this many times the points.
_OVERSAMPLING = 24
# The run that shows the error has this share of the momenta, and steps this many times as long.
_COARSER_MOMENTA = 0.85
_LONGER_STEPS = 1.5
# The error can be larger than its change: at a wall it falls slowly, and a few steps cannot be made much fewer.
_SAFETY = 3.0
_GROWTH = 1.4
_ATTEMPTS = 4
_NEGLIGIBLE_PHASE = 1e-15
# The radians in one step: of the state's fastest part, of any beat, and of what features scatter.
_STATE_ANGLE = 2.5
_BEAT_ANGLE = 0.7
_SCATTERED_ANGLE = 15.0
# The most that a truth should take, in points times steps.
_MOST_WORK = 3e6
_MOST_LAID_OUT = 2e7  # points on one axis


@dataclass(frozen=True)
class Room:
    """Positions within `reach` of the start and momenta up to `momentum`, for each coordinate, and the steps.

    Each of the `pulses` is a time and a width. The grid ends early in a wall that is higher than `ceiling`.
    `corners` are the places at which a formula is not smooth, and `place` the coordinate that has the features.
    """

    reach: tuple[float, ...]
    momentum: tuple[float, ...]
    ceiling: float
    step: float
    pulses: tuple[tuple[float, float], ...] = ()
    corners: tuple[float, ...] = ()
    place: int = 0

    def with_corners(self, corners: Sequence[float]) -> "Room":
        """The same, with these."""
        return replace(self, corners=tuple(corners))

    def scaled(self, in_position: float, in_momentum: float) -> "Room":
        """Larger by these factors."""
        return replace(
            self,
            reach=tuple(in_position * each for each in self.reach),
            momentum=tuple(in_momentum * each for each in self.momentum),
            ceiling=self.ceiling * in_position**2,
        )


def room_for(
    model: Model, place: int, drawn: Sequence[Term], reach: float, band: float, end: float, unit: float = 1.0
) -> Room:
    """For a start that has this `reach` and `band` in the coordinate `place`, and takes all that the terms can give.

    They are in lengths of `unit`. Any other coordinate is an oscillator in its ground state.
    """

    def listed(own: float, other: float) -> tuple[float, ...]:
        return tuple(own if index == place else other for index in range(model.dimension))

    line = model.arguments["start"].q0[place] + unit * np.linspace(-reach, reach, 200)
    line = np.clip(line, *model.coordinates[place].walls)
    near = model.potential(*(line if index == place else 0.0 for index in range(model.dimension)))
    energy = max(band**2 / 2, float(np.ptp(near))) + sum(term.energy for term in drawn)
    fastest = math.sqrt(2 * energy) + sum(term.impulse + term.force * end for term in drawn)
    scattered = max(term.band for term in drawn)
    frequency = max(term.frequency for term in drawn)
    return Room(
        reach=listed((reach + fastest * end) * unit, fastest + TAIL),
        momentum=listed((1.1 * fastest + scattered) / unit, 2 * TAIL),
        ceiling=float(near.min()) + fastest**2,
        step=1 / max(fastest**2 / 2 / _STATE_ANGLE, frequency / _BEAT_ANGLE, scattered**2 / 2 / _SCATTERED_ANGLE),
        pulses=tuple(term.pulse for term in drawn if term.pulse),
        place=place,
    )


def is_affordable(model: Model, room: Room, end: float) -> bool:
    """Whether the truth takes a few seconds at most."""
    return can_lay_out(room) and math.prod(len(axis.q) for axis in axes(model, room)) * end / room.step <= _MOST_WORK


def can_lay_out(room: Room) -> bool:
    """Whether its axes fit in memory, before they are cut down to where the state can be."""
    return bool(max(np.multiply(room.reach, room.momentum)) * 2 / math.pi <= _MOST_LAID_OUT)


def brute_force(model: Model, times: Array, room: Room, aim: float) -> Reference:
    """The curves, with an error from a coarser run and from what reached the rim. The room grows to meet `aim`."""
    fineness = 1.0
    for _ in range(_ATTEMPTS):
        fine, at_rim = _propagated(model, times, room, fineness)
        coarse = _propagated(model, times, room.scaled(1, _COARSER_MOMENTA), fineness / _LONGER_STEPS)[0]
        gaps = differences(fine, coarse)
        del gaps["t"]
        errors = {name: _SAFETY * np.maximum.accumulate(gap) + at_rim for name, gap in gaps.items()}
        if np.max(list(errors.values())) <= aim:
            break
        if not at_rim[-1] < aim / 2:
            room = room.scaled(_GROWTH, _GROWTH)
        elif Feature.WALLS in model.features:
            room = room.scaled(1, _GROWTH)
        fineness *= _LONGER_STEPS
    return Reference.with_errors(fine, "a brute-force grid", errors)


class Axis(NamedTuple):
    """Evenly spaced positions `q`. Beyond a `wall`, the state is minus its mirror image. `rim` marks any open ends."""

    q: Array
    rim: NDArray[np.bool_]
    wall: float | None = None
    side: float = 1.0

    def inside(self, q: Array) -> Array:
        """The positions, or their mirror images on the state's side of the wall."""
        return q if self.wall is None else self.wall + self.side * np.abs(q - self.wall)

    def sampled(self, state: ProductState, index: int, q: Array) -> State:
        """The state's factor, normalised on the whole axis."""
        scale = 1 if self.wall is None else self.side * np.sign(q - self.wall) / math.sqrt(2)
        return np.asarray(scale * state.amplitude(index, self.inside(q)))


def axes(model: Model, room: Room) -> list[Axis]:
    """That of each coordinate."""
    return [_axis(model, room, index) for index in range(model.dimension)]


def _axis(model: Model, room: Room, index: int) -> Axis:
    from scipy.fft import next_fast_len

    def spaced(low: float, high: float, offset: float = 0.0) -> Array:
        count = next_fast_len(math.ceil((high - low) * room.momentum[index] / math.pi))
        count += count % 2 * bool(offset)
        return np.asarray(low + (high - low) * (np.arange(count) + offset) / count)

    own = model.coordinates[index]
    if own.period:
        q = spaced(*own.line.ends(own.centre))
        return Axis(q, np.zeros(len(q), dtype=bool))
    line = np.arange(own.centre - room.reach[index], own.centre + room.reach[index], math.pi / room.momentum[index])
    place = [line if other is own else np.array(other.centre) for other in model.coordinates]
    low, high = line[capped_potential(model, place, room.ceiling) < room.ceiling][[0, -1]]
    margin = 2 * _RIM * (high - low) + 2 * math.pi / room.momentum[index] * (not own.line.is_whole)
    low, high = np.clip([low - margin, high + margin], *own.walls)
    walled = [low == own.walls[0], high == own.walls[1]]
    if not any(walled):
        q = spaced(low, high)
        return Axis(q, _at_the_ends(len(q)))
    wall = low if walled[0] else high
    q = spaced(wall - (high - low), wall + (high - low), 0.5)
    return Axis(q, _at_the_ends(len(q), _RIM / 2) & (not all(walled)), wall, 1.0 if walled[0] else -1.0)


def capped_potential(model: Model, positions: list[Array], ceiling: float) -> Array:
    """The formula as it was written, cut off at the ceiling. Beyond a pole or a wall it stays there."""
    values = np.fmin(model.potential(*positions), ceiling)
    for own, q, origin, (low, high) in zip(model.coordinates, positions, model.origin, model.domain, strict=True):
        values = np.where(((low < q - origin) & (q - origin < high)) | bool(own.period), values, ceiling)
    return np.asarray(values)


def _stretches(begin: float, end: float, room: Room) -> Iterator[tuple[float, float, float]]:
    """The parts of a span of time, each with its longest step."""
    rims = [time + side * PULSE_WIDTHS * width for time, width in room.pulses for side in (-1, 1)]
    for low, high in pairwise(sorted({begin, end, *(time for time in rims if begin < time < end)})):
        widths = [width for time, width in room.pulses if abs((low + high) / 2 - time) < PULSE_WIDTHS * width]
        yield low, high, min([room.step, *(width / _STEPS_PER_WIDTH for width in widths)])


class _Grid:
    """A state whose squares sum to 1, and the largest amplitude that has been `at_rim`."""

    def __init__(self, model: Model, room: Room) -> None:
        self._model = model
        self._place = room.place
        self._axes = axes(model, room)
        self._q = [axis.q for axis in self._axes]
        mesh = list(np.ix_(*(axis.inside(axis.q) for axis in self._axes)))
        momenta = [2 * np.pi * np.fft.fftfreq(len(q), q[1] - q[0]) for q in self._q]
        self._kinetic = [p**2 / (2 * mass) for p, mass in zip(np.ix_(*momenta), model.masses, strict=True)]
        self._potential = capped_potential(model, mesh, room.ceiling)
        offsets = [q - origin for q, origin in zip(mesh, model.origin, strict=True)]
        self._operators = [operator(*offsets) for operator in (model.drive.operators if model.drive else ())]
        self._sizes = np.array([np.abs(operator).max() for operator in self._operators])
        self._own = np.fmin(model.terms["system"](mesh[0].ravel()), room.ceiling)
        self._observables = model.arguments["observables"]
        self._rim = reduce(np.logical_or.outer, [axis.rim for axis in self._axes])
        self._fastest = np.fft.ifftshift(reduce(np.logical_or.outer, [_at_the_ends(len(q)) for q in self._q]))
        self.state = self._sampled(model.start)
        self.at_rim = 0.0

    def _sampled(self, state: ProductState) -> State:
        factors = [
            self._axes[index].sampled(state, index, q) * math.sqrt(q[1] - q[0]) for index, q in enumerate(self._q)
        ]
        return np.asarray(reduce(np.multiply.outer, factors))

    def advance(self, begin: float, end: float, steps: int) -> None:
        """Each stage is half a drift, a kick with the drive of its middle, and half a drift."""
        from scipy.fft import fftn, ifftn

        step = (end - begin) / steps
        kicks = [np.exp(-1j * share * step * self._potential) for share in _STAGES]
        shares = (_STAGES + np.roll(_STAGES, -1)) / 2
        drifts = [np.exp(-1j * share * step * sum(self._kinetic)) for share in shares]
        half_drift = np.exp(-0.5j * _OUTER * step * sum(self._kinetic))
        moments = begin + step * np.add.outer(np.arange(steps), np.cumsum(_STAGES) - _STAGES / 2)
        drive = self._model.drive
        impulses = drive.strengths(moments) * step * _STAGES if drive else np.zeros((0, *moments.shape))
        transform = fftn(self.state, norm="ortho") * half_drift
        for number in range(steps):
            for kick, drift, impulse in zip(kicks, drifts, impulses[:, number].T, strict=True):
                state = ifftn(transform, norm="ortho", overwrite_x=True)
                state *= kick
                if np.abs(impulse) @ self._sizes > _NEGLIGIBLE_PHASE:
                    state *= np.exp(-1j * sum(map(np.multiply, impulse, self._operators)))
                transform = fftn(state, norm="ortho")
                transform *= drift
            self.at_rim = float(
                np.max([self.at_rim, *map(np.linalg.norm, (state[self._rim], transform[self._fastest]))])
            )
        self.state = ifftn(transform / half_drift, norm="ortho")

    def _means(self) -> dict[str, float]:
        """On more points, since an observable may have finer features than the state."""
        from scipy.signal import resample

        state, places = self.state, []
        for index, axis in enumerate(self._axes):
            times = _OVERSAMPLING if index == self._place else 1
            state = resample(state, times * len(axis.q), axis=index) / math.sqrt(times)
            places.append(axis.inside(axis.q[0] + (axis.q[1] - axis.q[0]) * np.arange(state.shape[index]) / times))
        density = np.abs(state) ** 2
        return {name: float(np.sum(density * formula(*np.ix_(*places)))) for name, formula in self._observables.items()}

    def row(self) -> dict[str, float]:
        """The columns that wild cases are judged in."""
        from scipy.signal import resample

        model, q = self._model, self._q[0]
        rows = self.state.reshape(len(q), -1)
        momenta = (np.abs(np.fft.fft(rows, axis=0, norm="ortho")) ** 2).sum(axis=1)
        doubled = (np.abs(resample(rows, 2 * len(q))) ** 2).sum(axis=1)
        density = np.abs(resample(doubled, _OVERSAMPLING * len(q))) / (q[1] - q[0])
        spacing = (q[1] - q[0]) / _OVERSAMPLING
        x = q[0] + spacing * np.arange(len(density))
        found = {
            "e_system": momenta @ self._kinetic[0].ravel() + (np.abs(rows) ** 2).sum(axis=1) @ self._own,
            "c_s": np.abs(self._axes[0].sampled(model.start, 0, x)) @ np.sqrt(density) * spacing,
        }
        if model.coordinates[0].line.is_whole:
            found["p_right"] = _right_of_zero(doubled, q)
        if self._observables:
            found |= self._means()
        for name, bra in (("c", model.start), ("cross", model.target)):
            if bra:
                overlap = np.vdot(self._sampled(bra), self.state)
                found |= {f"{name}_re": overlap.real, f"{name}_im": overlap.imag}
        return found


def _right_of_zero(weights: Array, q: Array) -> float:
    """The integral of the Fourier series through `weights`, which lie at the points `q` and midway between them."""
    length = len(q) * (q[1] - q[0])
    modes = np.fft.rfft(weights)[:-1] / 2
    angles = 2 * np.pi * np.arange(1, len(modes))
    share = np.clip(-q[0] / length, 0, 1)
    return float((modes[0] * (1 - share) + 2 * modes[1:] @ ((1 - np.exp(1j * angles * share)) / (1j * angles))).real)


def _at_the_ends(count: int, share: float = _RIM) -> NDArray[np.bool_]:
    return np.asarray(np.abs(np.linspace(-0.5, 0.5, count)) > 0.5 - share)


def _propagated(model: Model, times: Array, room: Room, fineness: float) -> tuple[Result, Array]:
    """The run, with `fineness` times the steps, and the amplitude that had reached the rim by each time."""
    grid = _Grid(model, room)
    rows, at_rim = [], []
    for before, time in pairwise([0.0, *times]):
        for begin, end, step in _stretches(before, time, room):
            # With at least three steps, no two values of `fineness` give the same number.
            grid.advance(begin, end, math.ceil(max((end - begin) / step, 3) * fineness))
        rows.append(grid.row())
        at_rim.append(grid.at_rim)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return Result(model, "brute force", {"t": times, **columns}), np.array(at_rim)
