"""The units that a file states for its columns."""

from qdmodel import InputError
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


def quantity_of(column: str) -> str | None:
    """What the column measures, or None for a pure number."""
    return "energy" if column.startswith("e_") or column == "work" else {"t": "time", "x_mean": "length"}.get(column)


def size_of(unit: str, column: str) -> float | None:
    """One `unit` in atomic units, or None if it is no unit of that column."""
    unit, quantity = _SPELLINGS.get(unit.lower(), "meV" if unit == "mev" else unit), quantity_of(column)
    if unit == "au":
        return 1.0
    try:
        return unit_size(unit, quantity) if quantity else None
    except InputError:
        return None
