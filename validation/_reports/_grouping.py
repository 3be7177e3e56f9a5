"""Which curves the figure of a result shows, and which of them share a panel."""

from collections.abc import Sequence

import numpy as np

from qdmodel import Column, ColumnKind, Result
from validation._checks._absorption import is_whole
from validation._checks._conservation import has_balance
from validation._reports._distribution import Curve
from validation._reports._quantities import Scale, axis_label, curve_of, says_nothing
from validation._reports._style import shortened
from validation._reports._subject import Subject

Panels = dict[str, dict[str, Curve]]

MOST_OBSERVABLES = 12
_LONGEST_HEADING = 44


def _heading(column: Column) -> str:
    """Energies of one kind share a panel, and so do the overlaps with the start. Every other column has its own."""
    if column.name in ("c", "c_s"):
        return "Autocorrelation"
    if column.is_oscillator:
        return "Energy of each further coordinate"
    if column.is_energy and not column.kinetic:
        return "Drive" if column.driven or column.kind is ColumnKind.WORK else "Interaction"
    return shortened(column.meaning, _LONGEST_HEADING)


def _drawn_names(result: Result, column: Column) -> Sequence[str]:
    """The curves that show a column."""
    modulus = f"{column.name}_abs"
    if column.is_overlap and curve_of(result, modulus) is not None:
        return [modulus]
    return [name for name in column.parts if name in result.columns]


def value_panels(subject: Subject, scale: Scale) -> Panels:
    """If no curve says anything, all are drawn."""
    result = subject.result
    model = result.model
    surplus = [name for name in model.observables if name in result.columns][MOST_OBSERVABLES:]
    columns = [column for name, column in model.definitions.items() if name not in ("t", *surplus)]
    names = [name for column in columns for name in _drawn_names(result, column)]
    panels: Panels = {}
    for name in [name for name in names if not says_nothing(result, name)] or names:
        column = model.column(name)
        curve = curve_of(result, name)
        assert curve is not None
        panel = panels.setdefault(scale.label(_heading(column), column.quantity), {})
        panel[axis_label(model, name)] = curve / scale.size(column.quantity)
    return panels


def size_panels(subject: Subject, scale: Scale) -> Panels:
    """What should be small."""
    result = subject.result
    drifts = {}
    if "e_total" in result.columns and (has_balance(result) if subject.has_model else not subject.is_driven):
        drift = result.energy_drift if subject.has_model else result["e_total"] - result["e_total"][0]
        drifts[scale.label("energy drift", "energy")] = np.where(is_whole(result), drift, np.nan) / scale.size("energy")
    if "norm" in result.columns:
        drifts["|norm − 1|"] = result["norm"] + result.absorbed - 1
    limited = {gauge: curve for gauge, curve in result.gauges.items() if 0 < gauge.limit < np.inf and curve.any()}
    gauges = {shortened(gauge.name, 18): curve / gauge.limit for gauge, curve in limited.items()}
    panels = {"Conservation": drifts, "Gauges, as shares of their limits": gauges}
    return {heading: curves for heading, curves in panels.items() if curves}
