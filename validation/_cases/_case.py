"""A checked case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError, Method, Model
from qdmodel.support.arguments import number
from validation._cases._grammar import names_in
from validation._cases._models import booking_note, build_model
from validation._cases._quantities import in_atomic_units
from validation._cases._times import count_rows, ends_off_grid, spaced_times
from validation._methods import METHOD_NAMES, get_method
from validation._text import nearest, shortened

_MAX_DEPTH = 8


@dataclass(frozen=True)
class Case:
    """A model, its output times, and any settings for the methods. `load_case` makes one.

    Attributes:
        name: The name shown in tables and reports.
        kind: "pencil", "polynomial" or "potential".
        model: The Hamiltonian and the initial state.
        end: The last output time.
        every: The spacing of the output times.

    Example:
        >>> from validation import load_case
        >>> load_case("pencil-f1").overridden({"time.end": 1.2}).times.tolist()
        [0.0, 0.5, 1.0, 1.2]
    """

    name: str
    kind: str
    model: Model
    end: float
    every: float
    _tables: Mapping[str, Any] = field(repr=False, hash=False)

    @property
    def times(self) -> NDArray[np.float64]:
        """0, every, 2 every, ..., and always `end` last."""
        return spaced_times(self.end, self.every)

    @property
    def ends_off_grid(self) -> bool:
        """Whether `end` is no multiple of `every`."""
        return ends_off_grid(self.end, self.every)

    @property
    def units(self) -> str | None:
        """The word "atomic" if the case declares those units. None for a case without a physical scale."""
        return "atomic" if self.model.units else None

    @property
    def bare_model(self) -> Model:
        """A pencil without its bath; any other model as it is."""
        well = dict(self._tables["model"])
        return self.model if well.pop("bath", None) is None else build_model(well)

    @property
    def notes(self) -> tuple[str, ...]:
        """What may surprise a reader of this case's results."""
        note = booking_note(self._tables["model"])
        return (note,) if note else ()

    def settings(self, method: str | Method) -> Any:
        """The method's `Settings` as the case gives them: what it leaves out is still to be chosen from the model."""
        method = get_method(method)
        return method.settings(**self._tables.get(method.name, {}) if method.name in METHOD_NAMES else {})

    def to_toml(self) -> str:
        """A case file that loads as an equal case."""
        import tomli_w

        return tomli_w.dumps({"name": self.name, **self._tables})

    def overridden(self, changes: Mapping[str, Any]) -> Case:
        """A case with each dotted key, such as "time.end", set to a new value. None removes the key."""
        from validation._cases._schema import require_known

        tables = _plain({"name": self.name, **self._tables})
        for key, value in changes.items():
            if _assign(tables, key, _plain(value, key)) is None and value is None:
                require_known(self.kind, key)
        changed = case_from_dict(tables, self.name)
        for key, value in changes.items():
            if key.startswith("model.parameters.") and value is not None:
                changed._require_used(key)
        return changed

    def model_changes(self, before: Case) -> list[tuple[str, Any, Any]]:
        """(key, value before, value here) for each key that makes the two models differ. None is the default."""
        old, new = (dict(_flattened("model", case._tables["model"])) for case in (before, self))
        changes = [(key, old.get(key), new.get(key)) for key in {**new, **old} if old.get(key) != new.get(key)]
        if self.kind != before.kind:
            return changes[:1]
        return [(key, was, now) for key, was, now in changes if self._depends_on(key, was)]

    def _depends_on(self, key: str, value: Any) -> bool:
        """False where a default is merely written out."""
        try:
            return self.overridden({key: value}).model != self.model
        except InputError:
            return True

    def _require_used(self, key: str) -> None:
        """Parameters may have any name, so a mistyped one would otherwise be set and change nothing."""
        model, name = self._tables["model"], key.rpartition(".")[2]
        used = names_in(f"{model['potential']} {model.get('drive', '')}") - set(model["coordinates"])
        if name not in used:
            guess = nearest(name, used)
            remedy = f"did you mean model.parameters.{guess}?" if guess else f"it uses {sorted(used)}"
            raise InputError(key, f"the potential has no such parameter; {remedy}")


def case_from_dict(tables: Mapping[str, Any], name: str = "case") -> Case:
    """The case that a file with these tables describes. Its own `name` key, if any, replaces `name`."""
    from validation._cases._schema import checked_tables

    written = _plain(tables)
    units = written["model"].get("units") if isinstance(written.get("model"), dict) else None
    checked = checked_tables(in_atomic_units(written, units, "model.units"))
    name = checked.pop("name", name)
    if not name.strip() or not name.isprintable():
        raise InputError("name", f"expected one line of printable text, got {shortened(repr(name))}")
    model = build_model(checked["model"])
    end = number("time.end", checked["time"]["end"])
    if end < 0:
        raise InputError("time.end", f"expected a number of at least 0, got {end:g}")
    every = number("time.every", checked["time"]["every"], positive=True)
    count_rows(end, every)
    if model.drive:
        try:
            model.drive.require_finite(end)
        except InputError as error:
            raise InputError("model.drive", error.problem) from None
    case = Case(name, checked["model"]["kind"], model, end, every, checked)
    for method in METHOD_NAMES:
        if method in checked:
            case.settings(method)
    return case


def _plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A deep copy in TOML's own types, without the keys that are None."""
    if depth > _MAX_DEPTH:
        raise InputError(shortened(key), f"nesting passes the limit of {_MAX_DEPTH}; no key takes such a value")
    if isinstance(value, Mapping):
        return {
            str(name): _plain(entry, f"{key}.{name}".lstrip("."), depth + 1)
            for name, entry in value.items()
            if entry is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry, key, depth + 1) for entry in value]
    if isinstance(value, int) and value.bit_length() > 128:
        raise InputError(key, "this whole number is too large; write a large value with an exponent, as in 1e40")
    return value


def _flattened(prefix: str, table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        yield from _flattened(f"{prefix}.{key}", value) if isinstance(value, dict) else [(f"{prefix}.{key}", value)]


def _assign(tables: dict[str, Any], key: str, value: Any) -> Any:
    """Returns the value that was there, or None."""
    *path, last = key.split(".")
    for index, part in enumerate(path):
        tables = tables.get(part, {}) if value is None else tables.setdefault(part, {})
        if not isinstance(tables, dict):
            raise InputError(key, f"unknown key; {'.'.join(path[: index + 1])} is a value, not a table")
    previous, tables[last] = tables.get(last), value
    return previous
