"""The tensor train, as the suite sees it."""

from dataclasses import replace

import numpy as np

from qdmodel import Method, Model, Referee, Result
from qdmodel._ladder import Curve
from validation.references.mps._cost import memory_needed, seconds
from validation.references.mps._ladder import MpsLadder, with_absorber, with_bases, with_bonds
from validation.references.mps._landscape import is_plain
from validation.references.mps._propagator import Propagator
from validation.references.mps._residual import TARGET_MISSING
from validation.references.mps._resolve import FEATURES, resolve
from validation.references.mps._settings import Resolved, Settings
from validation.references.mps._shared import lacking


def _too_slow(model: Model, settings: Settings) -> str | None:
    return "a tensor train this large is too slow" if seconds(model, resolve(model, settings)) > 2 else None


def _rung(settings: Resolved, rung: int) -> Resolved:
    """The step is longer than usual at no rung, since the output times would cut such steps to the same length."""
    finer = with_absorber(with_bases(with_bonds(settings, rung), rung), rung / 2)
    return replace(finer, step=settings.step / (1, 1.5, 2, 3, 5, 8, 12, 18)[min(max(rung + 2, 0), 7)])


def _hidden(result: Result) -> Curve:
    """Neighbouring rungs can reach the same sizes, and then share the error of what those leave out.

    That is of second order, except in an observable, where the levels converge slowly, and in the overlap with a
    target that lies outside the bases too.
    """
    model = result.model
    missing = result[TARGET_MISSING.name] if model.target else 0.0
    error = 5 * (result["schmidt_tail"] + result["top_levels"]) + np.sqrt(missing * result["top_levels"])
    columns = [column for column in model.definitions.values() if column.observable or not is_plain(model)]
    return np.asarray(error + lacking(result, columns) if columns else error)


METHOD = Method(
    "mps",
    Settings,
    Propagator,
    resolve,
    memory_needed,
    title="tensor train, rank {rank}",
    size_keys=("rank",),
    too_slow=_too_slow,
    tolerance=lambda end: 2e-4,
    unitary=True,
    drift_remedy="Raise mps.levels; with a drive, lower mps.step.",
    ladder=MpsLadder,
    referee=Referee(
        _rung,
        # Its rungs also shorten the step, and three of them are needed.
        seconds=lambda model, settings: 0.05 + 10 * seconds(model, settings),
        hidden=_hidden,
        step=lambda settings: settings.step,
    ),
    look={"color": "#56b4e9", "linestyle": (0, (5, 1.5, 1, 1.5)), "marker": "v"},
    features=FEATURES,
)
