"""The families of the calibration study beyond pencils, and a planted fault that they must catch."""

import numpy as np
import pytest

from qdmodel import ProductSum
from validation import converge
from validation._calibration import FAMILIES, calibration_checks, judge_trial, tally
from validation._checks import error_curve
from validation._cli import main
from validation._methods import METHOD_NAMES
from validation.references import fock
from validation.references.mps import _means, _resolve

# Four oscillators. The last starts at 0, so its coupling to the first has no energy at the start.
QUADRATIC = 116


def test_a_claim_of_mps_is_confirmed():
    (claim,) = judge_trial(FAMILIES["exact"](QUADRATIC), ["mps"], 600, threads=1)
    assert claim.converged and claim.confirmed and not claim.too_low


def test_a_dropped_long_range_coupling_in_mps_is_caught(monkeypatch):
    """It is dropped from the motion and from the energy alike, so that the run converges and conserves its energy."""
    trial, sound = FAMILIES["exact"](QUADRATIC), _resolve.compress
    ends = {0, trial.case.model.dimension - 1}

    def faulty(parts, *rest):
        return sound(
            [ProductSum(each for each in part.products if set(dict(each[0])) != ends) for part in parts], *rest
        )

    for module in (_resolve, _means):
        monkeypatch.setattr(module, "compress", faulty)
    _resolve.couplings.cache_clear()
    try:
        (claim,) = judge_trial(trial, ["mps"], 600, threads=1)
    finally:
        _resolve.couplings.cache_clear()
    assert claim.converged and not claim.confirmed
    assert f"[{QUADRATIC}]" in next(check for check in calibration_checks(tally([claim])) if not check.passed).detail


def test_the_tunnelling_answer_is_that_of_a_number_basis():
    trials = map(FAMILIES["exact"], range(2, 400, 4))
    trial, times = next(each for each in trials if each.case.model.dimension == 3), np.arange(3.0)
    answer = trial.answer(trial.case.model, times).result
    assert error_curve(fock.propagate(trial.case.model, times, threads=1), answer).max() < 1e-5


def test_the_exact_family_spans_3_to_30_coordinates():
    dimensions = {FAMILIES["exact"](seed).case.model.dimension for seed in range(1000, 1040)}
    assert min(dimensions) == 3 and 24 < max(dimensions) <= 30


@pytest.mark.parametrize(
    ("family", "driven", "only"), [("molecules", 0, None), ("drives", 1, None), ("escaping", 0, ("c",))]
)
def test_each_seed_gives_a_case_of_its_family(family, driven, only):
    trials = [FAMILIES[family](seed) for seed in range(8)]
    assert {(bool(trial.case.model.drive), trial.only) for trial in trials} == {(driven, only)}
    assert {trial.case.model.dimension for trial in trials} == {1, 2}
    assert FAMILIES[family](3).case == trials[3].case != trials[5].case


def test_an_unknown_family_is_refused_with_the_choices(capsys):
    assert main(["calibrate", "--family", "molecule"]) == 2
    assert "molecules, drives" in capsys.readouterr().err


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_budget_that_ends_before_the_first_row_of_an_escaping_state_gives_a_verdict(method):
    found = converge("henon-heiles-2", method, tol=1e-2, times=[0, 1], only=["c"], budget=1e-9, threads=1)
    assert not found.converged and not len(found.result.times) and found.trusted_until == 0
