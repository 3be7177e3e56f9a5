"""Stored curves, and the choice of a reference with an honest error."""

import json
from dataclasses import replace

import numpy as np
import pytest

import splitop
from qdmodel import Gaussian, InputError, Model, pencil
from validation._cases import load_case, polynomial_model
from validation._checks import differences
from validation._cli import main
from validation.references import Reference, _curve_files, _refined, _stored, best_reference, fock, mps, stored
from validation.references._tunnelling import tunnelling_reference
from validation.testing import assert_agrees, assert_conserves

# From a number-basis solver that shares no code with this project: ⟨H⟩, and the mean of e_system up to t = 300.
INDEPENDENT = [
    (0.296875, 0.296875),
    (0.6077528, 0.0286313),
    (0.9969169, -0.0614459),
    (1.4562825, -0.0949498),
    (1.9575268, -0.1223852),
    (2.4859456, -0.1360863),
]


def largest_gap(result, other):
    return max(gap.max() for name, gap in differences(result, other).items() if name != "t")


@pytest.mark.parametrize("modes", range(6))
def test_stored_curves(modes):
    case = load_case(f"pencil-f{modes}")
    reference = best_reference(case.model, case.times)
    result = reference.result
    assert f"stored curve pencil-f{modes}" in reference.name and 0 < reference.error_estimate < 2e-6
    assert (result["e_total"][-1], result.mean_e_system) == pytest.approx(INDEPENDENT[modes], abs=2e-7)
    assert_conserves(result, tol=1e-7)
    steepest = max(np.abs(np.diff(curve)).max() for name, curve in result.columns.items() if name != "t") / 0.5
    assert steepest < _stored._STEEPEST / 3


@pytest.mark.parametrize(
    "change",
    [
        *({key: value * (1 + 1e-9)} for key, value in {"a": 2, "b": 1, "mass": 1, "gamma": 2, "g": 0.1}.items()),
        *({key: value * (1 + 1e-9)} for key, value in {"bath_mass": 0.1, "omega_co": 4, "f_co": 10}.items()),
        *({"x0": 1e-30}, {"p0": 1e-9}, {"y0": [0, 1e-9]}, {"bath_p0": [1e-9, 0]}),
        *({"counter_term": False}, {"g": -0.1}, {"modes": 6}),
    ],
)
def test_no_stored_curve_for_a_model_that_differs(change):
    assert stored(pencil(**{"modes": 2} | change)) is None


def test_no_stored_curve_for_the_same_potential_in_other_terms():
    model = pencil(modes=2)
    assert stored(Model.from_potential(model.masses, model.potential, model.start)) is None


@pytest.mark.parametrize("times", [[0, 0.25, 0.5], [300, 300.5], [1 + 1e-6]])
def test_between_stored_rows_and_past_their_end_it_is_computed(times):
    reference = best_reference(pencil(modes=1), times)
    assert "computed now" in reference.name and reference.result.times.tolist() == times
    assert (
        largest_gap(reference.result, fock.propagate(pencil(modes=1), times, fock.Settings(30, 22)))
        < reference.error_estimate
    )


def test_many_rows_are_refined_on_a_sample_and_all_returned(monkeypatch):
    monkeypatch.setattr(_refined, "_SAMPLED_ROWS", 20)
    times = np.arange(121) / 4
    reference = best_reference(pencil(modes=2), times)
    assert np.array_equal(reference.result.times, times)
    assert largest_gap(reference.result, stored(pencil(modes=2)).result) <= reference.error_estimate <= 1e-5


def test_times_summed_step_by_step_still_find_the_stored_rows():
    times = np.cumsum(np.full(30000, 0.01))[49::50]
    reference = best_reference(pencil(modes=5), times)
    assert "stored" in reference.name and reference.error_estimate > stored(pencil(modes=5)).error_estimate


@pytest.mark.parametrize("seed", range(6))
def test_the_stated_error_holds_for_random_models(seed):
    generator, modes = np.random.default_rng(seed), seed % 3
    a, b, mass, gamma, g = [2, 1, 1, 2, 0.1] * 2 ** generator.uniform(-1, 1, 5)
    model = pencil(a=a, b=b, mass=mass, gamma=gamma, g=g, modes=modes, x0=generator.uniform(-1, 1) * (seed % 2))
    reference = best_reference(model, [3, 8, 15])
    settings = reference.result.settings
    finer = fock.propagate(model, [3, 8, 15], fock.Settings(settings["levels"] + 14, 1.4 * settings["cut"]))
    assert largest_gap(reference.result, finer) <= reference.error_estimate <= 1e-5


@pytest.mark.parametrize("times", [[0, 0.5, 1], [0.3, 0.35, 1.35], [0.75]], ids=str)
def test_every_rung_takes_more_steps_in_every_gap(times):
    """Steps of 1/3 and of 1/4 both cut a gap of 1/2 in two, and would share their error."""
    ends = []

    class Watched(mps.Propagator):
        def step(self, until):
            ends.extend([[]] if not self.time else [])
            super().step(until)
            ends[-1].append(self.time)

    model = pencil(x0=0.5)
    request = _refined.Request(model, np.array(times, float), tolerance=0)
    _refined.refined(replace(mps.METHOD, propagator=Watched), request, mps.Settings(step=0.5))
    counts = np.array([np.diff(np.searchsorted(each, np.union1d(0, times), "right")) for each in ends])
    assert len(counts) >= 3 and (counts[1:] >= 1.25 * counts[:-1]).all()


