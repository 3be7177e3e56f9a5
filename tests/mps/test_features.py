"""Starts of one's own, observables, rings, walls and steps in the tensor train, against closed forms."""

import math
import tracemalloc
from functools import reduce

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.sparse.linalg import expm_multiply
from scipy.special import erfc

from qdmodel import Feature, InputError, record
from validation import potential_model
from validation._checks import conservation_checks
from validation.references import mps
from validation.references.mps import _resolve

TIMES = np.arange(7) / 2
TIGHT = mps.Settings(cutoff=1e-6, spill=1e-6, step=0.05)
HALF_LINE = {"x": [0, math.inf]}
RING = {"x": "2*pi"}


def one(potential, **more):
    return potential_model(coordinates=["x"], potential=potential, **more)


def sound(model, settings=None):
    result = mps.propagate(model, TIMES, settings)
    assert all(check.passed for check in conservation_checks(result))
    return result


def test_every_feature_is_declared_and_another_is_refused_by_name(monkeypatch):
    assert mps.METHOD.features >= {Feature.OWN_START, Feature.OBSERVABLES, Feature.PERIODS, Feature.WALLS}
    monkeypatch.setattr(_resolve, "FEATURES", mps.METHOD.features - {Feature.PERIODS})
    with pytest.raises(InputError, match="mps does not take a ring"):
        mps.Propagator(one("0", periods=RING))


def test_a_displaced_first_level_has_its_franck_condon_factors():
    huang_rhys = 2.0
    result = sound(one("x^2/2", start={"x": {"potential": "(x - 2)^2/2", "level": 1}}), TIGHT)
    progression = np.exp(-1.5j * TIMES - huang_rhys * (1 - np.exp(-1j * TIMES)))
    assert result.c == pytest.approx(progression * (1 - 2 * huang_rhys * (1 - np.cos(TIMES))), abs=1e-8)


def test_c_s_is_integrated_across_the_nodes_of_the_start():
    """After half a period the density is the mirror image. The integral is that of |x² - 1| exp(-x² - 1) / (√π/2)."""
    model = one("x^2/2", start={"x": {"formula": "(x - 1)*exp(-(x - 1)^2/2)"}})
    inside = math.exp(-1) + math.sqrt(math.pi) / 2 * math.erf(1)
    exact = (2 * inside - math.sqrt(math.pi) / 2) * math.exp(-1) / (math.sqrt(math.pi) / 2)
    assert mps.propagate(model, [math.pi], TIGHT)["c_s"][0] == pytest.approx(exact, abs=1e-7)


def test_two_levels_of_a_box_beat():
    start = {"x": {"formula": "sin(x - 100) + sin(2*(x - 100))"}}
    result = sound(one("0", walls={"x": [100, 100 + math.pi]}, q0=[101], start=start))
    assert result.c == pytest.approx((np.exp(-0.5j * TIMES) + np.exp(-2j * TIMES)) / 2, abs=1e-10)
    assert result["x_mean"] == pytest.approx(100 + math.pi / 2 - 16 / (9 * math.pi) * np.cos(1.5 * TIMES), abs=1e-9)


def test_a_half_oscillator_is_a_packet_less_its_image():
    propagator = mps.Propagator(one("x^2/2", walls=HALF_LINE, q0=[1]), TIGHT)
    record(propagator, [1.0])
    x = np.linspace(-1, 5, 13)
    alpha = np.exp(-1j) / math.sqrt(2)
    exact = np.exp(-0.5j - x**2 / 2 - alpha**2 / 2 - 0.25) * 2 * np.sinh(math.sqrt(2) * alpha * x) * (x > 0)
    assert propagator.wave_function(x) == pytest.approx(exact / math.pi**0.25 / math.sqrt(1 - math.exp(-1)), abs=1e-6)


