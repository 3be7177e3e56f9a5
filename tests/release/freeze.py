"""Writes the frozen files into the current, empty folder. Run it with a checkout of the release on PYTHONPATH:

    PYTHONPATH=path/to/release python path/to/tests/release/freeze.py NAME_OF_ITS_RECIPE

The files of a release are never written again by later code: that would test nothing.
"""

import json
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import recipes
import surface

import qdmodel


def done(line, expected=0):
    code, printed = recipes.ccsval(line)
    assert code == expected, f"{line}: exit {code}"
    return printed


def interrupted(line):
    """Ctrl-C arrives one step after the second row."""
    advance = qdmodel.Recorder.advance

    def advance_and_stop(recorder):
        advance(recorder)
        if recorder.propagator.time > recorder.times[1]:
            signal.raise_signal(signal.SIGINT)

    with patch.object(qdmodel.Recorder, "advance", advance_and_stop):
        done(line, 130)


def write_runs(release):
    for case, method, stage in release.runs:
        name = f"{case}-{method}-{stage}"
        later = f"--set time.end={recipes.LATER_END[case]}"
        if stage == "finished":
            done(recipes.run_line(case, method, stage))
        else:
            interrupted(f"{recipes.run_line(case, method, stage)} {later}")
        shutil.copy(f"{name}.nc", f"{case}-{method}-copy.nc")
        done(f"{recipes.run_line(case, method, 'copy')} {later} --resume --csv resumed/{name}.csv")
        Path(f"{case}-{method}-copy.nc").unlink()
    done("run pencil.toml --method splitop --csv pencil.csv --threads 1")


def write_history():
    storage = Path("history").resolve()
    options = ["--benchmark", "--benchmark-threads=1", "--benchmark-save=release", f"--benchmark-storage={storage}"]
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", recipes.BENCHMARK, *options]
    subprocess.run(command, cwd=Path(qdmodel.__file__).parents[1], check=True)
    (path,) = storage.glob("*/*.json")
    run = json.loads(path.read_bytes())
    run["machine_info"], run["commit_info"] = {}, {}
    shutil.rmtree(path.parent)
    (storage / path.name).write_text(json.dumps(run, indent=1))


def main(release):
    for case in {"pencil", "shifted", *(case for case, _, _ in release.runs)}:
        Path(f"{case}.toml").write_text(recipes.CASES[case])
    write_runs(release)
    for line in release.sweeps.values():
        done(line)
    if release.stored_curves:
        done(recipes.STORED_CURVES)
    packages = [package for package in surface.PACKAGES if find_spec(package)]
    lines = {**recipes.COMMAND_LINES, "paper": "paper --quick --out paper --threads 1"}
    public = {
        "names": {package: surface.public_names(package) for package in packages},
        "flags": surface.command_flags(),
        "json": {name: surface.json_keys(done(line)) for name, line in lines.items()},
    }
    Path("public.json").write_text(json.dumps(public, indent=1, ensure_ascii=False) + "\n", "utf-8")
    write_history()
    for folder in ("validated", "rebuilt", "curves", "paper"):
        shutil.rmtree(folder)
    # Nothing reads pages, figures or locks back.
    for pattern in ("*.html", "*.png", "*.svg", ".*.lock"):
        for path in Path().rglob(pattern):
            path.unlink()


if __name__ == "__main__":
    main(recipes.RELEASES[sys.argv[1]])
