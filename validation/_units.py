"""Atomic units, from the units that chemists write. With ħ = 1, a time is the inverse of an energy."""

import math
import re
import unicodedata
from functools import cache
from typing import NamedTuple

from qdmodel import InputError
from validation._text import nearest, shortened

# Powers are rounded to this many places, so that the cube of a cube root is what it was.
_PLACES = 12
_SAME_POWER = 1e-9


class Dimension(NamedTuple):
    """The powers of energy, length and charge in a quantity."""

    energy: float = 0
    length: float = 0
    charge: float = 0

    def times(self, *others: "Dimension") -> "Dimension":
        """That of a product."""
        return Dimension(*(_tidy(sum(powers)) for powers in zip(self, *others, strict=True)))

    def power(self, exponent: float) -> "Dimension":
        """That of a power."""
        return Dimension(*(_tidy(own * exponent) for own in self))


def _tidy(power: float) -> float:
    return round(power, 0) if abs(power - round(power, 0)) < _SAME_POWER else round(power, _PLACES)


PURE = Dimension()
QUANTITIES = {
    "energy": Dimension(1, 0),
    "length": Dimension(0, 1),
    "mass": Dimension(-1, -2),
    "time": Dimension(-1, 0),
    "momentum": Dimension(0, -1),
    "inverse area": Dimension(0, -2),
    "dipole": Dimension(0, 1, 1),
    "voltage": Dimension(1, 0, -1),
    "electric field": Dimension(1, -1, -1),
    "intensity": Dimension(2, -2),
}
# Units that look like products or powers. A centimetre alone is none, so that a cm-1 without its -1 is refused.
_COMPOUNDS = (
    (r"\b([kM]?V)(?:/cm\b|[ *]cm\^?-1\b)", r"\1_cm"),
    (r"\b([GT]?W)(?:/cm(?:\^|\*\*)?2|[ *]cm\^?-2)\b", r"\1_cm_cm"),
    (r"\bcm\^?-1\b|^1/cm\b", "wavenumber"),
    (r"\b(kcal|kJ)(?:/mol\b|[ *]mol\^?-1\b)", r"\1_mol"),
    (r"\ba\.u\.", "au"),
)
_PART = re.compile(r"\s*([*/]?)\s*([^\W\d]+)(?:(?:\^|\*\*)?(-?[0-9]{1,2}))?")
_VALUE = re.compile(r"\s*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(\S.*)", re.DOTALL)


@cache
def _known() -> dict[str, tuple[float, str]]:
    """Each unit's size in atomic units, and its quantity."""
    from scipy import constants

    hartree, bohr, second = (constants.value(f"atomic unit of {name}") for name in ("energy", "length", "time"))
    joules = {
        "hartree": hartree,
        "Eh": hartree,
        "eV": constants.eV,
        "meV": 1e-3 * constants.eV,
        "wavenumber": 100 * constants.h * constants.c,
        "kcal_mol": 1e3 * constants.calorie / constants.N_A,
        "kJ_mol": 1e3 / constants.N_A,
        "K": constants.k,
        "THz": constants.tera * constants.h,
    }
    metres = {"bohr": bohr, "angstrom": constants.angstrom, "Å": constants.angstrom, "nm": 1e-9, "pm": 1e-12}
    kilograms = {"me": constants.m_e} | dict.fromkeys(("amu", "u", "Da"), constants.atomic_mass)
    seconds = {"as": 1e-18, "fs": 1e-15, "ps": 1e-12, "ns": 1e-9}
    volts_per_metre = {f"{prefix}V_cm": 100 * size for prefix, size in (("", 1), ("k", 1e3), ("M", 1e6))}
    watts_per_area = {f"{prefix}W_cm_cm": 1e4 * size for prefix, size in (("", 1), ("G", 1e9), ("T", 1e12))}
    tables = (
        ("energy", joules, hartree),
        ("length", metres, bohr),
        ("mass", kilograms, constants.m_e),
        ("time", seconds, second),
        ("dipole", {"debye": 1e-21 / constants.c}, constants.e * bohr),
        ("voltage", {"V": 1.0}, hartree / constants.e),
        ("electric field", volts_per_metre, hartree / (constants.e * bohr)),
        ("intensity", watts_per_area, hartree / (second * bohr**2)),
    )
    return {name: (size / atomic, quantity) for quantity, table, atomic in tables for name, size in table.items()}


