"""The key `frequencies`, which makes each coordinate a dimensionless normal mode."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from qdmodel import InputError
from qdmodel.formula import Expression, constant, power, product, total, variable
from qdmodel.support.arguments import numbers


def normal_modes(frequencies: Any, count: int) -> tuple[tuple[float, ...], Expression]:
    """The masses and the potential of Σ ω (p² + q²)/2."""
    checked = numbers("frequencies", frequencies, length=count, positive=True)
    masses = numbers("frequencies", [1 / omega for omega in checked])
    wells = (product([constant(Fraction(omega) / 2), power(variable(k), 2)]) for k, omega in enumerate(checked))
    return masses, total(wells)


def require_dimensionless(written: Mapping[str, Any]) -> None:
    """Refuse those of a model's arguments, as they are written, that no normal mode can have."""
    if written["masses"] is not None:
        raise InputError("masses", "cannot stand beside frequencies, which give each mode the mass 1/ω; remove one")
    if written["periods"]:
        raise InputError("periods", "cannot stand beside frequencies, since no normal mode is a ring; give masses")
    target = written["target"] if isinstance(written["target"], Mapping) else {}
    for name in ("gamma", "q0", "p0"):
        for key, values in ((name, written[name]), (f"target.{name}", target.get(name))):
            if isinstance(values, list | tuple) and any(isinstance(value, str) for value in values):
                raise InputError(key, "has a unit, but with frequencies each coordinate is a pure number; remove it")
