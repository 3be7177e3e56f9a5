"""The limits that apply when none is asked for: what each method reaches with its default settings."""

import math

import numpy as np

from qdmodel import Model, Result

_LOOSE, _TIGHT = 3e-3, 1e-4
_UNITARY = ("splitop", "fock")
_UNITARY_NORM = 1e-6
# A basis that is too small heats up, and its error in e_system is 0.2 to 0.4 of the drift.
_DRIFT_PER_ERROR = 10 / 3


def default_tolerance(result: Result) -> float:
    """The error allowed to a result's method. A method that is not ours is held to the limit of CCS."""
    if result.method == "splitop":
        # Its phase error grows in proportion to time: 1e-4 by t = 30, 1e-3 by t = 300.
        return _TIGHT * float(np.clip(np.max(result.times, initial=0.0) / 30, 1, 10))
    return _TIGHT if result.method == "fock" else _LOOSE


def norm_limit(result: Result, tol: float | None = None) -> float:
    """The largest |norm - 1| allowed: `tol` or 1e-3, but a unitary method may only miss a trace of the start."""
    if result.method in _UNITARY:
        return _UNITARY_NORM
    return 1e-3 if tol is None else tol


def drift_limit(result: Result, tol: float | None = None) -> float:
    """The largest energy drift that fits an error of `tol`."""
    return _DRIFT_PER_ERROR * (default_tolerance(result) * energy_scale(result.model) if tol is None else tol)


def energy_scale(model: Model) -> float:
    """min(1, 2 (γ/2m + p0²/2m + ΔV)) for the system, ΔV being the change in V across the initial packet.

    This is 2ω for a harmonic ground state. Default limits on energies are multiplied by it, so that they still mean
    something where all energies are of order 1e-3.
    """
    gamma, momentum = model.start.gamma[0], model.start.p0[0]
    centre, *others = model.start.q0
    heights = model.potential(centre + np.array([-1.0, 0.0, 1.0]) / math.sqrt(gamma), *others)
    kinetic = (gamma + momentum * momentum) / (2 * model.masses[0])
    return min(1.0, 2 * (kinetic + float(np.abs(heights - heights[1]).max())))
