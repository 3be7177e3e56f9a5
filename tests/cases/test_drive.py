"""A drive's operators and strengths, and where in time it has structure."""

import copy

import numpy as np
import pytest

from qdmodel import InputError, Model, Tabulated
from validation import load_case, potential_model
from validation.references import quadratic
from validation.references._identical import reduce_identical
from validation.references._stored import stored


def driven(text, **more):
    return potential_model(coordinates=["x", "y"], potential="(x^2 + y^2)/2", drive=text, **more)


def steps(drive, end, most):
    times = [0.0]
    while times[-1] < end:
        times.append(min(times[-1] + drive.longest_step(times[-1], most), end))
    return np.array(times)


def test_values_and_time_derivatives():
    model = driven("(x + y^2)*sin(t) + 2*cos(3*t - x) + x*t^2/(1 + t) + t", q0=[40, 1])
    drive, t, x, y = model.drive, np.array([0.3, 1.7]), 40.2, 0.6
    operators = np.array([operator(x - model.origin[0], y) for operator in drive.operators])
    values = (x + y**2) * np.sin(t) + 2 * np.cos(3 * t - x) + x * t**2 / (1 + t) + t
    slopes = (x + y**2) * np.cos(t) - 6 * np.sin(3 * t - x) + x * (1 - (1 + t) ** -2) + 1
    assert operators @ drive.strengths(t) == pytest.approx(values)
    assert operators @ drive.strengths(t, 1) == pytest.approx(slopes)
    assert drive.at(0.3)(x - 40, y) == pytest.approx(values[0])
    assert model.start_energies["e_drive"] == pytest.approx(2 * np.cos(40) * np.exp(-1 / 4))
    assert model.start_energy == pytest.approx(801.5 + model.start_energies["e_drive"])
    assert Model.from_dict(model.to_dict()) == copy.deepcopy(model) == model != driven("x*t", q0=[40, 1])


SPIKE = Tabulated(np.linspace(0, 100, 2001), np.exp(-(((np.linspace(0, 100, 2001) - 37.3) / 0.3) ** 2)))


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - 37.3)/1e-6)^2)/1e-6", np.sqrt(np.pi)),
        ("exp(-(t - 37.3)^2/8)", np.sqrt(8 * np.pi)),
        ("1e3/cosh(1e3*(t - 37.3))^2", 2),
        ("1e-5/(1e-10 + (t - 37.3)^2)", np.pi - 1e-5 / 37.3 - 1e-5 / 62.7),
        ("500*(tanh(1e5*(t - 37.3)) - tanh(1e5*(t - 37.301)))", 1),
        ("100*cos(pi*t/10) + 1e-2*exp(-((t - 37.3)/1e-4)^2)", 1e-6 * np.sqrt(np.pi)),
        ("sin(pi*t/100)^20000", 100 / np.sqrt(np.pi * 1e4) * (1 - 1 / 8e4)),
        ("exp(-(t - 37.3)^2*100)*cos(30*(t - 37.3))", np.sqrt(np.pi) / 10 * np.exp(-9 / 4)),
        ("F(t)", 0.3 * np.sqrt(np.pi)),
    ],
)
def test_no_pulse_is_stepped_over(pulse, area):
    drive = driven(f"x*({pulse})", functions={"F": SPIKE}).drive
    times = steps(drive, 100, most=50)
    nodes, weights = np.polynomial.legendre.leggauss(6)
    widths = np.diff(times)
    values = drive.strengths(times[:-1, None] + widths[:, None] * (nodes + 1) / 2)[0] * drive.operators[0](1, 0)
    assert widths @ values @ weights / 2 == pytest.approx(area, rel=1e-6)
    assert len(times) < 400


def test_steps_are_long_where_nothing_happens_and_depend_on_no_earlier_question():
    text = "x*sin(20*t)*exp(-(t - 50)^2)"
    drive, other = driven(text).drive, driven(text).drive
    assert drive.peaks(0, 100) == pytest.approx([1], abs=0.01)
    assert [drive.longest_step(t, 2) for t in (0, 90)] == [2, 2]
    assert 0.5 / 20 <= other.longest_step(50, 2) == drive.longest_step(50, 2) <= 1 / 20


def test_a_drive_may_end_with_the_run_but_not_before():
    case = load_case("driven-well", ["model.drive=x*sqrt(5 - t)", "time.end=5"])
    assert steps(case.model.drive, 5, 1)[-1] == 5
    for text, place in (("x*sqrt(4 - t)", "t = "), ("x/(t - 3.21)", "t = 3.21;"), ("x*log(t)", "t = 0;")):
        with pytest.raises(InputError, match=f"model.drive: is not finite at {place}"):
            case.overridden({"model.drive": text})


def test_a_drive_adds_columns_even_at_zero_strength():
    case = load_case("driven-well")
    assert case.model.columns == case.overridden({"model.parameters.S": 0}).model.columns
    assert {"e_drive", "work"} == set(case.model.columns) - set(load_case(case, ["model.drive=none"]).model.columns)


def test_references_that_know_no_drive_decline():
    with pytest.raises(InputError, match="does not take a drive"):
        quadratic(driven("x*t"), [0, 1])
    bath = {"coordinates": [*"xyz"], "potential": "cosh(x) + (y^2 + z^2)/2 + x*(y + z)/9"}
    assert reduce_identical(potential_model(**bath)).smaller.dimension == 2
    assert reduce_identical(potential_model(**bath, drive="y*t")) is None
    well = {"coordinates": ["x"], "potential": "-x^2 + x^4/4", "gamma": [2]}
    assert stored(potential_model(**well))
    assert stored(potential_model(**well, drive="x*t")) is None
