"""The start's weight in each level."""

import math

import numpy as np
from numpy.typing import NDArray

from fd_eigen._hamiltonian import Array
from fd_eigen._solver import Solution
from qdmodel import Gaussian


def weights(start: Gaussian, solution: Solution) -> Array:
    """|⟨φ_n|Ψ(0)⟩|², with φ_n interpolated between the points by sinc functions."""
    grid = solution.grid
    overlaps: NDArray[np.inexact] = solution.vectors.reshape(-1, *grid.points)
    for axis in reversed(range(len(grid.points))):
        spacing = grid.spacings[axis]
        overlaps = overlaps @ _band_limited(start, axis, grid.axes[axis], math.pi / spacing) * math.sqrt(spacing)
    return np.asarray(np.abs(overlaps) ** 2)


def _band_limited(start: Gaussian, axis: int, q: Array, limit: float) -> NDArray[np.complex128]:
    """One factor of the start without its momenta beyond ±limit: Ψ(q) [erf(z₊) - erf(z₋)] / 2.

    z± = (±limit - p0 - iγ(q - q0)) / √(2γ). Plain samples would alias a start that is narrower or faster than the
    levels. The Faddeeva function keeps Ψ erf(z) from overflowing.
    """
    from scipy.special import wofz

    gamma, p0, offset = start.gamma[axis], start.p0[axis], q - start.q0[axis]
    b = offset * math.sqrt(gamma / 2)

    def envelope_times_erf(momentum: float) -> NDArray[np.complex128]:
        a = (momentum - p0) / math.sqrt(2 * gamma)
        sign = math.copysign(1, a)
        return np.asarray(sign * (np.exp(-b * b) - np.exp(-a * a + 2j * a * b) * wofz(sign * (b + 1j * a))))

    passed = (envelope_times_erf(limit) - envelope_times_erf(-limit)) / 2
    return np.asarray((gamma / np.pi) ** 0.25 * np.exp(1j * p0 * offset) * passed)
