"""A reference calculated now, with its error measured by refinement."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import BlowUpError, InputError, Model, Polynomial, Recorder, Result
from validation._methods import Method, get_method
from validation.references._reference import Reference

_RUNGS = range(-2, 6)  # rung 0 has the settings that the ladder is built around
# Default settings leave a margin that is dear in a large basis, where lower rungs often suffice.
_RUNGS_IF_LARGE = range(-4, 6)
_LARGE_BYTES = 2**25
_SAMPLED_ROWS = 1000
_GROWTH = 1.2
_CONTRACTION = 0.5  # a change bounds the remaining error only if the changes shrink at least this fast
_NOISE = 1e-8  # rounding, and the quadrature of c_S
_MOST_BYTES = 2**31
_FORECAST_AFTER = 3.0  # seconds of a run from which its pace is known


def _scaled_basis(settings: Any, rung: int) -> Any:
    """Each rung adds as many levels as the one before, or more: a shorter stride would pass for convergence."""
    middle = max(math.ceil(settings.levels / 2), 1 - _RUNGS_IF_LARGE[0])
    strides = rung + max(rung - 2, 0)
    pairs = middle + max(round(0.15 * middle), 1) * strides
    return replace(settings, levels=2 * pairs, cut=float(f"{settings.cut * _GROWTH**rung:.4g}"))


def _scaled_grid(settings: Any, rung: int) -> Any:
    """The ranges in position and in momentum both grow as the root of the number of points."""
    scale = _GROWTH**rung
    margins = [(high - low) * (math.sqrt(scale) - 1) / 2 for low, high in settings.ranges]
    return replace(
        settings,
        points=[2 * math.ceil(points * scale / 2) for points in settings.points],
        ranges=[(low - margin, high + margin) for (low, high), margin in zip(settings.ranges, margins, strict=True)],
        step=settings.step / scale**2,
    )


_SCALERS: dict[str, Callable[[Any, int], Any]] = {"fock": _scaled_basis, "splitop": _scaled_grid}


def _run(
    method: Method, model: Model, times: NDArray[np.float64], settings: Any, threads: int | None, deadline: float
) -> Result:
    if (needed := method.memory(model, settings)) > _MOST_BYTES:
        raise InputError(method.name, f"refining it takes {needed / 2**30:.3g} GiB, and a reference may take 2")
    recorder = Recorder(method.propagator(model, settings, threads=threads), times)
    while not recorder.done:
        left, reached = deadline - monotonic(), recorder.propagator.time
        hopeless = recorder.seconds > _FORECAST_AFTER and recorder.seconds * (times[-1] - reached) > 2 * left * reached
        if left < 0 or (reached and hopeless):
            raise InputError(method.name, "it does not fit in the time budget")
        recorder.advance()
    return recorder.result()


def _change(coarse: Result, fine: Result) -> float:
    gaps = [np.abs(fine[name] - coarse[name]).max() for name in fine.model.columns]
    return float(max(*gaps, np.abs(fine.c - coarse.c).max()))


def _hidden(result: Result) -> float:
    """What a refinement that added no state of the right kind would miss: the gauges' population times its energy."""
    if result.method != "fock":
        return 0.0
    return max(3 * result.settings["cut"], 1) * sum(float(curve.max()) for curve in result.gauges.values())


def _remainder(changes: list[float]) -> float | None:
    """Twice the last change, if it is at most half the one before. At that pace all later ones add up to half this."""
    return 2 * changes[-1] if len(changes) > 1 and changes[-1] <= max(_CONTRACTION * changes[-2], _NOISE) else None


def _scatter(runs: list[Result], changes: list[float]) -> float | None:
    """Twice the largest difference among the last four runs, unless the changes grow.

    The trace of the state that escapes over a barrier is turned back wherever the basis ends. So the changes level
    off, and a small one may be chance.
    """
    if len(changes) < 3 or changes[-1] > max(2 * changes[-3], _NOISE):
        return None
    return 2 * max(_change(*pair) for pair in combinations(runs[-4:], 2))


def _falls_away(model: Model) -> bool:
    """Whether the potential's highest powers are negative along an axis, or one of many seeded directions."""
    degree, axes = model.potential.degree, np.eye(model.dimension)
    top = Polynomial(term for term in model.potential.monomials if sum(power for _, power in term[0]) == degree)
    directions = np.hstack([axes, -axes, np.random.default_rng(0).uniform(-1, 1, (model.dimension, 1000))])
    return bool((top(*directions) < 0).any())


def describe(result: Result) -> str:
    """The method and the size of its basis or grid."""
    sizes = [f"{key} = {value}" for key, value in result.settings.items() if key in ("levels", "cut", "points")]
    return f"{result.method} with {' and '.join(sizes)}"


def refined(
    name: str,
    model: Model,
    times: NDArray[np.float64],
    tolerance: float,
    threads: int | None,
    deadline: float = math.inf,
    settings: Any = None,
) -> Reference:
    """Refine every setting of one method together until the error is within `tolerance`, or no more can be done.

    The ladder passes through `settings`, or the defaults. A run counts only if its gauges pass and the changes from
    run to run bound its error. Raises InputError if no run counts.
    """
    method = get_method(name)
    if len(times) > 2 * _SAMPLED_ROWS:
        # Measuring then costs more than propagating, and the error varies too slowly to need every row.
        rows = np.linspace(0, len(times) - 1, _SAMPLED_ROWS).round().astype(int)
        sampled = refined(name, model, times[rows], tolerance, threads, deadline, settings)
        final = method.settings(**sampled.result.settings)
        return replace(sampled, result=_run(method, model, times, final, threads, deadline))
    default = method.resolve(model, settings or method.settings())
    leaks = _falls_away(model)
    large = settings is None and model.dimension > 2 and method.memory(model, default) > _LARGE_BYTES
    best: Reference | None = None
    runs: list[Result] = []
    changes: list[float] = []
    problem = "it does not converge under refinement, so the potential may not confine the state"
    for rung in _RUNGS_IF_LARGE if large else _RUNGS:
        try:
            result = _run(method, model, times, _SCALERS[name](default, rung), threads, deadline)
        except (InputError, BlowUpError) as error:
            problem = error.problem if isinstance(error, InputError) else str(error)
            break
        changes += [_change(previous, result) for previous in runs[-1:]]
        runs.append(replace(result, density=None))
        held = all(curve.max() <= gauge.limit for gauge, curve in result.gauges.items())
        bound = _scatter(runs, changes) if leaks else _remainder(changes)
        if held and bound is not None:
            best = Reference(result, f"{describe(result)}, computed now", bound + _hidden(result) + _NOISE)
            if best.error_estimate <= max(tolerance, 2 * _NOISE):
                break
        elif best is not None and changes[-1] > best.error_estimate:
            best = None  # the finer run contradicts it
        stalled = rung > 1 and changes[-1] > max((_CONTRACTION if leaks else 1) * changes[-3], _NOISE)
        if stalled:
            break
    if best is None:
        raise InputError(name, problem)
    return best
