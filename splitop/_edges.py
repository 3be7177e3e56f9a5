"""The gauges. A splitting is unitary on any grid, so what shows a bad grid is population at its edges."""

import math

import numpy as np
from numpy.typing import NDArray

from qdmodel import Gauge, Gaussian
from splitop._grid import Grid

LIMIT = 1e-5
POSITION, MOMENTUM = 0, 1
GAUGES = (
    Gauge(
        "edge_position",
        "the largest population so far in the outer tenth of any axis",
        LIMIT,
        "widen splitop.ranges, adding splitop.points in proportion",
    ),
    Gauge(
        "edge_momentum",
        "the largest population so far in the outer tenth of any axis's momenta",
        LIMIT,
        "use more splitop.points",
    ),
)


class Edges:
    """Reads the edge populations of a state whose squares sum to its norm."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._cells = [max(1, round(count / 20)) for count in grid.shape]

    def of_start(self, start: Gaussian) -> NDArray[np.float64]:
        """From the closed form: on the grid, a start outside it vanishes and one too fast for it looks slow."""
        grid, worst = self._grid, np.zeros(2)
        for axis, (low, high) in enumerate(grid.ranges):
            inside, root = 1 / 2 - self._cells[axis] / grid.shape[axis], math.sqrt(start.gamma[axis])
            offset = start.q0[axis] - (low + high) / 2
            position = _beyond(inside * (high - low) * root, offset * root)
            momentum = _beyond(inside * 2 * math.pi / grid.spacings[axis] / root, start.p0[axis] / root)
            worst = np.maximum(worst, (position, momentum))
        return worst

    def population(self, state: NDArray[np.complex128], space: int) -> float:
        """The largest over the axes. In FFT order the extreme momenta lie in the middle."""
        sums = []
        for axis, (count, cells) in enumerate(zip(state.shape, self._cells, strict=True)):
            parts = state.view(float).reshape(math.prod(state.shape[:axis]), count, -1)
            middle = (count + 1) // 2
            slabs = (
                (parts[:, :cells], parts[:, -cells:])
                if space == POSITION
                else (parts[:, middle - cells : middle + cells],)
            )
            sums.append(sum(np.einsum("ijk,ijk->", slab, slab) for slab in slabs))
        return float(np.max(sums))


def _beyond(half_width: float, centre: float) -> float:
    """The weight of exp(-(u - centre)²)/√π at |u| > half_width."""
    return (math.erfc(half_width - centre) + math.erfc(half_width + centre)) / 2
