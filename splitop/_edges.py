"""The gauges. A splitting is unitary on any grid, so what shows a bad grid is population at its edges."""

import math

import numpy as np
from numpy.typing import NDArray

from qdmodel import Gauge, Gaussian
from splitop._grid import Grid

LIMIT = 1e-5
GAUGES = (
    Gauge(
        "edge_position",
        "The largest population so far in the outer tenth of any axis",
        LIMIT,
        "Widen splitop.ranges, adding splitop.points in proportion. If the state escapes for good, give "
        "splitop.absorption, or raise it.",
    ),
    Gauge(
        "edge_momentum",
        "The largest population so far in the outer tenth of any axis's momenta",
        LIMIT,
        "Use more splitop.points on the same splitop.ranges.",
    ),
)
# The parts of the residual for each axis.
PARTS = {
    "low": "the low end of axis {}",
    "high": "the high end of axis {}",
    "spacing": "the spacing of axis {}",
    "drive": "the spacing of axis {}, through the drive",
}
STEP_PART = Gauge("residual_step", "The part of the residual for steps too long to follow it", math.inf, "")


def part_gauge(part: str, axis: int) -> Gauge:
    """That of one of the `PARTS`. Its name counts the axes from 1."""
    meaning = f"The part of the residual from {PARTS[part].format(axis + 1)}"
    return Gauge(f"residual_{part}_{axis + 1}", meaning, math.inf, "")


class Edges:
    """`worst` holds the two gauges: the largest populations read so far."""

    def __init__(self, grid: Grid, start: Gaussian) -> None:
        from splitop._kernels import raise_to_slabs

        cells = [max(1, round(count / 20)) for count in grid.shape]
        self.worst = _of_start(grid, cells, start)
        self._raise, self._size = raise_to_slabs, grid.size
        self._position, self._momentum = self.worst[:1], self.worst[1:]
        # Both ends of an axis are one slab that wraps around. In FFT order the extreme momenta lie in the middle.
        ends, middles = [], []
        for axis, (count, depth) in enumerate(zip(grid.shape, cells, strict=True)):
            stride = math.prod(grid.shape[axis + 1 :])
            first, last = grid.free[axis]
            below, above = max(depth, first), max(depth, count - 1 - last)
            ends.append(stride * np.array([count, count - above, min(below + above, count)]))
            middles.append(stride * np.array([count, (count + 1) // 2 - depth, 2 * depth]))
        self._ends, self._middles = np.array(ends), np.array(middles)

    def read_position(self, state: NDArray[np.complex128]) -> None:
        """`state` is flat, and its squares sum to its norm."""
        self._raise(self._position, state, self._ends, 1.0)

    def read_momentum(self, transform: NDArray[np.complex128]) -> None:
        """`transform` is the plain FFT of such a state."""
        self._raise(self._momentum, transform, self._middles, 1 / self._size)


def _of_start(grid: Grid, cells: list[int], start: Gaussian) -> NDArray[np.float64]:
    """From the closed form, since the grid misses a start outside its range and aliases one that is too fast."""
    worst = np.zeros(2)
    for axis, (low, high) in enumerate(grid.ranges):
        inside, root = 1 / 2 - cells[axis] / grid.shape[axis], math.sqrt(start.gamma[axis])
        offset = start.q0[axis] - (low + high) / 2
        position = weight_beyond(-(inside * (high - low) + offset) * root, (inside * (high - low) - offset) * root)
        fastest = inside * 2 * math.pi / grid.spacings[axis]
        momentum = weight_beyond(-(fastest + start.p0[axis]) / root, (fastest - start.p0[axis]) / root)
        worst = np.maximum(worst, (position, momentum))
    return worst


def weight_beyond(low: float, high: float) -> float:
    """The weight of exp(-u²)/√π outside [low, high]."""
    return (math.erfc(-low) + math.erfc(high)) / 2
