"""What one result says about itself. Passing these checks is necessary, and no proof of convergence."""

import math

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model, Result
from validation._checks._check import Check, curve_check
from validation._checks._limits import drift_limit, norm_limit

_NORM_REMEDY = "Use a smaller step."
_DRIFT_REMEDIES = {
    "ccs": "A basis that is too small heats up: raise ccs.size, or end earlier.",
    "splitop": "Lower splitop.step, or raise splitop.points.",
    "fock": "Raise fock.levels and fock.cut.",
}


def conservation_checks(result: Result, tol: float | None = None) -> list[Check]:
    """That the run reached its end, and its norm, energy and gauges. Curves that it lacks are not checked.

    The limits fit an error of `tol`; by default, the error that the method reaches with default settings.
    """
    times = result.times
    checks = [_completion(result)]
    if "norm" in result.columns:
        limit = norm_limit(result, tol)
        checks.append(curve_check("norm", times, result["norm"] - 1, limit, "Largest |norm - 1|", _NORM_REMEDY))
    if "e_total" in result.columns:
        meaning = "Largest distance of e_total from the exact energy of the start"
        remedy = _DRIFT_REMEDIES.get(result.method, "")
        limit = drift_limit(result, tol)
        checks.append(curve_check("energy drift", times, energy_drift(result), limit, meaning, remedy))
    for gauge, curve in result.gauges.items():
        checks.append(curve_check(gauge.name, times, curve, gauge.limit, gauge.meaning, gauge.remedy))
    return checks


def energy_drift(result: Result) -> NDArray[np.float64]:
    """e_total - ⟨Ψ(0)|H|Ψ(0)⟩.

    The closed form stands in for the first row, so that a wrong Hamiltonian which conserves its own energy shows too.
    """
    return result["e_total"] - _initial_energy(result.model)


def _completion(result: Result) -> Check:
    name = "ran to the end"
    if result.failure is not None or not len(result.times):
        reached = float(np.max(result.times, initial=0.0))
        return Check(name, 1.0, 0.0, result.failure or "The result has no rows.", reached)
    broken = ~np.isfinite(list(result.columns.values()))
    culprits = [column for column, rows in zip(result.columns, broken, strict=True) if rows.any()]
    meaning = f"A value is not finite in {', '.join(culprits)}" if culprits else "Every row is there, and finite"
    return curve_check(name, result.times, broken.any(axis=0).astype(float), 0.0, meaning)


def _initial_energy(model: Model) -> float:
    gamma, q0, p0 = model.start.gamma, model.start.q0, model.start.p0
    kinetic = sum((g / 2 + p * p) / (2 * mass) for g, p, mass in zip(gamma, p0, model.masses, strict=True))
    return kinetic + sum(
        coefficient * math.prod(_moment(q0[index], 1 / (2 * gamma[index]), power) for index, power in powers)
        for powers, coefficient in model.potential.monomials
    )


def _moment(mean: float, variance: float, power: int) -> float:
    """⟨qⁿ⟩ = mean ⟨qⁿ⁻¹⟩ + (n - 1) variance ⟨qⁿ⁻²⟩ for a normal distribution."""
    previous, current = 0.0, 1.0
    for order in range(power):
        previous, current = current, mean * current + order * variance * previous
    return current
