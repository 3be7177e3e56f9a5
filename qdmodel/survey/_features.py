"""How fine the features of a potential are, which its energy does not reveal."""

import math

import numpy as np

from qdmodel._model import Model
from qdmodel.formula import ProductSum
from qdmodel.survey._drive import forcing, general_axes
from qdmodel.survey._semiclassical import Array

# The amplitude that a potential may scatter into the grid's highest momenta.
_SCATTERED = 2e-6
# Differences of this order keep a wave at the grid's limit whole, and 0.4% of one at half of it.
_ORDER = 16
_STENCIL = np.array([(-1) ** k * math.comb(_ORDER, k) for k in range(_ORDER + 1)]) / 2**_ORDER
# The momenta that are tried, over the least.
_GROWTHS = np.geomspace(1, 16, 30)
_PLACES = 4096


def strongest_cut(model: Model, axis: int) -> ProductSum:
    """The potential and the drive at its peak along one axis, a little off the start, where a coupling may vanish."""
    start = model.ruler
    return (model.surface + forcing(model).strongest).cut(axis, np.add(start.q0, np.power(start.gamma, -0.5)))


def resolving_momentum(model: Model, axis: int, ends: Array, least: float) -> float:
    """The momentum, from `least` up, of a grid that resolves the potential between two `ends`."""
    if axis not in general_axes(model):
        return least
    cut = strongest_cut(model, axis)
    low, high = model.domain[axis]
    for momentum in least * _GROWTHS:
        u = np.linspace(ends[0], ends[1], _PLACES)[:, None] + math.pi / momentum * (np.arange(_ORDER + 1) - _ORDER / 2)
        ripple = np.abs(cut.along(u[(low < u[:, 0]) & (u[:, -1] < high)]) @ _STENCIL)
        if not (ripple > _SCATTERED * momentum**2 / (2 * model.masses[axis])).any():
            break
    return float(momentum)