@pytest.mark.parametrize("momentum", [0, 1, 2])
def test_a_pole_may_stand_on_the_wall(momentum):
    """The lowest level of hydrogen for each l, with its ⟨1/r⟩."""
    n = momentum + 1
    start = {"x": {"formula": f"x^{n}*exp(-x/{n})"}}
    potential = f"-1/x + {n * momentum / 2}/x^2"
    model = one(potential, walls=HALF_LINE, q0=[2], start=start, observables={"inverse": "1/x"})
    result = sound(model, mps.Settings(levels=12))
    assert result.c == pytest.approx(np.exp(0.5j * TIMES / n**2), abs=1e-9)
    assert result["inverse"] == pytest.approx(1 / n**2, abs=1e-9)


def test_a_pole_without_a_lowest_level_is_refused():
    with pytest.raises(InputError, match="no lowest level in x"):
        mps.Propagator(one("x^2/2 - 1/x^2", walls=HALF_LINE, q0=[2]))


def test_only_an_open_side_absorbs():
    result = sound(one("0", walls=HALF_LINE, q0=[2], p0=[-6]), mps.Settings(absorber=2))
    assert result.x[0] == 0 and result.absorbed[-1] > 0.1
    assert np.abs(result.c) == pytest.approx(abs(overlap_with_image(2, -6)), abs=2e-5)


def overlap_with_image(q0, p0):
    k = np.linspace(0, 14, 2801)[:, None]
    weights = np.abs(np.exp(-((k - p0) ** 2) / 2 - 1j * k * q0) - np.exp(-((k + p0) ** 2) / 2 + 1j * k * q0)) ** 2
    return (weights * np.exp(-0.5j * k**2 * TIMES)).sum(axis=0) / weights.sum()


def test_a_free_rotor_goes_round_to_a_target_across_the_seam():
    model = one("0", periods=RING, q0=[1], p0=[2.5], target={"q0": [4.5], "p0": [0]}, observables={"turn": "cos(x)"})
    propagator = mps.Propagator(model, TIGHT)
    result = record(propagator, TIMES)
    m = np.arange(-12, 16)[:, None]
    start, target = (np.exp(-((m - p) ** 2) / 2 - 1j * m * q) for q, p in ((1, 2.5), (4.5, 0)))
    state = start / np.linalg.norm(start) * np.exp(-0.5j * m**2 * TIMES)
    cross = (target.conj() * state).sum(axis=0) / np.linalg.norm(target)
    assert result["cross_re"] + 1j * result["cross_im"] == pytest.approx(cross, abs=1e-7)
    assert result["turn"] == pytest.approx((state[1:].conj() * state[:-1]).sum(axis=0).real, abs=1e-7)
    x = np.linspace(-20, 20, 9)
    assert propagator.wave_function(x) == pytest.approx(state[:, -1] @ np.exp(1j * m * x) / math.tau**0.5, abs=1e-6)
    assert result.density.sum(axis=1) * np.diff(result.x)[0] == pytest.approx(1)


def test_three_coupled_rotors_agree_with_plane_waves():
    """The last is coupled to both others, so the train takes them in another order."""
    names = ["a", "b", "c"]
    start = {name: {"formula": f"1 + {n + 1}*cos({name})"} for n, name in enumerate(names)}
    potential = "0.3*cos(a - c) + 0.2*cos(b - c)"
    model = potential_model(coordinates=names, potential=potential, periods=dict.fromkeys(names, "2*pi"), start=start)
    propagator = mps.Propagator(model, mps.Settings(rank=20, cutoff=1e-5, spill=1e-5, step=0.1))
    record(propagator, [1.0])

    m = np.arange(-5, 6)
    same, up, kinetic = sparse.eye(len(m)), sparse.eye(len(m), k=1), sparse.diags(m**2 / 2)
    terms = [(kinetic, same, same), (same, kinetic, same), (same, same, kinetic)]
    terms += [(0.3 * up, same, up.T), (same, 0.2 * up, up.T)]
    total = sum(reduce(sparse.kron, term) for term in terms)
    state = reduce(np.kron, [(m == 0) + (n + 1) / 2 * (abs(m) == 1) for n in range(3)])
    state = expm_multiply(-0.5j * (total + total.T).tocsr(), state / np.linalg.norm(state) + 0j)
    axes = [[0.3, 2], [-1, 0, 9], [1, 2, 3, 4]]
    waves = [np.exp(1j * np.outer(axis, m)) / math.tau**0.5 for axis in axes]
    exact = np.einsum("ai,bj,ck,ijk->abc", *waves, state.reshape(11, 11, 11))
    assert propagator.wave_function(*axes) == pytest.approx(exact, abs=1e-5)


