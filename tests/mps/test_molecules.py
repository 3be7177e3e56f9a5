"""General potentials, drives and absorbers in the tensor train."""

import numpy as np
import pytest

import splitop
from qdmodel import ABSORBED, InputError
from validation import converge, load_case, potential_model
from validation._checks import conservation_checks
from validation.references import fock, mps
from validation.references.mps._landscape import exits

TIGHT = {"cutoff": 2e-6, "spill": 3e-6}


def failed(result):
    return {check.column for check in conservation_checks(result) if not check.passed}


def largest_gap(result, reference):
    return max(np.abs(result[name] - reference[name]).max() for name in result.model.columns)


@pytest.mark.parametrize(
    "potential",
    [
        "30*(1 - exp(-0.15*x))^2 + y^2/2 + 0.2*y*exp(-0.15*x)",
        "x^2/2 + 1/cosh(2*x)^2 + y^2 + 0.2*tanh(x)*y",
        "(x^2 + y^2)/2 - 0.4*cos(x - y)",
    ],
)
def test_a_general_potential_agrees_with_a_grid(potential):
    model, times = potential_model(coordinates=["x", "y"], potential=potential, q0=[0.8, 0.0]), np.arange(5) / 2
    grid = splitop.Settings(points=(160, 48), ranges=((-9, 11), (-8, 8)), step=0.01)
    result = mps.propagate(model, times, mps.Settings(levels=64, **TIGHT))
    assert largest_gap(result, splitop.propagate(model, times, grid, threads=1)) < 2e-6
    assert not failed(result)


def test_a_peak_between_the_points_of_the_grid_fails_a_gauge():
    model = potential_model(coordinates=["x"], potential="x^2/2 + 100*exp(-1e8*(x - 2)^2)", q0=[0.5])
    assert "aliasing" in failed(mps.propagate(model, [0.5]))


@pytest.mark.parametrize(("potential", "place"), [("(x - 3)^2/8 + sqrt(x)", "x = 0"), ("-1/x", "x = 0")])
def test_the_place_is_named_where_the_potential_is_not_finite(potential, place):
    model = potential_model(coordinates=["x"], potential=potential, q0=[4.0], p0=[-4.0], gamma=[4.0])
    with pytest.raises(InputError, match=f"not finite at {place},"):
        mps.propagate(model, [5.0])


def test_a_wall_keeps_the_state_from_a_pole():
    model = potential_model(coordinates=["r"], potential="4*(1/r^12 - 1/r^6)", masses=[800.0], gamma=[220.0], q0=[1.15])
    result = mps.propagate(model, [10.0, 20.0])
    assert not failed(result)
    assert np.abs(result.c - splitop.propagate(model, [10.0, 20.0], threads=1).c).max() < 1e-4


def driven_oscillator(times, force, frequency):
    """x, p and the work of a unit oscillator from rest, under the force -force sin(frequency t)."""
    size = force / (frequency**2 - 1)
    x = size * (np.sin(frequency * times) - frequency * np.sin(times))
    p = size * frequency * (np.cos(frequency * times) - np.cos(times))
    e_drive = force * x * np.sin(frequency * times)
    return {"x_mean": x, "e_system": (1 + x**2 + p**2) / 2, "e_drive": e_drive, "work": (x**2 + p**2) / 2 + e_drive}


def test_a_drive_enters_at_fourth_order_and_meets_the_closed_form():
    model, times = potential_model(coordinates=["x"], potential="x^2/2", drive="0.6*x*sin(1.7*t)"), np.array([2.0, 4.0])
    exact, errors = driven_oscillator(times, 0.6, 1.7), []
    for step in (0.5, 0.25, 0.125):
        result = mps.propagate(model, times, mps.Settings(step=step, **TIGHT))
        errors.append([np.abs(result[name] - exact[name]).max() for name in ("x_mean", "work")])
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(4, abs=0.5)
    assert all(np.abs(result[name] - curve).max() < 1e-6 for name, curve in exact.items())


