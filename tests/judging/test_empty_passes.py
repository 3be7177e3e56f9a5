"""Results that used to pass although nothing about them had been shown, and what a pass says that it covered."""

import json
from dataclasses import replace

import numpy as np
import pytest

from qdmodel import InputError, Result, Stop, pencil
from tests.checks.results import exact, failed, only, reference, shifted
from validation import (
    Reference,
    check_result,
    compare,
    converge,
    load_case,
    polynomial_model,
    read_result,
    run,
    validate,
    write_csv,
    write_report,
)
from validation._checks import Kind, error_curve
from validation._cli import main
from validation._judging import judge
from validation.references import fock
from validation.testing import assert_agrees, assert_conserves

MODEL, T = pencil(modes=1), np.arange(11) / 2
GOOD = fock.propagate(MODEL, T, threads=1)


@pytest.mark.parametrize("label", ["e_sytem", "e_sys", "E_sistem", "purty", "c_imm", "x_maen", "e_bath_2"])
def test_a_near_miss_of_a_known_name_fails_everywhere(label):
    columns = {"t": T, "c_re": GOOD["c_re"], label: GOOD["e_system"] + 1}
    with pytest.raises(AssertionError, match=label):
        assert_agrees(columns, model=MODEL, tol=1e-4)
    assert failed(check_result(columns, MODEL, tol=1e-4).checks) == [f"column {label}"]
    assert failed(compare(Result(MODEL, "mine", columns), GOOD).checks) == [f"mine: column {label}"]


def test_a_mistyped_energy_does_not_leave_conservation_to_the_norm():
    with pytest.raises(AssertionError, match="e_totl"):
        assert_conserves({"t": T, "norm": GOOD["norm"], "e_totl": T}, model=MODEL)


@pytest.mark.parametrize("label", ["p_mean", "step", "e_kinetic", "cpu", "population"])
def test_any_other_unknown_column_warns(label):
    with pytest.warns(UserWarning, match=label):
        assert_agrees({"t": T, "c": GOOD.c, label: T}, model=MODEL, tol=1e-4)


@pytest.mark.parametrize("order", [1, -1])
def test_conserved_columns_alone_fail_in_compare(order):
    mine = replace(only(GOOD, "norm", "e_total"), method="mine")
    assert [check.kind for check in compare(*(mine, GOOD)[::order]).failures] == [Kind.EVIDENCE]


@pytest.mark.parametrize(
    ("method", "passes"), [("mine", True), ("ccs", True), ("splitop", False), ("closed form", False)]
)
def test_a_pair_has_one_verdict(method, passes):
    mine = replace(shifted(GOOD, "c_s", 1e-3), method=method)
    assert compare(mine, GOOD).passed is compare(GOOD, mine).passed is passes


@pytest.mark.parametrize(
    ("columns", "tol"),
    [
        ({"t": [0, 1e-6], "c": [1 + 0j, 1 + 0j]}, 1e-3),
        ({"t": [1e-6], "e_system": GOOD["e_system"][:1]}, 1e-3),
        ({"t": T, "x_mean": 0 * T, "p_right": 0 * T + 0.5}, 1e-3),
        ({"t": T, "c": GOOD.c}, 5.0),
    ],
)
def test_what_a_frozen_state_would_pass_is_undecided(columns, tol):
    judgement = check_result(columns, MODEL, tol=tol)
    assert not judgement and judgement.undecided
    assert "never moved" in judgement.failures[0].detail


def test_one_late_row_is_evidence_enough():
    assert check_result({"t": T[-1:], "e_system": GOOD["e_system"][-1:]}, MODEL, tol=1e-4)


def test_no_result_is_its_own_reference():
    assert compare(GOOD, GOOD).undecided
    assert judge("", (GOOD,), reference=Reference(replace(GOOD), "the same run", 1e-9)).undecided
    with pytest.raises(AssertionError, match="no reference for itself"):
        assert_agrees(GOOD, GOOD, tol=1e-4)
    (study,) = validate("pushed-f1", threads=1)
    assert study.passed and all(error_curve(result, study.reference.result).max() > 0 for result in study.results)


def half_good_reference():
    """Good for every column but e_system, which is unknown after t = 4."""
    times = exact().times
    errors = {"c": 0 * times + 1e-6, "e_system": np.where(times > 4, np.inf, 1e-6)}
    return Reference.with_errors(exact("closed form"), "half", dict(reference().errors) | errors)


