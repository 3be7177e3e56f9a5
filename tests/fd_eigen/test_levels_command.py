"""`ccsval levels`."""

import csv
import json

import pytest

from validation._cli import main

PAPERS_GRID = ("--count", "5", "--points", "256", "--range", "-4", "4", "--order", "2")


@pytest.fixture
def levels(capsys):
    def run(*arguments):
        code = main(["levels", *map(str, arguments)])
        out, err = capsys.readouterr()
        return code, json.loads(out) if "--json" in arguments else out + err

    return run


@pytest.fixture
def case(tmp_path):
    def write(potential):
        path = tmp_path / "well.toml"
        model = f'kind = "polynomial"\ncoordinates = ["x"]\nmasses = [1]\ngamma = [1]\npotential = "{potential}"'
        path.write_text(f"[model]\n{model}\n[time]\nend = 1\nevery = 1\n")
        return path

    return write


def test_a_pencil_gives_the_levels_of_its_bare_well(levels):
    code, answer = levels("pencil-f3", "--json")
    assert (code, answer["passed"], answer["converged"]) == (0, True, True)
    assert answer["energies"][::6] == pytest.approx([-0.2995213674158854, 7.368888889153035], abs=1e-9)
    assert answer["weights"][0] == pytest.approx(0.65388, abs=5e-6)
    assert "without its bath" in levels("pencil-f3")[1]


def test_the_papers_grid_gives_table_1_and_is_not_called_converged(levels):
    code, answer = levels("pencil-f0", *PAPERS_GRID, "--json")
    assert (code, answer["converged"]) == (0, False)
    assert answer["energies"] == pytest.approx([-0.299567, 0.046236, 1.227523, 2.458627, 3.935742], abs=5e-7)
    assert answer["settings"] == {"points": [256], "ranges": [[-4, 4]], "order": 2}
    assert "NOT converged" in levels("pencil-f0", *PAPERS_GRID)[1]


@pytest.mark.parametrize(
    "options", [("--points", 12), ("--range", -2, 2), (*PAPERS_GRID, "--tol", 1e-3), ("--tol", 1e-17)], ids=str
)
def test_levels_past_the_limit_fail(levels, options):
    code, text = levels("pencil-f0", *options)
    assert code == 1
    assert "FAIL, not converged" in text


def test_leaking_levels_fail_and_say_why(levels, case):
    code, text = levels(case("x^2/2 - 0.06*x^3"), "--count", 5)
    assert code == 1
    assert "quasi-bound" in text
    assert "ask for fewer" in text


def test_overrides_and_csv(levels, case, tmp_path):
    code, _ = levels(case("x^2/2"), "--count", 3, "--set", "model.masses=[4]", "--csv", tmp_path / "levels.csv")
    rows = list(csv.DictReader((tmp_path / "levels.csv").read_text().splitlines()))
    assert code == 0
    assert list(rows[0]) == ["level", "energy", "error_estimate", "weight", "format_version"]
    assert [float(row["energy"]) for row in rows] == pytest.approx([0.25, 0.75, 1.25], abs=1e-9)


@pytest.mark.parametrize(
    ("potential", "options", "named"),
    [
        ("x^3", (), "model.potential"),
        ("x^2", ("--count", 0), "--count"),
        ("x^2", ("--order", 3), "--order"),
        ("x^2", ("--points", 2), "--points"),
        ("x^2", ("--range", 1, "nan"), "--range"),
        ("x^2", ("--tol", 0), "--tol"),
    ],
)
def test_bad_input_names_the_option(levels, case, potential, options, named):
    code, text = levels(case(potential), *options)
    assert code == 2
    assert f"error: {named}: " in text


def test_the_case_is_never_overwritten(levels, case):
    path = case("x^2")
    assert levels(path, "--csv", path)[0] == 2
    assert "potential" in path.read_text()
