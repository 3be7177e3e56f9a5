"""Turns the best estimate into a verdict, with its notes and the list of runs."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import Gauge, InputError, Result
from validation._cases import Case
from validation._checks import curve_check, error_curve
from validation._convergence._estimate import Estimate
from validation._convergence._ladder import Ladder
from validation._convergence._outcome import Convergence, NextRound
from validation._convergence._trials import Trials
from validation._methods import Method
from validation._studies import Attempt, Table

_MEANING = "Estimated largest error in e_system, c and c_s"


def account(
    best: Estimate,
    reason: str,
    wanted: NDArray[np.float64],
    case: Case | None,
    method: Method,
    ladder: Ladder,
    trials: Trials,
) -> Convergence:
    """The verdict on `best`, at the `wanted` times."""
    rows = np.flatnonzero(np.isin(best.result.times, wanted))
    times, curve = best.result.times[rows], best.curve[rows]
    trusted_until = float(times[rows < best.trusted_rows].max(initial=0.0))
    limited_by = next(iter(best.excess(ladder)))
    next_round = _next_round(best, method, ladder, trials)
    remedy = f"The limiting source is the {limited_by}; give a larger budget, or end earlier."
    gauge = Gauge("error_estimate", _MEANING, best.tolerance, remedy)
    sources = {source: float(part[rows].max(initial=0.0)) for source, part in best.parts.items()}
    shown = {source: f"{part:.2e}" if math.isfinite(part) else "unknown" for source, part in sources.items()}

    if best.converged:
        verdict = f"Converged: {reason}."
    else:
        trust = f"Trusted until t = {trusted_until:g}" if trusted_until else "No time is trusted"
        verdict = f"Not converged: {reason}. {trust}."
    notes = [verdict, f"Limiting source of error: {limited_by}."]
    if next_round:
        notes.append(
            f"Going further, to {_changes(best.result.settings, next_round.settings)}, would take about "
            f"{math.ceil(next_round.seconds):,} s more and {math.ceil(next_round.memory / 1e6):,} MB."
        )
    return Convergence(
        name=f"{case.name if case else 'model'} by {method.name}",
        results=(_selected(best.result, rows, {gauge: curve}),),
        checks=(*best.checks, curve_check(gauge.name, times, curve, gauge.limit, gauge.meaning, remedy)),
        case=case,
        notes=tuple(notes),
        tolerance=best.tolerance,
        error_estimates=tuple(curve.tolist()),
        attempts=tuple(_attempt(settings, best, method, trials.runs) for settings in trials.runs),
        tables=(Table("Sources of error", ("source", "estimate"), tuple(shown.items())),),
        error_estimate=float(curve[-1]) if len(curve) else math.inf,
        trusted_until=trusted_until,
        sources=sources,
        limited_by=limited_by,
        reason=reason,
        next_round=next_round,
    )


def _selected(result: Result, rows: NDArray[np.intp], extra: Mapping[Gauge, NDArray[np.float64]]) -> Result:
    return replace(
        result,
        columns={name: curve[rows] for name, curve in result.columns.items()},
        gauges={**{gauge: curve[rows] for gauge, curve in result.gauges.items()}, **extra},
        density=None if result.density is None else result.density[rows],
    )


def _next_round(best: Estimate, method: Method, ladder: Ladder, trials: Trials) -> NextRound | None:
    try:
        finer = ladder.refined(best.settings, best.excess(ladder), 1.0, trials.runs)
        needed = [finer, *(probe.varied for probe in ladder.probes(finer))]
        memory = max(method.memory(ladder.model, settings) for settings in needed)
    except InputError:  # The finer settings are past the method's limits.
        return None
    return None if finer == best.settings else NextRound(asdict(finer), trials.forecast(dict.fromkeys(needed)), memory)


def _attempt(settings: Any, best: Estimate, method: Method, runs: Mapping[Any, Result]) -> Attempt:
    """The error of any other whole run is taken as its distance from the best, plus the best's own."""
    result, memory = runs[settings], method.memory(best.result.model, settings)
    if settings == best.settings:
        return Attempt("the result", result.seconds, best.error if math.isfinite(best.error) else None, memory)
    whole = math.isfinite(best.error) and len(result.times) == len(best.result.times)
    error = float(error_curve(result, best.result).max()) + best.error if whole else None
    return Attempt(_changes(best.result.settings, result.settings), result.seconds, error, memory)


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_brief(value)}" for key, value in after.items() if value != before[key])


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.3g}" if isinstance(value, float) else str(value)
