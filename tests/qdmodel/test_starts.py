"""Starts that are no Gaussian, against closed forms."""

import math

import numpy as np
import pytest
from scipy import special

from qdmodel import Gaussian, InputError, Model
from qdmodel.starts import Packet, _eigenstate
from validation import potential_model

HALF_LINE = {"walls": {"x": [0, math.inf]}}
RING = {"periods": {"x": "2*pi"}}


def started(start, potential="x^2/2", **more):
    return potential_model(coordinates=["x"], potential=potential, start=start and {"x": start}, **more)


def level_of(potential, level=0, **more):
    return started({"potential": potential, "level": level}, potential, **more)


def distance(model, exact):
    wave = model.start.waves[0]
    q, weights = wave.quadrature()
    wanted = exact(q) / math.sqrt(weights @ np.abs(exact(q)) ** 2)
    return math.sqrt(weights @ np.abs(wave(q) - wanted) ** 2)


def hermite(n, centre=0.0):
    return lambda q: special.eval_hermite(n, q - centre) * np.exp(-((q - centre) ** 2) / 2)


@pytest.mark.parametrize(
    ("potential", "level", "more", "energy", "exact"),
    [
        ("x^2/2", 7, {}, 7.5, hermite(7)),
        ("(x - 300)^2/2", 1, {}, 1.5, hermite(1, 300)),
        ("8*(exp(-2*x) - 2*exp(-x))", 0, {}, -6.125, lambda q: np.exp(-4 * np.exp(-q) - 3.5 * q)),
        ("-1/x", 0, HALF_LINE, -0.5, lambda q: q * np.exp(-q)),
        ("-1/x + 1/x^2", 1, HALF_LINE, -1 / 18, lambda q: q**2 * (q - 6) * np.exp(-q / 3)),
        ("0", 1, {"walls": {"x": [0, 1]}}, 2 * math.pi**2, lambda q: -np.sin(math.tau * q)),
        ("x/2", 0, HALF_LINE, 2.338107410459767 / 2, lambda q: special.airy(q - 2.338107410459767)[0]),
        ("0", 0, RING, 0.0, np.ones_like),
        ("(sin(x)^2*4 - 2*cos(x))/2", 0, RING, 0.0, lambda q: np.exp(2 * np.cos(q))),
    ],
)
def test_an_eigenstate_is_within_its_stated_error(potential, level, more, energy, exact):
    model = level_of(potential, level, **more)
    assert model.start_energy == pytest.approx(energy, abs=1e-10)
    assert distance(model, exact) < model.start.error < 1e-8


def test_a_far_and_narrow_well_holds_the_lowest_level(monkeypatch):
    potential = "x^2/2 - 90*exp(-100*(x - 9)^2)"
    assert level_of(potential).coordinates[0].centre == pytest.approx(9, abs=0.01)
    # Level 1 is the parabola's own, so the search starts in one well and must go on to the other.
    assert level_of(potential, 1).start_energy == pytest.approx(0.5, abs=1e-9)
    monkeypatch.setattr(_eigenstate, "_last_turning_point", lambda potential, energy, bottom, limit: bottom)
    assert level_of(f"{potential} + 1e-9", 1).start_energy > 1


def test_a_dipole_multiplies_the_level():
    model = started({"potential": "x^2/2", "times": "1 + x", "momentum": 2})
    assert distance(model, lambda q: (1 + q) * np.exp(2j * q - q**2 / 2)) < model.start.error < 1e-9


@pytest.mark.parametrize(
    ("start", "exact"),
    [
        ({"formula": "exp(-50*(x - 30)^2)"}, lambda q: np.exp(-50 * (q - 30) ** 2)),
        ({"formula": "exp(x)*exp(-x^2)"}, lambda q: np.exp(q - q**2)),
        (
            {"formula": "1/cosh(x) + 0.01*exp(-400*(x - 70)^2)"},
            lambda q: 1 / np.cosh(q) + np.exp(-400 * (q - 70) ** 2) / 100,
        ),
        (lambda q: np.exp(1j * q - q**2 / 2), lambda q: np.exp(1j * q - q**2 / 2)),
        ((np.linspace(2, 18, 800), hermite(0, 10)(np.linspace(2, 18, 800))), hermite(0, 10)),
    ],
    ids=["far", "overflowing", "with a far part", "callable", "table"],
)
def test_a_function_is_found_and_normalised(start, exact):
    model = started(start)
    q = np.linspace(-40, 80, 120_001)
    wanted = exact(q) / math.sqrt(np.sum(np.abs(exact(q)) ** 2) / 1000)
    assert np.abs(model.start.amplitude(0, q) - wanted).max() < 1e-9
    assert Model.from_dict(model.to_dict()) == model != started({"formula": "exp(-x^2)"})


