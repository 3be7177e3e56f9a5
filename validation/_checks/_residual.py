"""What a run's residual says of its error: a bound, or a guard against what refinement does not show."""

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from qdmodel import Ladder, Model, Residual, Result
from qdmodel._ladder import Curve
from qdmodel.survey import runs_away
from validation._checks._columns import is_energy

Guarantee = Literal["bound", "estimate"]
_FEW_COORDINATES = 2
# If the state is off by R, each of these columns is off by at most so many R.
_BOUNDED = {"c": 1, "cross": 1, "c_s": 1, "norm": 2, "p_right": 2, "purity": 4}
# A part of the residual has fallen under refinement if it is at most this share of what it was.
_FALLEN = 0.6


def bound_factor(columns: Iterable[str]) -> int:
    """The most that one of these columns is off, over R. It is 0 if R bounds none of them."""
    return max(_BOUNDED.get(column, 0) for column in columns)


def needs_bound(model: Model) -> bool:
    """Whether a closed grid or basis must have a bound. None can hold a state that runs away."""
    return model.dimension <= _FEW_COORDINATES and not runs_away(model)


def can_bound(ladder: Ladder, result: Result) -> bool:
    """Whether the run's residual bounds a judged column. What an absorber reflects is no part of the residual."""
    return bool(ladder.bounds and bound_factor(ladder.columns) and not result.absorbed.any())


def total(parts: Iterable[Residual]) -> Curve:
    """R."""
    return np.asarray(sum((part.curve for part in parts), np.zeros(1)))


def bound(parts: Mapping[str, Residual], column: str) -> Curve:
    """The error of a column from all of R. In an energy, and in a mean position, that is only an estimate."""
    if is_energy(column):
        return _in_energy(parts.values())
    return _BOUNDED.get(column, 1) * total(parts.values())


def stuck(coarse: Residual, fine: Residual) -> bool:
    """Whether a part of the residual has not fallen from one run to a finer one, by the last time that both have."""
    row = min(len(coarse.curve), len(fine.curve)) - 1
    return row >= 0 and not fine.curve[row] <= _FALLEN * coarse.curve[row]


def guard(parts: Iterable[Residual], column: str) -> Curve:
    """The error of a column from parts of the residual that are `stuck`. It is of second order in them."""
    return _in_energy(parts) if is_energy(column) else total(parts) ** 2


def _in_energy(parts: Iterable[Residual]) -> Curve:
    with np.errstate(invalid="ignore"):
        roots = [np.where(part.curve == 0, 0, part.curve * np.sqrt(part.energy)) for part in parts]
    return np.asarray(sum(roots, np.zeros(1)) ** 2)
