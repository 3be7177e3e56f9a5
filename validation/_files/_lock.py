"""One writer at a time for each result file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qdmodel import InputError
from validation._files._atomic import StrPath, remove_drafts, require_writable


@contextmanager
def locked(path: StrPath) -> Iterator[None]:
    """Hold the right to write `path`. The system drops the lock when its holder dies, so none is ever stale."""
    from filelock import FileLock, Timeout

    require_writable(path)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(str(path), "is not a regular file; give the name of a file")
    lock = FileLock(target.with_name(f".{target.name}.lock"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(str(path), "another run is writing it; wait for that run, or choose another --out") from None
    try:
        remove_drafts(target)
        yield
    finally:
        lock.release()
