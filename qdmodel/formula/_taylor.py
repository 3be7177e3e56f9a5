"""Derivatives of any order by arithmetic on truncated Taylor series. Entry k of a series is f⁽ᵏ⁾/k!."""

from typing import Any

import numpy as np

Series = list[Any]


def multiplied(left: Series, right: Series) -> Series:
    """The product."""
    return [sum(left[j] * right[k - j] for j in range(k + 1)) for k in range(len(left))]


def raised(base: Series, exponent: float) -> Series:
    """base^exponent."""
    result = [np.power(base[0], exponent)]
    if len(base) > 1 and exponent >= 0 and exponent.is_integer():
        # By squaring, since the recurrence below divides by a base that may be 0.
        result, remaining = [1.0] + [0.0] * (len(base) - 1), int(exponent)
        while remaining:
            result = multiplied(result, base) if remaining % 2 else result
            base, remaining = multiplied(base, base), remaining // 2
        return result
    for k in range(1, len(base)):
        term = sum((exponent * j - (k - j)) * base[j] * result[k - j] for j in range(1, k + 1)) / (k * base[0])
        result.append(np.where(np.isinf(base[0]) & (result[0] == 0), 0.0, term))
    return result


def _chained(inner: Series, slope: Series, k: int) -> Any:
    """Entry k of f(inner), from the first k entries of f'(inner)."""
    return sum(j * inner[j] * slope[k - j] for j in range(1, k + 1)) / k


def _one_plus_square(series: Series) -> Series:
    square = multiplied(series, series)
    return [1 + square[0], *square[1:]]


def _sech(x: Any) -> Any:
    decay = np.exp(-np.abs(x))
    return 2 * decay / (1 + decay**2)


_NOT_IN_NUMPY: dict[str, Any] = {"sech": _sech, "atan": np.arctan, "step": lambda x: np.heaviside(x, 1.0)}


def evaluated(name: str, x: Any) -> Any:
    """The value of an elementary function."""
    return (_NOT_IN_NUMPY.get(name) or getattr(np, name))(x)


def applied(name: str, inner: Series) -> Series:
    """An elementary function of a series. Each follows from the differential equation that it obeys.

    The derivatives of abs, sign and step are those on either side of 0, without any delta function.
    """
    result = [evaluated(name, inner[0])]
    count = len(inner)
    if count == 1:
        return result
    if name in ("sign", "step"):
        return result + [0.0] * (count - 1)
    if name == "abs":
        return result + [np.sign(inner[0]) * entry for entry in inner[1:]]
    if name == "sech":
        tanh = applied("tanh", inner)
        for k in range(1, count):
            result.append(-_chained(inner, multiplied(result, tanh), k))
        return result
    if name in ("log", "atan"):
        slope = raised(inner if name == "log" else _one_plus_square(inner), -1.0)
        return result + [_chained(inner, slope, k) for k in range(1, count)]
    first, sign = _SLOPES[name]
    slope = [first(inner[0])]
    for k in range(1, count):
        result.append(_chained(inner, slope, k))
        if name in ("tan", "tanh"):
            slope.append(sign * multiplied(result, result)[k])
        else:
            slope.append(sign * _chained(inner, result, k))
    return result


# f', and the sign in f'' = ±f, or for the tangents in f' = 1 ± f².
_SLOPES: dict[str, tuple[Any, int]] = {
    "exp": (np.exp, 1),
    "sin": (np.cos, -1),
    "cos": (lambda x: -np.sin(x), -1),
    "sinh": (np.cosh, 1),
    "cosh": (np.sinh, 1),
    "tan": (lambda x: np.cos(x) ** -2.0, 1),
    "tanh": (lambda x: np.cosh(x) ** -2.0, -1),
}


def composed(outer: Series, inner: Series) -> Series:
    """f(inner), from the series of f about inner[0]."""
    result = [outer[-1]] + [0.0] * (len(inner) - 1)
    for coefficient in reversed(outer[:-1]):
        result = multiplied(result, [0.0, *inner[1:]])
        result[0] = coefficient
    return result
