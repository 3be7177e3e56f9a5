"""Whatever is wrong with numba's cache, the kernel of the present source runs."""

import errno
import importlib
import os
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

KERNEL = """
from qdmodel.support.jit import compiled
from sample.helper import OFFSET, scaled

@compiled()
def kernel(x):
    return scaled(x) + OFFSET + 100
"""
HELPER = """
from numba import njit

OFFSET = 10

@njit
def scaled(x):
    return 2 * x
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "sample"
    folder.mkdir()
    for name, text in {"__init__": "", "kernels": KERNEL, "helper": HELPER}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    assert called() == (112, "compiled")
    return folder


def called(argument=1):
    """The kernel's value in a fresh import, and where its machine code came from."""
    kernel = importlib.import_module("sample.kernels").kernel
    try:
        return kernel(argument), "cached" if kernel.stats.cache_hits else "compiled"
    finally:
        for name in ("sample", "sample.kernels", "sample.helper"):
            del sys.modules[name]


def cached(package, pattern):
    (path,) = package.parent.glob(f"cache/*/{pattern}")
    return path


def edit(path, old, new):
    """Keep the size and the time, as an installer that sets all times alike does."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed in part": lambda data: data[: len(data) // 2] + bytes(64) + data[len(data) // 2 + 64 :],
}


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(package, pattern):
    path = cached(package, pattern)
    for name, damage in DAMAGE.items():
        path.write_bytes(damage(path.read_bytes()))
        assert [called(), called()] == [(112, "compiled"), (112, "cached")], name


def test_a_cache_that_can_be_neither_read_nor_written_is_passed_over(package):
    index = cached(package, "*.nbi")
    index.unlink()
    index.mkdir()
    assert called() == (112, "compiled")


@pytest.mark.parametrize(
    ("file", "old", "new", "value"),
    [("kernels.py", "100", "200", 212), ("helper.py", "2 * x", "3 * x", 113), ("helper.py", "10", "20", 122)],
)
def test_a_kernel_of_other_source_never_runs(package, monkeypatch, file, old, new, value):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    edit(package / file, old, new)
    # The new index is then written, and names the old machine code.
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full_disk)
        assert called() == (value, "compiled")
    assert [called(), called()] == [(value, "compiled"), (value, "cached")]


def test_an_entry_that_a_racing_process_wrote_for_other_types_never_runs(package):
    assert called(0.5) == (111, "compiled")
    cached(package, "*.2.nbc").write_bytes(cached(package, "*.1.nbc").read_bytes())
    assert called(0.5) == (111, "compiled")
