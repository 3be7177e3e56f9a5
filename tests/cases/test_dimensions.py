"""The dimensions within a formula, and the functions of light."""

import pytest

from qdmodel import InputError
from validation import polynomial_model, potential_model

PARAMETERS = {
    "D": "1 eV",
    "w": "1.55 eV",
    "lam": "800 nm",
    "a": "1.8 1/angstrom",
    "x0": "1 angstrom",
    "k": "5 eV/angstrom^2",
    "m": "1 amu",
    "T": "10 fs",
    "v": "0.01 angstrom/fs",
    "F": "0.1 V/angstrom",
    "mu": "1.8 debye",
    "alpha": "1.6 angstrom^3",
    "I": "1e14 W/cm^2",
    "any": "0.5 au",
    "n": 2,
}


def model(**keys):
    return potential_model(
        **{"coordinates": ["x"], "potential": "x^2", "parameters": PARAMETERS} | keys, units="atomic"
    )


@pytest.mark.parametrize(
    "formula",
    [
        "D*(1 - exp(-a*(x - x0)))^2 + k*(x - x0)^2 + m*w^2*(x - x0)^2 + D",
        "field(I)*x*sin(pi*t/T)^2*cos(photon(lam)*t + 0.3)",
        "x*F*exp(-4*log(2)*((t - T)/T)^2)*sin(2*photon(lam)*(t - T))",
        "x*sin(2*pi*137.036*t/lam)",
        "x*sin(45.56/lam*t) + x*sin(any*t)",
        # Bloch oscillations, with a field that has a unit and with one that has none.
        "cos(x - F*x0*t) + cos(x - 0.01*x0*t)",
        # Coefficients of 1 in atomic units.
        "(x - x0)^2 + D*exp(-(x - x0)^2) + x*exp(-(t - T)^2) + x*sin(t)",
        "(x - x0)^4 - x0^2*(x - x0)^2",
        "x - x0",
        "D*sin(x - v*t)",
        "k*(x - sin(w*t))^2",
        "D*(x^2 - 1)^2",
        # The electron's mass and charge.
        "w^2*(x - x0)^2 + D*exp(-w*(x - x0)^2)",
        "D - alpha/((x - x0)^2 + x0^2)^2 + 1/x0",
        "F*(x - x0) + mu*F + alpha*F^2 + mu^2/x0^3",
        "D*(log(x0) + step(t - T) + sign(x - x0)) + D*abs(x - x0)/x0",
        "D*((x0^2 + (x - x0)^2)^(1/3))^3/x0^2 + D*(a*x0)^n + sqrt(k/m)",
    ],
)
def test_a_right_formula_is_taken(formula):
    assert model(drive=formula).drive


@pytest.mark.parametrize(
    ("key", "formula", "words"),
    [
        ("drive", "n*x*sin(pi*t/T)^2*sin(lam*t)", "'sin(lam*t)' (character 19) takes a length times t"),
        ("drive", "x*cos(2*lam*t + 1)", "use photon(lam)"),
        ("drive", "cos(x/x0 - n*lam*(t - T))", "use photon(lam)"),
        ("drive", "x*sin(t/lam)", "not a pure number"),
        ("drive", "x*sin(T*t)", "check the unit of T"),
        ("drive", "x*exp(-(t - T)^2/T)", "takes a time, not a pure number"),
        ("drive", "x*sin(photon(w)*t)", "takes an energy, but photon is for a length"),
        ("drive", "x*field(F)", "takes an electric field, but field is for an intensity"),
        ("potential", "D*exp(-x0*(x - x0))", "length^2, not a pure number"),
        ("potential", "x0*exp(-x^2)", "is a length, not an energy"),
        ("potential", "D*(x - x0)^2 + n*x^4", "not an energy"),
        ("potential", "x^2*(D + x0)", "'D + x0' (character 6) adds an energy and a length"),
        ("potential", "(1 + x^2)^D", "exponent"),
        ("observables.o", "cos(T*(x - x0))", "not a pure number"),
        ("start.x.formula", "exp(-(x - x0)^2/x0)", "takes a length"),
        ("start.x.potential", "a*(x - x0)^2", "is a length, not an energy"),
    ],
)
def test_a_wrong_one_is_refused(key, formula, words):
    first, *inner = key.split(".")
    for name in reversed(inner):
        formula = {name: formula}
    with pytest.raises(InputError) as caught:
        model(**{first: formula})
    assert caught.value.key == key
    assert words in caught.value.problem


def test_normal_modes_and_polynomials_are_checked_too():
    with pytest.raises(InputError, match="not an energy"):
        model(potential="k*x^2", frequencies=["0.1 eV"])
    with pytest.raises(InputError, match="not an energy"):
        polynomial_model(coordinates=["x"], potential="D*(x - x0)^2", parameters=PARAMETERS, units="atomic")


def test_light_of_800_nm_and_1e14_watts():
    assert model(potential="photon(lam)").potential(0.0) == pytest.approx(0.0569542, rel=1e-6)
    assert model(potential="field(I)*x").potential(1.0) == pytest.approx((1e14 / 3.5094455e16) ** 0.5, rel=1e-7)
    with pytest.raises(InputError, match='add units = "atomic"'):
        potential_model(coordinates=["x"], potential="photon(800)")


def test_the_names_of_light_and_of_units_stay_free_for_a_user():
    own = model(
        potential="field*K*x^2 + photon(x)",
        parameters={"field": 2, "K": "1 hartree"},
        functions={"photon": (range(-20, 21), [3.0] * 41)},
    )
    assert own.potential(1.0) == pytest.approx(5)
