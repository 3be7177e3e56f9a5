"""Slips: common mistakes. Each is made on purpose in the reference, to see whether the result then agrees with it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model, Result
from validation._checks import differences, shared_rows

Curve = NDArray[np.float64]

_CONJUGATED = "c is conjugated: write ⟨Ψ(0)|Ψ(t)⟩, with Ψ(t) = exp(-iHt) Ψ(0)"
# A result that makes a slip and has an error of its own is still explained, if that error is this much smaller.
_LEFT_OVER = 0.1


@dataclass(frozen=True)
class Slip:
    """A mistake by its short `name`, the failing `columns` that it accounts for, and the error that is left."""

    name: str
    text: str
    columns: tuple[str, ...]
    left: float
    span: str = ""

    def __str__(self) -> str:
        return f"Likely slip: {self.text}. Without it the error would be {f'{self.left:.1e} {self.span}'.strip()}."


def find_slips(result: Result, reference: Result, tol: float) -> list[Slip]:
    """For each column past `tol`, the first slip that accounts for it."""
    errors = _largest(result, reference)
    failing, slips = {name for name, error in errors.items() if error > tol}, []
    whole = set(reference.model.columns) <= set(reference.columns)
    for name, text, changed in _candidates(result, reference) if failing and whole else ():
        after = _largest(result, replace(reference, columns={**reference.columns, **changed}))
        cured = [column for column in errors if column in failing and accounts_for(errors[column], after[column], tol)]
        if cured:
            slips.append(Slip(name, text, tuple(cured), max(after[column] for column in cured)))
            failing -= set(cured)
    return slips


def accounts_for(error: float, left: float, tol: float) -> bool:
    """Whether a slip that leaves this much of an error is its cause. Near the tolerance, any small change would do."""
    return left <= max(min(tol, error / 2), _LEFT_OVER * error)


def _largest(result: Result, reference: Result) -> dict[str, float]:
    gaps = differences(result, reference)
    return {name: float(np.max(gap, where=np.isfinite(gap), initial=0)) for name, gap in gaps.items() if name != "t"}


def _zero_points(model: Model) -> list[float]:
    """ω/2 for each coordinate: of its own oscillator if it is one, else of the one whose ground state is the start."""
    energies = [gamma / (2 * mass) for gamma, mass in zip(model.ruler.gamma, model.masses, strict=True)]
    for index in range(1, model.dimension):
        term = model.booked[f"bath_{index}"]
        if term.degree == 2 and (stiffness := float(term.along(np.zeros(1), 2)[0])) > 0:
            energies[index] = math.sqrt(stiffness / model.masses[index]) / 2
    return energies


def _candidates(result: Result, reference: Result) -> Iterator[tuple[str, str, Mapping[str, Curve]]]:
    own, *bath = _zero_points(reference.model)
    offsets = {"the bath": sum(bath), "every coordinate": own + sum(bath), "the system": own}

    def turned(energy: float, conjugated: bool) -> dict[str, Curve]:
        c = reference.c * np.exp(1j * energy * reference.times)
        return {"c_re": c.real, "c_im": -c.imag if conjugated else c.imag}

    yield "conjugated c", _CONJUGATED, turned(0, True)
    for owner, energy in offsets.items():
        text = f"c lacks the zero-point phase of {owner}: multiply it by exp(-iEt) with E = {energy:.7g}"
        yield "missing zero-point phase", text, turned(energy, False)
        yield "conjugated c and missing zero-point phase", f"{_CONJUGATED}; after that, {text}", turned(energy, True)
    if rate := _phase_rate(result, reference):
        text = f"the phase of c lacks a constant energy: multiply c by exp(-iEt) with E = {rate:.4g}"
        yield "constant missing from the phase", text, turned(rate, False)
    yield "squared |c|", "the column holds |c|², not |c|", _squared_modulus(reference)
    yield "squared c_s", "the column holds the square of c_s", {"c_s": reference["c_s"] ** 2}

    with_counter = reference["e_system"] + reference["e_counter"]
    text = "the counter term is counted in e_system, which is the bare well alone: move it to e_counter"
    yield "counter term in e_system", text, {"e_system": with_counter, "e_counter": 0 * with_counter}
    text = "the counter term and the coupling are counted in e_system, which is the bare well alone"
    yield "coupling in e_system", text, {"e_system": with_counter + reference["e_coupling"]}
    text = "the counter term is counted in e_coupling: move it to e_counter"
    yield "counter term in e_coupling", text, {"e_coupling": reference["e_coupling"] + reference["e_counter"]}
    yield "sign of e_coupling", "e_coupling has the opposite sign", {"e_coupling": -reference["e_coupling"]}
    lowered = {f"e_bath_{index}": reference[f"e_bath_{index}"] - energy for index, energy in enumerate(bath, 1)}
    text = "the oscillators' energies lack their zero-point energy: add ω/2 for each"
    yield "missing zero-point energy", text, lowered | {"e_total": reference["e_total"] - sum(bath)}
    text = "⟨x⟩ is mirrored: check the signs of the coupling and of the displacements"
    if "x_mean" in reference.columns:
        yield "mirrored x", text, {"x_mean": -reference["x_mean"], "p_right": 1 - reference["p_right"]}


def _squared_modulus(reference: Result) -> dict[str, Curve]:
    size = np.abs(reference.c)
    return {"c_re": reference["c_re"] * size, "c_im": reference["c_im"] * size}


def _phase_rate(result: Result, reference: Result) -> float | None:
    """The slope of the phase of c over the reference's, by least squares, if that phase turns by a radian or more."""
    if not {"c_re", "c_im"} <= set(result.columns):
        return None
    rows, reference_rows = shared_rows(result, reference)
    with np.errstate(all="ignore"):
        ratio = result.c[rows] * reference.c[reference_rows].conj()
        usable = np.isfinite(ratio) & (np.abs(ratio) > 1e-3)
    times, phases = result.times[rows][usable], np.unwrap(np.angle(ratio[usable]))
    if len(times) < 4 or np.abs(phases).max() < 1 or not times @ times:
        return None
    return float(times @ phases / (times @ times))
