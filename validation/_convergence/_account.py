"""Turns the best estimate into a verdict, with its notes and the list of runs."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import InputError, Ladder, Method, Result
from qdmodel._result import select_rows
from validation._cases import Case
from validation._checks import error_curve, trusted_until
from validation._convergence._climb import finer_settings
from validation._convergence._estimate import ESTIMATE, Estimate
from validation._convergence._outcome import Convergence, NextRound
from validation._convergence._trials import Trials
from validation._judging import Attempt, Table


def account(best: Estimate, reason: str, wanted: NDArray[np.float64], case: Case | None, trials: Trials) -> Convergence:
    """The verdict on `best`, at the `wanted` times."""
    method, ladder, rows = trials.method, trials.ladder, np.isin(best.result.times, wanted)
    result = select_rows(best.result, rows)
    until, limited_by = trusted_until(result.times, best.study.checks) or 0.0, next(iter(best.excess(ladder)))
    next_round = _next_round(best, method, ladder, trials)
    sources = {source: float(part[rows].max(initial=0.0)) for source, part in best.parts.items()}
    shown = {source: f"{part:.2e}" if math.isfinite(part) else "unknown" for source, part in sources.items()}
    trust = f"Trusted until t = {result.model.time_text(until)}" if until else "No time is trusted"
    verdict = f"Converged: {reason}." if best.study.passed else f"Not converged: {reason}. {trust}."
    notes = [verdict, f"Limiting source of error: {limited_by}."]
    if not until and not best.study.passed:
        notes.append("`ccsval compare` holds this method against independent ones, and may say more.")
    if next_round:
        notes.append(
            f"Going further, to {_changes(best.result.settings, next_round.settings)}, would take about "
            f"{math.ceil(next_round.seconds):,} s more and {math.ceil(next_round.memory / 1e6):,} MB."
        )
    return Convergence(
        name=f"{case.name if case else 'model'} by {method.name}",
        results=(result,),
        checks=best.study.checks,
        case=case,
        notes=(*notes, *best.study.notes),
        tolerance=ladder.tolerance,
        only=best.study.only,
        guarantee=best.study.guarantee,
        error_estimates=tuple(result[ESTIMATE].tolist()),
        attempts=tuple(_attempt(settings, best, method, trials.runs) for settings in trials.runs),
        tables=(Table("Sources of error", ("source", "estimate"), tuple(shown.items())),),
        error_estimate=float(result[ESTIMATE][-1])
        if rows.any() and not any(c.undecided for c in best.study.checks)
        else math.inf,
        trusted_until=until,
        sources=sources,
        limited_by=limited_by,
        reason=reason,
        next_round=next_round,
        elapsed=monotonic() - trials.began,
    )


def _next_round(best: Estimate, method: Method, ladder: Ladder, trials: Trials) -> NextRound | None:
    try:
        finer = finer_settings(trials, best.settings, best.excess(ladder), best.residuals, 1.0)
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
    error = float(error_curve(result, best.result, best.study.only).max()) + best.error if whole else None
    return Attempt(_changes(best.result.settings, result.settings), result.seconds, error, memory)


def _changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_brief(value)}" for key, value in after.items() if value != before[key])


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.3g}" if isinstance(value, float) else str(value)