def test_the_sweeps_are_of_second_order_under_a_driven_coupling():
    potential = "(x^2 + 2*y^2 + 3*z^2)/2 + 0.3*x*y + 0.3*y*z"
    model = potential_model(
        coordinates=["x", "y", "z"], potential=potential, drive="0.4*x*z*sin(2*t) + 0.3*y*cos(t) + t", q0=[0.5, 0, 0]
    )
    times = [1.0, 2.0]
    exact = fock.propagate(model, times, fock.Settings(levels=18, cut=24, step=0.02), threads=1)
    result = mps.propagate(model, times, mps.Settings(step=0.1, **TIGHT))
    assert largest_gap(result, exact) < 2e-6
    # At a rank that binds, the splitting of the sweeps shows.
    curves = [
        mps.propagate(model, times, mps.Settings(rank=2, step=step, levels=14, spill=1e-12)).c
        for step in (0.1, 0.05, 0.025)
    ]
    changes = np.abs(np.diff(curves, axis=0)).max(axis=1)
    assert np.log2(changes[0] / changes[1]) > 1.7


def test_a_short_pulse_is_not_stepped_over():
    """Its area is an impulse, and no output time is near it."""
    drive = "x*exp(-((t - 3.3)/0.001)^2)/(0.001*sqrt(pi))"
    result = mps.propagate(potential_model(coordinates=["x"], potential="x^2/2", drive=drive), [7.0])
    assert result["x_mean"] == pytest.approx(-np.sin(3.7), abs=2e-5)
    assert result["work"] == pytest.approx(0.5, abs=1e-4)


def test_the_energy_balance_fails_if_the_drive_is_applied_late(monkeypatch):
    model = potential_model(coordinates=["x"], potential="x^2/2", drive="0.6*x*sin(1.7*t)")
    assert not failed(mps.propagate(model, [2.0, 4.0]))
    monkeypatch.setattr("validation.references.mps._stepper._GAUSS", np.array([0.3, 0.9]))
    assert failed(mps.propagate(model, [2.0, 4.0])) == {"e_total"}


def test_a_driven_run_resumes_exactly():
    model = potential_model(
        coordinates=["x", "y", "z"], potential="(x^2 + y^2 + z^2)/2 + 0.2*x*z", drive="y*z*sin(t)/4"
    )
    first, second = mps.Propagator(model), mps.Propagator(model)
    while first.time < 1:
        first.step(1.0)
    second.restore({name: array.copy() for name, array in first.snapshot().items()})
    first.measure()
    for propagator in (first, second):
        propagator.step(2.0)
    assert first.measure().values == second.measure().values


@pytest.mark.parametrize("momentum", [0.0, 2.5])
def test_a_free_packet_is_absorbed_and_its_overlap_stays_right(momentum):
    model, times = potential_model(coordinates=["x"], potential="0*x", p0=[momentum]), np.arange(1, 9) * 4.0
    result = mps.propagate(model, times, mps.Settings(absorber=2))
    spread = 1 + 0.5j * times
    assert np.abs(result.c - np.exp(-0.5j * momentum**2 * times / spread) / np.sqrt(spread)).max() < 5e-5
    assert result.absorbed[-1] > 0.05
    assert result["norm"] + result.absorbed == pytest.approx(1, abs=1e-8)


def test_what_crosses_a_barrier_is_absorbed():
    model = potential_model(coordinates=["x"], potential="x^2/2 - x^3/12", q0=[1.0], p0=[0.5])
    times, closed = np.arange(1, 7) * 4.0, mps.Settings(absorber=0)
    result, grid = (
        mps.propagate(model, times),
        converge(model, "splitop", tol=3e-5, times=times, only=["c"], threads=1).result,
    )
    assert [way.side for way in exits(model)[0]] == [1]
    assert np.abs(result.c - grid.c).max() < 2e-4 < 0.02 < result.absorbed[-1]
    assert "at_edge" in failed(mps.propagate(model, times, closed))


@pytest.mark.parametrize("name", ["pencil-f2", "tunnelling-20", "driven-well", "quadratic"])
def test_a_bound_model_is_never_absorbed(name):
    model = load_case(name).model
    assert mps.resolve(model, mps.Settings(absorber=1)).absorber == 0
    assert ABSORBED not in mps.Propagator(model).gauges


@pytest.mark.parametrize(("name", "absorber"), [("henon-heiles", 0), ("morse", 0), ("henon-heiles-2", 1)])
def test_by_default_only_more_than_a_trace_is_absorbed(name, absorber):
    assert mps.resolve(load_case(name).model).absorber == absorber


def test_the_default_absorber_lies_beyond_a_trap_that_the_drive_makes():
    model = potential_model(coordinates=["x"], potential="0*x", drive="x^2/8*(1 + cos(2*t)/1e9)", p0=[3], gamma=[0.5])
    result = mps.propagate(model, [2 * np.pi])
    assert result.absorbed[0] < 1e-6
    assert result["x_mean"][0] == pytest.approx(0, abs=1e-3)
