"""The recipe for a start that is no Gaussian."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qdmodel.formula import Expression, constant

_ONE = constant(1)


@dataclass(frozen=True)
class Shape:
    """(`real` + i `imaginary`) exp(i `momentum` q), times the eigenstate of any `potential` with that `level`.

    Each formula has the coordinate as its variable 0. A model holds the recipe, and not the function that it gives, so
    that it is the same model on a machine that rounds otherwise.
    """

    real: Expression = _ONE
    imaginary: Expression | None = None
    momentum: float = 0.0
    potential: Expression | None = None
    level: int = 0

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        given = {key: value for key, value in vars(self).items() if value is not None}
        return {key: value.to_list() if isinstance(value, Expression) else value for key, value in given.items()}

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> Shape:
        """The inverse of `to_dict`."""
        formulas = {key: Expression.from_list(value) for key, value in plain.items() if isinstance(value, list)}
        return cls(**{**plain, **formulas})
