"""How far one result is from another, at the times that both have."""

import math

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError, Result
from validation._checks._check import Check, curve_check
from validation._checks._limits import default_tolerance, energy_scale

_SAME_TIME = 1e-10
_LISTED_OSCILLATORS = 5
_ERROR_CURVES = ("e_system", "c", "c_re", "c_im", "c_abs", "c_s")
_MEANINGS = {
    "c": "the complex c(t), phase included",
    "c_abs": "|c(t)|",
    "e_bath": "the energy of any oscillator",
}


def shared_rows(result: Result, reference: Result) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows of each result at the times that both have, to rounding. InputError if their models differ."""
    if result.model != reference.model:
        problem = f"those by {result.method} and {reference.method} are of different models; run both on one case"
        raise InputError("results", problem)
    slack = _SAME_TIME * np.abs(result.times)
    order = np.argsort(reference.times)
    padded = np.append(reference.times[order], np.inf)
    nearest = np.minimum(np.searchsorted(padded, result.times - slack), len(order))
    rows = np.flatnonzero(np.isfinite(result.times) & (padded[nearest] <= result.times + slack))
    return rows, order[nearest[rows]]


def differences(result: Result, reference: Result) -> dict[str, NDArray[np.float64]]:
    """|result - reference| for each shared column, with the shared times as `t`.

    `c_re` and `c_im` together give the one curve `c`. A column `c_abs` is held against the other's |c|.
    """
    rows, reference_rows = shared_rows(result, reference)
    ours, theirs = _comparable(result), _comparable(reference)
    names = [name for name in ours if name in theirs]
    if "c" in names:
        implied = {"c_re", "c_im"} if "c_abs" in {*result.columns, *reference.columns} else {"c_re", "c_im", "c_abs"}
        names = [name for name in names if name not in implied]
    with np.errstate(invalid="ignore"):
        gaps = {name: np.abs(ours[name][rows] - theirs[name][reference_rows]) for name in names}
    return {"t": result.times[rows], **gaps}


def error_curve(result: Result, reference: Result) -> NDArray[np.float64]:
    """max(|Δe_system|, |Δc|, |Δc_s|) at each shared time, over those that both have. NaN if there is none."""
    gaps = differences(result, reference)
    curves = [gaps[name] for name in _ERROR_CURVES if name in gaps]
    return np.max(curves, axis=0) if curves else np.full(len(gaps["t"]), np.nan)


def agreement_checks(
    result: Result, reference: Result, tol: float | None = None, *, label: str | None = None, uncertainty: float = 0.0
) -> list[Check]:
    """|result - reference| + uncertainty ≤ tol, for every shared column; one failed check if nothing is shared.

    `uncertainty` is the reference's own error. A given `tol` is absolute. The default is the looser of the two
    methods' limits, tightened for energies by the model's energy scale. Names are "label: column".
    """
    label = f"{result.method} vs {reference.method}" if label is None else label
    prefix = f"{label}: " if label else ""
    limit = tolerance_between(result, reference) if tol is None else tol
    energy_limit = limit * energy_scale(result.model) if tol is None else tol
    gaps = differences(result, reference)
    times = gaps.pop("t")
    if not gaps or not len(times):
        detail = f"There is nothing to compare: the results share no {'time' if gaps else 'column'}."
        return [Check(f"{prefix}something to compare", math.nan, limit, detail)]
    oscillators = [name for name in gaps if name.startswith("e_bath_")]
    if len(oscillators) > _LISTED_OSCILLATORS:
        gaps["e_bath"] = np.max([gaps.pop(name) for name in oscillators], axis=0)
    allowance = f", plus {uncertainty:.1e} for the reference's own error" if uncertainty else ""
    return [
        curve_check(
            prefix + name,
            times,
            gap + uncertainty,
            energy_limit if name.startswith("e_") else limit,
            f"Largest difference in {_MEANINGS.get(name, name)}{allowance}",
        )
        for name, gap in gaps.items()
    ]


def tolerance_between(result: Result, reference: Result) -> float:
    """The default limit on the difference of two results. An exact reference adds nothing to the result's own."""
    approximate = reference.method in ("ccs", "splitop")
    return max(default_tolerance(result), default_tolerance(reference) if approximate else 0.0)


def _comparable(result: Result) -> dict[str, NDArray[np.float64] | NDArray[np.complex128]]:
    own = {name: curve for name, curve in result.columns.items() if name != "t"}
    if "c_re" not in own or "c_im" not in own:
        return {**own}
    with np.errstate(invalid="ignore"):
        return {"c": result.c, "c_abs": np.abs(result.c), **own}
