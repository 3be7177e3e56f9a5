"""The cores and memory that this process may really use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qdmodel._arguments import whole
from qdmodel._cores import available_cores

# Per version of Linux's control groups: the folder, the limit, the use, and the keys of memory.stat for file cache.
_CGROUP_V2 = ("", "memory.max", "memory.current", ("active_file", "inactive_file"))
_CGROUP_V1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file"))


@contextmanager
def limited_threads(threads: int | None) -> Iterator[None]:
    """Hold the BLAS and OpenMP libraries loaded so far to `threads`. None leaves them alone."""
    if threads is None:
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(min(whole("threads", threads, least=1), available_cores())):
        yield


def available_memory() -> int:
    """Bytes that can still be allocated: the least that the machine, a container or job, and `ulimit` leave."""
    import psutil

    return max(0, min(psutil.virtual_memory().available, *_cgroup_room(Path("/")), *_ulimit_room(), sys.maxsize))


def _cgroup_room(root: Path) -> Iterator[int]:
    """The room under each limit from our own group up, since a batch job's limit sits on a parent."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, group in memberships:
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, use, cache_keys = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / level for level in (own, *own.parents)):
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