def test_a_level_of_a_square_well_keeps_its_energy():
    k = brentq(lambda k: k * math.tan(k) - math.sqrt(20 - k**2), 0.1, 1.5)
    well = "10*step(abs(x) - 1)"
    result = sound(one(well, start={"x": {"potential": well}}), mps.Settings(levels=20))
    assert result.c == pytest.approx(np.exp(-0.5j * k**2 * TIMES), abs=1e-8)


@pytest.mark.parametrize("product", ["x*y", "x*y*step(y)"], ids=["two sectors", "one"])
def test_observables_are_resolved_however_narrow(product):
    """The state stays a Gaussian, whose covariance moves classically."""
    observables = {"peak": "100*exp(-((x - 0.7)/0.003)^2)", "beyond": "step(y - 1)", "both": product}
    model = potential_model(coordinates=["x", "y"], potential="x^2 + y^2/2 + 0.3*x*y", observables=observables)
    result = mps.propagate(model, [1.5], TIGHT)
    flow = expm(1.5 * np.array([[0, 0, 1, 0], [0, 0, 0, 1], [-2, -0.3, 0, 0], [-0.3, -1, 0, 0]]))
    covariance = flow @ flow.T / 2
    spread = 2 * covariance[0, 0] + 0.003**2
    assert result["peak"][0] == pytest.approx(0.3 * math.exp(-0.49 / spread) / math.sqrt(spread), abs=2e-6)
    assert result["beyond"][0] == pytest.approx(erfc((2 * covariance[1, 1]) ** -0.5) / 2, abs=2e-6)
    assert result["both"][0] == pytest.approx(covariance[0, 1] / (1 if product == "x*y" else 2), abs=2e-6)


def test_the_wave_function_joins_the_two_sectors():
    model = potential_model(coordinates=["x", "y"], potential="(x^2 + y^2)/2 + 0.3*x*y + 1")
    split, whole = (mps.Propagator(model, mps.Settings(step=0.1, symmetry=each)) for each in (True, False))
    for propagator in (split, whole):
        record(propagator, [1.0])
    axes = ([-1, 0.5, 40], [-0.7, 1])
    assert split.wave_function(*axes) == pytest.approx(whole.wave_function(*axes), abs=1e-3)
    assert not split.wave_function(*axes)[2].any()


@pytest.mark.parametrize("axes", [([0],), ([0], [math.nan]), ([0], [[1]]), ([0], "y")])
def test_bad_axes_are_refused(axes):
    with pytest.raises(InputError, match="axes"):
        mps.Propagator(potential_model(coordinates=["x", "y"], potential="x^2 + y^2")).wave_function(*axes)


def ring_and_box():
    bounds = {"periods": RING, "walls": {"y": [-2, 3]}}
    return potential_model(coordinates=["x", "y"], potential="0.3*sin(x)*y + abs(y)", q0=[0, 0.5], **bounds)


def test_a_snapshot_of_a_ring_and_a_box_resumes_exactly():
    first, second = (mps.Propagator(ring_and_box(), mps.Settings(levels=20)) for _ in range(2))
    record(first, [0.4])
    second.restore({name: array.copy() for name, array in first.snapshot().items()})
    assert np.array_equal(record(first, [1]).c, record(second, [1]).c)


def test_the_memory_estimate_covers_the_elements():
    model = ring_and_box()
    settings = mps.resolve(model, mps.Settings(rank=4, levels=(20, 150)))
    mps.propagate(model, [0.0], settings)
    tracemalloc.start()
    mps.propagate(model, [0.001], settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mps.memory_needed(model, settings) < 4 * peak
