"""Says how another program's columns were read, and refuses a verdict that a unit may have spoiled."""

from collections.abc import Sequence

from qdmodel import InputError
from qdmodel._columns import OVERLAPS
from validation._files import Curves, Reading
from validation._text import listed, shortened

_DECLARE = 'set model.units = "atomic" (--set model.units=atomic)'
_MOST_SHOWN = 20


def reading_notes(readings: Sequence[Reading]) -> list[str]:
    """A note on the columns that have other names or units than ours, and one on those that were not converted."""
    renamed = [one for one in readings if one.label != one.column or (one.converted and one.size != 1)]
    notes = []
    if renamed:
        more = f"; and {len(renamed) - _MOST_SHOWN} more" if len(renamed) > _MOST_SHOWN else ""
        notes.append(f"Columns as read: {'; '.join(map(_described, renamed[:_MOST_SHOWN]))}{more}.")
    if unconverted := [one for one in readings if not one.converted]:
        remedy = f" To convert them, {_DECLARE}." if any(one.size for one in unconverted) else ""
        notes.append(f"Units are not converted: {_stated(unconverted)} must be in the case's own, with ħ = 1.{remedy}")
    return notes


def require_units_understood(curves: Curves, atomic: bool) -> None:
    """Call this if a value is wrong. Numbers that agree as they stand were not misread, and others may be."""
    unconverted = [one for one in curves.readings if not one.converted]
    if physical := [one for one in unconverted if one.size]:
        problem = f"{curves.name} has {_stated(physical)}, but the case has no physical scale"
        raise InputError("model.units", f"{problem}; if it is in atomic units, {_DECLARE}, or else remove the unit")
    if atomic and (strange := [one for one in unconverted if one.has_dimension]):
        remedy = "use a unit such as au, fs, eV, cm-1 or angstrom, or name the columns with --columns"
        raise InputError(curves.name, f"has {_stated(strange)}, which cannot be converted; {remedy}")


def _stated(readings: Sequence[Reading]) -> str:
    return ", ".join(f"{one.column} in {listed([one.unit])}" for one in readings[:_MOST_SHOWN])


def _described(reading: Reading) -> str:
    text = f"{shortened(reading.label)!r} is {'the complex ' if reading.column in OVERLAPS else ''}{reading.column}"
    if reading.column == "norm":
        text += " = ⟨Ψ|Ψ⟩"
    if reading.converted and reading.size != 1:
        text += f", converted from {reading.unit} (× {reading.size:.7g})"
    return text
