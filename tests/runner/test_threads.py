"""What caps the threads, what overrides that, and forking after they have run."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import threadpoolctl

import fd_eigen
from qdmodel import pencil
from qdmodel.support import cores as _cores
from splitop._grid import POINTS_PER_THREAD, useful_threads
from validation import Method, run
from validation._cli import main
from validation._methods import get_method

AFTER_A_RUN = """
import multiprocessing, os, numpy, splitop
from qdmodel import pencil
from splitop import _grid

_grid.POINTS_PER_THREAD, _grid.allowed_cores = 1, lambda: 2
_grid.PLANNING_SECONDS = 0.0  # FFTW then guesses a plan, and it takes every thread.

def energy(_):
    before = len(os.listdir("/proc/self/task"))
    value = splitop.propagate(pencil(modes=1), [0.1], splitop.Settings(points=(128, 128)), threads=2)["e_system"][0]
    return value, len(os.listdir("/proc/self/task")) - before

first = energy(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    found = [first, *pool.map(energy, [0]), energy(0)]
assert numpy.allclose(found, (first[0], 1), rtol=0, atol=1e-12), found
"""
WITHIN_A_RUN = """
import multiprocessing, time, ccs
from qdmodel import pencil

propagator = ccs.Propagator(pencil(modes=2), ccs.Settings(size=1201), threads=2)
time.sleep(0.1)  # Its helper thread is then counted as idle.

def energy(_):
    propagator.step(1.0)
    return propagator.measure().values["e_system"]

with multiprocessing.get_context("fork").Pool(1) as pool:
    assert abs(pool.map(energy, [0])[0] - energy(0)) < 1e-9
"""


@pytest.fixture
def eight_cores(monkeypatch):
    """A machine that sets no limit of its own."""
    for name in _cores.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(_cores, "control_groups", lambda *_: ())
    with threadpoolctl.threadpool_limits(8):
        yield


def blas_threads_in_a_run(threads):
    seen, real = set(), get_method("splitop")

    def spy(model, settings, *, threads):
        seen.update(library["num_threads"] for library in threadpoolctl.threadpool_info())
        return real.propagator(model, settings, threads=1)

    run(pencil(), Method("spy", real.settings, spy, real.resolve), times=[0], threads=threads)
    return seen


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 8),
        *(({name: "1"}, 1) for name in _cores.THREAD_VARIABLES),
        ({"OMP_NUM_THREADS": "4,2", "OPENBLAS_NUM_THREADS": "6"}, 4),
        ({"OMP_NUM_THREADS": "64"}, 8),
        ({"OMP_NUM_THREADS": "", "MKL_NUM_THREADS": "0", "OPENBLAS_NUM_THREADS": "many"}, 8),
    ],
    ids=str,
)
def test_the_environment_caps_the_default_and_not_a_given_number(eight_cores, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert _cores.available_cores() == useful_threads(99 * POINTS_PER_THREAD, None) == expected
    assert useful_threads(99 * POINTS_PER_THREAD, 3) == 3


def test_a_callers_limit_caps_the_default_and_not_a_given_number(eight_cores):
    with threadpoolctl.threadpool_limits(1, user_api="blas"):
        assert _cores.available_cores() == 1
        assert (blas_threads_in_a_run(None), blas_threads_in_a_run(2)) == ({1}, {2})
        assert _cores.available_cores() == 1


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, [2]),
        ("0::/hidden/from/the/container", {"cpu.max": "50000 100000"}, [0]),
        ("3:cpu,cpuacct:/job", {"cpu/job/cpu.cfs_quota_us": "300000", "cpu/job/cpu.cfs_period_us": "100000"}, [3]),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_a_cpu_quota_caps_the_default(tmp_path, membership, files, quotas):
    for name, text in {"../../../proc/self/cgroup": membership, **files}.items():
        path = Path(os.path.normpath(tmp_path / "sys/fs/cgroup" / name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text}\n")
    assert list(_cores._quotas(tmp_path)) == quotas


@pytest.mark.parametrize(("quota", "expected"), [(0, 1), (3, 3)])
def test_a_quota_reaches_blas_which_knows_nothing_of_it(eight_cores, monkeypatch, quota, expected):
    monkeypatch.setattr(_cores, "_quotas", lambda root: [quota])
    assert blas_threads_in_a_run(None) == {expected}


def test_a_quota_holds_a_whole_command(eight_cores, monkeypatch):
    def spy(*arguments, **options):
        seen.update(library["num_threads"] for library in threadpoolctl.threadpool_info())
        return levels(*arguments, **options)

    seen, levels = set(), fd_eigen.levels
    monkeypatch.setattr(_cores, "_quotas", lambda root: [1])
    monkeypatch.setattr(fd_eigen, "levels", spy)
    assert main(["levels", "pencil-f0", "--count", "1"]) == 0
    assert seen == {1}


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize("program", [AFTER_A_RUN, WITHIN_A_RUN], ids=["after splitop", "within ccs"])
def test_a_pool_that_forks_once_threads_have_run_works_with_threads(program):
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "OMP_WAIT_POLICY": "passive"}
    options = {"cwd": Path(__file__).parents[2], "env": environment, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            errors = process.communicate(timeout=120)[1]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0, errors
