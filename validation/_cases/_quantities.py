"""Turns the values of a case that state a unit into plain numbers."""

from collections.abc import Mapping
from typing import Any

from qdmodel import InputError, Units
from qdmodel._units import Unit
from validation._text import shortened
from validation._units import atomic_value, has_unit, unit_size

# The quantity of each key, in whichever table it stands. None is any.
_QUANTITIES = {
    **dict.fromkeys(("mass", "masses"), "mass"),
    **dict.fromkeys(("x0", "y0", "q0", "ranges"), "length"),
    **dict.fromkeys(("end", "every", "step"), "time"),
    **dict.fromkeys(("omega_co", "frequencies", "cut"), "energy"),
    **dict.fromkeys(("a", "b", "g", "couplings")),
    **dict.fromkeys(("p0", "momentum"), "momentum"),
    "gamma": "inverse area",
}
# The entries of these tables have the user's own names, and are formulas.
_OF_FORMULAS = {"observables", "periods", "walls"}


def shown_units(units: object, key: str = "units") -> Units | None:
    """How a model with this value of `units` speaks. A coordinate may be an angle, so it is shown as it is."""
    if units is None or isinstance(units, Units):
        return units
    if not isinstance(units, str) or units != "atomic":
        raise InputError(key, f'expected "atomic", got {shortened(repr(units))}; or leave the key out')
    return Units(time=Unit("fs", unit_size("fs")), energy=Unit("cm-1", unit_size("cm-1")))


def in_atomic_units(tables: Mapping[str, Any], units: object, units_key: str = "units") -> dict[str, Any]:
    """The tables with numbers for such values as "500 fs", which need `units`."""
    is_declared = shown_units(units, units_key) is not None

    def converted(path: tuple[str, ...], value: Any) -> Any:
        is_parameter = path[-2:-1] == ("parameters",)
        if path[-1] in _OF_FORMULAS and not is_parameter:
            return value
        if isinstance(value, Mapping):
            return {name: converted((*path, str(name)), entry) for name, entry in value.items()}
        if not (is_parameter or path[-1] in _QUANTITIES):
            return value
        if isinstance(value, list | tuple):
            return [converted(path, entry) for entry in value]
        if not (isinstance(value, str) and has_unit(value)):
            return value
        key = ".".join(path)
        if not is_declared:
            raise InputError(key, f'expected a number, got {shortened(value)!r}; a unit needs {units_key} = "atomic"')
        return atomic_value(key, value, None if is_parameter else _QUANTITIES[path[-1]])

    return {name: converted((name,), table) for name, table in tables.items()}
