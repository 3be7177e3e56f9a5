"""Whether what an absorber took could have come back."""

from dataclasses import replace

import numpy as np
import pytest

import splitop
from qdmodel._returning import Layer, Returning
from validation import load_case, potential_model

MORSE = "3*(1 - exp(-0.4*x))^2"
LAYER = Layer(axis=0, side=1, front=15.0, fastest=10.0)


def share(potential, time, layers=(LAYER,), **keys):
    coordinates = ["x", "y"] if "y" in potential else ["x"]
    model = potential_model(coordinates=coordinates, potential=potential, **keys)
    return Returning(model, layers, [(-8.0, 25.0), (-8.0, 8.0)][: len(coordinates)]).share(time)


@pytest.mark.parametrize(
    "potential",
    [
        "0*x",
        "-0.2*x",
        MORSE,
        "x^2/2 - x^3/12",
        "2/cosh(x - 6)^2",
        "-1/sqrt(1 + x^2)/100",
        f"{MORSE} + (y - 0.2*x)^2/2",
        f"{MORSE} + y^2/2 + 0.1*y*exp(-0.4*x)",
        "x^2/2 - x^3/12 + (y - 0.3*sin(x/2))^2/2",
        "2*exp(-(x - 6)^2) + y^2*(1 + exp(-(x - 6)^2))",
    ],
)
def test_nothing_returns_from_a_plain_way_out(potential):
    assert share(potential, 40.0) < 1e-7


@pytest.mark.parametrize(
    "potential",
    [
        "5*tanh(x - 40)",
        "-5*tanh(4*(x - 40))",
        "100*exp(-1e6*(x - 40)^2)",
        "cos(3*x)*(1 + tanh(x - 50))",
        "-x/5 + x^4/1e5",
        "x^2/2 - x^3/12 + x^4/1000",
        "1/(x - 40)^2",
        "-1/(x - 40)^2",
        "y^2*(2 + tanh(x - 40))",
        "x^2/200 + (y - 0.2*x)^2/2",
    ],
)
def test_what_lies_far_out_sends_a_part_back_once_there_is_time(potential):
    assert share(potential, 0.1) < 1e-9
    assert share(potential, 60.0) > 0.1


def test_a_weakly_bound_part_returns_after_its_period():
    """A Morse orbit that turns at x has the period 2π/ω √(D/ε), where ε is its binding energy. Here that is 91."""
    assert share(MORSE, 60.0) < 1e-9
    assert share(MORSE, 91.0) == 1


def test_a_drive_counts_once_it_has_come_and_only_where_it_acts():
    late = "x*exp(-(t - 50)^2)"
    assert share("0*x", 30.0, drive=late) < 1e-9
    assert share("0*x", 60.0, drive=late) == 1
    assert share("0*x", 60.0, drive="x^2*(0.02 + 0.002*cos(t))") == 1
    assert share("0*x", 60.0, drive="exp(-x^2)*sin(t)") < 1e-9
    assert share("-x", 60.0, drive="0.2*x*sin(t)") < 1e-9


def test_a_coordinate_that_ends_in_an_absorber_is_not_held_to_its_range():
    potential = "50*exp(-(x - 40)^2)*exp(-(y - 40)^2)"
    assert share(potential, 60.0) < 1e-9
    assert share(potential, 60.0, [LAYER, Layer(1, 1, 7.0, 10.0)]) == 1


def test_a_target_beyond_the_front_needs_no_return():
    assert share("0*x", 1.0, target={"q0": [30.0]}) == 1


@pytest.mark.parametrize(("front", "expected"), [(9.0, 0.0), (-9.0, 0.0), (3.0, 1.0)])
def test_henon_heiles_is_left_for_good_unless_the_absorber_lies_in_the_well(front, expected):
    layers = [Layer(axis, int(np.sign(front)), front, 10.0) for axis in (0, 1)]
    returning = Returning(load_case("henon-heiles-2").model, layers, [(-15.0, 15.0)] * 2)
    assert returning.share(60.0) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("potential", "most"),
    [("-tanh(4*(x - 45))", 1.0), ("-1e-3*tanh(4*(x - 45))", 1e-3), ("1e-4*cos(8*x)*(1 + tanh(x - 40))", 0.05)],
    ids=["step", "small step", "weak lattice"],
)
def test_the_gauge_covers_the_error_that_a_closed_grid_shows(potential, most):
    model = potential_model(coordinates=["x"], potential=potential, p0=[4], gamma=[0.25], target={"p0": [-4]})
    times = np.linspace(0, 28, 15)
    closed = splitop.Settings((2048,), ((-160, 160),), 0.02, absorption=0)
    small = replace(closed, points=(384,), ranges=((-30, 30),), absorber=((16, 16),), absorption=20)
    exact = splitop.propagate(model, times, closed, threads=1)
    result = splitop.propagate(model, times, small, threads=1)
    free = splitop.propagate(
        potential_model(coordinates=["x"], potential="0*x", p0=[4], gamma=[0.25], target={"p0": [-4]}), times, small
    )
    # The absorber's own reflection is there without the far structure too.
    error = np.abs(result.cross - exact.cross) - np.abs(free.cross)
    assert error.max() > 1e-6
    assert (error < result.returning + 1e-6).all()
    assert result.returning[-1] <= most
