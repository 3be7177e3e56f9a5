"""States that leave the grid."""

from dataclasses import replace

import numpy as np
import pytest

import splitop
from qdmodel import InputError, pencil, record
from splitop import Settings, propagate, resolve
from validation import converge, load_case, potential_model
from validation.references import quadratic

FREE = potential_model(coordinates=["x"], potential="0*x", p0=[2])
SMALL = Settings((256,), ((-30, 30),), 0.05, absorber=((12, 12),), absorption=20)


def test_a_free_packet_is_absorbed_and_keeps_its_overlap():
    times = np.linspace(0, 60, 7)
    result = propagate(FREE, times, SMALL)
    assert result.c == pytest.approx(quadratic(FREE, times).c, abs=1e-3)
    assert result["absorbed"][-1] > 0.98
    assert result["norm"] + result["absorbed"] == pytest.approx(1, abs=1e-11)
    closed = propagate(FREE, times, replace(SMALL, absorption=0))
    assert np.abs(closed.c - result.c).max() > 0.1


def test_the_absorbed_weight_is_not_taken_from_the_norm():
    propagator = splitop.Propagator(FREE, SMALL)
    propagator.snapshot()["state"][...] *= 0.9
    result = record(propagator, [20])
    assert result["norm"] + result["absorbed"] == pytest.approx(0.81)


def test_a_snapshot_keeps_the_absorbed_weight():
    first, second = splitop.Propagator(FREE, SMALL), splitop.Propagator(FREE, SMALL)
    record(first, [15])
    second.restore(first.snapshot())
    assert record(second, [16])["absorbed"] == pytest.approx(record(first, [16])["absorbed"], abs=1e-13)


@pytest.mark.parametrize("case", ["pencil-f1", "morse", "henon-heiles"])
def test_what_is_bound_or_nearly_so_gets_no_absorber(case):
    assert not resolve(load_case(case).model).absorbs


def test_asking_for_an_absorber_gives_none_to_a_bound_model():
    assert resolve(pencil(), Settings(absorption=5)) == replace(resolve(pencil()), absorption=5)


def test_the_absorber_lies_where_the_state_leaves_and_past_a_far_barrier():
    settings = resolve(potential_model(coordinates=["x"], potential="exp(-x) + 3/cosh(x - 300)^2", p0=[2]))
    ((_, high),), ((below, above),) = settings.ranges, settings.absorber
    assert below == 0
    assert high - above > 300
    assert resolve(FREE, settings) == settings


def test_henon_heiles_from_2_2_has_its_overlap():
    """The values are from a separately written grid solver, and good to 4e-6."""
    result = propagate(load_case("henon-heiles-2").model, [30, 60], threads=1)
    assert result.c == pytest.approx([complex(0.019200, -0.041517), complex(-0.221910, 0.016837)], abs=1e-5)
    assert result["absorbed"][1] == pytest.approx(0.004, abs=5e-4)


@pytest.mark.parametrize("absorption", [0.05, 3000], ids=["leaky", "reflecting"])
def test_converge_mends_a_bad_absorber(absorption):
    model, times = potential_model(coordinates=["x"], potential="x/20", p0=[-3]), np.linspace(0, 30, 16)
    settings = Settings((256,), ((-20, 20),), 0.1, absorber=((3, 3),), absorption=absorption)
    exact = quadratic(model, times).c
    assert np.abs(propagate(model, times, settings).c - exact).max() > 1e-2
    outcome = converge(model, "splitop", times=times, settings=settings, tol=1e-3, only="c", threads=1)
    assert outcome.converged
    assert np.abs(outcome.result.c - exact).max() < 1e-3


@pytest.mark.parametrize(
    ("potential", "end"), [("x^2/100", 22), ("50*exp(-(x - 45)^2/4)", 14)], ids=["bound", "far barrier"]
)
def test_converge_moves_an_absorber_that_hides_a_return(potential, end):
    model = potential_model(coordinates=["x"], potential=potential, p0=[6], gamma=[0.5], target={"p0": [-6]})
    times = np.linspace(0, end, 8)
    exact = propagate(model, times, Settings((1024,), ((-120, 120),), 0.02)).cross
    settings = Settings((192,), ((-25, 25),), 0.1, absorber=((10, 10),), absorption=30)
    assert np.abs(propagate(model, times, settings).cross - exact).max() > 0.1
    outcome = converge(model, "splitop", times=times, settings=settings, tol=1e-3, only="cross", threads=1)
    assert outcome.converged
    assert np.abs(outcome.result.cross - exact).max() < 1e-3


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"absorber": ((0, 29),)}, "absorber", "of the start"),
        ({"absorber": ((30, 30),)}, "absorber", "whole range"),
        ({"absorber": ((-1, 1),)}, "absorber", "0 or more"),
        ({"absorber": ((1, 1), (1, 1))}, "absorber", "one per coordinate"),
        ({"absorption": -1}, "absorption", "0 or more"),
    ],
)
def test_refusals_name_their_key(changes, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        splitop.Propagator(FREE, replace(SMALL, **changes))
    assert refusal.value.key == f"splitop.{key}"


def test_a_trap_that_the_drive_makes_gets_a_closed_grid_that_holds_the_orbit():
    settings = resolve(potential_model(coordinates=["x"], potential="0*x", drive="x^2/200*(1 + cos(2*t)/9)", p0=[4]))
    assert not settings.absorbs
    assert 90 < settings.ranges[0][1] < 150


def test_a_sharp_barrier_gets_room_for_what_passes_it_and_little_more():
    barrier = "12.5*(tanh(20*(x + 2.5)) - tanh(20*(x - 2.5)))"
    settings = resolve(potential_model(coordinates=["x"], potential=barrier, gamma=[0.5], q0=[-20], p0=[10]))
    assert 30 < settings.ranges[0][1] - settings.absorber[0][1] < 60
    assert settings.points[0] < 10_000
