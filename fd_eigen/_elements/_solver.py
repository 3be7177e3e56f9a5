"""The lowest levels on one mesh."""

import math
from functools import reduce

import numpy as np

from fd_eigen._elements._mesh import Mesh, along
from fd_eigen._elements._poles import boundary_term, reached_poles
from fd_eigen._graded import GRADED_RESOLUTION, lowest_vectors
from fd_eigen._hamiltonian import Array
from fd_eigen._solver import Solution
from fd_eigen._wells import magnitude
from qdmodel import Model

_ULPS = 4 * math.ulp(1.0)
_ENERGY_ULPS = 32
# The shift of the next solve lies this share of the levels' height below their floor.
_BELOW_FLOOR = 0.1


def sampled(model: Model, mesh: Mesh) -> Array:
    """The potential at the samples."""
    with np.errstate(all="ignore"):
        return model.surface(*np.ix_(*(own.samples for own in mesh.partitions)))


def next_guess(solution: Solution[Mesh]) -> Array:
    """Energies below and above the levels on a similar mesh."""
    return np.array([solution.floor - _BELOW_FLOOR * solution.height, solution.energies[-1]])


def solve(
    model: Model, mesh: Mesh, count: int, guess: Array, drop: Array | float = 0.0, free_ends: bool = False
) -> Solution[Mesh]:
    """The lowest `count` levels, with the potential lowered by the `drop` at the samples."""
    from scipy import linalg

    bare = sampled(model, mesh) - drop
    at_poles = sum(boundary_term(model, mesh, pole, guess)[0] for pole in reached_poles(model, mesh))
    potential = mesh.gathered(bare + at_poles)
    gradients = [own.gradient / math.sqrt(2 * mass) for own, mass in zip(mesh.partitions, model.masses, strict=True)]
    unknown = reduce(np.logical_and.outer, (own.unknowns(free_ends) for own in mesh.partitions))
    vectors = lowest_vectors([gradient.T @ gradient for gradient in gradients], potential, unknown, count, guess)

    # As a sum of squares, the kinetic energy keeps its digits on the shortest elements.
    shaped = vectors.reshape(count, *mesh.points)
    slopes = np.hstack([along(own, shaped, axis + 1).reshape(count, -1) for axis, own in enumerate(gradients)])
    kinetic = slopes @ slopes.T
    energies, mixing = linalg.eigh(kinetic + vectors * potential.ravel() @ vectors.T, vectors @ vectors.T)
    # The floor is the least potential, but not that in a pole, and not that of a level which is flat round a ring.
    quantum = sum(
        1 / (2 * mass * (high - low) ** 2) for mass, (low, high) in zip(model.masses, mesh.ranges, strict=True)
    )
    floor = max(bare.min(), energies[0] - 2 * mixing[:, 0] @ kinetic @ mixing[:, 0])
    return Solution(mesh, energies, mixing.T @ vectors, float(min(floor, energies[0] - quantum)))


def rounding(model: Model, solution: Solution[Mesh]) -> Array:
    """The rounding error of each level: from its own size, the derivatives, the potential's terms and the positions."""
    mesh = solution.grid
    count = len(solution.energies)
    shaped = solution.vectors.reshape(count, *mesh.points)
    offsets = np.ix_(*(own.samples for own in mesh.partitions))
    values = sampled(model, mesh)
    sizes = magnitude(model, *offsets) + np.zeros(values.shape)
    errors = np.full(
        count, _ENERGY_ULPS * math.ulp(np.abs(solution.energies).max()) + GRADED_RESOLUTION * solution.height
    )
    for axis, (own, mass) in enumerate(zip(mesh.partitions, model.masses, strict=True)):
        changes = np.abs(np.diff(values, axis=axis, prepend=values.take([0], axis)))
        sizes += changes * np.abs(offsets[axis]) / own.sample_weights.reshape(offsets[axis].shape)
        slopes = np.abs(along(own.gradient, shaped, axis + 1)).reshape(count, -1)
        terms = along(abs(own.gradient), np.abs(shaped), axis + 1).reshape(count, -1)
        errors += _ULPS * (slopes * terms).sum(axis=1) / mass
        # The matrix itself is rounded by this much, which reaches the levels through their states, in second order.
        noise = math.ulp(1.0) * (terms**2).sum(axis=1) / (2 * mass)
        errors += np.minimum(noise, count * noise**2 / solution.height)
    return np.asarray(errors + _ULPS * mesh.densities(solution.vectors).reshape(count, -1) @ sizes.ravel())
