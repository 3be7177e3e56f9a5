"""The functions abs, sign, step, sech and atan, against closed forms."""

import math

import numpy as np
import pytest

from qdmodel import Factor, InputError, Model
from qdmodel._dips import DipSearch
from qdmodel._returning import Layer, Returning
from qdmodel.formula import bounds, enclose
from validation import potential_model
from validation._cases._formula_parser import FormulaParser


def parsed(text):
    return FormulaParser("potential", text, ["x"], {}, {}).parse()


def on_a_line(potential, **more):
    return potential_model(coordinates=["x"], potential=potential, **more)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("sech(x^2 - x)", "1/cosh(x^2 - x)"),
        ("atan(tan(x/3 + x^2/9))", "x/3 + x^2/9"),
        ("abs(x^3 - 0.3)", "sqrt((x^3 - 0.3)^2)"),
        ("sign(x - 0.3)*x^3", "x^3*(x - 0.3)/sqrt((x - 0.3)^2)"),
        ("step(x - 0.3)*x^3", "x^3*(1 + (x - 0.3)/sqrt((x - 0.3)^2))/2"),
    ],
)
def test_values_and_derivatives(text, same):
    x = np.array([-1.3, -0.4, 0.0, 1.1, 1.7])
    for order in range(5):
        assert parsed(text).along(x, order) == pytest.approx(parsed(same).along(x, order), rel=1e-9, abs=1e-9)


def test_values_at_zero_and_far_out():
    assert [float(parsed(f"{name}(x)")(0.0)) for name in ("abs", "sign", "step", "sech", "atan")] == [0, 0, 1, 1, 0]
    assert parsed("sech(x)").along([-1e4, 1e4], 2).tolist() == [0, 0]
    assert parsed("step(-2) + abs(-2) + 4*atan(1)").value == pytest.approx(2 + math.pi)


def test_parity():
    parities = {"abs(x)": 1, "sign(x)": -1, "step(x)": 0, "step(1 - abs(x))": 1, "sech(x)": 1, "atan(x)": -1}
    assert {text: parsed(text).parity for text in parities} == parities


@pytest.mark.parametrize("name", ["abs", "sign", "step", "sech", "atan"])
def test_intervals_hold_every_value_and_every_secant(name):
    formula = parsed(f"{name}(2*x - 1)*(x + 3)")
    ends = np.sort(np.random.default_rng(1).uniform(-2, 3, (2, 60)), axis=0)
    x = np.linspace(*ends, 101)
    values = formula(x)
    secants = np.diff(values, axis=0) / np.diff(x, axis=0)
    whole = enclose(formula, [ends], with_slopes=True)
    scalar = np.transpose([bounds(formula, *pair)[:2] for pair in ends.T])
    for inside, (low, high) in ((values, whole.value), (values, scalar), (secants, whole.slopes[0])):
        assert ((low - 1e-9 <= inside) & (inside <= high + 1e-9)).all()


@pytest.mark.parametrize(
    ("text", "mean"),
    [
        ("abs(x)", 1 / math.sqrt(math.pi)),
        ("step(x)", 0.5),
        ("step(x - 1)", math.erfc(1) / 2),
        ("sign(x - 0.3)", -math.erf(0.3)),
        ("step(1e-4 - abs(x - 0.7))", (math.erf(0.7001) - math.erf(0.6999)) / 2),
        ("sqrt(abs(x))", math.gamma(0.75) / math.sqrt(math.pi)),
    ],
)
def test_means_in_a_start(text, mean):
    assert on_a_line(text).start_energy - 0.25 == pytest.approx(mean, abs=1e-11)


def test_pieces_crowd_at_each_break_and_go_on():
    factor = Factor(0, shape=parsed("sign(sin(x)) + abs(x - 1)"))
    places = [-math.pi, 0, 1, math.pi]
    edges = factor.pieces(-4, 5, 9)
    assert factor.breaks(-4, 5) == pytest.approx(places, abs=1e-13)
    assert len(edges) < 400
    assert all(np.sort(np.abs(edges - place))[1] < 1e-6 for place in places)
    assert 1e9 < factor.wave_number(-4, 5) < math.inf
    assert factor.wave_number(1.5, 3) < 10


def test_an_argument_whose_sign_cannot_be_told_is_refused():
    with pytest.raises(InputError, match="simplify that argument"):
        Factor(0, shape=parsed("step(x*x - 2*x + 1)")).breaks(0, 3)


@pytest.mark.parametrize("far", ["-9*step(1e-3 - abs(x - 40))", "abs(x - 40) - 9", "x - 49 + 99*step(40 - x)"])
def test_a_far_well_with_no_level_bottom_is_found(far):
    search = DipSearch(on_a_line(far))
    found = search.wells([((10.0, 1e6),)], ceiling=-8)
    assert found.points[0, 0] == pytest.approx(40, abs=0.1)
    assert found.floor <= -9 + 1e-12


def returning_share(potential, time):
    return Returning(on_a_line(potential), [Layer(0, 1, 10.0, 8.0)], [(-12.0, 12.0)]).share(time)


@pytest.mark.parametrize("beyond", ["-5*step(x - 100)", "(abs(x - 100) - x)/2"])
def test_a_far_jump_or_the_end_of_a_ramp_reflects(beyond):
    assert returning_share(f"-x + {beyond}", 5.0) < 1e-12
    assert 1e-5 < returning_share(f"-x + {beyond}", 1e3) < 0.1


def test_the_new_names_stay_free_for_a_user():
    model = potential_model(
        coordinates=["sign"],
        potential="step*sign^2 + abs(sign)",
        parameters={"step": 2, "field": 1},
        functions={"abs": (range(-20, 21), [3.0] * 41)},
    )
    assert model.potential(1.0) == pytest.approx(5)
    assert model.format_version == 2


@pytest.mark.parametrize("keys", [{"potential": "sech(x)"}, {"potential": "x^2", "drive": "x*atan(t)"}])
def test_a_new_function_needs_the_third_format(keys):
    model = on_a_line(**keys)
    assert model.format_version == 3
    assert Model.from_dict(model.to_dict()) == model
