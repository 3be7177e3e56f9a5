"""The eigensolver, with its refinement and error estimate, in one and two coordinates."""

import math

import numpy as np
import pytest

import fd_eigen
from qdmodel import Gaussian, Model, Polynomial, pencil
from validation._studies._published import _MATSLISE_ENERGIES, _PYSLISE_ENERGIES

X, Y = Polynomial.coordinate(0), Polynomial.coordinate(1)
OSCILLATOR = Model.from_potential([1], X**2 / 2, Gaussian([1]))
HENON_HEILES = Model.from_potential(
    [1, 1], (X**2 + Y**2) / 2 + math.sqrt(0.0125) * (X**2 * Y - Y**3 / 3), Gaussian([1, 1])
)
CASES = {
    "double well": (pencil(), _PYSLISE_ENERGIES, 1e-9),
    "oscillator": (OSCILLATOR, np.arange(70) + 0.5, 1e-8),
    "Henon-Heiles": (HENON_HEILES, _MATSLISE_ENERGIES, 1e-8),
}


@pytest.mark.parametrize("name", CASES)
def test_levels(name, track, target):
    model, exact, limit = CASES[name]
    fd_eigen.levels(OSCILLATOR, 1)  # Loads scipy.

    def error(found):
        return float(np.abs(found.energies - exact).max())

    run = track(lambda: fd_eigen.levels(model, len(exact)), label=f"fd_eigen, {len(exact)} levels, {name}", error=error)
    target(f"fd_eigen error, {name}", error(run.value), at_most=limit)
