"""Models on which a run and its probe miss the same thing. The values are from plain grids that were refined twice."""

import json

import numpy as np
import pytest

import splitop
from qdmodel import Ladder, Stop, pencil
from splitop._ladder import SplitopLadder
from validation import best_reference, check_result, converge, potential_model, run
from validation._cli import main
from validation._reports._archive import load_report
from validation.references import fock
from validation.references.fock._ladder import FockLadder

TIMES = np.arange(0, 6.1, 0.25)


def line(**keys):
    return potential_model(coordinates=["x"], **keys)


def raman(strength=0.02, wave=10):
    """The wave is absorbed, and lifts the ground state by its recoil."""
    return line(potential="x^2/2", drive=f"{strength}*cos({wave}*x - {wave**2 // 2}*t)")


@pytest.mark.parametrize(("bounds", "guarantee"), [(True, "bound"), (False, "estimate")], ids=["bound", "guard"])
def test_a_grid_finds_a_resonance_beyond_its_momenta(bounds, guarantee, monkeypatch):
    monkeypatch.setattr(SplitopLadder, "bounds", bounds)
    found = converge(raman(), "splitop", tol=1e-3, times=TIMES[:17], threads=1)
    assert found.converged and found.guarantee == guarantee
    assert found.result["e_system"][-1] == pytest.approx(0.506848450, abs=1e-3)


@pytest.mark.parametrize("measured", [True, False], ids=["with the residual", "planted: without it"])
def test_a_number_basis_finds_a_resonance_beyond_its_levels(measured, monkeypatch):
    if not measured:
        monkeypatch.setattr(FockLadder, "residuals", Ladder.residuals)
        monkeypatch.setattr(FockLadder, "bounds", False)
    model = raman(wave=6)
    found = converge(model, "fock", tol=2e-3, times=TIMES, settings=fock.Settings(levels=6), threads=1)
    exact = converge(model, "splitop", tol=1e-4, times=TIMES, threads=1).result
    assert found.converged
    assert (abs(found.result["e_system"][-1] - exact["e_system"][-1]) < 2e-3) == measured


def test_check_fails_a_curve_that_leaves_out_the_drive():
    model, times = raman(strength=0.2), TIMES[:9]
    right = converge(model, "splitop", tol=1e-4, times=times, only="c", threads=1).result.c
    judged = [check_result({"t": times, "c": c}, model, tol=1e-3) for c in (right, np.exp(-0.5j * times))]
    assert [(one.passed, one.undecided, one.guarantee) for one in judged] == [
        (True, False, "bound"),
        (False, False, "bound"),
    ]


def test_a_late_kick_brings_back_what_had_left():
    """Free flight and a kick have a closed form: the kick reverses p, and the packet is back at twice its time."""
    kick = "12*x*exp(-(t - 20)^2)/sqrt(pi)"
    model, times = line(potential="0", p0=[6.0], drive=kick, target={"p0": [-6.0]}), np.arange(0, 41.0, 5)
    found = converge(model, "splitop", tol=1e-3, times=times, only="c,cross", threads=1)
    assert found.converged and found.guarantee == "bound"
    assert abs(found.result.cross[-1]) == pytest.approx(abs(1 + 20j) ** -0.5, abs=1e-3)
    assert check_result({"t": times, "cross": found.result.cross}, model, tol=3e-3).passed
    wrong = check_result({"t": times, "cross": 0 * found.result.cross}, model, tol=3e-3)
    assert not wrong.passed and not wrong.undecided


@pytest.mark.parametrize(
    ("keys", "end", "tol", "c"),
    [
        (
            {"potential": "0", "p0": [4.0], "drive": "x^2/2*(0.0225 + 0.002*cos(2*t))"},
            42.0,
            1e-3,
            -0.572839305 + 0.758258249j,
        ),
        ({"potential": "-0.2*x - 5*tanh((x - 25)/0.25)"}, 33.0, 1e-2, -0.020323009 - 0.059272940j),
        (
            {"potential": "-1/cosh(x)^2", "gamma": [0.8], "drive": "0.1*x*sin(0.057*t)"},
            100.0,
            3e-3,
            0.785540026 + 0.528654857j,
        ),
    ],
    ids=["a trap that is a drive", "a far step", "a recollision"],
)
def test_what_comes_back_is_followed(keys, end, tol, c):
    found = converge(line(**keys), "splitop", tol=tol, times=[0, end], only="c", threads=1)
    assert found.converged and found.guarantee == "bound"
    assert abs(found.result.c[-1] - c) <= found.error_estimate


