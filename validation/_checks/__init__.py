"""Numbers held against limits: conservation within one result, and agreement between two."""

from validation._checks._agreement import agreement_checks, differences, error_curve, shared_rows, tolerance_between
from validation._checks._check import Check, curve_check
from validation._checks._conservation import conservation_checks, energy_drift
from validation._checks._limits import default_tolerance, drift_limit, energy_scale, norm_limit

__all__ = [
    "Check",
    "agreement_checks",
    "conservation_checks",
    "curve_check",
    "default_tolerance",
    "differences",
    "drift_limit",
    "energy_drift",
    "energy_scale",
    "error_curve",
    "norm_limit",
    "shared_rows",
    "tolerance_between",
]
