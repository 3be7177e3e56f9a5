"""Tests the verdicts of `converge` against exact answers, on seeded random cases."""

from validation._calibration._cases import random_trial
from validation._calibration._claims import Claim, judge_trial
from validation._calibration._families import FAMILIES
from validation._calibration._study import BUDGET, CASES, REPORT_SEED, calibrate
from validation._calibration._tally import Tally, calibration_checks, tally
from validation._calibration._wild_levels import LEVELS

__all__ = [
    "BUDGET",
    "CASES",
    "FAMILIES",
    "LEVELS",
    "REPORT_SEED",
    "Claim",
    "Tally",
    "calibrate",
    "calibration_checks",
    "judge_trial",
    "random_trial",
    "tally",
]
