"""Every method's kernels in unusual installations: a generic processor, nowhere to write, and an edited source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from qdmodel import pencil
from validation import run
from validation._methods import get_method

ROOT = Path(__file__).parents[2]
SETTINGS = {"ccs": {"size": 41}, "splitop": {}, "fock": {"levels": 20, "cut": 6}}
# Where it can, each edit is in a helper of the cached kernel, which is the harder case.
EDITS = {
    "ccs": ("ccs/_overlap_kernels.py", "else float(value)", "else 2 * float(value)"),
    "splitop": ("splitop/_kernels.py", "*= phases[index]\n", "*= phases[index].real\n"),
    "fock": ("validation/references/fock/_kernel.py", "_spread(weight)", "_spread(0.5 * weight)"),
}
SCRIPT = """
import qdmodel
from validation._methods import get_method
method = get_method({!r})
print(qdmodel.record(method.propagator(qdmodel.pencil(modes=1), method.settings(**{!r})), [1])["e_system"][0])
"""


@pytest.fixture
def installed(tmp_path):
    for package in ("qdmodel", "ccs", "splitop", "validation"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.pyc", "curves"))
    return tmp_path


def energy_in(folder, method, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-c", SCRIPT.format(method, SETTINGS[method])]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout)


def expected(method):
    return run(pencil(modes=1), method, times=[1], settings=get_method(method).settings(**SETTINGS[method]))[
        "e_system"
    ][0]


@pytest.mark.parametrize("method", SETTINGS)
def test_a_generic_processor_with_nowhere_to_write_a_cache(method, installed):
    # Permissions do not bind root, so a file stands where each cache folder would be.
    cache, home = (installed / EDITS[method][0]).with_name("__pycache__"), installed / "home"
    shutil.rmtree(cache, ignore_errors=True)
    cache.touch()
    home.touch()
    energy = energy_in(installed, method, NUMBA_CPU_NAME="generic", HOME=str(home), XDG_CACHE_HOME=str(home))
    assert energy == pytest.approx(expected(method), abs=1e-8)


@pytest.mark.parametrize("method", SETTINGS)
def test_an_edited_kernel_is_compiled_again(method, installed):
    name, old, new = EDITS[method]
    source, right = installed / name, expected(method)
    assert energy_in(installed, method) == pytest.approx(right, abs=1e-9)
    assert list(source.parent.glob(f"__pycache__/{source.stem}.*.nbi"))
    source.write_text(source.read_text("utf-8").replace(old, new), "utf-8")
    assert abs(energy_in(installed, method) - right) > 1e-3
