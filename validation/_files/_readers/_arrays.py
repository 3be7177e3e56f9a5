"""Curves from named arrays, wherever they are stored. Their sizes are checked before any is loaded."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError, Model
from validation._files._readers._columns import Stored, real_curves
from validation._files._readers._curves import MAX_VALUES, Curves, require_size
from validation._files._readers._names import column_name, match_columns
from validation._text import listed

_BYTES_PER_VALUE = 16


@dataclass(frozen=True)
class Array:
    """An array that is not loaded yet. Where `load` gives a masked array, the masked values were never written."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], NDArray[Any]]
    unit: str = ""

    @property
    def is_column(self) -> bool:
        """MATLAB has no vectors, only matrices of one row or column."""
        return sum(length != 1 for length in self.shape) <= 1


def as_columns(arrays: Mapping[str, Array], given: Sequence[str] | None, source: str) -> list[tuple[str, Array]]:
    """Labelled columns. A file's only array is taken apart, and the `given` names replace the file's own."""
    columns = list(arrays.items())
    tables = [label for label, array in columns if not array.is_column or array.dtype.names]
    if len(columns) == 1:
        columns = _taken_apart(columns[0][1], given, source) or columns
    elif len(tables) == 1 and given is not None and len(given) != len(columns):
        beside = [(label, array) for label, array in columns if label not in tables]
        return as_columns({"": arrays[tables[0]]}, given, source) + beside
    if given is None:
        return columns
    if len(given) != len(columns):
        found = f"{len(columns)} array(s) or field(s): {listed([label for label, _ in columns])}"
        raise InputError("--columns", f"gives {len(given)} names, but {source} has {found}; give one name for each")
    return [(label, array) for label, (_, array) in zip(given, columns, strict=True)]


def _taken_apart(table: Array, given: Sequence[str] | None, source: str) -> list[tuple[str, Array]]:
    if table.dtype.hasobject:
        raise _not_numbers(source, "its array")
    # All of a table is loaded, whichever of its columns are judged.
    if (size := math.prod(table.shape) * max(1, table.dtype.itemsize // _BYTES_PER_VALUE)) > MAX_VALUES:
        raise InputError(source, f"has {size:,} values, past the limit of {MAX_VALUES:,}; write fewer")
    whole = cache(table.load)

    def part(index: Any, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        return Array(shape, dtype, lambda: whole()[index])

    if fields := table.dtype.names:
        return [(name, part(name, table.shape + table.dtype[name].shape, table.dtype[name].base)) for name in fields]
    if len(table.shape) != 2:
        return []
    rows, width = table.shape
    if given is None:
        raise InputError(source, f"holds a bare {rows} × {width} array; name its columns as in --columns t,c_re,c_im")
    if width == len(given):
        return [("", part((slice(None), index), (rows,), table.dtype)) for index in range(width)]
    if rows == len(given):
        return [("", part(index, (width,), table.dtype)) for index in range(rows)]
    raise InputError("--columns", f"gives {len(given)} names for a {rows} × {width} array; give one for each column")


def _not_numbers(source: str, what: str) -> InputError:
    remedy = "save plain arrays of numbers, or in MATLAB a structure's fields with save -struct"
    return InputError(source, f"holds objects in {what}, which are never unpacked; {remedy}")


def curves_from_arrays(arrays: Sequence[tuple[str, Array]], model: Model, source: str) -> Curves:
    """The columns of `model` among the labelled arrays."""
    labels = [label for label, _ in arrays]
    sizes = (math.prod(array.shape) for label, array in arrays if column_name(label, model))
    require_size(source, max(sizes, default=0), 1)
    places, unknown = match_columns(labels, model, source)
    chosen = {name: arrays[place] for name, place in places.items()}
    rows = math.prod(chosen["t"][1].shape)
    if objects := [label for label, array in chosen.values() if array.dtype.hasobject]:
        raise _not_numbers(source, listed(objects))
    if odd := [
        name
        for name, (_, array) in chosen.items()
        if math.prod(array.shape) != rows or not array.is_column or array.dtype.kind not in "fiuc"
    ]:
        raise InputError(source, f"expected one real number for each of the {rows} times in {listed(odd)}")
    require_size(source, rows, len(chosen))

    loaded = {name: np.ma.ravel(array.load()) for name, (_, array) in chosen.items()}
    loaded, notes = _written(loaded, source)
    stored = {
        name: Stored(chosen[name][0], np.ma.filled(np.ma.array(values) * 1.0, np.nan), chosen[name][1].unit)
        for name, values in loaded.items()
    }
    curves = real_curves(stored, model, source)
    finite = {name: np.isfinite(curve) for name, curve in curves.columns.items()}
    faults = [(int(np.argmin(good)), name) for name, good in finite.items() if not good.all()]
    row, column = min(faults, default=(0, None))
    value = column and loaded[column if column in loaded else column.rpartition("_")[0]][row]
    first_fault = column and f"row {row + 1}: {column} is {'not written' if value is np.ma.masked else value}"
    return replace(curves, notes=[*notes, *curves.notes], first_fault=first_fault, unknown=unknown)


def _written(loaded: dict[str, Any], source: str) -> tuple[dict[str, Any], list[str]]:
    """Without the rows at the end, and the whole columns, that are not written yet. A gap stays, as a bad row."""
    if not any(map(np.ma.is_masked, loaded.values())):
        return loaded, []
    empty = [name for name, values in loaded.items() if name != "t" and not values.count()]
    kept = {name: values for name, values in loaded.items() if name not in empty}
    if len(kept) == 1:
        raise InputError(source, "has nothing to compare: none of its values is written yet")
    notes = [f"Nothing is written yet in {listed(empty)}, so that is not checked."] if empty else []
    # A writer may fill in the times beforehand.
    begun = np.any([~np.ma.getmaskarray(values) for name, values in kept.items() if name != "t"], axis=0)
    end = int(np.flatnonzero(begun)[-1]) + 1
    last = [values[end - 1] for values in kept.values()]
    written = [value for value in last if value is not np.ma.masked]
    if len(written) < len(last) and np.isfinite(written).all():
        end -= 1
    if end < len(begun):
        notes.append(f"Rows {end + 1} to {len(begun)} are not written yet, or not wholly. They are not checked.")
    return {name: values[:end] for name, values in kept.items()}, notes
