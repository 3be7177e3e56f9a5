"""Errors that a run and a finer one may share, since both can begin in the same levels and grow alike."""

from collections.abc import Sequence

import numpy as np

from qdmodel import Column, ColumnKind, Residual, Result
from qdmodel._ladder import Curve
from validation.references.mps._landscape import exits, is_plain
from validation.references.mps._residual import ENERGY, OBSERVED_BEYOND, TARGET_MISSING
from validation.references.mps._resolve import FEW

# Levels at the top of a basis oscillate fast, so they count for little in a density.
_PER_AMPLITUDE = 0.05
# Less of the start than this is missed by rounding alone.
_ROUNDING = 1e-12
# Once this weight is absorbed, no mean counts as known anyway.
_MOST_ABSORBED = 1e-6


def target_beyond(result: Result, columns: Sequence[Column]) -> Curve:
    """The amplitude of the target outside the bases, if it is judged."""
    judged = result.model.target and result.model.column("cross") in columns
    return np.sqrt(result[TARGET_MISSING.name]) if judged else np.zeros(len(result.times))


def lacking(result: Result, columns: Sequence[Column], energy_unit: float = 1.0) -> Curve:
    """How far the parts of the start and of the state that the bases lack can move any of these columns."""
    model = result.model
    start = result["start_missing"]
    top = result["top_levels"]
    amplitude = np.sqrt(start) + np.sqrt(top)
    error = 2 * start + amplitude * target_beyond(result, columns)
    if not all(_is_linear(column) or column.is_overlap for column in columns):
        error = error + start * result[ENERGY.name] / energy_unit
    # With many coordinates these weights are mostly the bath's, which the system feels at second order.
    if any(map(_is_linear, columns)) and (model.dimension <= FEW or not is_plain(model)):
        error = error + np.sqrt(start) + _PER_AMPLITUDE * np.sqrt(top)
    if any(column.observable for column in columns):
        error = error + 2 * amplitude * result[OBSERVED_BEYOND.name]
    return np.asarray(error + max((_shortfall(result, column) for column in columns), default=0.0))


def _is_linear(column: Column) -> bool:
    """Whether it is read from the system's density, and so is linear in what a basis lacks."""
    return column.kind in (ColumnKind.MEAN, ColumnKind.REDUCED) and not (column.is_energy or column.observable)


def _shortfall(result: Result, column: Column) -> float:
    """A mean's error at t = 0. Where the levels converge slowly, what the start lacks can lie far above them."""
    matters = column.kind is ColumnKind.MEAN and (column.observable or not is_plain(result.model))
    if not matters or 0 not in result.times[:1]:
        return 0.0
    return abs(float(result[column.name][0]) - result.model.start_mean(column))


def strays(result: Result, columns: Sequence[Column]) -> dict[str, Residual]:
    """Faint parts that the run does not follow. They may fly far, to where an observable is large."""
    model = result.model
    found = {}
    energy = result[ENERGY.name]
    if model.observables or not is_plain(model):
        start = result["start_missing"]
        own_energy = _shortfall(result, model.column("e_total")) / np.maximum(start, _ROUNDING)
        found["residual_start"] = Residual("levels", np.sqrt(start), np.maximum(energy, own_energy))
    if any(column.observable and column.sensitivity is None for column in columns):
        weight = np.minimum(np.abs(result.absorbed), _MOST_ABSORBED) + np.maximum.accumulate(result["at_edge"])
        found["residual_ends"] = Residual("absorber" if any(exits(model)) else "levels", np.sqrt(weight), energy)
    return found
