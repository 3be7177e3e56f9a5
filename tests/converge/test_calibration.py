"""A slice of the calibration study, and proof that it can fail."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ccs._ladder import CcsLadder
from qdmodel import InputError
from validation import Reference, best_reference, converge
from validation._calibration import calibration_checks, judge_trial, random_trial, tally
from validation._calibration._study import read_claims
from validation._checks import conservation_checks
from validation._cli import main
from validation._convergence import _estimate
from validation._judging import _judge
from validation._methods import METHOD_NAMES


@pytest.mark.parametrize("seeds", [(1, 8, 29), (13, 42, 52)], ids=str)
def test_no_claim_is_false_and_the_estimates_are_sharp(seeds):
    claims = [claim for seed in seeds for claim in judge_trial(random_trial(seed), METHOD_NAMES, 600, threads=1)]
    assert all(claim.converged and claim.confirmed for claim in claims)
    assert all(claim.error <= claim.error_estimate + claim.reference_error for claim in claims)
    assert all(each.ratios[1] < 12 for each in tally(claims) if each.ratio_count > 1)


def test_an_estimator_that_trusts_everything_is_caught(monkeypatch):
    monkeypatch.setattr(_estimate, "_envelope", lambda curve: 1e-3 * curve)
    monkeypatch.setattr(_judge, "conservation_checks", lambda *arguments: conservation_checks(*arguments)[-1:])
    monkeypatch.setattr(CcsLadder, "symptoms", lambda self, result: {})
    claims = judge_trial(random_trial(9), ["ccs"], budget=600, threads=1)
    check, too_low = calibration_checks(tally(claims))
    assert not too_low.passed
    assert not check.passed
    assert "[9]" in check.detail


def test_a_method_that_has_no_room_to_refine_stops_no_other():
    trial = random_trial(0)
    trial = replace(trial, case=trial.case.overridden({"fock.levels": 600}))
    assert [claim.method for claim in judge_trial(trial, ["fock", "splitop"], 600, threads=1)] == ["splitop"]


@pytest.mark.parametrize(("known_rows", "confirmed"), [(4, True), (2, False)])
def test_a_reference_that_ends_early_judges_only_claims_that_end_before_it(known_rows, confirmed, monkeypatch):
    def answer(model, times):
        exact = best_reference(model, times)
        errors = np.where(np.arange(len(times)) < known_rows, exact.error(), np.inf)
        return Reference.with_errors(exact.result, "short", dict.fromkeys(exact.errors, errors))

    def trusts_three_rows(*arguments, **options):
        found = converge(*arguments, **options)
        claimed = {"converged": False, "trusted_until": found.result.times[2], "error_estimate": np.inf}
        claimed["guarantee"] = "estimate"
        return SimpleNamespace(result=found.result, seconds=found.seconds, **claimed)

    monkeypatch.setattr("validation._calibration._claims.converge", trusts_three_rows)
    (claim,) = judge_trial(replace(random_trial(0), answer=answer), ["fock"], 600, threads=1)
    assert claim.made and claim.confirmed == confirmed and claim.error is None


def test_the_random_cases_cover_what_they_should():
    trials = [random_trial(seed) for seed in range(48)]
    assert len({(trial.case.model.dimension, trial.tolerance) for trial in trials}) == 12
    assert {trial.case.model.has_parity for trial in trials} == {True, False}
    assert random_trial(5).case == trials[5].case


def test_the_command_writes_its_files_and_resumes(tmp_path, capsys, monkeypatch):
    command = ["calibrate", "--cases", "2", "--first-seed", "0", "--method", "fock", "--out", str(tmp_path), "--json"]
    assert main([*command, "--budget", "600"]) == 0
    first = json.loads(capsys.readouterr().out)
    assert (first["methods"][0]["claims"], first["methods"][0]["unconfirmed"]) == (2, [])
    assert (tmp_path / "calibration.png").stat().st_size
    monkeypatch.setattr("validation._calibration._study.judge_trial", None)
    assert main([*command, "--budget", "600", "--resume"]) == 0
    assert json.loads(capsys.readouterr().out) == first
    assert main([*command, "--budget", "500", "--resume"]) == 2


def test_a_kept_case_of_version_1_opens():
    sample = Path(__file__).with_name("case-v1.json")
    assert [claim.method for claim in read_claims(sample, random_trial(0), 6.0)] == ["ccs", "splitop", "fock"]
    with pytest.raises(InputError, match="another version"):
        read_claims(sample, random_trial(1), 6.0)
