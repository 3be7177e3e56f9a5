"""Potentials that are no polynomials: the grid and the number basis against each other, and against closed forms."""

import numpy as np
import pytest

import splitop
from qdmodel import BlowUpError, InputError
from validation import potential_model
from validation.references import fock
from validation.references.fock._sines import SineLevels

MORSE = "10.25*(1 - exp(-0.2209*x))^2"


@pytest.fixture(autouse=True)
def _guessed_plans(monkeypatch):
    monkeypatch.setattr("splitop._grid.PLANNING_SECONDS", 1e-3)


def model_of(potential, **keys):
    return potential_model(coordinates=["x", "y"][: 1 + ("y" in potential)], potential=potential, **keys)


def tripped(result):
    return {gauge.name for gauge, curve in result.gauges.items() if not curve.max() <= gauge.limit}


@pytest.mark.parametrize(
    ("potential", "keys", "end"),
    [
        pytest.param(MORSE, {"q0": [3]}, 10, id="Morse"),
        pytest.param("160*(1/x^12 - 1/x^6)", {"q0": [1.15], "gamma": [400], "masses": [60]}, 1, id="Lennard-Jones"),
        pytest.param("3*(1 - cos(x))", {"q0": [1], "gamma": [2]}, 5, id="torsion"),
        pytest.param("-1/sqrt(x^2 + 2)", {"q0": [0.5], "gamma": [0.5]}, 10, id="soft Coulomb"),
        pytest.param("x^2/2 + 2*exp(-x^2/0.2)", {"q0": [-2]}, 4, id="narrow barrier"),
        pytest.param("x^2/2 + 20*(1 - exp(-y/6))^2 + x*tanh(y)/10", {"q0": [1, 0.5]}, 3, id="Morse bath"),
    ],
)
def test_the_defaults_of_both_agree(potential, keys, end):
    model = model_of(potential, **keys)
    grid, basis = (solver.propagate(model, np.linspace(0, end, 4)) for solver in (splitop, fock))
    for name in model.columns:
        assert grid[name] == pytest.approx(basis[name], abs=2e-5), name
    assert not tripped(grid) | tripped(basis)


def test_a_box_has_the_morse_levels():
    model, quanta, omega = model_of(MORSE), np.arange(15) + 0.5, 0.2209 * np.sqrt(20.5)
    exact = omega * quanta - (omega * quanta) ** 2 / 41
    assert SineLevels(model, 0, model.surface, 80).energies[:15] == pytest.approx(exact, abs=1e-10)


def test_an_eckart_barrier_transmits_its_closed_form():
    """For V = 2/cosh²x, T(p) = sinh²(πp)/(sinh²(πp) + cosh²(π√15/2))."""
    p, spacing = np.linspace(0, 4, 801, retstep=True)
    weights = np.exp(-((p - 2) ** 2) / 0.1) / np.sqrt(0.1 * np.pi) * spacing
    exact = weights @ (np.sinh(np.pi * p) ** 2 / (np.sinh(np.pi * p) ** 2 + np.cosh(np.pi * np.sqrt(15) / 2) ** 2))
    settings = splitop.Settings((8192,), ((-800, 800),), 0.1)  # cosh overflows on it
    result = splitop.propagate(model_of("2/cosh(x)^2", q0=[-20], p0=[2], gamma=[0.1]), [40], settings)
    assert result["p_right"][0] == pytest.approx(exact, abs=2e-5)


def test_a_visit_to_the_wall_of_a_box_between_output_times_is_seen():
    model = model_of("exp(-x^2)/100", p0=[8], gamma=[0.25])
    propagator = fock.Propagator(model, fock.Settings(240))
    there_and_back = 2 * propagator.x[-1] / 8
    assert tripped(fock.propagate(model, [0, there_and_back], propagator.settings)) == {"at_wall"}


@pytest.mark.parametrize("solver", [splitop, fock], ids=["splitop", "fock"])
def test_a_state_that_falls_into_a_pole_is_refused_with_the_place(solver):
    with pytest.raises(InputError, match="not finite at x = 2,"):
        solver.resolve(model_of("-1/(x - 2)", q0=[8], gamma=[2]))


def test_a_given_grid_may_cross_a_pole_until_the_state_gets_there():
    model, settings = model_of("-log(x)/100", q0=[10], p0=[-3]), splitop.Settings((256,), ((-10, 22),), 0.05)
    with pytest.raises(BlowUpError, match="not finite at x = 0,") as stop:
        splitop.propagate(model, [0, 0.5, 3], settings)
    assert stop.value.result.times.tolist() == [0, 0.5]
    assert not tripped(stop.value.result)


def test_a_wall_that_would_overflow_is_cut_off_unnoticed():
    model, times = model_of("cosh(3*x)/9", q0=[0.3], gamma=[3]), [0, 2]
    wide = splitop.propagate(model, times, splitop.Settings((4096,), ((-250, 250),), 0.02))
    assert wide.c == pytest.approx(fock.propagate(model, times).c, abs=1e-6)
    assert not tripped(wide)
