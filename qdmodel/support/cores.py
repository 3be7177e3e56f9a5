"""The ceilings on every solver's threads."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def allowed_cores() -> int:
    """The cores that this process may run on: the ceiling on a number of threads that the user gives."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available_cores() -> int:
    """The default number of threads: the least that the cores, the environment, threadpoolctl and a CPU quota leave."""
    return max(1, min([allowed_cores(), *_variable_limits(), *_library_limits(), *_quotas(Path("/"))]))


def _variable_limits() -> Iterator[int]:
    for name in THREAD_VARIABLES:
        # OpenMP takes a list, with one count for each level of nesting.
        with suppress(ValueError):
            if (count := int(os.environ.get(name, "").partition(",")[0])) > 0:
                yield count


def _library_limits() -> Iterator[int]:
    from threadpoolctl import threadpool_info

    for library in threadpool_info():
        # A BLAS that was built without threads reports 1, which is no limit set by the user.
        if library.get("threading_layer") not in ("disabled", "sequential") and (library["num_threads"] or 0) > 0:
            yield library["num_threads"]


def _quotas(root: Path) -> Iterator[int]:
    """Each CPU quota in whole cores. It is rounded down, since threads that wait for each other stall together."""
    for version, folder in control_groups(root, "cpu"):
        files = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        # A level may be hidden from a container, and "max" or -1 means no limit.
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in files for word in (folder / name).read_text().split())
            if quota > 0 < period:
                yield quota // period


def control_groups(root: Path, controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of each Linux control group from our own up, since a job's limit sits on a parent."""
    try:
        memberships = [line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, group in memberships:
        if not controllers or controller in controllers.split(","):
            version, mount = (1, controller) if controllers else (2, "")
            own = Path(group.lstrip("/"))
            yield from ((version, root / "sys/fs/cgroup" / mount / level) for level in (own, *own.parents))