def test_any_wave_answers_as_the_closed_forms_of_a_gaussian_do():
    packet = Packet(1.5, 2.0, -3.0)
    (wave,) = started({"formula": "exp(-(x - 1.5)^2)", "momentum": -3}).start.waves
    assert (wave.centre, wave.gamma, wave.momentum, wave.spread) == pytest.approx((1.5, 2, -3, 1))
    assert wave.mean_square_momentum == pytest.approx(packet.mean_square_momentum)
    assert wave.weight_outside(0, 4) == pytest.approx(packet.weight_outside(0, 4))
    assert packet.weight_faster(9) / 10 < wave.weight_faster(9) < 10 * packet.weight_faster(9)
    for own in (wave, packet):
        assert own.weight_outside(*own.extent(1e-10)) <= 1e-10
        assert own.weight_faster(own.fastest(1e-10)) <= 1e-10
    phase = np.exp(-4.5j)
    assert [wave(2.0, order) for order in range(3)] == pytest.approx([phase * packet(2.0, order) for order in range(3)])


def test_a_gaussian_is_wrapped_round_a_ring_and_mirrored_in_walls():
    def gaussian(q):
        return np.exp(-0.15 * (q - 1) ** 2 + 0.7j * (q - 1))

    packet = {"gamma": [0.3], "q0": [1], "p0": [0.7]}
    ring = started(None, "0", **packet, **RING)
    assert distance(ring, lambda q: sum(gaussian(q + math.tau * n) for n in range(-4, 5))) < 1e-12
    assert distance(started(None, "0", **packet, **HALF_LINE), lambda q: gaussian(q) - gaussian(-q)) < 1e-12
    box = started(None, "0", **packet, walls={"x": [0, 3]})
    assert abs(box.start.amplitude(0, [-1, 0, 3, 4])).max() < 1e-12
    assert not {"x_mean", "p_right"} & set(ring.columns)


@pytest.mark.parametrize(
    ("start", "more", "key", "words"),
    [
        ({"potential": "2*(1 - exp(-x))^2", "level": 2}, {}, "start.x", "not bound"),
        ({"potential": "x"}, {}, "start.x", "not bound"),
        ({"potential": "(x^2 - 25)^2"}, {}, "start.x", "not unique"),
        ({"potential": "0", "level": 1}, RING, "start.x", "not unique"),
        ({"potential": "x^2"}, RING, "start.x", "does not repeat"),
        ({"formula": "x"}, {}, "start.x", "die away"),
        ({"formula": "0"}, {}, "start.x", "is 0"),
        ({"formula": "tanh(1e14*x)*exp(-x^2)"}, {}, "start.x", "jumps near"),
        ({"formula": "exp(-x^2)"}, HALF_LINE, "start.x", "0 at a wall"),
        ({"formula": "1", "momentum": 0.5}, RING, "start.x", "join up"),
        ({"formula": "exp(-x^2)"}, {"p0": [1]}, "p0", "momentum"),
        ({"formula": "exp(-x^2)", "level": 1}, {}, "start.x.level", "eigenstate"),
        ({"formla": "1"}, {}, "start.x.formla", "did you mean formula"),
        ((range(8), [1.0] * 8), {}, "start.x", "die away"),
        (None, {"q0": [-1], **HALF_LINE}, "q0", "between its walls"),
        (None, {"observables": {"own": "x"}, **RING}, "observables.own", "does not repeat"),
        (None, {"observables": {"norm": "x"}}, "observables.norm", "rename"),
        (None, {"observables": {"own": "1/x"}}, "observables.own", "not finite"),
        (None, {**RING, **HALF_LINE}, "walls.x", "period"),
    ],
)
def test_what_is_no_state_is_refused_by_key(start, more, key, words):
    with pytest.raises(InputError, match=words) as caught:
        started(start, "0", **more)
    assert caught.value.key == key


@pytest.mark.parametrize("potential", ["x^2", "cos(x/2)", "cos(x) + exp(-1e6*(x - 4)^2)"])
def test_a_potential_must_repeat_round_its_ring(potential):
    with pytest.raises(InputError, match="does not repeat"):
        started(None, potential, **RING)


def test_replace_keeps_every_other_argument():
    model = level_of("x^2/2", 2, walls={"x": [-9, 9]}, observables={"x2": "x^2"}, drive="x*sin(t)")
    changed = model.replace(target=Gaussian([2.0]))
    assert changed != model == changed.replace(target=None)
    assert changed.start_mean(changed.column("x2")) == pytest.approx(2.5)
