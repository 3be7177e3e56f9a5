"""Normal modes, rings, walls, starts and observables as keys of a case."""

import math

import numpy as np
import pytest

import splitop
from qdmodel import InputError
from validation import load_case, potential_model
from validation._cases import parse_variation
from validation._methods import get_method
from validation._sweeps._plan import described, plan

MODES = """
[model]
kind = "potential"
units = "atomic"
coordinates = ["q", "y"]
frequencies = ["0.1139 eV", "0.0739 eV"]
parameters = { kappa = "0.05 eV", s = 0.5, L = 7 }
potential = "kappa*y"
[time]
end = "4 fs"
every = "2 fs"
"""


@pytest.fixture
def modes(tmp_path):
    (tmp_path / "modes.toml").write_text(MODES)
    return tmp_path / "modes.toml"


def test_a_displaced_normal_mode_has_its_closed_form(modes):
    first, second, kappa = np.array([0.1139, 0.0739, 0.05]) / 27.211386246
    times = np.linspace(0, 2000, 6)
    huang_rhys = (kappa / second) ** 2 / 2
    phase = (huang_rhys * second - (first + second) / 2) * times
    exact = np.exp(1j * phase - huang_rhys * (1 - np.exp(-1j * second * times)))
    result = splitop.propagate(load_case(modes).model, times)
    assert result.c == pytest.approx(exact, abs=1e-4)
    assert result["e_system"] == pytest.approx(first / 2, rel=1e-4)


def test_frequencies_need_no_potential(modes):
    assert potential_model(coordinates=["q"], frequencies=[3], q0=[2]).start_energy == pytest.approx(7.5)
    assert load_case(modes, ["model.potential=none"]).model.has_parity


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ("model.masses=[1, 1]", "model.masses", "remove one"),
        ("model.frequencies=[1]", "model.frequencies", "2"),
        ("model.frequencies=[1, 0]", "model.frequencies", "0"),
        ('model.frequencies=["800 nm", 1]', "model.frequencies", "a unit of length"),
        ('model.q0=["1 angstrom", 0]', "model.q0", "pure number"),
        ("model.periods.q=2*pi", "model.periods", "no normal mode is a ring"),
        ("model.frequencies=none; model.potential=none", "model.potential", "missing"),
        ("model.frequencies=none; model.periods.q=-1", "model.periods.q", "0"),
        ("model.frequencies=none; model.periods.q=true", "model.periods.q", "number"),
        ("model.frequencies=none; model.periods.y=2*pi", "model.potential", "does not repeat"),
        ("model.walls.z=[0, 1]", "model.walls.z", "is no coordinate; use 'q', 'y'"),
        ("model.walls.q=[0]", "model.walls.q", "[0, inf]"),
        ("model.walls.q=[1, nan]", "model.walls.q", "nan"),
        ('model.walls.q=[0, "2 eV"]', "model.walls.q", "a unit of energy"),
        ('model.walls.q=[0, "y"]', "model.walls.q", "holds a coordinate"),
        ("model.walls.q=none", "model.walls.q", "cannot be removed"),
        ("model.start.q.fromula=q", "model.start.q.fromula", "did you mean formula"),
        ("model.start.q.level=1", "model.start.q", "either potential"),
        ("model.start.q.formula=y", "model.start.q.formula", "another coordinate"),
        ("model.observables.norm=q", "model.observables.norm", "name"),
        ("model.observables.o=q*t", "model.observables.o", "only the key `drive`"),
        ("model.parameters.s=1", "model.parameters.s", "no such parameter"),
    ],
)
def test_errors_name_the_key(modes, settings, key, words):
    with pytest.raises(InputError) as caught:
        load_case(modes, settings.split("; "))
    assert caught.value.key == key
    assert words in caught.value.problem


@pytest.mark.parametrize(
    ("settings", "variation"),
    [
        ([], 'model.frequencies=["0.1 eV", 0.01],["0.2 eV", 0.01]'),
        ([], "model.observables.o=q^2,1"),
        (["model.observables.o=s*q"], "model.parameters.s=1,2"),
        (["model.start.q.potential=kappa*q^2"], "model.start.q.level=0,1"),
        (["model.start.q.formula=exp(-s*q^2)"], "model.parameters.s=1,2"),
        (['model.walls.q=["-L", inf]'], "model.parameters.L=1,2"),
        ([], 'model.walls.q=[-1, inf],["-2 bohr", "inf"]'),
        (["model.frequencies=none"], "model.periods.q=2*pi,3 angstrom"),
    ],
)
def test_each_key_can_be_varied(modes, settings, variation):
    key, values = parse_variation(variation)
    one, two = (load_case(modes, settings).overridden({key: value}) for value in values)
    assert one.model != two.model
    modes.write_text(two.to_toml())
    assert load_case(modes) == two


def test_a_sweep_shows_an_open_end(modes):
    (job,) = plan(load_case(modes), get_method("fock"), {"model.walls.q": [[-4, math.inf]]})
    assert described(job.values) == 'model.walls.q = [-4, "inf"]'


def test_a_case_may_be_valid_only_with_its_settings(modes):
    modes.write_text(MODES.replace('kappa = "0.05 eV", ', "").replace('units = "atomic"', ""))
    with pytest.raises(InputError, match="kappa"):
        load_case(modes, ["model.units=atomic"])
    case = load_case(modes, ["model.units=atomic", "model.parameters.kappa=1 hartree"])
    assert case.model.potential(0, 1e-9) == pytest.approx(1e-9)


@pytest.mark.parametrize(
    ("settings", "is_noted"),
    [
        (["model.potential=y^2 + 1 - cos(3*q) + sin(2*q - y)"], True),
        (["model.potential=y^2 + exp(cos(q))", "model.drive=sin(q - t)"], True),
        (["model.potential=y^2 + cos(q)", f"model.periods.q={math.tau}"], False),
        (["model.potential=y^2 + cos(q)", "model.walls.q=[-3, 3]"], False),
        (["model.potential=y^2 + cos(q)", "model.drive=q*sin(t)"], False),
        (["model.potential=y^2 + cos(q) + cos(sqrt(2)*q)"], False),
        (["model.potential=y^2 + cos(q^2)"], False),
        (["model.potential=exp(y)"], False),
    ],
)
def test_a_periodic_potential_on_a_line_gets_a_note(modes, settings, is_noted):
    notes = load_case(modes, ["model.frequencies=none", *settings]).notes
    assert any('periods = { q = "2*pi" }' in note for note in notes) == is_noted
