"""The files that we write and read back: NetCDF results and checkpoints, CSV tables and JSON."""

from validation._files._atomic import atomic_write, require_writable
from validation._files._lock import locked
from validation._files._netcdf import Checkpoint, read_case, read_checkpoint, read_result, write_result
from validation._files._tables import to_json, write_csv, write_table
from validation._text import decode_text

__all__ = [
    "Checkpoint",
    "atomic_write",
    "decode_text",
    "locked",
    "read_case",
    "read_checkpoint",
    "read_result",
    "require_writable",
    "to_json",
    "write_csv",
    "write_result",
    "write_table",
]