def test_a_potential_without_a_floor_has_a_reference_while_little_escapes():
    case = load_case("henon-heiles")
    reference = best_reference(case.model, case.times[::20])
    assert 1e-5 < reference.error_estimate < 8e-5
    assert largest_gap(splitop.propagate(case.model, case.times[::20]), reference.result) < 1e-4


def test_a_state_that_escapes_has_no_reference():
    with pytest.raises(InputError, match="does not converge"):
        _refined.refined(fock.METHOD, _refined.Request(pencil(a=-1, b=-0.3, x0=1), np.array([5.0, 10]), 1e-5))


def test_a_grid_is_refined_where_the_number_basis_refuses(monkeypatch):
    model, exact = pencil(x0=0.5), fock.propagate(pencil(x0=0.5), [1, 4], fock.Settings(50, 1))
    monkeypatch.setattr("validation.references.fock._resolve.MAX_LEVELS", 4)
    reference = best_reference(model, [1, 4])
    assert reference.name.startswith("split operator") and reference.guarantee == "bound"
    assert largest_gap(reference.result, exact) <= reference.error_estimate <= 1e-5
    monkeypatch.setattr("validation.references._best.METHOD_NAMES", ["mps", "fock"])
    assert best_reference(model, [1, 4]).name.startswith("tensor train")


@pytest.mark.parametrize(("modes", "x0", "budget"), [(30, 40, None), (2, 0, 1e-9)])
def test_no_reference_is_a_clear_refusal(modes, x0, budget):
    with pytest.raises(InputError, match="no reference for this model"):
        best_reference(pencil(modes=modes, x0=x0), [0.1], budget=budget)


def test_the_command_makes_the_stored_curves_again(tmp_path, capsys, monkeypatch):
    command = ["references", "--modes", "1", "--end", "5", "--out", str(tmp_path), "--json"]
    assert main(command) == 0 and json.loads(capsys.readouterr().out)["passed"]
    text = (tmp_path / "pencil-f1.json").read_text()
    assert_agrees(_curve_files.decode(text, "fresh").result, stored(pencil(modes=1)), tol=1e-6)
    with pytest.raises(InputError, match="format version 3"):
        _curve_files.decode(text.replace('"format_version":2', '"format_version":3'), "newer")

    wrong = fock.propagate(pencil(modes=1), np.arange(11) / 2, fock.Settings(8, 6))
    monkeypatch.setattr(_stored, "_shipped", lambda name: Reference(wrong, "planted", 1e-7))
    assert main(command) == 1


@pytest.mark.parametrize("name", [name for name in _stored.RECIPES if _stored.RECIPES[name].costly])
def test_a_benchmark_is_answered_from_its_stored_curve_whatever_the_tolerance(name):
    case, recipe = load_case(name), _stored.RECIPES[name]
    reference = best_reference(case.model, case.times, tolerance=1e-9, budget=1e-9)
    assert f"stored curve {name}" in reference.name
    assert reference.holds_until(2 * recipe.tolerance, recipe.only) == case.end
    assert reference.result.c[0] == pytest.approx(1, abs=1e-5)
    assert (reference.error("c") > 0).all() and (reference.error("c")[1:] >= reference.error("c")[:-1]).all()


def test_a_stored_curve_serves_the_same_model_without_its_target():
    model = load_case("tunnelling-20").model
    assert "cross_re" not in stored(model.with_target(None)).result.columns
    assert stored(model.with_target(model.start)) is None


def test_a_curve_file_loses_no_more_than_it_admits():
    model = pencil(frequencies=[1.0, 1.0], x0=0.4)
    exact = best_reference(model, np.arange(9) / 2)
    errors = {name: np.where(exact.result.times > 3, np.inf if name == "c_s" else 1e-3, 1e-9) for name in exact.errors}
    text = _curve_files.encode(Reference.with_errors(exact.result, "", errors))
    read = _curve_files.decode(text, "again")
    assert '"e_bath_2":"e_bath_1"' in text and read.holds_until(1.0) == 3
    for name, gap in list(differences(read.result, exact.result).items())[1:]:
        assert (read.error(name) >= errors[name] + gap).all()


def test_the_tunnelling_ladder_is_the_full_problem_in_every_column():
    potential = "-x^2/2 + x^4/20 + (1 + 0.1*x)*(y^2 + z^2)/2"
    model = polynomial_model(coordinates=[*"xyz"], potential=potential, q0=[-2, 0, 0], p0=[0.3, 0, 0])
    model, times = model.with_target(Gaussian([1.0] * 3, [2.0, 0, 0])), np.arange(4.0)
    full = fock.propagate(model, times, fock.Settings(40, 14))
    assert largest_gap(tunnelling_reference(model, times, 0.1).result, full) < 1e-6
    assert largest_gap(tunnelling_reference(model, times, 0.11, size=0.6).result, full) > 1e-3


def test_the_scatter_of_a_ladder_covers_its_error_and_three_runs_state_none():
    model, times = pencil(modes=1), np.arange(11.0)
    method, request = fock.METHOD, _refined.Request(model, times, 1e-3)
    ladder = [fock.Settings(levels=levels, cut=levels) for levels in (14, 15, 16, 17)]
    reference = _refined.by_scatter(method, request, ladder)
    error = np.abs(reference.result.c - best_reference(model, times, tolerance=1e-6).result.c)
    assert (error <= reference.error("c")).all() and reference.error("c").max() < 1e-2
    assert np.isinf(_refined.by_scatter(method, request, ladder[1:]).error("c")).all()
