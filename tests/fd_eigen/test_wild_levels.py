"""The calibration of `levels` on wild potentials."""

import json
import math

import numpy as np
import pytest

from qdmodel import _dips
from validation import potential_model
from validation._calibration import calibration_checks, tally
from validation._calibration._elements import Axis, Zone, true_levels
from validation._calibration._wild_levels import judge_levels, levels_trial
from validation._cli import main

FAR_WELL = 33


def test_the_truth_is_within_its_own_error_of_closed_forms():
    axis = Axis((Zone(0, 4, 1),), margin=100)
    line = true_levels(potential_model(coordinates=["x"], potential="-10/cosh(x)^2"), [axis], 4)
    assert (np.abs(line.energies - [-8, -4.5, -2, -0.5]) <= line.errors).all()
    axis = Axis((Zone(0, 4, 2),), margin=10)
    plane = true_levels(potential_model(coordinates=["x", "y"], potential="(x^2 + y^2 + x*y)/2"), [axis] * 2, 1)
    assert abs(plane.energies[0] - (math.sqrt(0.5) + math.sqrt(1.5)) / 2) <= plane.errors[0]
    assert max(*line.errors, *plane.errors) < 1e-9


def test_the_command_finds_no_false_claim_and_resumes(tmp_path, capsys, monkeypatch):
    command = ["calibrate", "--family", "wild", "--method", "levels", "--out", str(tmp_path), "--json"]
    command += ["--first-seed", "0", "--cases", "5"]
    assert main(command) == 0
    first = json.loads(capsys.readouterr().out)
    assert (first["methods"][0]["claims"], first["methods"][0]["unconfirmed"]) == (5, [])
    assert json.loads((tmp_path / "cases" / "0.json").read_text())["format_version"] == 1
    monkeypatch.setattr("validation._calibration._study.judge_levels", None)
    assert main([*command, "--resume"]) == 0
    assert json.loads(capsys.readouterr().out) == first


@pytest.mark.parametrize("options", [(), ("--family", "wild", "--method", "fock")])
def test_levels_takes_only_its_own_cases(options, tmp_path, capsys):
    assert main(["calibrate", "--method", "levels", "--out", str(tmp_path), *options]) == 2
    assert "--family wild" in " ".join(capsys.readouterr().err.split())


def test_a_search_with_a_near_horizon_is_caught(monkeypatch):
    trial = levels_trial(FAR_WELL)
    assert all(check.passed for check in calibration_checks(tally(judge_levels(trial))))
    monkeypatch.setattr(_dips, "_HORIZON", 10.0)
    (record,) = tally(judge_levels(trial))
    assert record.unconfirmed == record.too_low == (FAR_WELL,)
