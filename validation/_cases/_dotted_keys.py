"""The nested tables of a case, addressed by keys such as "time.end"."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qdmodel import InputError
from validation._text import shortened

_MAX_DEPTH = 8


def plain_copy(value: Any, key: str = "", depth: int = 0) -> Any:
    """A deep copy in TOML's own types, without the keys that are None."""
    if depth > _MAX_DEPTH:
        raise InputError(shortened(key), f"nesting passes the limit of {_MAX_DEPTH}; no key takes such a value")
    if isinstance(value, Mapping):
        return {
            str(name): plain_copy(entry, f"{key}.{name}".lstrip("."), depth + 1)
            for name, entry in value.items()
            if entry is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain_copy(entry, key, depth + 1) for entry in value]
    if isinstance(value, int) and value.bit_length() > 128:
        raise InputError(key, "this whole number is too large; write a large value with an exponent, as in 1e40")
    return value


def flattened(prefix: str, table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each value with its dotted key."""
    for key, value in table.items():
        yield from flattened(f"{prefix}.{key}", value) if isinstance(value, dict) else [(f"{prefix}.{key}", value)]


def assign(tables: dict[str, Any], key: str, value: Any) -> Any:
    """Set a dotted key. Returns the value that was there, or None."""
    *path, last = key.split(".")
    for index, part in enumerate(path):
        tables = tables.get(part, {}) if value is None else tables.setdefault(part, {})
        if not isinstance(tables, dict):
            raise InputError(key, f"unknown key; {'.'.join(path[: index + 1])} is a value, not a table")
    previous, tables[last] = tables.get(last), value
    return previous
