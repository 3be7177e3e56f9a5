"""What the grid leaves out of HΨ along one axis, at one moment.

Between the points, Ψ is its Fourier series. The grid applies the interpolant of VΨ where H applies V itself, and
the two differ most midway between the points. Structure that even the midpoints miss is found by interval arithmetic.
Lastly, the periodic Ψ is a state on the line only once it is cut off at the ends, which adds a commutator with T.
A ring needs no cut-off, and nor does a wall unless a steep pole stands on it.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdmodel import Factor, Model, ProductSum
from splitop import _residual_kernels as kernels
from splitop._grid import Grid, plan
from splitop._hidden import hidden
from splitop._kernels import multiply_outer

Array = NDArray[np.float64]
State = NDArray[np.complex128]
# A function on the grid, as Σ_k first[k] ⊗ others[k].
Table = tuple[NDArray[Any], NDArray[Any]]

# The cut-off rises as sin² over this share of an axis, and over at least two cells. In a wall it takes only those.
_RAMP_SHARE = 0.03
_LEAST_RAMP = 2


class _Potential(NamedTuple):
    at_points: Table
    between: Table
    slope: Table
    hidden: Table | None


class AxisResidual:
    """Reads `state`, and overwrites `spare`. `inner` holds the offsets between which the cut-off is 1."""

    def __init__(
        self, model: Model, grid: Grid, axis: int, potentials: Sequence[ProductSum], spare: State, threads: int
    ) -> None:
        self._grid = grid
        self._axis = axis
        self._spare = spare.reshape(-1)
        self._threads = threads
        self.plan(measured=False)
        own = grid.axes[axis]
        count, spacing, p = own.size, own.spacing, grid.p[axis]
        self._width = model.ruler.gamma[axis] ** -0.5
        self._to_midpoints = tuple(part[0] for part in self._table([{axis: np.exp(0.5j * spacing * p) / count}]))
        self._to_points = tuple(part.conj() for part in self._to_midpoints)
        self._velocity = self._table([{axis: p / (model.masses[axis] * self._width * math.sqrt(count))}])
        self._potentials = [self._tabulated(potential) for potential in potentials]

        first, last = own.free
        # Whether each end lies where a longer range would not move it.
        self.in_wall = np.not_equal(own.free, (0, own.count - 1)) | own.walls
        ramps = np.where(self.in_wall, _LEAST_RAMP, max(_LEAST_RAMP, round(_RAMP_SHARE * own.count))).tolist()
        inner = own.q[[first, last]] + spacing * (np.array(ramps) - 0.5) * [1, -1]
        self.inner = np.where(own.cut, inner, [-math.inf, math.inf])
        # The state rises steeply from an end, so it is read from one cell more.
        stride = math.prod(grid.shape[axis + 1 :])
        zones = ((0, min(first + ramps[0] + 1, own.count)), (max(last - ramps[1], 0), own.count))
        self._zones = [(stride, count, *(zone if cut else (0, 0))) for zone, cut in zip(zones, own.cut, strict=True)]
        # The mirror image holds as much again.
        self._whole = math.sqrt(own.copies)
        # [T, χ]Ψ = -(χ''Ψ + 2χ'Ψ')/2m, and the slope of a wave is at most π/2 times its difference quotient.
        unit = self._whole * math.pi**2 / (4 * model.masses[axis] * spacing**2)
        self._commutators = [(unit / ramp**2, unit / ramp) for ramp in ramps]

    def plan(self, measured: bool) -> None:
        """Plan the transforms along the axis."""
        spare = self._spare.reshape(self._grid.shape)
        self._forward = plan(spare, [self._axis], "FORWARD", self._threads, measured)
        self._backward = plan(spare, [self._axis], "BACKWARD", self._threads, measured)

    def _table(self, products: Iterable[dict[int, NDArray[Any]]]) -> Table:
        """Each product gives its factors by axis. A single axis is held as one long row."""
        shape = self._grid.shape
        first: list[NDArray[Any]] = []
        others: list[NDArray[Any]] = []
        for factors in products:
            lines = [factors.get(axis, np.ones(count)) for axis, count in enumerate(shape)]
            lines = [np.ones(1), *lines] if len(shape) == 1 else lines
            other = reduce(np.multiply.outer, lines[1:]).ravel()
            if (twin := next((k for k, known in enumerate(first) if np.array_equal(known, lines[0])), None)) is None:
                first.append(lines[0])
                others.append(other)
            else:
                others[twin] = others[twin] + other
        kind = np.result_type(*first, *others)
        return np.array(first, dtype=kind), np.array(others, dtype=kind)

    def _tabulated(self, potential: ProductSum) -> _Potential | None:
        """The products that hold this axis. The others commute with the shift."""
        axis, grid = self._axis, self._grid
        products = [(dict(factors), size) for factors, size in potential.products if axis in dict(factors)]
        if not products:
            return None
        midpoints = grid.axes[axis].held(grid.q[axis] + grid.spacings[axis] / 2)
        at_points, between, slope, unseen = [], [], [], []
        for factors, size in products:
            rest = {other: grid.sampled(other, factor) for other, factor in factors.items() if other != axis}
            here, there = size * grid.sampled(axis, factors[axis]), size * factors[axis](midpoints)
            at_points.append(rest | {axis: here})
            between.append(rest | {axis: there})
            slope.append(rest | {axis: (there - here) * 2 / grid.spacings[axis] * self._width})
            if (own := self._hidden(axis, factors[axis])).any():
                largest = {k: np.abs(values) + self._hidden(k, factors[k]) for k, values in rest.items()}
                unseen.append(largest | {axis: abs(size) * own})
        table = self._table
        return _Potential(table(at_points), table(between), table(slope), table(unseen) if unseen else None)

    def _hidden(self, axis: int, factor: Factor) -> Array:
        return hidden(factor, self._grid.axes[axis], self._grid.sampled(axis, factor))

    def read(self, state: State) -> list[float]:
        """This axis's row of a reading. The velocity and the forces are root mean squares, in widths of the start."""
        ends = [kernels.at_end(state, *zone) for zone in self._zones]
        pairs = zip(ends, self._commutators, strict=True)
        row = [amplitude * curvature + roughness * slope for (amplitude, roughness), (curvature, slope) in pairs]
        row += [self._whole * amplitude for amplitude, _ in ends]
        for number, potential in enumerate(self._potentials):
            if potential or not number:
                self._spare[:] = state
                self._forward()
            if not number:
                row.append(kernels.length(self._spare, *self._velocity))
            row += (self._misfit(state, potential), kernels.length(state, *potential.slope)) if potential else (0, 0)
        return row

    def _misfit(self, state: State, potential: _Potential) -> float:
        """With the state's transform in the spare array."""
        spare = self._spare
        multiply_outer(spare, *self._to_midpoints)
        self._backward()
        kernels.scale(spare, *potential.between)
        self._forward()
        multiply_outer(spare, *self._to_points)
        self._backward()
        # r is 0 at the points, so its mean square is half of that midway.
        seen = kernels.distance(spare, state, *potential.at_points) / math.sqrt(2)
        return float(seen + (kernels.length(state, *potential.hidden) if potential.hidden else 0.0))
