"""Numbers held against limits: conservation within one result, and agreement between two."""

from validation._checks._agreement import agreement_checks, differences, error_curve, shared_rows
from validation._checks._check import Check, Kind, curve_check, onset, trusted_until
from validation._checks._columns import chosen_columns, error_columns
from validation._checks._conservation import conservation_checks
from validation._checks._limits import energy_scale, energy_unit
from validation._checks._reference import Reference

__all__ = [
    "Check",
    "Kind",
    "Reference",
    "agreement_checks",
    "chosen_columns",
    "conservation_checks",
    "curve_check",
    "differences",
    "energy_scale",
    "energy_unit",
    "error_columns",
    "error_curve",
    "onset",
    "shared_rows",
    "trusted_until",
]
