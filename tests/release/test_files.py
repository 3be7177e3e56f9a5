"""Files that the releases wrote open whole, resume, rebuild and are reused."""

import csv
import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import xarray

from tests.release.recipes import BENCHMARK, CALIBRATION, LATER_END, RELEASES, ccsval, run_line
from validation import check_result, load_case, read_result
from validation.references import stored
from validation.references._curve_files import decode

EVERY_FILE = [(name, *run) for name, release in RELEASES.items() for run in release.runs]
EVERY_SWEEP = [(name, folder) for name, release in RELEASES.items() for folder in release.sweeps]
EVERY_CURVE = [(name, case) for name, release in RELEASES.items() for case in release.stored_curves]
every_release = pytest.mark.parametrize("release", RELEASES)
# Rounding can change the adaptive steps of CCS, and so its curves by up to the step tolerance.
AGREEMENT = {"ccs": 1e-6, "splitop": 1e-9, "fock": 1e-9, "mps": 1e-8}


def rows_of(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(pattern):
    return {path: path.read_bytes() for path in Path().glob(pattern)}


@pytest.mark.parametrize(("release", "case", "method", "stage"), EVERY_FILE)
def test_a_result_opens_whole(release, case, method, stage):
    path = RELEASES[release].folder / f"{case}-{method}-{stage}.nc"
    result, model = read_result(path), load_case(path.with_name(f"{case}.toml")).model
    with xarray.open_dataset(path, engine="h5netcdf") as raw:
        for name, variable in raw.variables.items():
            read = result.x if name == "x" else result.density if name == "rho_s" else result[name]
            assert np.array_equal(read, variable.values), name
        gauges = [json.loads(variable.attrs["gauge"]) for variable in raw.values() if "gauge" in variable.attrs]
        attributes = raw.attrs
    assert [{key: asdict(gauge)[key] for key in gauges[0]} for gauge in result.gauges] == gauges
    assert list(result.columns) == json.loads(attributes["columns"]) == list(model.columns)
    assert json.loads(attributes["settings"]).items() <= json.loads(json.dumps(dict(result.settings))).items()
    assert (result.method, result.seconds) == (method, attributes["seconds"])
    assert result.failure == attributes.get("failure") and (result.failure is None) == (stage == "finished")
    assert result.model == model


@pytest.mark.parametrize(("release", "case", "method", "stage"), EVERY_FILE)
def test_a_checkpoint_resumes_to_the_curves_of_the_release(frozen, case, method, stage):
    name = f"{case}-{method}-{stage}"
    before = read_result(f"{name}.nc")
    code, _ = ccsval(f"{run_line(case, method, stage)} --set time.end={LATER_END[case]} --resume")
    assert code == 0
    after, expected = read_result(f"{name}.nc"), rows_of(f"resumed/{name}.csv")
    assert len(before.times) < len(after.times) == len(expected)
    assert np.array_equal(after.density[: len(before.times)], before.density), "the run began again"
    for column in before.columns:
        wanted = [float(row[column]) for row in expected]
        assert after[column] == pytest.approx(wanted, rel=0, abs=AGREEMENT[method]), column


@every_release
def test_a_csv_is_judged_in_every_column(frozen):
    rows = rows_of("pencil.csv")
    columns = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
    assert check_result("pencil.csv", "pencil.toml", tol=1e-3).passed
    wrong = {name: curve + 0.1 * (name not in ("t", "format_version")) for name, curve in columns.items()}
    np.savetxt("wrong.csv", np.column_stack(list(wrong.values())), delimiter=",", header=",".join(wrong), comments="")
    failed = " ".join(c.name for c in check_result("wrong.csv", "pencil.toml", tol=1e-3).checks if not c.passed).split()
    assert set(failed) >= columns.keys() - {"t", "format_version", "c_re", "c_im"} | {"c"}


@every_release
def test_a_report_is_rebuilt_with_its_verdicts(frozen):
    (study,) = json.loads(Path("report/report.json").read_bytes())["studies"]
    code, printed = ccsval("report report --out rebuilt")
    assert code == 0 and printed["passed"]
    saved, rebuilt = ([(c["value"], c["limit"]) for c in source["checks"]] for source in (study, printed))
    assert saved and saved == rebuilt
    assert len(contents("rebuilt/results/*.nc")) == len(contents("report/results/*.nc")) > 0
    assert study["name"] in Path(printed["report"]).read_text("utf-8")


@pytest.mark.parametrize(("release", "folder"), EVERY_SWEEP)
def test_a_sweep_recognises_its_finished_runs(frozen, release, folder):
    files, rows = contents(f"{folder}/run-*"), rows_of(f"{folder}/summary.csv")
    code, printed = ccsval(RELEASES[release].sweeps[folder])
    assert (code, printed["computed"]) == (0, 0)
    assert contents(f"{folder}/run-*") == files
    assert [(run["file"], run["mean_e_system"]) for run in printed["runs"]] == [
        (row["file"], pytest.approx(float(row["mean_e_system"]), rel=1e-12)) for row in rows
    ]


@pytest.mark.parametrize(("release", "case"), EVERY_CURVE)
def test_a_stored_curve_is_read_and_agrees_with_the_shipped_one(release, case):
    old = decode((RELEASES[release].folder / "stored" / f"{case}.json").read_text("utf-8"), case)
    shipped = stored(old.result.model)
    rows = slice(len(old.result.times))
    assert np.array_equal(old.result.times, shipped.result.times[rows])
    allowed = old.error("c") + shipped.error("c")[rows]
    assert allowed.max() < 1e-4
    assert (np.abs(old.result["c_re"] - shipped.result["c_re"][rows]) <= allowed).all()


@every_release
def test_a_calibration_keeps_its_cases(frozen):
    cases, (row,) = contents("calibration/cases/*"), rows_of("calibration/calibration.csv")
    assert ccsval(CALIBRATION)[0] == 0
    assert contents("calibration/cases/*") == cases
    assert row.items() <= rows_of("calibration/calibration.csv")[0].items()


@every_release
def test_a_benchmark_is_held_against_the_history(frozen):
    # No run can meet this limit, so the failure shows that the saved time was found and used.
    options = ["--benchmark-against=release", "--benchmark-slowdown=1e-9", "--benchmark-threads=1"]
    options += [f"--benchmark-storage={frozen / 'history'}", f"--benchmark-history={frozen / 'history.png'}"]
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", BENCHMARK, *options]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)
    assert "times slower than in the saved run" in done.stdout, done.stdout + done.stderr
    assert "its error went" not in done.stdout
    assert (frozen / "history.png").read_bytes().startswith(b"\x89PNG")
