"""Finite differences on a grid that the user gives, for a model with rings, walls, steps or kinks."""

import math
from functools import reduce
from typing import Any

import numpy as np

from fd_eigen._graded import lowest_vectors
from fd_eigen._hamiltonian import Array, Grid, Mask, Ranges, stencil
from fd_eigen._solver import Solution, sampled
from qdmodel import InputError, Model

# A range that is typed to this share of its length ends on a wall, or spans a period.
_TYPED = 1e-4


def checked_ranges(model: Model, ranges: Ranges) -> Ranges:
    """These offsets, put exactly on any wall or period that they are rounded from.

    Raises:
        InputError: If they contradict a ring or a wall, or reach a pole.
    """
    checked = []
    for axis, (own, (low, high)) in enumerate(zip(model.coordinates, ranges, strict=True)):
        blur = _TYPED * (high - low)
        if own.period and abs(high - low - own.period) > blur:
            raise InputError(
                "ranges",
                f"spans {high - low:.10g}, but {own.name} is a ring of period {own.period:.10g}; leave the range out",
            )
        ends = [low, low + own.period if own.period else high]
        for side, outwards in () if own.period else ((0, -1), (1, 1)):
            limit = model.domain[axis][side]
            beyond = (ends[side] - limit) * outwards
            if not model.is_boundary(axis, outwards):
                if beyond >= 0:
                    raise model.not_finite(axis, limit)
            elif beyond > blur:
                raise InputError(
                    "ranges",
                    f"passes the wall at {own.name} = {own.walls[side]:.10g}; end it there, or leave the range out",
                )
            elif beyond > -blur:
                ends[side] = limit
        checked.append((ends[0], ends[1]))
    return tuple(checked)


def solve_bounded(model: Model, grid: Grid, count: int, guess: Array) -> Solution[Grid]:
    """The grid's ranges are whole periods. Its solution leaves out the high end of each, which is the low end again."""
    rings = [bool(own.period) for own in model.coordinates]
    ranges = tuple(
        (low, high - is_ring * (high - low) / points)
        for (low, high), points, is_ring in zip(grid.ranges, grid.points, rings, strict=True)
    )
    grid = Grid(grid.points, ranges, grid.order)
    kinetic, unknowns = zip(*(_kinetic(model, grid, axis) for axis in range(model.dimension)), strict=True)
    unknown = reduce(np.logical_and.outer, unknowns)
    if count > unknown.sum():
        raise InputError("count", f"{unknown.sum()} points between the walls have no {count} levels; use more points")
    potential = np.where(unknown, sampled(model, grid), 0)
    vectors = lowest_vectors(kinetic, potential, unknown, count, guess)
    energies = vectors**2 @ potential.ravel()
    for axis, matrix in enumerate(kinetic):
        lines = np.moveaxis(vectors.reshape(count, *grid.points), axis + 1, -1).reshape(-1, grid.points[axis])
        energies += (lines * (lines @ matrix)).reshape(count, -1).sum(axis=1)
    rising = np.argsort(energies)
    return Solution(grid, energies[rising], vectors[rising], float(potential[unknown].min()))


def _kinetic(model: Model, grid: Grid, axis: int) -> tuple[Any, Mask]:
    """The matrix of p²/2m along an axis, and which points are on no wall.

    The stencil goes on round a ring. Beyond a wall it finds the wave function's mirror image, with the other sign.
    """
    from scipy import sparse

    count = grid.points[axis]
    steps = np.arange(-(grid.order // 2), grid.order // 2 + 1)
    own = np.repeat(np.arange(count), len(steps))
    other = own + np.tile(steps, count)
    weights = np.tile(stencil(grid.order)[np.abs(steps)], count) / (2 * model.masses[axis] * grid.spacings[axis] ** 2)
    unknown = np.ones(count, dtype=bool)
    if model.coordinates[axis].period:
        other %= count
    else:
        unknown[[0, -1]] = np.not_equal(grid.ranges[axis], model.domain[axis])
    for _ in range(math.ceil(grid.order / count)):
        for wall, beyond in ((0, other < 0), (count - 1, other >= count)):
            if not unknown[wall]:
                other = np.where(beyond, 2 * wall - other, other)
                weights = np.where(beyond, -weights, weights)
    inside = (other >= 0) & (other < count)
    return sparse.csr_array((weights[inside], (own[inside], other[inside])), (count, count)), unknown
