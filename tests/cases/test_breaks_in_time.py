"""Drives that jump or have a kink, against the closed form of a forced oscillator."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad

import splitop
from qdmodel import Drive, InputError, record
from validation import converge, potential_model, run
from validation._methods import METHOD_NAMES, get_method

# A jump at the start, one at an output time, one between two, and a kink.
FORCE = "0.3*sign(t) - 0.5*step(t - 1) + 0.4*step(t - 1.37)*cos(t) + 0.2*exp(-abs(t - 2.21))"
BREAKS = [1, 1.37, 2.21]
TIMES = np.linspace(0, 3, 7)


def forced(force):
    return potential_model(coordinates=["x"], potential="x^2/2", drive=f"x*({force})", q0=[1])


def exact(model, times, breaks):
    """The state stays coherent, with z = ⟨x⟩ + i⟨p⟩ and z' = -iz - if."""
    force = lambda t: model.drive.at(t)(1.0)  # noqa: E731
    rows = []
    for time in times:
        edges = [0, *(place for place in breaks if place < time), time]
        pushes = (
            quad(lambda t: force(t) * np.exp(1j * t), *ends, complex_func=True) for ends in itertools.pairwise(edges)
        )
        z = np.exp(-1j * time) * (1 - 1j * sum(push for push, _ in pushes))
        rows.append((z.real, 0.5 + abs(z) ** 2 / 2, abs(z) ** 2 / 2 + force(time) * z.real - 0.5 - force(0.0)))
    return dict(zip(("x_mean", "e_system", "work"), np.transpose(rows), strict=True))


@pytest.fixture(scope="module")
def truth():
    return exact(forced(FORCE), TIMES, BREAKS)


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_each_method_gets_the_motion_and_the_work_also_from_a_snapshot(name, truth):
    method, model = get_method(name), forced(FORCE)
    settings = method.resolved(model, method.settings())
    first, second = method.propagator(model, settings), method.propagator(model, settings)
    # Without a recorder, as in a notebook.
    while first.time < 1.5:
        first.step(1.5)
    second.restore(first.snapshot())
    whole, rest = record(method.propagator(model, settings), TIMES), record(second, TIMES[3:])
    for column, curve in truth.items():
        assert whole[column] == pytest.approx(curve, abs=3e-5)
        assert rest[column] == pytest.approx(curve[3:], abs=3e-5)
    assert np.abs(whole.energy_drift).max() < 3e-5


def test_the_work_of_jumps_survives_in_a_checkpoint(truth, tmp_path):
    for times in (TIMES[:4], TIMES):
        result = run(forced(FORCE), "splitop", times=times, out=tmp_path / "run.nc", resume=True)
    assert result["work"] == pytest.approx(truth["work"], abs=3e-5)


def test_the_balance_fails_without_the_work_of_jumps(monkeypatch):
    monkeypatch.setattr(Drive, "is_breaking", lambda self, t: False)
    assert np.abs(splitop.propagate(forced(FORCE), TIMES).energy_drift).max() > 0.1


@pytest.mark.parametrize("name", ["splitop", "fock"])
@pytest.mark.parametrize(
    ("force", "breaks"),
    [
        ("sign(sin(2*pi*t + pi/2))", np.arange(0.25, 3, 0.5)),
        ("2000*step(t - 1.3001)*step(1.3004 - t)", [1.3001, 1.3004]),
        ("sin(3*t + pi*step(t - 1.01))", [1.01]),
    ],
)
def test_the_stated_error_holds(name, force, breaks):
    model = forced(force)
    found = converge(model, name, tol=1e-6, budget=20, times=TIMES, only="x_mean,e_system,work")
    error = max(np.abs(found.result[column] - curve).max() for column, curve in exact(model, TIMES, breaks).items())
    assert found.converged
    assert error <= found.error_estimate


def test_a_recorder_ends_the_steps_of_any_propagator_at_a_break():
    asked = []

    class Spy(splitop.Propagator):
        def step(self, until):
            asked.append(until)
            super().step(until)

    record(Spy(forced("step(t - 0.3)")), [0, 1])
    before, after, end = sorted(set(asked))
    assert 0.3 - 1e-13 < before < 0.3 < after < 0.3 + 1e-13 < end


def test_pieces_end_at_breaks_and_do_not_crowd():
    edges = forced("sign(sin(t))").drive.pieces(0, 10)
    assert edges[:-1] == pytest.approx(np.arange(7) * math.pi / 2)
    assert forced("step(cos(t) + cos(t + 1) + 1.9)").drive.next_stop(0, 20) == 20
    with pytest.raises(InputError, match="simplify that argument"):
        forced("sign(t*t - 2*t + 1)").drive.next_stop(0, 2)
