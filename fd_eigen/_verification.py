"""The error of each level, with proof that none is missing.

With hard ends a grid's levels lie above the true ones. With free ends, and the potential at its lowest in each cell
that does not resolve it, they lie below, provided that the potential is above them everywhere outside the grid.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic

import numpy as np

from fd_eigen._eigenpairs import RESOLUTION
from fd_eigen._hamiltonian import Array, Grid, kinetic_scale
from fd_eigen._roughness import MOST_TURN, Roughness, roughness
from fd_eigen._solver import GridType, Solution, sampled, solve
from fd_eigen._wells import magnitude
from qdmodel import Model
from qdmodel._dips import Dips, DipSearch

FINER = 1.3
# The finer grid has an error too, which may fall as slowly as the spacing to the power 1.6.
_SPACING_SAFETY = 2
_ENERGY_ULPS = 32


@dataclass(frozen=True)
class Attempt(Generic[GridType]):
    """The levels on one grid and on its probes.

    Attributes:
        coarse: The levels on a first grid.
        fine: Those with more points, which are the answer.
        lower: Those on the finer grid that lie below the true ones.
        outside: The wells below the highest level that the grid leaves out.
        edges: For each axis and each of its ends, where the potential there is below that level.
        too_deep: Where the potential is so far below that level that the spacing cannot hold the momentum.
        estimates: The error of each level, if no lower one is missing.
    """

    coarse: Solution[GridType]
    fine: Solution[GridType]
    lower: Solution[GridType]
    outside: Dips
    edges: tuple[tuple[Dips, ...], ...]
    too_deep: Dips
    estimates: Array

    @cached_property
    def errors(self) -> Array:
        """Of each level. It is infinite if a lower one may be missing."""
        errors = np.where(np.isnan(self.estimates), math.inf, self.estimates)
        for dips in self.doubts:
            # A place that was found is one of perhaps many, so only the wells have a floor that holds for all.
            errors[self.fine.energies + errors > (dips.floor if dips is self.outside else -math.inf)] = math.inf
        return errors

    @property
    def rim(self) -> float:
        """The least potential at an end of the grid, if that is below the highest level."""
        return min(edge.floor for pair in self.edges for edge in pair)

    @property
    def held(self) -> int:
        """How many levels lie below the `rim`."""
        return int((self.fine.energies < self.rim).sum())

    @property
    def runs_over(self) -> bool:
        """Whether the potential at an end of the grid is below the highest level."""
        return any(edge.falls for pair in self.edges for edge in pair)

    @property
    def doubts(self) -> list[Dips]:
        """The searches that could not exclude a missing level."""
        searches = (self.outside, *(edge for pair in self.edges for edge in pair), self.too_deep)
        return [dips for dips in searches if dips.floor < math.inf]


@dataclass(frozen=True)
class GridAttempt(Attempt[Grid]):
    """An attempt on an even grid, with what the finer one does not resolve."""

    rough: Roughness


def verify(model: Model, search: DipSearch, coarse: Solution[Grid], between_walls: bool) -> GridAttempt:
    """Probe the levels in `coarse`. For levels `between_walls`, what lies outside is of no account."""
    grid = coarse.grid.finer(FINER)
    count = len(coarse.energies)
    fine = solve(model, grid, count)
    rough = roughness(model, grid)
    lower = solve(model, grid, count, sampled(model, grid) - rough.drop, free_ends=True)
    bracket = np.maximum(gaps(fine, lower), fine.vectors**2 @ rough.blur.ravel())
    errors = _SPACING_SAFETY * gaps(coarse, fine) + bracket + rounding(model, fine)

    top = float(fine.energies[-1])
    outside = search.wells([] if between_walls else search.outside(grid.ranges), top)
    edges = () if between_walls else search.on_edges(grid.ranges, top)
    # A power of a coordinate has no roughness, and yet it can make a well that is narrower than a cell.
    fastest = min((MOST_TURN / h) ** 2 / (2 * mass) for h, mass in zip(grid.spacings, model.masses, strict=True))
    too_deep = search.below([grid.ranges], top - fastest)
    return GridAttempt(coarse, fine, lower, outside, edges, too_deep, errors, rough)


def gaps(one: Solution[Any], other: Solution[Any]) -> Array:
    """How far apart each level is."""
    return np.asarray(np.abs(one.energies - other.energies))


def rounding(model: Model, solution: Solution[Grid]) -> Array:
    """The rounding error of each level: from its own size, the stencil, the potential's terms and the positions."""
    grid = solution.grid
    offsets = np.ix_(*grid.axes)
    values = sampled(model, grid)
    sizes = magnitude(model, *offsets) + np.zeros(grid.points)
    for axis, (u, spacing) in enumerate(zip(offsets, grid.spacings, strict=True)):
        sizes += np.abs(u * np.gradient(values, spacing, axis=axis))
    own = _ENERGY_ULPS * math.ulp(np.abs(solution.energies).max()) + RESOLUTION * kinetic_scale(model, grid)
    return np.asarray(own + math.ulp(0.5) * solution.vectors**2 @ sizes.ravel())
