"""Slips of the time axis: the result is right, but for other times than those that it states."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from qdmodel import Result
from qdmodel._result import select_rows
from validation._checks import differences, shared_rows
from validation._checks._columns import comparable
from validation._judging._slips import Slip, accounts_for
from validation._units import unit_size

# Gives the right curves at increasing times, or None if they would take too long.
Solution = Callable[[NDArray[np.float64]], Result | None]

# The first rows show such a slip, and they are the cheapest to compute.
_ROWS, _LEAST_ROWS = 8, 3
# How far to follow the model for a trial, in units of the system's own time m/γ.
_HORIZON = 40.0
_TWO, _UNIT = "times off by a factor of two", "time in another unit"


def find_time_slip(result: Result, reference: Result, tol: float, solution: Solution) -> Slip | None:
    """The first slip that accounts for a column which is grossly wrong from the start."""
    times = np.unique(result.times[result.times > 0])[:_ROWS]
    early = select_rows(result, (result.times > 0) & (result.times <= times[-1]))
    if len(times) < _LEAST_ROWS or not (suspects := _suspects(result, early, reference, tol)):
        return None
    model = reference.model
    horizon = _HORIZON * model.masses[0] / model.ruler.gamma[0]
    for trials in _trials():
        possible = [factor for factor in trials if factor < 1 or any(suspects.values())]
        reach = {factor: times[(factor * times <= horizon) | (factor <= 2)] for factor in possible}
        reach = {factor: within for factor, within in reach.items() if len(within) >= _LEAST_ROWS}
        wanted = np.unique(np.concatenate([[0.0], *(factor * within for factor, within in reach.items())]))
        if not reach:
            continue
        if (right := solution(wanted)) is None:
            return None
        for factor, within in reach.items():
            rows = select_rows(early, early.times <= within[-1])
            moved = Result(model, result.method, {**rows.columns, "t": factor * rows.times})
            before, after = differences(rows, reference), differences(moved, right)
            if len(after["t"]) < len(rows.times):
                continue
            if cured := [name for name in suspects if accounts_for(before[name].max(), after[name].max(), tol)]:
                left = max(float(after[name].max()) for name in cured)
                return Slip(*trials[factor], tuple(cured), left, f"up to t = {model.time_text(within[-1])}")
    return None


def _suspects(result: Result, early: Result, reference: Result, tol: float) -> dict[str, bool]:
    """If all start right, the columns that then change at the wrong rate, and whether it may be too fast.

    A result that is unconverged, or of another case, seldom has any, and so costs no propagation.
    """
    gaps, (own_rows, rows) = differences(early, reference), shared_rows(early, reference)
    at_start = differences(select_rows(result, result.times == 0), reference)
    if any((gap > 10 * tol).any() for gap in at_start.values()):
        return {}
    ours, theirs, suspects = comparable(early), comparable(reference), {}
    for name in [name for name in gaps if name != "t"] if len(rows) and reference.times[0] == 0 else ():
        motion = np.abs(theirs[name][rows] - theirs[name][0])
        if np.isfinite(gaps[name]).all() and (gaps[name] > np.maximum(tol, motion / 4))[:2].any():
            slower = abs(ours[name][own_rows[0]] - theirs[name][0]) < 0.75 * motion[0]
            # Rows that are far apart say nothing of the initial rate of change.
            suspects[name] = bool(not slower or motion[0] > motion.max() / 2)
    return suspects


def _trials() -> Iterator[dict[float, tuple[str, str]]]:
    """By the factor from the stated time to the true one. Each group costs a propagation, the cheaper ones first."""
    trick = "as when c(2t) is computed from Ψ(t)"
    yield {2.0: (_TWO, f"the row at t holds the values at 2t, {trick}: double the times")}
    trials = {0.5: (_TWO, f"the row at t holds the values at t/2, as if the times were doubled {trick}: halve them")}
    for unit in ("fs", "ps", "as"):
        size = unit_size(unit, "time")
        remedy = f'name the column t[{unit}], and set model.units = "atomic"'
        trials[size] = _UNIT, f"the times are in {unit}, {size:.7g} atomic units each: {remedy}"
        trials[1 / size] = _UNIT, f"the times are in atomic units, but were read as {unit}: name the column t[au]"
    for factor, written in ((1e3, "1000"), (2 * math.pi, "2π")):
        trials[factor] = _UNIT, f"the times are in a unit {written} times too large: multiply them by {written}"
        trials[1 / factor] = _UNIT, f"the times are in a unit {written} times too small: divide them by {written}"
    yield {factor: slip for factor, slip in trials.items() if factor < 1}
    yield from ({factor: trials[factor]} for factor in sorted(trials) if factor > 1)
