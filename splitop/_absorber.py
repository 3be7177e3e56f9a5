"""The absorbing potential -iΓ(q), which rises as the cube of the depth in layers at the ends of the axes."""

import math
from functools import reduce

import numpy as np

from qdmodel import InputError, Model
from qdmodel._returning import Layer, Returning
from qdmodel.starts import Wave
from splitop._grid import Grid
from splitop._settings import Settings

# The weight that the start or the target may have in the layers.
MOST_COVERED = 1e-6


class Absorber:
    """Damps a state in place. `taken` holds the weight removed so far, summed from what each cell loses.

    `returning` says how much of that could have come back.
    """

    def __init__(self, model: Model, grid: Grid, settings: Settings) -> None:
        from splitop._kernels import damp

        assert settings.absorber and settings.absorption
        self._damp, self.taken = damp, np.zeros(1)
        self._rates = []
        layers = []
        for index, (axis, depths) in enumerate(zip(grid.axes, settings.absorber, strict=True)):
            q = axis.folded(axis.q)
            inner = axis.low + depths[0], axis.high - depths[1]
            fronts = zip((-1, 1), inner, depths, strict=True)
            layers += [Layer(index, side, front, axis.fastest) for side, front, depth in fronts if depth]
            shares = [
                np.fmax(gap, 0) / depth
                for gap, depth in zip((inner[0] - q, q - inner[1]), depths, strict=True)
                if depth
            ]
            self._rates.append(settings.absorption * sum((share**3 for share in shares), np.zeros_like(q)))
            clear = np.where(depths, inner, [-math.inf, math.inf])
            for name, state in (("start", model.local_start), ("target", model.local_target)):
                if state and shares:
                    _require_clear(name, state.waves[index], *clear)
        self.returning = Returning(model, layers, [(axis.low, axis.high) for axis in grid.axes])

    def prepare(self, step: float) -> None:
        """Tabulate exp(-Γh) and exp(-Γh/2), for the first axis and for all the others."""
        self._factors = {}
        for whole, duration in ((True, step), (False, step / 2)):
            first, *others = (np.exp(-duration * rate) for rate in self._rates)
            self._factors[whole] = first, reduce(np.multiply.outer, others, np.ones(1)).reshape(-1)

    def __call__(self, state: np.typing.NDArray[np.complex128], whole: bool) -> None:
        """Absorb from a flat state for a `whole` step, or for half of one."""
        self._damp(state, *self._factors[whole], self.taken)


def _require_clear(name: str, wave: Wave, low: float, high: float) -> None:
    if (covered := wave.weight_outside(low, high)) > MOST_COVERED:
        raise InputError(
            "splitop.absorber", f"covers {covered:.1g} of the {name}; make it shallower, or widen splitop.ranges"
        )
