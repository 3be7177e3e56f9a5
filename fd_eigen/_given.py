"""The levels on a grid that the user gives."""

import math
from typing import Any

from fd_eigen._bounded_grid import solve_bounded
from fd_eigen._elements._mesh import Mesh
from fd_eigen._elements._refinement import on_ranges
from fd_eigen._elements._solver import next_guess
from fd_eigen._hamiltonian import Grid
from fd_eigen._refinement import aim
from fd_eigen._settings import Settings
from fd_eigen._solver import MOST_BYTES, Solution, bytes_needed, require_room, solve
from fd_eigen._verification import gaps
from fd_eigen._wells import ORDER
from qdmodel import Model

# A stencil chosen by the user gets more points, to make up for its order, up to this many in all.
MOST_CHOSEN_POINTS = 20_000


def as_asked(model: Model, settings: Settings, best: Solution[Any]) -> Solution[Any]:
    """The solution with the user's settings. What they leave open follows `best`."""
    count = len(best.energies)
    ranges = settings.ranges or best.grid.ranges
    on_elements = isinstance(best.grid, Mesh)
    if on_elements and not (settings.points or settings.order):
        return on_ranges(model, best, ranges)

    def solved(grid: Grid) -> Solution[Grid]:
        return solve_bounded(model, grid, count, next_guess(best)) if on_elements else solve(model, grid, count)

    order = settings.order or ORDER[model.dimension]
    spans = zip(ranges, Grid(best.grid.points, best.grid.ranges, order).spacings, strict=True)
    points = settings.points or tuple(count + 2 + round(min((b - a) / spacing, 1e18)) for (a, b), spacing in spans)
    grid = Grid(points, ranges, order)
    key = "points" if settings.points else "ranges"
    require_room(points, count, bytes_needed(grid, count), key, "use a smaller grid or a lower order")
    solution = solved(grid)
    while not settings.points and gaps(solution, best).max() > aim(model, best):
        grid = grid.finer(2)
        if math.prod(grid.points) > MOST_CHOSEN_POINTS or bytes_needed(grid, count) > MOST_BYTES:
            break
        solution = solved(grid)
    return solution
