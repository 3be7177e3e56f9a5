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


@pytest.fixture
def written(tmp_path):
    def write(keys):
        path = tmp_path / "case.toml"
        path.write_text(f'[model]\nkind = "potential"\ncoordinates = ["x"]\n{keys}\n')
        return path

    return write


BALL = 'potential = "x"\nmasses = [0.5]\nq0 = [3]'
WALL = "\nwalls = { x = [0, inf] }"
ROTOR = 'potential = "0*x"\nunits = "atomic"\nmasses = [10000]\nperiods = { x = "2*pi" }'


def words(text):
    return " ".join(text.split())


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


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        pytest.param(BALL, (), id="ball"),
        pytest.param(BALL, ("--range", 0, 20, "--points", 200), id="ball on a range"),
        pytest.param('potential = "-1/x"\nq0 = [5]', (), id="hydrogen s"),
        pytest.param('potential = "-1/x"\nq0 = [5]', ("--range", 0, 50), id="hydrogen s on a range"),
        pytest.param('potential = "-1/x + 1/x^2"\nq0 = [5]', (), id="hydrogen p"),
    ],
)
def test_a_missing_wall_is_named_and_is_the_cure(levels, written, keys, options):
    code, text = levels(written(keys), "--count", 1, *options)
    assert code != 0
    assert "give walls" in words(text) or "(walls)" in text
    assert "Leave out" not in words(text)
    code, answer = levels(written(keys + WALL), "--count", 1, "--json")
    assert (code, answer["converged"]) == (0, True)
    assert answer["weight_errors"][0] < 1e-6


@pytest.mark.parametrize(
    ("keys", "ends", "said"),
    [(BALL + WALL, (-1, 9), "passes the wall at x = 0"), (ROTOR, (-2, 2), "x is a ring of period 6.283")],
)
def test_a_range_that_contradicts_the_model_is_refused(levels, written, keys, ends, said):
    code, text = levels(written(keys), "--range", *ends)
    assert code == 2
    assert "error: --range: " in text
    assert said in words(text)


def test_a_case_with_units_speaks_in_them(levels, written):
    code, text = levels(written(ROTOR), "--count", 3, "--tol", "0.001 cm-1")
    assert code == 0
    assert "10.97373" in text
    assert "error_estimate / cm-1" in text
    assert "every energy is within 0.001 cm-1" in words(text)
    code, text = levels(written(ROTOR), "--count", 3, "--points", 8, "--order", 2)
    assert code == 1
    assert "off by up to about 5.5e-01 cm-1" in words(text)


def test_a_range_may_have_a_unit_only_if_the_case_has(levels, written):
    ends = ("--range", 0, "10 angstrom", "--count", 1)
    _, answer = levels(written(BALL + WALL + '\nunits = "atomic"'), *ends, "--json")
    assert answer["settings"]["ranges"][0] == pytest.approx([0, 18.897261])
    code, text = levels(written(BALL + WALL), *ends)
    assert code == 2
    assert "--range: expected a number" in text
