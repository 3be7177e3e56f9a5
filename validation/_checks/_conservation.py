"""What one result says about itself. Passing these checks is necessary, and no proof of convergence."""

import math

import numpy as np

from qdmodel import Method, Result
from validation._checks._absorption import absorption_error, is_whole
from validation._checks._check import Check, Kind, curve_check
from validation._checks._limits import ROUNDING, ROUNDING_REMEDY, default_tolerance, energy_scale
from validation._methods import described

# A unitary method loses only the small part of the initial state that its basis misses.
_UNITARY_NORM, _DEFAULT_NORM = 1e-6, 1e-3
# A basis that is too small gains energy, and its error in e_system is 0.2 to 0.4 of the drift.
_DRIFT_PER_ERROR = 10 / 3


def conservation_checks(
    result: Result, tol: float | None = None, method: Method | None = None, energy_unit: float = 1.0
) -> list[Check]:
    """That the run reached its end, and its norm, energy and gauges. Curves that it lacks are not checked.

    The limits fit an error of `tol`; by default, the error that the method reaches with default settings.
    """
    times, method = result.times, method or described(result.method)
    checks = [_completion(result)]
    if "norm" in result.columns:
        limit, remedy = _UNITARY_NORM if method.unitary else tol or _DEFAULT_NORM, "Use a smaller step."
        meaning = "Largest |norm + absorbed - 1|" if result.absorbed.any() else "Largest |norm - 1|"
        excess = result["norm"] + result.absorbed - 1
        checks.append(curve_check("norm", times, excess, limit, meaning, remedy, kind=Kind.CONSERVATION, column="norm"))
    if has_balance(result):
        checks.append(_energy_balance(result, method, tol, energy_unit))
    for gauge, curve in result.gauges.items():
        if math.isinf(gauge.limit):
            continue
        name = gauge.name
        checks.append(
            curve_check(name, times, curve, gauge.limit, gauge.meaning, gauge.remedy, kind=Kind.GAUGE, column=name)
        )
    return checks


def has_balance(result: Result) -> bool:
    """Whether it has the columns of the energy check: `e_total`, and for a driven model `work`."""
    return {"e_total", "work"} & set(result.model.columns) <= set(result.columns)


def _energy_balance(result: Result, method: Method, tol: float | None, energy_unit: float) -> Check:
    """Only until absorption begins, since an absorber takes energy away too."""
    limit = _DRIFT_PER_ERROR * energy_unit * (tol or default_tolerance(result, method) * energy_scale(result.model))
    rounding, rows = ROUNDING * abs(result.model.start_energy), is_whole(result)
    drift = np.maximum(np.abs(result.energy_drift) - absorption_error(result, "e_total"), rounding)[rows]
    energy = "e_total - work" if "work" in result.columns else "e_total"
    return curve_check(
        "energy drift",
        result.times[rows],
        drift,
        limit,
        f"Largest distance of {energy} from the exact energy of the start",
        ROUNDING_REMEDY if rounding > limit else method.drift_remedy,
        kind=Kind.CONSERVATION,
        column="e_total",
        undecided=rounding > limit and bool(np.isfinite(drift).all()),
    )


def _completion(result: Result) -> Check:
    name, broken = "ran to the end", ~np.isfinite(list(result.columns.values()))
    if not broken.any() and (result.stop or not len(result.times)):
        reached = float(np.max(result.times, initial=0.0))
        return Check(name, 1.0, 0.0, result.failure or "The result has no rows.", reached, kind=Kind.END)
    culprits = [column for column, rows in zip(result.columns, broken, strict=True) if rows.any()]
    meaning = f"A value is not finite in {', '.join(culprits)}" if culprits else "Every row is there, and finite"
    rows = broken.any(axis=0).astype(float)
    return curve_check(name, result.times, rows, 0.0, meaning, result.failure or "", kind=Kind.VALUES)
