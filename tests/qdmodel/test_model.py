import json
import math

import numpy as np
import pytest

from qdmodel import Gaussian, InputError, Model, Polynomial, pencil

X, Y = Polynomial.coordinate(0), Polynomial.coordinate(1)


def test_the_pencil_is_the_papers_hamiltonian():
    model = pencil(a=3, b=0.5, frequencies=[0.7, 1.7], couplings=[0.04, -0.09], bath_mass=0.2)
    x, y, omega, g = 0.9, np.array([-1.3, 0.4]), np.array([0.7, 1.7]), np.array([0.04, -0.09])
    completed_squares = np.sum(0.2 * omega**2 / 2 * (y - g * x / (0.2 * omega**2)) ** 2)
    assert model.potential(x, *y) == pytest.approx(-1.5 * x**2 + x**4 / 8 + completed_squares)
    assert model.terms["coupling"](x, *y) == pytest.approx(-x * g @ y)
    assert model.start.gamma[1:] == pytest.approx(0.2 * omega)


def test_the_frequency_rule_gives_table_2():
    frequencies = np.array(pencil(modes=4).start.gamma[1:]) / 0.1
    assert frequencies == pytest.approx([0.296, 0.617, 0.965, 1.346], abs=1e-3)


def test_the_total_coupling_is_shared_out_and_the_counter_term_can_go():
    model = pencil(modes=4, g=0.3, counter_term=False)
    assert [value for _, value in model.terms["coupling"].monomials] == pytest.approx([-0.15] * 4)
    assert not model.terms["counter"]


@pytest.mark.parametrize("change", [{"x0": 0.1}, {"p0": 0.1}, {"y0": [0.1]}, {"bath_p0": [0.1]}])
def test_any_displacement_breaks_parity(change):
    assert pencil(modes=1).has_parity
    assert not pencil(modes=1, **change).has_parity


def test_one_potential_is_split_into_named_terms():
    model = Model.from_potential([1, 2], 3 + X**2 + Y**3 + X * Y, Gaussian([1, 1]))
    assert dict(model.terms) == {"system": 3 + X**2, "counter": Polynomial(), "coupling": X * Y, "bath_1": Y**3}
    assert not model.has_parity


def test_a_model_survives_json():
    model = pencil(modes=3, y0=[1, 0, 0.1], p0=0.3)
    assert Model.from_dict(json.loads(json.dumps(model.to_dict()))) == model != pencil(modes=3)


def test_the_start_is_normalised_and_moves_with_p0():
    q = np.linspace(-8, 8, 1601)
    psi = Gaussian([2.0], [0.5], [1.5]).amplitude(0, q)
    assert np.trapezoid(abs(psi) ** 2, q) == pytest.approx(1)
    assert np.trapezoid(q * abs(psi) ** 2, q) == pytest.approx(0.5)
    assert np.trapezoid(psi.conj() * -1j * np.gradient(psi, q), q) == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"mass": -1}, "mass"),
        ({"a": math.nan}, "a"),
        ({"gamma": True}, "gamma"),
        ({"modes": 1.5}, "modes"),
        ({"modes": 10**9}, "modes"),
        ({"modes": 2, "f_co": 2}, "f_co"),
        ({"modes": 2, "y0": [1]}, "y0"),
        ({"modes": 1, "frequencies": [1]}, "modes"),
        ({"frequencies": [0]}, "frequencies"),
        ({"frequencies": [1e200]}, "frequencies"),
        ({"modes": 1, "g": 0.1, "couplings": [0.1]}, "g"),
        ({"modes": 1, "g": 1e200}, "g"),
        ({"counter_term": 1}, "counter_term"),
    ],
)
def test_a_bad_argument_is_named(arguments, key):
    with pytest.raises(InputError) as caught:
        pencil(**arguments)
    assert caught.value.key == key


@pytest.mark.parametrize("terms", [{"system": Y}, {"bath_1": X}, {"bath_2": Y}, {"system": "x^2"}])
def test_a_term_in_the_wrong_place_is_refused(terms):
    with pytest.raises(InputError, match="terms"):
        Model([1, 1], terms, Gaussian([1, 1]))
