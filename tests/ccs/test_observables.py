"""Observables and the wave function, against a grid; and the factors that are refused."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ccs
from ccs._ladder import CcsLadder
from qdmodel import InputError, record
from validation import converge, potential_model

WELLS = {
    "pairs": {"potential": "x^2/2 + x^4/20 + y^2/2 + 0.2*x*y"},
    "far out": {"potential": "(x - 40)^2/2 + (x - 40)^4/20 + y^2/2 + 0.2*(x - 40)*y", "q0": [40.5, 0], "p0": [1, 0.4]},
}
AXIS = np.linspace(-9, 9, 241)


def advanced(well, size=61, **options):
    model = potential_model(coordinates=["x", "y"], gamma=[1.5, 0.8], **WELLS[well], **options)
    propagator = ccs.Propagator(model, ccs.Settings(size=size), threads=1)
    record(propagator, [1.0])
    return propagator, AXIS + round(model.start.q0[0], -1)


@pytest.mark.parametrize("size", [60, 61])
@pytest.mark.parametrize("well", WELLS)
def test_a_user_can_rebuild_the_wave_function(well, size):
    propagator, x = advanced(well, size)
    assert propagator.centres.shape == (size, 2)
    gamma = np.array(propagator.settings.gamma)
    points = np.stack(np.meshgrid(x, AXIS[::2], indexing="ij"), axis=-1)
    rebuilt = 0
    for z, a in zip(propagator.centres, propagator.amplitudes, strict=True):
        q, p = np.sqrt(2 / gamma) * z.real, np.sqrt(2 * gamma) * z.imag
        factors = (gamma / np.pi) ** 0.25 * np.exp(-gamma * (points - q) ** 2 / 2 + 1j * p * (points - q / 2))
        rebuilt = rebuilt + a * factors.prod(axis=-1)
    assert np.abs(rebuilt - propagator.wave_function(x, AXIS[::2])).max() < 1e-9

    start, cell = propagator.model.start, 2 * (AXIS[1] - AXIS[0]) ** 2
    c = start.amplitude(0, x).conj() @ rebuilt @ start.amplitude(1, AXIS[::2]).conj() * cell
    values = propagator.measure().values
    assert c == pytest.approx(values["c_re"] + 1j * values["c_im"], abs=1e-9)
    assert np.sum(np.abs(rebuilt) ** 2) * cell == pytest.approx(values["norm"], abs=1e-9)


def test_the_wave_function_begins_as_the_start_in_three_coordinates():
    model = potential_model(
        coordinates=["x", "y", "z"],
        potential="(x^2 + (y - 30)^2 + z^2)/2",
        q0=[0, 30, 1],
        p0=[0.5, 0, -1],
        start={"y": {"formula": "(y - 30)*exp(-(y - 30)^2/2)", "momentum": 0.7}},
    )
    axes = [0.3, 1.0], [29.0, 30.5, 31.0], [0.0, 1.0, 2.0, 3.0]
    expected = np.einsum("a,b,c->abc", *(model.start.amplitude(j, axis) for j, axis in enumerate(axes)))
    assert np.abs(ccs.Propagator(model, threads=1).wave_function(*axes) - expected).max() < 1e-5


@pytest.mark.parametrize(
    ("names", "axes"), [("xy", [[0]]), ("x", [[np.nan]]), ("x", [[[0, 1]]]), ("x", ["0"]), ("wxyz", [[0]] * 4)]
)
def test_positions_that_do_not_fit_are_refused(names, axes):
    model = potential_model(coordinates=list(names), potential=" + ".join(f"{name}^2" for name in names))
    with pytest.raises(InputError, match="axes"):
        ccs.Propagator(model, ccs.Settings(size=1), threads=1).wave_function(*axes)


@pytest.mark.parametrize("well", WELLS)
def test_observables_are_the_means_of_the_wave_function(well):
    shift = 40 if well == "far out" else 0
    operators = {
        "y^2": lambda u, y: y**2,
        "u*y + u^3 + 2": lambda u, y: u * y + u**3 + 2,
        "exp(0.3*u)*exp(-0.4*y)": lambda u, y: np.exp(0.3 * u - 0.4 * y),
        "y*sin(2*u + y + 1)": lambda u, y: y * np.sin(2 * u + y + 1),
        "cos(9*u)": lambda u, y: np.cos(9 * u),
        "0*y": lambda u, y: 0 * y,
    }
    named = {f"o{k}": text.replace("u", f"(x - {shift})") for k, text in enumerate(operators)}
    propagator, x = advanced(well, observables=named)
    assert propagator.settings.symmetry == (well == "pairs")
    density = np.abs(propagator.wave_function(x, AXIS)) ** 2 * (AXIS[1] - AXIS[0]) ** 2
    values = propagator.measure().values
    expected = [np.sum(density * operator(AXIS[:, None], AXIS)) for operator in operators.values()]
    assert [values[name] for name in named] == pytest.approx(expected, abs=1e-8)
    assert advanced(well)[0].measure().values.items() <= values.items()


def test_fringes_between_packets_that_hardly_overlap_are_measured():
    """The two packets of cos(9x) overlap by exp(-81), and ⟨cos(18x)⟩ is all theirs."""
    model = potential_model(
        coordinates=["x"],
        potential="x^2/2",
        start={"x": {"formula": "exp(-x^2/2)*cos(9*x)"}},
        observables={"fringes": "cos(18*x)"},
    )
    result = ccs.propagate(model, [0, np.pi / 2, np.pi], ccs.Settings(gamma=(1.0,)), threads=1)
    assert result["fringes"] == pytest.approx([0.5, 0, 0.5], abs=1e-6)


@pytest.mark.parametrize("factor", ["abs(x)", "sign(x)", "step(x)", "sech(x)", "atan(x)", "tanh(x)"])
@pytest.mark.parametrize("key", ["potential", "drive", "observables.own"])
def test_a_factor_that_cannot_be_ordered_is_refused_by_name(factor, key):
    arguments = {
        "potential": {"potential": f"x^2 + {factor}"},
        "drive": {"potential": "x^2", "drive": f"sin(t)*{factor}"},
        "observables.own": {"potential": "x^2", "observables": {"own": f"x^2 + {factor}"}},
    }
    with pytest.raises(InputError) as refusal:
        ccs.resolve(potential_model(coordinates=["x"], **arguments[key]))
    assert refusal.value.key == f"model.{key}"
    assert factor in refusal.value.problem


@pytest.mark.parametrize(
    ("formula", "words"),
    [("cos(40*a)", r"cos\(40\*a\).*too fine"), ("exp(60*a)", "beyond floating point"), ("(a*b*c*d*f*g*h)^2", "terms")],
)
def test_an_observable_beyond_reach_is_refused_by_name(formula, words):
    names = list("abcdfgh")
    potential = " + ".join(f"{name}^2/2" for name in names)
    with pytest.raises(InputError, match=words) as refusal:
        ccs.resolve(potential_model(coordinates=names, potential=potential, observables={"own": formula}))
    assert refusal.value.key == "model.observables.own"


def test_a_leak_counts_in_proportion_to_the_observable():
    named = {"small": "1e3*x^2", "large": "1e5*x^2"}
    model = potential_model(coordinates=["x"], potential="x^4", q0=[1.0], observables=named)
    result = ccs.propagate(model, [0, 1], ccs.Settings(size=9), threads=1)
    small, large = (CcsLadder(model, 1e-3, 1.0, columns=(name,)).symptoms(result)["size"][-1] for name in named)
    assert large == pytest.approx(100 * small)


@pytest.mark.parametrize("step", [None, 0.1])
def test_the_estimate_holds_across_jumps_of_the_drive(step):
    """A square pulse of curvature, between two rows. ⟨x²⟩ follows from two classical paths."""
    model = potential_model(
        coordinates=["x"],
        potential="x^2/2",
        drive="x^2*(step(t - 0.53) - step(t - 0.81) + 0.1*atan(t)*sech(t) + 0.05*abs(t - 1.3))",
        observables={"x2": "x^2"},
    )

    def motion(t, paths, on):
        strength = on + 0.1 * np.arctan(t) / np.cosh(t) + 0.05 * abs(t - 1.3)
        return [*paths[2:], *(-(1 + 2 * strength) * paths[:2])]

    paths = np.array([1.0, 0, 0, 1])
    for begin, end, on in ((0, 0.53, 0), (0.53, 0.81, 1), (0.81, 1.3, 0), (1.3, 2, 0)):
        paths = solve_ivp(motion, (begin, end), paths, args=(on,), rtol=1e-11, atol=1e-12).y[:, -1]
    found = converge(model, "ccs", settings=ccs.Settings(step=step), tol=1e-4, times=[0, 1, 2], only=["x2"], threads=1)
    assert found.converged
    assert abs(found.result["x2"][-1] - paths[:2] @ paths[:2] / 2) < found.error_estimate
