"""The split operator against closed forms and the number-basis referee."""

import math
from dataclasses import replace

import numpy as np
import pytest

import splitop
from qdmodel import Gaussian, Model, Polynomial, pencil
from splitop import Settings, propagate
from validation._checks import conservation_checks
from validation.references import fock, quadratic, stored

X, Y, Z, W = map(Polynomial.coordinate, range(4))
TIMES = np.linspace(0, 30, 61)


def distance(result, exact):
    """The largest difference in any column, over the first rows of `exact`."""
    return np.max([np.abs(result[name] - exact[name][: len(result.times)]) for name in result.columns])


def failures(result):
    return [check.name for check in conservation_checks(result) if not check.passed]


def well(potential, mass=1.0, gamma=1.0, q0=0.0, p0=0.0):
    return Model.from_potential([mass], potential, Gaussian([gamma], [q0], [p0]))


def test_a_displaced_oscillator_follows_its_closed_form():
    mass, omega, q0, p0 = 2.0, 1.5, 1.0, -2.0
    result = propagate(well(mass * omega**2 * X**2 / 2, mass, mass * omega, q0, p0), TIMES)
    quanta, angle = (mass * omega * q0**2 + p0**2 / (mass * omega)) / 2, omega * TIMES
    centre = q0 * np.cos(angle) + p0 / (mass * omega) * np.sin(angle)
    expected = {
        "x_mean": centre,
        "e_system": np.full_like(TIMES, omega * (quanta + 0.5)),
        "c_s": np.exp(-mass * omega * (centre - q0) ** 2 / 4),
        "purity": np.ones_like(TIMES),
        "p_right": [math.erfc(-x * math.sqrt(mass * omega)) / 2 for x in centre],
    }
    for name, curve in expected.items():
        assert result[name] == pytest.approx(curve, abs=2e-5), name
    assert result.c == pytest.approx(np.exp(-0.5j * angle + quanta * (np.exp(-1j * angle) - 1)), abs=2e-5)
    density = math.sqrt(mass * omega / np.pi) * np.exp(-mass * omega * (result.x - centre[:, None]) ** 2)
    assert np.abs(result.density - density).max() < 2e-5


@pytest.mark.parametrize(
    ("model", "end"),
    [
        pytest.param(well(0 * X, p0=1), 10, id="free"),
        pytest.param(well(X), 5, id="falling"),
        pytest.param(well(-(X**2) / 2), 2, id="inverted"),
        pytest.param(well(X**2 / 2, p0=30), 10, id="fast"),
        pytest.param(well(X**2 / 2, gamma=30), 10, id="squeezed"),
        pytest.param(pencil(a=-1, b=0, modes=1, g=0.2, x0=1, y0=[-2], bath_p0=[0.3]), 30, id="two coupled"),
        pytest.param(
            Model.from_potential(
                [1, 2, 0.5, 1],
                (X**2 + 2 * Y**2 + Z**2 / 2 + W**2) / 2 + 0.2 * X * Y - 0.1 * Y * Z + 0.1 * X * W,
                Gaussian([1, 2, 0.5, 1], [0.5, 0, -0.5, 0], [0, 0.5, 0, 0]),
            ),
            2,
            id="four coupled",
        ),
    ],
)
def test_quadratic_models_follow_their_closed_form(model, end):
    times = np.linspace(0, end, 5)
    result = propagate(model, times, threads=1)
    assert distance(result, quadratic(model, times)) < 1e-4
    assert not failures(result)


@pytest.mark.parametrize(("modes", "end", "limit"), [(0, 300, 1e-4), (1, 30, 1e-5), (2, 30, 1e-5), (3, 1, 1e-5)])
def test_the_papers_models_follow_the_stored_curves(modes, end, limit):
    model = pencil(modes=modes)
    result = propagate(model, np.arange(2 * end + 1) / 2, threads=1)
    assert distance(result, stored(model).result) < limit
    assert not failures(result)


