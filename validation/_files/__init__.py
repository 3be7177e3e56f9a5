"""The files that we write and read back, and the readers of other programs' output."""

from validation._files._atomic import (
    FileInUseError,
    StrPath,
    atomic_write,
    finish_pending,
    remove_drafts,
    require_writable,
)
from validation._files._lock import claimed, locked
from validation._files._netcdf import (
    Checkpoint,
    is_result_file,
    library_versions,
    read_case,
    read_checkpoint,
    read_result,
    write_result,
)
from validation._files._readers._curves import Curves, Reading
from validation._files._readers._sources import Source, curves_from
from validation._files._tables import to_json, write_csv, write_table
from validation._text import decode_text

__all__ = [
    "Checkpoint",
    "Curves",
    "FileInUseError",
    "Reading",
    "Source",
    "StrPath",
    "atomic_write",
    "claimed",
    "curves_from",
    "decode_text",
    "finish_pending",
    "is_result_file",
    "library_versions",
    "locked",
    "read_case",
    "read_checkpoint",
    "read_result",
    "remove_drafts",
    "require_writable",
    "to_json",
    "write_csv",
    "write_result",
    "write_table",
]
