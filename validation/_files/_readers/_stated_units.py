"""The units that a file states for its columns."""

from qdmodel import Column, InputError
from validation._units import unit_size

# Fortran programs write all in one letter case. No energy here is in MeV, so that one is not guessed at.
_SPELLINGS = {
    **dict.fromkeys(("au", "a.u.", "a.u", "atomic units"), "au"),
    **dict.fromkeys(("fs", "fsec", "femtosecond", "femtoseconds"), "fs"),
    **dict.fromkeys(("ps", "psec", "picosecond", "picoseconds"), "ps"),
    **dict.fromkeys(("attosecond", "attoseconds"), "as"),
    **dict.fromkeys(("ha", "eh"), "hartree"),
    **dict.fromkeys(("ang", "angst"), "angstrom"),
    "a0": "bohr",
    "ev": "eV",
    "cm-1": "cm-1",
    "kcal/mol": "kcal/mol",
    "kj/mol": "kJ/mol",
}


def size_of(unit: str, column: Column) -> float | None:
    """One `unit` in atomic units, or None if it is no unit of that column. An observable may have any."""
    unit = _SPELLINGS.get(unit.lower(), "meV" if unit == "mev" else unit)
    if unit == "au":
        return 1.0
    try:
        return unit_size(unit, column.quantity) if column.quantity or column.observable else None
    except InputError:
        return None
