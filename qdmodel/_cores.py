"""The default ceiling on every solver's threads."""

import os


def available_cores() -> int:
    """The cores that this process is allowed on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