def unit_size(unit: str, quantity: str | None = None, key: str = "units") -> float:
    """One `unit`, such as "fs" or "eV/angstrom^2", in atomic units. "au" is 1 for any quantity.

    Args:
        unit: Units joined by `*`, `/` or a space, each with any whole power. A `/` divides by the next one alone.
        quantity: One of `QUANTITIES`, or None for any. A moment of inertia counts as a mass.
        key: What an error names.

    Returns:
        The size.

    Raises:
        InputError: For an unknown unit, or one of another quantity.

    Example:
        >>> round(unit_size("fs", "time"), 4)
        41.3414
    """
    size, dimension, has_mass = _measured(unit, quantity, key)
    # The mass of an angle is a moment of inertia.
    is_inertia = quantity == "mass" and has_mass and dimension == QUANTITIES["time"]
    if quantity and dimension not in (None, QUANTITIES[quantity]) and not is_inertia:
        given = next((f"a unit of {name}" for name, own in QUANTITIES.items() if own == dimension), "none")
        raise InputError(
            key, f"expected a unit of {quantity}, but {shortened(unit)!r} is {given}; {_remedy('', quantity)}"
        )
    return size


def _measured(unit: str, quantity: str | None, key: str) -> tuple[float, Dimension | None, bool]:
    """The size, the dimension, which is None for "au", and whether a unit of mass is a part of it."""
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("·", "*").strip()
    for pattern, name in _COMPOUNDS:
        text = re.sub(pattern, name, text)
    if text == "au":
        return 1.0, None, False
    text = re.sub(r"^1\s*(?=/)", "", text)
    decades = 0.0
    size = 1.0
    dimension = PURE
    has_mass = False
    while True:
        part = _PART.match(text)
        found = _known().get(part[2]) or _known().get(_spelling(part[2])) if part else None
        if not (part and found):
            raise InputError(key, f"unknown unit {shortened(unit)!r}; {_remedy(part[2] if part else text, quantity)}")
        own_size, own_quantity = found
        power = int(part[3] or 1) * (-1 if part[1] == "/" else 1)
        decades += abs(power * math.log10(own_size))
        if decades > 300:
            raise InputError(key, f"the unit {shortened(unit)!r} is beyond the range of floating point")
        size *= own_size**power
        dimension = dimension.times(QUANTITIES[own_quantity].power(power))
        has_mass |= own_quantity == "mass"
        if not (text := text[part.end() :]):
            return size, dimension, has_mass


def dimension_of(text: str) -> Dimension | None:
    """That of a value which `atomic_value` has taken. None for "au", which may be any."""
    parts = _VALUE.fullmatch(text.replace("−", "-"))
    assert parts
    return _measured(parts[2], None, "units")[1]


def dimension_text(dimension: Dimension) -> str:
    """For a message, as in "a length" or "a quantity of the dimension energy*length^2"."""
    if dimension == PURE:
        return "a pure number"
    for name, own in QUANTITIES.items():
        if own == dimension:
            return f"{'an' if name[0] in 'aeiou' else 'a'} {name}"
    powers = (name if power == 1 else f"{name}^{power:g}" for name, power in dimension._asdict().items() if power)
    return f"a quantity of the dimension {'*'.join(powers)}"


def speed_of_light() -> float:
    """In atomic units."""
    from scipy import constants

    return float(1 / constants.fine_structure)


def atomic_value(key: str, text: str, quantity: str | None = None) -> float:
    """A number with its unit, such as "500 fs", in atomic units. Errors name `key`."""
    parts = _VALUE.fullmatch(text.replace("−", "-"))
    if not parts or not has_unit(text):
        raise InputError(key, f'expected a number, or one with its unit as in "500 fs", got {shortened(text)!r}')
    return float(parts[1]) * unit_size(parts[2], quantity, key)


def has_unit(text: str) -> bool:
    """Whether the text is a number followed by something that may be a unit."""
    return bool(re.fullmatch(r"(?s)\s*[-+−]?[0-9.]++(?:[eE][-+−]?[0-9]++)?+\s*+\S.*", text))


def _spelling(name: str) -> str:
    """Whole words may have a capital or a plural. Symbols may not: MeV is not meV."""
    word = name.lower().removesuffix("s").replace("å", "a").replace("ö", "o")
    return word if word in ("hartree", "bohr", "angstrom", "debye") else name


def _shown(unit: str) -> str:
    return unit.replace("wavenumber", "cm-1").replace("_cm_cm", "/cm^2").replace("_", "/")


def _remedy(name: str, quantity: str | None) -> str:
    examples = {"momentum": "1/angstrom or amu*angstrom/fs", "inverse area": "1/angstrom^2"}
    names = [_shown(unit) for unit, (_, kind) in _known().items() if quantity in (None, kind)]
    guess = nearest("cm-1" if name == "cm" else name, names) if name else None
    return f"did you mean {guess}?" if guess else f"use au, {examples.get(quantity or '') or ', '.join(names)}"