def test_a_column_is_judged_as_far_as_its_reference_allows(tmp_path):
    half = half_good_reference()
    assert (half.error_estimate, half.holds_until(1e-5), half.holds_until(1e-5, ["c_re"])) == (np.inf, 4, 10)
    study = judge("", (exact(),), reference=half)
    (check,) = study.failures
    assert (check.kind, check.subject, check.against, check.column) == (Kind.AGREEMENT, "ccs", "reference", "e_system")
    assert (study.passed, study.undecided, check.verdict, check.first_failure) == (False, True, "undecided", 4.5)
    assert judge("", (exact(),), reference=half, only=("c",)).passed
    for fault, since in ((0.1, 2), (np.nan, 8)):
        assert not judge("", (shifted(exact(), "e_system", fault, since),), reference=half).undecided

    page = write_report(tmp_path / "a", study).read_text(encoding="utf-8")
    assert "<title>UNDECIDED" in page and "FAIL" not in page.partition("</style>")[2]
    assert main(["report", str(tmp_path / "a"), "--out", str(tmp_path / "b")]) == 1
    assert (tmp_path / "b/report.html").read_text(encoding="utf-8") == page


def last_line(capsys):
    return capsys.readouterr().out.splitlines()[-1]


def test_check_says_what_it_covered_and_can_demand_an_end(tmp_path, capsys):
    write_csv(tmp_path / "mine.csv", only(GOOD, "c_re", "c_im", "c_s"))
    command = ["check", str(tmp_path / "mine.csv"), "--case", "pencil-f1", "--tol", "1e-4"]
    assert main([*command, "--until", "5"]) == 0
    assert "Covered: c, c_s from t = 0 to 5. Guarantee:" in last_line(capsys)
    assert main([*command, "--until", "5.5", "--json"]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert printed["covered"] == [{"results": ["mine.csv"], "columns": ["c", "c_s"], "start": 0, "end": 5}]
    assert main([*command, "--until", "-1"]) == 2


@pytest.mark.parametrize("command", ["converge", "compare"])
def test_only_narrows_the_verdict_and_says_so(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = [command, "quadratic", "--method", "fock", "--tol", "1e-4", "--set", "time.end=1", "--threads", "1"]
    assert main([*words, "--only", "c,x_mean"]) == 0
    assert "Covered: c, x_mean from t = 0 to 1." in last_line(capsys)
    assert main([*words, "--only", "e_sytem"]) == main([*words, "--only", "norm"]) == 2


def test_validate_prints_a_line_a_case_unless_verbose(tmp_path, capsys):
    words = ["validate", "--only", "table-1", "--only", "quadratic", "--out", str(tmp_path), "--threads", "1"]
    assert main(words) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 5 and all(word in lines[3] for word in ("quadratic", "t = 0 to 20", "ccs", "splitop", "fock"))
    assert "all columns, t = 0 to 20" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert main(["validate", "--only", "table-1", "--out", str(tmp_path), "--verbose"]) == 0
    assert "energy 7" in capsys.readouterr().out


ELECTRON = polynomial_model(
    coordinates=["x"], masses=[8637.99], potential="8637.99*1e30*x^2/2 + 1e52*x^4", gamma=[8.63799e18], q0=[5e-10]
)


def test_a_tolerance_below_the_rounding_of_an_energy_is_refused_and_the_remedy_works():
    options = {"tol": 1e-4, "times": np.arange(5) * 1e-15, "threads": 1}
    with pytest.raises(InputError, match=r"cannot be met in e_system.*rounding.*--only c"):
        converge(ELECTRON, "splitop", **options)
    found = converge(ELECTRON, "splitop", only="c,c_s", **options)
    assert found.converged
    assert judge(
        "", (found.result,), reference=Reference(replace(found.result, method="twin"), "", 0.0), tol=1e-4
    ).undecided


def test_a_budget_spent_in_set_up_says_so_with_the_time():
    found = converge(MODEL, "splitop", tol=1e-4, times=T, budget=1e-9, threads=1)
    assert not found and "during set-up" in found.reason
    assert found.elapsed > found.seconds == 0


def test_the_reason_for_a_stop_is_data_and_is_saved(tmp_path):
    result = run(load_case("pencil-f0"), "fock", out=tmp_path / "a.nc", deadline=0.0)
    assert result.stop is read_result(tmp_path / "a.nc").stop is Stop.OUT_OF_TIME
    assert result.failure == "out of time at t = 0 of 300"
    assert replace(GOOD, failure="out of time").stop is Stop.OTHER
    assert replace(result, failure=None).stop is None