def test_a_square_barrier_needs_no_more_room_than_its_packet():
    barrier = "25*(tanh((x + 2.5)/0.05) - tanh((x - 2.5)/0.05))/2"
    model = line(potential=barrier, gamma=[0.5], q0=[-20.0], p0=[10.0])
    found = converge(model, "splitop", tol=3e-3, times=[0, 5], only="p_right", threads=1)
    assert found.converged and found.result["p_right"][-1] == pytest.approx(0.96384, abs=1e-4)
    assert np.ptp(found.result.settings["ranges"]) < 200


def test_a_run_that_outgrows_its_basis_is_given_up_and_trusted_only_before():
    model = line(potential="0.1*sin(x)", p0=[8.0])
    settings = fock.Settings(levels=400)
    found = converge(model, "fock", tol=1e-3, times=np.arange(61.0), settings=settings, only="c", threads=1)
    assert not found.converged and found.result.stop is Stop.OUTGROWN
    assert 0 < found.trusted_until < found.result.times[-1] < 60


@pytest.mark.parametrize(("method", "guarantee"), [("splitop", "bound"), ("fock", "bound"), ("mps", "estimate")])
def test_converge_says_what_its_verdict_rests_on(method, guarantee, tmp_path, capsys):
    command = ["converge", "pencil-f1", "--method", method, "--tol", "1e-3", "--set", "time.end=2", "--threads", "1"]
    assert main([*command, "--report", str(tmp_path)]) == 0
    assert f"Guarantee: {guarantee}" in capsys.readouterr().out.splitlines()[-1]
    assert load_report(tmp_path).studies[0].guarantee == guarantee
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["guarantee"] == guarantee


@pytest.mark.parametrize(("changes", "guarantee"), [((), "estimate"), (("--set", "model.a=1.5"), "bound")])
def test_check_says_what_its_reference_rests_on(changes, guarantee, tmp_path, capsys):
    """A stored curve was made by refinement."""
    case, csv = ["pencil-f0", "--set", "time.end=2", *changes], str(tmp_path / "mine.csv")
    assert main(["run", *case, "--method", "mps", "--csv", csv]) == 0
    assert main(["check", csv, "--tol", "1e-3", "--case", *case]) == 0
    assert f"Guarantee: {guarantee}" in capsys.readouterr().out.splitlines()[-1]
    assert main(["check", csv, "--tol", "1e-3", "--json", "--case", *case]) == 0
    assert json.loads(capsys.readouterr().out)["guarantee"] == guarantee


def test_three_coordinates_get_a_bound_where_it_is_cheap():
    model, times = pencil(a=1.5, modes=2), [0, 1, 2]
    assert converge(model, "fock", tol=1e-4, times=times, threads=1).guarantee == "bound"
    reference = best_reference(model, times, threads=1)
    assert reference.guarantee == "bound" and reference.error_estimate <= 1e-5
    assert np.abs(run(model, "splitop", times=times).c - reference.result.c).max() < 1e-5


def test_an_absorber_leaves_an_estimate():
    found = converge(line(potential="x^2/2 - x^3/10", q0=[1.5]), "splitop", tol=1e-3, times=[0, 5], only="c", threads=1)
    assert found.converged and found.result.absorbed[-1] > 1e-3 and found.guarantee == "estimate"


def test_equal_steps_through_a_pulse_give_the_right_work_far_from_the_origin():
    model = line(potential="0", p0=[6.0], drive="12*(x + 2400)*exp(-(t - 10)^2)/sqrt(pi)")
    result = splitop.propagate(model, [0, 10, 20], splitop.Settings((2048,), ((-120, 140),), 0.35, absorption=0.0))
    assert abs(result["e_total"][-1] - result["work"][-1] - model.start_energy) < 1e-8


def test_the_start_does_not_count_as_the_edge_of_a_range_that_has_grown_on_one_side():
    def at_the_edge(low):
        settings = splitop.Settings((1024,), ((low, 200),), 0.1, absorption=0.0)
        return splitop.propagate(line(potential="x^2/2"), [0, 0.1], settings)["edge_position"][-1]

    assert at_the_edge(-7) < 1e-10 and at_the_edge(-3) > 1e-5
