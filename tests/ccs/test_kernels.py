"""The compiled loops: their values, their vector instructions, and their cache in unusual installations."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import ccs
import qdmodel
from ccs import _overlap_kernels as kernels
from ccs._overlap import Overlap

SCRIPT = """
import ccs, qdmodel
print(ccs.propagate(qdmodel.pencil(modes=1), [1], ccs.Settings(size=41, step=0.05))["e_system"][0])
"""


def plain_overlap(bra, ket):
    squares = (np.abs(bra) ** 2).sum(axis=0) / 2
    return np.exp(bra.conj().T @ ket - squares[:, None] - squares)


@pytest.mark.parametrize(("dimension", "scale"), [(1, 0.5), (5, 1.0), (50, 0.1), (2, 12.0)])
@pytest.mark.parametrize("threads", [1, 3])
def test_the_overlaps_are_those_of_numpy(dimension, scale, threads):
    z, unit = (
        np.random.default_rng(0).normal(scale=scale, size=(dimension, 74)).view(complex),
        np.eye(37, dtype=complex),
    )
    single, paired = Overlap(37, False, 1e-3, threads), Overlap(37, True, 1e-3, threads)
    single.factorise(z)
    paired.build(z)
    plus, minus = plain_overlap(z, z), plain_overlap(z, -z)
    assert np.abs(single.multiply(unit).T - plus).max() < 1e-12
    assert np.abs(paired.multiply(unit).T - (plus + minus)).max() < 1e-12
    assert np.abs(paired.multiply(unit, odd=True).T - (plus - minus)).max() < 1e-12
    assert np.abs((plus + 1e-3 * unit) @ single.solve(unit[3]) - unit[3]).max() < 1e-10


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
def test_the_exponentials_are_vector_instructions():
    Overlap(3, True, 1e-8).build(np.zeros((1, 3), complex))
    # A cached kernel keeps no assembly.
    fresh = numba.njit(kernels.build.signatures[0], **kernels._EXACT)(kernels.build.py_func)
    assembly = fresh.inspect_asm(fresh.signatures[0])
    # Only the exponential shifts a whole vector by 52 bits.
    assert re.search(r"psllq\s+\$52, %[xyz]mm", assembly)
    assert len(re.findall(r"(?:mul|fmadd\d+)pd", assembly)) > 80
    assert not re.search(r"\b_?(exp|sin|cos|sincos)(@PLT)?\b,?\s", assembly)


@pytest.fixture
def installed(tmp_path):
    for package in (qdmodel, ccs):
        source = Path(package.__file__).parent
        shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def energy_in(folder, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return float(done.stdout)


@pytest.fixture
def expected():
    return ccs.propagate(qdmodel.pencil(modes=1), [1], ccs.Settings(size=41, step=0.05))["e_system"][0]


def test_a_generic_processor_with_nowhere_to_write_a_cache(installed, expected):
    # Permissions do not bind root, so a file stands where each cache folder would be.
    for blocked in (installed / "ccs/__pycache__", installed / "home"):
        blocked.touch()
    home = str(installed / "home")
    energy = energy_in(installed, NUMBA_CPU_NAME="generic", HOME=home, XDG_CACHE_HOME=home)
    assert energy == pytest.approx(expected, abs=1e-8)
    assert not list(installed.rglob("*.nbi"))


def test_an_edited_helper_of_a_kernel_is_compiled_again(installed, expected):
    assert energy_in(installed) == pytest.approx(expected, abs=1e-10)
    assert list(installed.rglob("_overlap_kernels.build*.nbi"))
    source = installed / "ccs/_overlap_kernels.py"
    source.write_text(source.read_text("utf-8").replace("else float(value)", "else 2 * float(value)"), "utf-8")
    assert abs(energy_in(installed) - expected) > 1e-3
