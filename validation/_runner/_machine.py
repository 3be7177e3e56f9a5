"""The cores and memory that this process may really use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qdmodel.support.arguments import whole
from qdmodel.support.cores import allowed_cores, available_cores, control_groups

# Per version of Linux's control groups: the limit, the use, and the keys of memory.stat for file cache.
_MEMORY_FILES = {
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
    2: ("memory.max", "memory.current", ("active_file", "inactive_file")),
}


def thread_ceiling(threads: int | None) -> int:
    """The threads that were asked for, as far as there are cores, or else the default."""
    return available_cores() if threads is None else min(whole("threads", threads, least=1), allowed_cores())


@contextmanager
def limited_threads(threads: int | None) -> Iterator[None]:
    """Hold the BLAS and OpenMP libraries loaded so far to `threads`, or else to the default."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(thread_ceiling(threads)):
        yield


def available_memory() -> int:
    """Bytes that can still be allocated: the least that the machine, a container or job, and `ulimit` leave."""
    import psutil

    return max(0, min(psutil.virtual_memory().available, *_cgroup_room(Path("/")), *_ulimit_room(), sys.maxsize))


def _cgroup_room(root: Path) -> Iterator[int]:
    """The room under the memory limit of each control group."""
    for version, folder in control_groups(root, "memory"):
        limit, use, cache_keys = _MEMORY_FILES[version]
        # A level may be hidden from a container, and "max" means no limit.
        with suppress(OSError, ValueError):
            room = int((folder / limit).read_text())
            with suppress(OSError, ValueError):
                room -= int((folder / use).read_text())
                stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                room += sum(int(stats.get(key, 0)) for key in cache_keys)
            yield room


def _ulimit_room() -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        import psutil

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - taken
