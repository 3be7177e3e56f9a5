"""Argument checks shared by the model and the solvers' settings. Each returns a plain Python value."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from qdmodel._errors import InputError

_MOST_AXES = 3


def number(key: str, value: object, *, positive: bool = False) -> float:
    """A finite float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(key, f"expected a number, got {value!r}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(key, f"expected a finite number, got {result}")
    if positive and result <= 0:
        raise InputError(key, f"expected a number above 0, got {value}")
    return result


def whole(key: str, value: object, *, least: int, most: int | None = None) -> int:
    """An integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(key, f"expected a whole number, got {value!r}")
    result = int(value)
    if result < least:
        raise InputError(key, f"expected a whole number of at least {least}, got {result}")
    if most is not None and result > most:
        raise InputError(key, f"expected a whole number of at most {most}, got {result}")
    return result


def flag(key: str, value: object) -> bool:
    """True or False, and nothing that merely behaves like them."""
    if not isinstance(value, bool):
        raise InputError(key, f"expected true or false, got {value!r}")
    return value


def items(key: str, values: object, *, length: int | None = None, per: str = "coordinate") -> tuple[object, ...]:
    """The entries of a list, `length` of them if that is given."""
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(key, f"expected a list with one entry per {per}, got {values!r}")
    result = tuple(values)
    if length is not None and len(result) != length:
        raise InputError(key, f"expected a list of {length}, one per {per}, got {len(result)}")
    return result


def numbers(
    key: str, values: object, *, length: int | None = None, per: str = "coordinate", positive: bool = False
) -> tuple[float, ...]:
    """A list of finite floats."""
    return tuple(number(key, value, positive=positive) for value in items(key, values, length=length, per=per))


def grid_axes(axes: object, dimension: int) -> list[NDArray[np.float64]]:
    """The positions of each coordinate, on whose product a wave function is wanted."""
    if dimension > _MOST_AXES:
        raise InputError("axes", f"Ψ is given for up to {_MOST_AXES} coordinates; use the density of a result")
    return [np.array(numbers("axes", axis, per="position")) for axis in items("axes", axes, length=dimension)]
