"""One writer at a time for each result file."""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qdmodel import InputError
from validation._files._atomic import StrPath, remove_drafts, require_writable
from validation._files._netcdf import is_unfinished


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
    except NotImplementedError:
        raise InputError(str(path), "is on a file system without locks; choose another place") from None
    try:
        remove_drafts(target.parent, glob.escape(target.name))
        yield
    finally:
        lock.release()


@contextmanager
def claimed(path: StrPath | None, *, resume: bool = False) -> Iterator[None]:
    """Lock the result file `path`, if one is given. Unless it is to be resumed, it must be safe to replace."""
    if path is None:
        yield
        return
    with locked(path):
        # A damaged, newer or foreign file is refused too, because it may be all that is left of someone's work.
        if not resume and Path(path).exists() and Path(path).stat().st_size and is_unfinished(path):
            raise InputError(
                str(path),
                "holds an unfinished run; continue it with `run --resume`, or delete it to start again",
            )
        yield
