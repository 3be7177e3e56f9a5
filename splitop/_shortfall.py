"""Errors in the means that one run shows by itself, and that its probes would share."""

import math
from collections.abc import Collection

import numpy as np

from qdmodel import Column, Gaussian, Result
from qdmodel._ladder import Curve
from qdmodel.starts import Packet
from qdmodel.survey import general_axes
from splitop._edges import GAUGES

# The weight that has passed an edge, over the most that was seen there.
_PASSED_PER_SEEN = 3


def shortfall(result: Result, names: Collection[str]) -> Curve:
    """The error in these columns from population that has reached an edge, and without it would have moved on.

    A slightly wider grid only delays that, so the probe of the range hardly sees this error. It spares the energies.
    """
    if result.absorbed.any() or not result.times.any():
        return np.zeros(len(result.times))
    means = (column for column in result.model.means if column.name in names and not column.is_energy)
    rate = max((_rate(result, column) for column in means), default=0.0)
    return np.asarray(_PASSED_PER_SEEN * result[GAUGES[0].name] * rate * result.times)


def _rate(result: Result, column: Column) -> float:
    """How fast the operator grows for the grid's fastest wave, over the first range's length beyond an end."""
    model = result.model
    offsets = np.array(result.settings["ranges"]) - np.array(model.origin)[:, None]
    ranges = [np.clip(ends, *domain) for ends, domain in zip(offsets, model.domain, strict=True)]
    rates = [0.0]
    for index in column.operator.indices:
        own = model.coordinates[index]
        if own.period or (index not in general_axes(model) and isinstance(model.start.waves[index], Packet)):
            continue
        length = np.ptp(offsets[index])
        speed = math.pi * result.settings["points"][index] / length / own.mass
        flight = min(length, speed * result.times[-1])
        further = np.clip(ranges[index] + [-flight, flight], *np.subtract(own.walls, model.origin[index]))
        sizes = [
            column.operator.largest([*ranges[:index], ends, *ranges[index + 1 :]]) for ends in (ranges[index], further)
        ]
        # What lies across a pole is not reached.
        if math.isfinite(sizes[1]):
            rates.append((sizes[1] - sizes[0]) / flight * speed)
    return max(rates)


def start_misfit(result: Result, names: Collection[str]) -> float:
    """How far these columns are from their exact means at t = 0. A weak part beyond the grid may hold much energy."""
    model = result.model
    if isinstance(model.start, Gaussian) or 0 not in result.times:
        return 0.0
    means = (column for column in model.means if column.name in names)
    return max((abs(result[column.name][0] - model.start_mean(column)) for column in means), default=0.0)
