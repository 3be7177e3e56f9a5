"""Rings and walls, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ai_zeros, airy

import splitop
from qdmodel import RESIDUAL, Feature, InputError, record
from splitop import Propagator, Settings, memory_needed, propagate, resolve
from validation import converge, potential_model

TIMES = np.linspace(0, 3, 7)
HALF_LINE = {"x": [0, math.inf]}
RING = {"x": math.tau}


def line(potential, **keys):
    return potential_model(coordinates=["x"], potential=potential, **keys)


BOX = line("0", walls={"x": [0, math.pi]}, start={"x": {"formula": "sin(x) + sin(2*x)"}}, q0=[1.5])
ROTOR = line("0", periods=RING, gamma=[4.0], p0=[2.0], observables={"cosine": "cos(x)"})
BALL = line("x", walls=HALF_LINE, q0=[3.0])


def bouncing_c(times):
    """From the Airy functions."""
    zeros, _, _, slopes = ai_zeros(150)
    x, spacing = np.linspace(0, 12, 4001, retstep=True)
    levels = 2 ** (1 / 6) * airy(2 ** (1 / 3) * x + zeros[:, None])[0] / slopes[:, None]
    weights = np.abs(levels @ BALL.start.amplitude(0, x) * spacing) ** 2
    return np.exp(1j * np.outer(times, zeros / 2 ** (1 / 3))) @ weights


def test_every_feature_is_declared_and_any_other_refused(monkeypatch):
    assert splitop.METHOD.features == set(Feature)
    monkeypatch.setattr("splitop._resolve.FEATURES", frozenset())
    for entry in (resolve, Propagator):
        with pytest.raises(InputError, match="splitop does not take"):
            entry(BOX)


def test_a_particle_in_a_box():
    propagator = Propagator(BOX)
    result = record(propagator, TIMES)
    assert result.settings["ranges"] == ((0, math.pi),)
    assert result.c == pytest.approx((np.exp(-0.5j * TIMES) + np.exp(-2j * TIMES)) / 2, abs=1e-10)
    assert result["x_mean"] == pytest.approx(math.pi / 2 - 16 / (9 * math.pi) * np.cos(1.5 * TIMES), abs=1e-10)
    assert result["e_system"] == pytest.approx(1.25, abs=1e-10)
    assert result["p_right"] == pytest.approx(1, abs=1e-10)
    assert result[RESIDUAL.name][-1] < 1e-10

    def exact(x):
        return (np.exp(-1.5j) * np.sin(x) + np.exp(-6j) * np.sin(2 * x)) / math.sqrt(math.pi)

    assert result.density[-1] == pytest.approx(np.abs(exact(result.x)) ** 2, abs=1e-10)
    x = np.linspace(-1, 4, 41)
    assert propagator.wave_function(x) == pytest.approx(exact(x) * (x > 0) * (x < math.pi), abs=1e-10)


@pytest.mark.parametrize("ranges", [None, [[10, 16.2832]]])
def test_a_free_rotor(ranges):
    m = np.arange(-20, 25)
    amplitudes = np.exp(-((m - 2) ** 2) / 8 - 0.5j * np.outer(TIMES, m**2))
    amplitudes /= np.linalg.norm(amplitudes[0])
    propagator = Propagator(ROTOR, Settings(ranges=ranges))
    result = record(propagator, TIMES)
    assert result.c == pytest.approx(amplitudes @ amplitudes[0], abs=1e-9)
    assert result["cosine"] == pytest.approx((amplitudes[:, 1:] * amplitudes[:, :-1].conj()).sum(1).real, abs=1e-9)
    assert result[RESIDUAL.name][-1] < 1e-9 and not result["edge_position"].any()
    x = np.linspace(-9, 9, 31)
    exact = np.exp(1j * np.outer(x, m)) @ amplitudes[-1] / math.sqrt(math.tau)
    assert propagator.wave_function(x) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("side", [-1, 1])
def test_half_an_oscillator_beside_a_whole_one(side):
    """A packet less its image keeps only the odd levels. The wall is on the second coordinate, and far from 0."""
    walls = {"y": sorted([50, side * math.inf])}
    model = potential_model(coordinates=["x", "y"], potential="x^2/2 + (y - 50)^2/2", walls=walls, q0=[0, 50 + side])
    propagator = Propagator(model, Settings(step=0.05))
    result = record(propagator, TIMES)
    turn = np.exp(-1j * TIMES)
    assert result.c == pytest.approx(turn * np.sinh(turn / 2) / math.sinh(0.5), abs=1e-7)
    assert result["purity"] == pytest.approx(1, abs=1e-7)
    x, u = np.array([-1, 0.3]), np.linspace(-1, 3, 9)
    odd = np.exp(-(u**2) / 2 - turn[-1] ** 2 / 4) * np.sinh(u * turn[-1]) * (u > 0)
    exact = turn[-1] * np.outer(np.exp(-(x**2) / 2), odd) * math.sqrt(2 / math.pi / math.sinh(0.5))
    assert propagator.wave_function(x, 50 + side * u) == pytest.approx(exact, abs=1e-6)


def test_a_slope_at_a_wall_converges_as_a_power_and_the_residual_says_so():
    runs = [propagate(BALL, TIMES, Settings([count], [[0, 24]], step=0.004)) for count in (96, 192)]
    errors = [np.abs(run.c - bouncing_c(TIMES)) for run in runs]
    assert errors[0].max() > 1e-5
    assert all((error <= run[RESIDUAL.name] + 1e-9).all() for error, run in zip(errors, runs, strict=True))
    coarse, fine = (run["residual_spacing_1"][-1] for run in runs)
    assert coarse / fine == pytest.approx(2**2.5, rel=0.15)


def test_a_bouncing_ball_converges_with_a_bound_and_keeps_its_wall_on_every_rung():
    found = converge(BALL, "splitop", times=TIMES, tol=1e-3, only=["c"], budget=600)
    assert found.converged and found.guarantee == "bound"
    assert np.abs(found.result.c - bouncing_c(TIMES)).max() <= found.error_estimate
    rung = splitop.METHOD.referee.rung_in(BALL, resolve(BALL), 2)
    assert rung.ranges[0][0] == 0 and resolve(BALL, rung) == rung


@pytest.mark.parametrize(
    ("potential", "start", "energy", "inverse", "tolerance"),
    [
        ("x^2/2 + 3/x^2", "x^3*exp(-x^2/2)", 3.5, 16 / (15 * math.sqrt(math.pi)), 1e-6),
        ("-1/x", "x*exp(-x)", -0.5, 1, 2e-3),
    ],
    ids=["centrifugal", "Coulomb"],
)
def test_a_pole_may_stand_on_a_wall(potential, start, energy, inverse, tolerance):
    model = line(potential, walls=HALF_LINE, q0=[1.0], start={"x": {"formula": start}}, observables={"inverse": "1/x"})
    result = propagate(model, [0, 0.5, 1], Settings(ranges=[[0, 16]], points=[256]))
    error = np.abs(result.c - np.exp(-1j * energy * result.times))
    assert error.max() < tolerance and (error <= result[RESIDUAL.name] + 1e-12).all()
    assert result["inverse"] == pytest.approx(inverse, abs=tolerance)


def test_a_packet_that_a_wall_turns_back_is_absorbed_on_the_open_side():
    model, times = line("0", walls=HALF_LINE, q0=[6.0], p0=[-5.0]), np.linspace(0, 12, 7)
    result = propagate(model, times, Settings(ranges=[[0, 30]], absorber=[[0, 10]]))
    p, spacing = np.linspace(0, 14, 4001, retstep=True)
    weights = np.abs(np.exp(-((p + 5) ** 2) / 2 - 6j * p) - np.exp(-((p - 5) ** 2) / 2 + 6j * p)) ** 2
    assert result.c == pytest.approx(np.exp(-0.5j * np.outer(times, p**2)) @ weights * spacing / math.pi**0.5, abs=1e-4)
    assert result.absorbed[-1] > 0.99 and result["norm"] + result.absorbed == pytest.approx(1, abs=1e-9)


def test_a_range_grows_up_to_a_far_wall_and_no_further():
    model = line("0", walls={"x": [-9, 9]}, p0=[4.0])
    found = converge(model, "splitop", times=TIMES, tol=1e-4, settings=Settings(ranges=[[-7, 7]]), budget=600)
    assert found.converged and found.result.settings["ranges"][0][1] == 9


def test_a_resumed_run_beside_a_wall_goes_on_exactly():
    first, second = Propagator(BALL), Propagator(BALL)
    record(first, [1.0])
    second.restore({name: array.copy() for name, array in first.snapshot().items()})
    resumed, whole = record(second, [2.0]), record(first, [2.0])
    for name in (*BALL.columns, RESIDUAL.name):
        assert resumed[name] == pytest.approx(whole[name], abs=1e-12), name


def test_a_wall_doubles_the_memory():
    model = potential_model(coordinates=["x", "y"], potential="x^2 + y^2", walls=HALF_LINE, q0=[3.0, 0.0])
    short = Settings([1024, 1024], [[0.1, 9], [-9, 9]])
    ratio = memory_needed(model, replace(short, ranges=[[0, 9], [-9, 9]])) / memory_needed(model, short)
    assert ratio == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("model", "given", "key", "words"),
    [
        (ROTOR, {"ranges": [[-3, 3]]}, "ranges", r"is not the ring of x; give one period, such as \[0, 6.283"),
        (BALL, {"ranges": [[-1, 20]]}, "ranges", r"passes a wall of x; keep it within \[0, inf\]"),
        (ROTOR, {"absorber": [[0, 1]]}, "absorber", "on the ring of x"),
        (BALL, {"ranges": [[0, 20]], "absorber": [[1, 1]]}, "absorber", "at a wall of x"),
    ],
)
def test_settings_that_contradict_the_model_are_refused(model, given, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        resolve(model, Settings(**given))
    assert refusal.value.key == f"splitop.{key}"


@pytest.mark.parametrize("axes", [(), ([0], [0]), ([math.nan],), ([[0, 1]],)])
def test_positions_that_do_not_fit_are_refused(axes):
    with pytest.raises(InputError, match="axes"):
        Propagator(BOX).wave_function(*axes)
