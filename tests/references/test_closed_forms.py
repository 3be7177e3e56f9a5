"""Quadratic models, and identical oscillators."""

import numpy as np
import pytest

import splitop
from qdmodel import Gaussian, InputError, Model, Polynomial, pencil
from validation.references import best_reference, fock, quadratic
from validation.references._identical import reduce_identical
from validation.testing import assert_agrees, assert_conserves

X, Y = map(Polynomial.coordinate, range(2))


def test_a_coherent_state_keeps_its_phase_between_distant_times():
    omega, t = 1.3, np.array([0, 0.1, 7, 1000.3])
    result = quadratic(Model([1], {"system": omega**2 * X**2 / 2}, Gaussian([omega], [1.5])), t)
    quanta = omega * 1.5**2 / 2
    assert np.allclose(result.c, np.exp(quanta * (np.exp(-1j * omega * t) - 1) - 0.5j * omega * t), rtol=0, atol=1e-11)
    assert np.allclose(result["x_mean"], 1.5 * np.cos(omega * t), rtol=0, atol=1e-11)


def test_a_free_packet_spreads():
    t = np.array([0, 1, 50])
    result = quadratic(Model([2], {}, Gaussian([3])), t)
    assert np.allclose(result.c, (1 + 0.75j * t) ** -0.5, rtol=0, atol=1e-13)


@pytest.mark.parametrize("potential", [-0.2 * X**2 + Y**2 + 0.3 * X * Y, 0.4 * X + Y**2 / 2 - 0.2 * X * Y + 2])
def test_unbounded_directions_match_a_grid(potential):
    model = Model.from_potential([1, 1.4], potential, Gaussian([1.2, 0.8], [0.2, -0.3], [0.1, 0.4]))
    grid = splitop.propagate(model, [0.5, 1.5], splitop.Settings([128, 64], [[-14, 14], [-10, 10]], 0.05))
    assert_agrees(grid, quadratic(model, [0.5, 1.5]), tol=1e-6)


def test_a_hundred_coordinates_give_the_same_by_both_exact_routes():
    model = pencil(a=-1, b=0, x0=0.7, frequencies=[1.5] * 60 + [0.8] * 39, couplings=np.linspace(-0.01, 0.03, 99))
    reduction, times = reduce_identical(model), [0, 3, 40]
    assert reduction.smaller.dimension == 3
    assert_agrees(reduction.expand(quadratic(reduction.smaller, times)), quadratic(model, times), tol=1e-10)
    assert_conserves(quadratic(model, times), tol=1e-11)


def test_the_reduction_holds_in_an_anharmonic_well():
    model, times = pencil(frequencies=[1.5, 1.5, 1.5], couplings=[0.02, -0.1, 0], x0=0.2), [0, 2, 9]
    reference = best_reference(model, times)
    assert "4 coordinates reduced exactly to 2" in reference.name
    assert_agrees(fock.propagate(model, times), reference, tol=1e-5)


@pytest.mark.parametrize(
    "changes", [{"y0": [0.1, 0]}, {"bath_p0": [0, 0.1]}, {"frequencies": [1.5, 1.5 + 1e-9]}, {"frequencies": [1.5]}]
)
def test_oscillators_that_differ_are_not_merged(changes):
    assert reduce_identical(pencil(**{"frequencies": [1.5, 1.5]} | changes)) is None


def test_refusals():
    with pytest.raises(InputError, match="degree 2"):
        quadratic(pencil(), [1])
    with pytest.raises(InputError, match="floating point"):
        quadratic(pencil(b=0), [1e4])
    assert best_reference(pencil(b=0), [30]).error_estimate > 1