@pytest.mark.parametrize(
    "changes",
    [
        {"a": 4, "b": 0.5, "mass": 2, "gamma": 1},
        {"a": 1, "b": 2, "mass": 0.5, "gamma": 4},
        {"b": 2, "gamma": 1, "x0": 1.2, "p0": -1},
        {"modes": 1, "a": 4, "omega_co": 8, "bath_mass": 0.2, "g": 0.2, "x0": 0.5},
        {"modes": 1, "mass": 0.5, "gamma": 4, "omega_co": 2, "p0": 1, "y0": [3], "bath_p0": [-0.2]},
        {"modes": 1, "b": 2, "bath_mass": 0.05, "counter_term": False},
        {"modes": 2, "a": 4, "b": 0.5, "mass": 0.5, "gamma": 1, "omega_co": 2, "bath_mass": 0.2, "g": 0.05},
        {"modes": 2, "a": 1, "mass": 2, "gamma": 4, "omega_co": 8, "x0": 0.3, "y0": [1, -1]},
    ],
    ids=str,
)
def test_defaults_hold_for_changed_pencils(changes):
    model = pencil(**changes)
    usual = fock.resolve(model)
    exact = fock.propagate(model, TIMES, replace(usual, levels=usual.levels + 10, cut=1.3 * usual.cut), threads=1)
    result = propagate(model, TIMES, threads=1)
    assert distance(result, exact) < 1e-4
    assert not failures(result)


@pytest.mark.parametrize(
    ("model", "end"),
    [
        pytest.param(well(X**4 / 4 - 20 * X**2, gamma=2), 3, id="deep"),
        pytest.param(well(X**4 / 4 - 5 * X**2 + 0.3 * X, gamma=2, q0=1), 30, id="tilted"),
        pytest.param(well(5e5 * X**2 + 1e6 * X**4, gamma=1000, q0=0.05), 0.05, id="narrow"),
        pytest.param(well(X**10, gamma=6), 1, id="steep"),
        pytest.param(well(X**4, gamma=0.3), 1, id="wide in a steep well"),
        pytest.param(well(0.01 * (X**2 - 1) ** 2, 1836, 12, -1), 1e4, id="a proton in atomic units"),
        pytest.param(well((X - 50) ** 2 / 2 + (X - 50) ** 4 / 10, q0=51), 30, id="far from the origin"),
        pytest.param(well((X**2 - 4) ** 2 / 2, gamma=4, q0=2), 30, id="tunnelling"),
        pytest.param(
            Model.from_potential(
                [1, 1], (X**2 + Y**2) / 2 + 0.111803 * (X**2 * Y - Y**3 / 3), Gaussian([1, 1], [1, 1])
            ),
            20,
            id="Henon-Heiles",
        ),
        pytest.param(
            pencil(
                a=2.9, b=2, mass=1.55, gamma=4, p0=-0.9, frequencies=[0.36], bath_mass=0.05, g=0.2, counter_term=False
            ),
            15,
            id="dragged by its bath",
        ),
    ],
)
def test_defaults_hold_for_hard_wells(model, end):
    times, usual = np.linspace(0, end, 16), splitop.resolve(model)
    finer = Settings(points=tuple(count * 3 // 2 for count in usual.points), step=usual.step / 2)
    result = propagate(model, times)
    assert distance(result, propagate(model, times, finer)) < 1e-4
    assert not failures(result)


@pytest.mark.parametrize("order", [2, 4])
def test_a_scheme_has_its_order(order):
    model, times = pencil(modes=1, mass=1.3, x0=0.3, g=0.2), [0, 2]
    grid = splitop.resolve(model)
    exact = propagate(model, times, replace(grid, step=0.002))
    steps = [0.1, 0.05, 0.025]
    errors = [distance(propagate(model, times, replace(grid, step=step, order=order)), exact) for step in steps]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.25)


def test_order_2_gets_a_step_to_match():
    assert distance(propagate(pencil(), TIMES, Settings(order=2)), stored(pencil()).result) < 1e-4


def test_the_papers_grid_is_close_and_its_gauge_shows_that_it_is_narrow():
    result = propagate(pencil(), TIMES, Settings((32,), ((-3.5, 3.5),), 0.01, 2))
    assert np.abs(result["e_system"] - 0.296875).max() < 1e-4
    assert 1e-4 < distance(result, stored(pencil()).result) < 1e-3
    assert failures(result) == ["edge_position"]


@pytest.mark.parametrize(
    "times", [[30], np.linspace(0, 30, 701), [*np.geomspace(1e-9, 29, 40), 30]], ids=["once", "dense", "uneven"]
)
def test_the_output_times_do_not_change_the_physics(times):
    model = pencil(modes=1, x0=0.3)
    usual, other = propagate(model, TIMES), propagate(model, times)
    for name in model.columns:
        assert other[name][-1] == pytest.approx(usual[name][-1], abs=1e-5), name


def test_output_times_on_whole_steps_change_nothing():
    settings = Settings(step=0.1)
    sparse, dense = (propagate(pencil(x0=0.3), np.linspace(0, 30, count), settings) for count in (2, 301))
    assert dense.c[-1] == pytest.approx(sparse.c[-1], abs=1e-11)
