"""The compiled loop, and its cache in unusual installations."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import qdmodel
import validation
from validation.references import fock
from validation.references.fock._operator import Layout, Operator

SCRIPT = """
import qdmodel
from validation.references import fock
print(fock.propagate(qdmodel.pencil(modes=2), [2], fock.Settings(20, 6))["e_system"].tolist())
"""


@pytest.mark.parametrize("levels", [3, 8, 21])
def test_the_kernel_is_a_sum_of_kronecker_products(levels):
    generator, rows = np.random.default_rng(levels), 13
    baths = [sparse.random_array((rows, rows), density=0.3, rng=generator, format="csr") for _ in range(2)]
    systems = generator.normal(size=(2, levels, levels))
    by_row, by_level = generator.normal(size=rows), generator.normal(size=levels)
    layout = Layout(rows, rows, levels, parity=False)
    source, target, total = arrays = np.zeros((3, rows, layout.width))
    arrays[..., :levels] = generator.normal(size=(3, rows, levels))
    state = source[:, :levels]
    product = (by_row[:, None] + by_level) * state + sum(b @ state @ x for b, x in zip(baths, systems, strict=True))
    expected = 2 * product - target[:, :levels]
    expected_total = total[:, :levels] + 0.5 * expected

    products = [(b, x, False) for b, x in zip(baths, systems, strict=True)]
    Operator(layout, products, by_row, by_level).recur(source, target, 2.0, -1.0, total, 0.5)
    assert np.allclose(target[:, :levels], expected, rtol=0, atol=1e-12)
    assert np.allclose(total[:, :levels], expected_total, rtol=0, atol=1e-12)
    assert not arrays[..., levels:].any()


@pytest.fixture
def installed(tmp_path):
    for package in (qdmodel, validation):
        source = Path(package.__file__).parent
        shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__", "curves"))
    return tmp_path


def energy_in(folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment = inherited | {"PYTHONPATH": str(folder)} | variables
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)[0]


def expected_energy():
    return fock.propagate(qdmodel.pencil(modes=2), [2], fock.Settings(20, 6))["e_system"][0]


def test_a_generic_processor_with_nowhere_to_write_a_cache(installed):
    # Permissions do not bind root, so a file stands where each cache folder would be.
    for blocked in (installed / "validation/references/fock/__pycache__", installed / "home"):
        blocked.touch()
    home = str(installed / "home")
    energy = energy_in(installed, NUMBA_CPU_NAME="generic", HOME=home, XDG_CACHE_HOME=home)
    assert energy == pytest.approx(expected_energy(), abs=1e-12)
    assert not list(installed.rglob("*.nbi"))


def test_an_edited_kernel_is_compiled_again(installed):
    assert energy_in(installed) == pytest.approx(expected_energy(), abs=1e-12)
    assert list(installed.rglob("*.nbi"))
    kernel = installed / "validation/references/fock/_kernel.py"
    kernel.write_text(kernel.read_text("utf-8").replace("_spread(weight)", "_spread(0.5 * weight)"), "utf-8")
    assert abs(energy_in(installed) - expected_energy()) > 1e-3
