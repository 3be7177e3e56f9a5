"""Grows a referee's grid or basis until its residual bounds the error."""

from typing import Any

import numpy as np

from qdmodel import BlowUpError, InputError, Ladder, Method, Residual, Result, Stop
from validation._checks._columns import judged_columns, whole_name
from validation._checks._reference import Curve
from validation._checks._residual import bound
from validation._runner import growth_factors, until_outgrown
from validation.references._request import MOST_BYTES, NOISE, Request, run_within

_MOST_ROUNDS = 40


def ladder_for(method: Method, request: Request) -> Ladder | None:
    gap = float(np.diff(request.times, prepend=0.0).max()) or 1.0
    columns = tuple(dict.fromkeys(map(whole_name, request.only or judged_columns(request.model))))
    tolerance = max(request.tolerance, 2 * NOISE)
    return method.ladder(request.model, tolerance, gap, columns=columns) if method.ladder else None


def grown(
    method: Method, ladder: Ladder, request: Request, times: Curve, settings: Any, seconds: float
) -> tuple[Any, Result]:
    """Grow where the residual is, until its bound takes half of the tolerance or a run would take too many `seconds`.

    An absorber stays, unless what it takes may come back.
    """
    earlier: list[dict[str, Residual]] = []
    while True:
        try:
            result = run_within(until_outgrown(method), request, times, settings)
        except BlowUpError as error:
            if not (error.result and error.result.stop is Stop.OUTGROWN):
                raise InputError(method.name, str(error)) from None
            result = error.result
        parts = ladder.residuals(result)
        excess = 2 * max(float(bound(result, parts, name).max()) for name in ladder.columns) / ladder.tolerance
        pace = result.seconds / ladder.cost(settings) * times[-1] / (result.times[-1] or 1.0)
        try:
            if result.returning.max() > ladder.tolerance / 2:
                finer = ladder.refined(settings, {"absorber": 2.0}, 1.0, {settings: result})
            elif excess > 1 and not result.absorbed.any():
                finer = ladder.grown(settings, result, growth_factors(parts, 2 * excess, earlier))
            else:
                return settings, result
        except InputError:  # The method has no larger settings.
            return settings, result
        too_large = method.memory(request.model, finer) > MOST_BYTES / 2 or len(earlier) > _MOST_ROUNDS
        if finer == settings or too_large or pace * ladder.cost(finer) > seconds:
            return settings, result
        earlier.append(parts)
        settings = finer
