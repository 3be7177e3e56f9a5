"""The error of each level on a mesh, with proof that none is missing.

As on an even grid, the levels are bracketed by lower ones. Those also see no barrier higher than its elements can
resolve. A long element would otherwise act as a hard wall, and could lift a level that nothing refines past the others.
"""

from dataclasses import dataclass

import numpy as np

from fd_eigen._elements._layout import slack
from fd_eigen._elements._mesh import Mesh, on_axis
from fd_eigen._elements._poles import Pole, boundary_term, reached_poles
from fd_eigen._elements._search import Search, merged
from fd_eigen._elements._solver import next_guess, rounding, sampled, solve
from fd_eigen._hamiltonian import Array
from fd_eigen._solver import Solution
from fd_eigen._verification import Attempt, gaps
from qdmodel import Model

# By dimension: the degree of the first solution, and that of the answer.
DEGREES = {1: (12, 18), 2: (10, 14)}
# An element resolves this many radians, or factors e of decay, for each degree of the answer.
_TURN = 0.8
_DEGREE_SAFETY = 2
# Along a line that lies wholly above the levels, the potential may also rise by this many times that excess.
_FORBIDDEN_RISE = 3


@dataclass(frozen=True)
class MeshAttempt(Attempt[Mesh]):
    """An attempt, with where its error comes from.

    Attributes:
        by_element: For each axis, the error that halving each element would lessen. It is infinite if too deep.
        by_pole: That from the gap before each pole.
        unresolved: That from structure in the potential that the elements do not resolve.
    """

    by_element: tuple[Array, ...]
    by_pole: dict[Pole, float]
    unresolved: float


def verify(model: Model, search: Search, coarse: Solution[Mesh]) -> MeshAttempt:
    """Probe the levels in `coarse`."""
    count = len(coarse.energies)
    mesh = coarse.grid.of_degree(DEGREES[model.dimension][1])
    fine = solve(model, mesh, count, next_guess(coarse))
    top = float(fine.energies[-1])
    fastest = [
        (_TURN * mesh.degree / own.lengths) ** 2 / (2 * mass)
        for own, mass in zip(mesh.partitions, model.masses, strict=True)
    ]
    rough = slack(model, mesh)
    at_poles = {pole: boundary_term(model, mesh, pole, fine.energies)[1] for pole in reached_poles(model, mesh)}
    blur = rough + sum(at_poles.values())
    too_high = _too_high(sampled(model, mesh), top, [np.repeat(own, mesh.degree + 1) for own in fastest])
    lower = solve(model, mesh, count, next_guess(fine), blur + np.max(too_high, axis=0), free_ends=True)

    densities = mesh.densities(np.vstack([fine.vectors, lower.vectors]))
    tails = [_tails(model, [fine, lower], axis, coarse.grid.degree) for axis in range(model.dimension)]
    by_degree = gaps(coarse, fine) + sum(own[:count].sum(axis=1) for own in tails)
    bracket = np.maximum(gaps(fine, lower), densities[:count].reshape(count, -1) @ blur.ravel())

    density = densities.max(axis=0)
    deep = [search.too_deep(mesh, axis, top - own) for axis, own in enumerate(fastest)]
    by_element = [
        np.where(suspect, np.inf, own.max(axis=0) + _by_element(density * excess, axis, len(suspect)))
        for axis, (own, excess, (_, suspect)) in enumerate(zip(tails, too_high, deep, strict=True))
    ]
    return MeshAttempt(
        coarse=coarse,
        fine=fine,
        lower=lower,
        outside=search.outside(mesh, top),
        edges=search.on_edges(mesh, top),
        too_deep=merged([dips for dips, _ in deep]),
        estimates=_DEGREE_SAFETY * by_degree + bracket + rounding(model, fine),
        by_element=tuple(by_element),
        by_pole={pole: float((density * doubt).sum()) for pole, doubt in at_poles.items()},
        unresolved=float((density * rough).sum()),
    )


def _too_high(values: Array, top: float, fastest: list[Array]) -> list[Array]:
    """For each axis, how far the potential lies above that in which its elements can follow a tail."""
    excesses = []
    for axis, own in enumerate(fastest):
        least = np.maximum(values.min(axis=axis, keepdims=True) - top, 0)
        excesses.append(np.maximum(values - top - (1 + _FORBIDDEN_RISE) * least - on_axis(own, axis, values.ndim), 0))
    return excesses


def _tails(model: Model, solutions: list[Solution[Mesh]], axis: int, degree: int) -> Array:
    """The kinetic energy past `degree`, shaped (level of any solution, element). No accident can make it small."""
    mesh = solutions[0].grid
    vectors = np.vstack([own.vectors for own in solutions]).reshape(-1, *mesh.points)
    squares = mesh.partitions[axis].kinetic_past(degree, np.moveaxis(vectors, axis + 1, -1))
    return np.asarray(squares.reshape(len(vectors), -1, squares.shape[-1]).sum(axis=1) / (2 * model.masses[axis]))


def _by_element(values: Array, axis: int, elements: int) -> Array:
    return np.asarray(np.moveaxis(values, axis, 0).reshape(elements, -1).sum(axis=1))
