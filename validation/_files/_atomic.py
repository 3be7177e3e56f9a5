"""Writing a file so that a kill or a full disk leaves the previous version whole."""

import os
import secrets
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from qdmodel import InputError

StrPath = str | os.PathLike[str]


def atomic_write(path: StrPath, content: str | bytes | memoryview) -> None:
    """Replace the file at `path` in one step, making its folder if need be. Text is written as UTF-8."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _is_stream(path: Path) -> bool:
    """/dev/stdout or a pipe must be written to, not replaced."""
    return path.is_char_device() or path.is_fifo()


def _replace(path: Path, data: bytes | memoryview) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    # This makes the new name survive a power cut. Some file systems cannot do it.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def remove_drafts(folder: Path, pattern: str) -> None:
    """Delete what killed writers of the matching files left behind. Only the holder of their lock may call this."""
    for draft in folder.glob(f".{pattern}.{'[0-9a-f]' * 8}.tmp"):
        draft.unlink(missing_ok=True)


def require_writable(path: StrPath | None, *, folder: bool = False) -> None:
    """Refuse now an output file, or an output `folder`, that could not be written once the work is done."""
    if path is None:
        return
    target = Path(path)
    try:
        if not folder and _is_stream(target):
            return
        if target.exists() and target.is_dir() != folder:
            wanted, found = ("folder", "file") if folder else ("file", "folder")
            raise InputError(str(path), f"is a {found}; give the name of a {wanted}")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(str(path), "is read-only; choose another name, or change its permissions")
        home = target if folder else target.resolve().parent
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=home, prefix=f".{target.name}.", suffix=".tmp", buffering=0) as probe:
            probe.write(b"\0")
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(str(path), f"cannot be written ({reason}); choose another place") from None
