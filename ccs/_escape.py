"""Keeps the centres inside a well that is open far away, as the Hénon-Heiles potential is."""

import math

import numpy as np
from numpy.typing import NDArray

from ccs._ordering import Hamiltonian
from ccs._polynomial_kernels import Table, evaluate, tabulate

Complexes = NDArray[np.complex128]

_RAYS, _RADII = 256, np.geomspace(0.1, 1e3, 160)
# The share of the way from the start's energy up to the lowest pass that a centre may go.
_HEADROOM = 0.9


def confined(hamiltonian: Hamiltonian, offsets: Complexes, random: np.random.Generator) -> Complexes:
    """`offsets` from the start, with those drawn in whose trajectories could leave the well."""
    potential, start = hamiltonian.centre_potential(), hamiltonian.start[:, None]
    # In a quadratic potential nothing reaches infinity in a finite time.
    if potential.degree <= 2:
        return offsets
    table = tabulate([potential])

    def energy(centres: Complexes) -> NDArray[np.float64]:
        return np.asarray(hamiltonian.frequencies @ centres.imag**2 + evaluate(table, centres.real.copy())[0])

    own, lowest_pass = energy(start)[0], _lowest_pass(table, start.real, random)
    if not own < lowest_pass < math.inf:
        return offsets
    ceiling = own + _HEADROOM * (lowest_pass - own)
    for _ in range(100):
        # The way there counts too, since a centre beyond the pass can have a low energy.
        too_high = np.max([energy(start + share * offsets) for share in np.linspace(0.1, 1, 10)], axis=0) > ceiling
        if not too_high.any():
            break
        offsets = np.where(too_high, 0.9 * offsets, offsets)
    return offsets


def _lowest_pass(table: Table, origin: NDArray[np.float64], random: np.random.Generator) -> float:
    """The least height that a straight line from `origin` must climb before it falls for good; inf if none does."""
    best, lowest = np.zeros_like(origin), math.inf
    for scatter in (1.0, 0.3, 0.1, 0.03):
        directions = best + scatter / math.sqrt(len(origin)) * random.normal(size=(len(origin), _RAYS))
        directions /= np.linalg.norm(directions, axis=0)
        heights = np.array([evaluate(table, origin + radius * directions)[0] for radius in _RADII])
        passes = np.where(heights[-1] < heights[:-1].min(axis=0), heights.max(axis=0), math.inf)
        if passes.min() < lowest:
            best, lowest = directions[:, [passes.argmin()]], float(passes.min())
        if lowest == math.inf:
            break
    return lowest
