"""Guess a grid, verify it, and grow it until the levels are accurate or nothing helps."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from fd_eigen._growth import fits, grown
from fd_eigen._hamiltonian import Array, Grid
from fd_eigen._solver import Solution, solve
from fd_eigen._verification import GridAttempt, verify
from fd_eigen._wells import NoLevelsError, distinct, first_grid, potential, too_few
from qdmodel import Model
from qdmodel._dips import DipSearch

ACCURACY = 1e-8
# Small energies, as in atomic units, must be right to this share of their height above the potential's floor.
RELATIVE_ACCURACY = 1e-6
# Rounding allows no better than this, relative to the largest energy.
ROUNDING = 1e-12
# Refinement aims well below the promised accuracy.
AIM = {1: 0.02, 2: 0.2}
MOST_REFINEMENTS = 12
# An attempt has stalled if its error fell by less than this power of the points on an axis, as at a kink or a pole.
# Refinement ends after so many in a row, unless the grid is still small.
_LEAST_POWER = 4
_MOST_STALLS = 2
_SMALL_GRID = 2000


def accuracy(energies: Array, height: float) -> float:
    """What levels must reach to be called converged."""
    return max(min(ACCURACY, RELATIVE_ACCURACY * height), ROUNDING * float(np.abs(energies).max()))


def aim(model: Model, solution: Solution[Any]) -> float:
    """What refinement tries to reach."""
    return AIM[model.dimension] * accuracy(solution.energies, solution.height)


def refined(model: Model, grid: Grid, count: int, between_walls: bool) -> GridAttempt:
    """The best attempt, from this first `grid` on.

    Raises:
        NoLevelsError: If no grid has ends that rise above the levels.
    """
    search = DipSearch(model)
    attempts: list[GridAttempt] = []
    stalls = 0
    for _ in range(MOST_REFINEMENTS):
        known = attempts and attempts[-1].fine.grid == grid
        attempt = verify(model, search, attempts[-1].fine if known else solve(model, grid, count), between_walls)
        stalls = stalls + 1 if attempts and _has_stalled(attempts[-1], attempt) else 0
        attempts.append(attempt)
        if attempt.errors.max() <= aim(model, attempt.fine) or stalls == _MOST_STALLS:
            break
        moved = _in_deeper_wells(model, attempt)
        grid = moved or grown(model, attempt, aim(model, attempt.fine), may_widen=not between_walls)
        if grid == attempt.coarse.grid or not fits(grid, count):
            break
    best = min(reversed(attempts), key=lambda attempt: attempt.errors.max())
    if best.runs_over:
        raise too_few(best.held, count)
    return best


def _in_deeper_wells(model: Model, attempt: GridAttempt) -> Grid | None:
    """A new first grid, if wells were missed that are so deep that they may hold all the levels on their own."""
    missed = distinct(attempt.outside)
    if len(missed) and potential(model, *missed[0]) < attempt.fine.floor - attempt.fine.height:
        with suppress(NoLevelsError):
            return first_grid(model, len(attempt.errors), missed)
    return None


def _has_stalled(before: GridAttempt, after: GridAttempt) -> bool:
    points = after.coarse.grid.points
    growth = max(new / old for new, old in zip(points, before.coarse.grid.points, strict=True))
    if math.prod(points) <= _SMALL_GRID or len(before.outside.points):
        return False
    return bool(after.errors.max() * growth**_LEAST_POWER >= before.errors.max())
