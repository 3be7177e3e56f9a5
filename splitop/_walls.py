"""Where the potential is held constant: deep in a wall that would overflow, and where it is not defined."""

import numpy as np

from qdmodel import Model
from qdmodel.survey import general_axes, potentials
from splitop._grid import Grid

# A wall is cut off at this many times the largest kinetic energy on the grid, so a finer grid follows it higher.
HEIGHT = 4.0
_LINES = 32


def hold_at_walls(model: Model, grid: Grid) -> None:
    """Set `grid.free` for each axis that is no polynomial. The gauge `edge_position` watches the cells beyond.

    Raises:
        InputError: If the potential is not finite in a free cell.
    """
    axes, start = general_axes(model), model.ruler.q0
    middles = [int(np.argmin(np.abs(q - q0))) for q, q0 in zip(grid.q, start, strict=True)]
    for axis in axes:
        low, high = model.domain[axis]
        _keep(grid, axis, middles[axis], (grid.q[axis] <= low) | (grid.q[axis] >= high))
    ceiling = HEIGHT * sum(np.max(p**2) / (2 * mass) for p, mass in zip(grid.p, model.masses, strict=True))
    generator = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        for axis in axes:
            # A wall may move with the other coordinates, so it counts only where it stands on every line.
            lines = [
                np.append(generator.choice(q, _LINES), q0)[:, None] for q, q0 in zip(grid.held, start, strict=True)
            ]
            lines[axis] = grid.held[axis]
            values = np.atleast_2d(model.surface(*lines))
            heights = values - values[:, [middles[axis]]]
            _keep(grid, axis, middles[axis], (heights[-1] > ceiling) & ~(heights <= ceiling).any(axis=0))
        for potential in (*potentials(model), *model.booked.values()):
            for axis, factor in (pair for factors, _ in potential.products for pair in factors if pair[0] in axes):
                model.require_finite(factor(grid.held[axis]), grid.held[axis], index=axis)


def _keep(grid: Grid, axis: int, middle: int, barred: np.typing.NDArray[np.bool_]) -> None:
    """Narrow the free cells to the run about `middle` in which none is `barred`."""
    cells, (first, last) = np.flatnonzero(barred), grid.free[axis]
    grid.free[axis] = cells[cells < middle].max(initial=first - 1) + 1, cells[cells > middle].min(initial=last + 1) - 1
