"""The potential on the way out along one axis, in cells that interval arithmetic has shown to resolve it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qdmodel.formula import AT_A_JUMP, Factor, Factors, ProductSum, bounds, may_break, walk

Array = NDArray[np.float64]
Range = tuple[float, float]

# A cell is at most this share of its distance from the start.
_CELL = 1 / 16
# Past this many pieces, a factor is taken to go on at the scale of its last ones, within its interval bounds.
_MOST_PIECES = 1000
_LAST_PIECES = 16
# A potential that has fallen by this many times the negligible energy is followed no further, since it would overflow.
_ABYSS = 1e60
# The derivatives whose jumps are counted.
BENDS = np.arange(1, 5)


class Structure(NamedTuple):
    """For each cell: how much a term goes up and down in it, and the length over which it turns.

    `bends` are the jumps in its derivatives of the orders `BENDS`, shaped (order, cell).
    """

    variation: Array
    scale: Array
    bends: Array


class Terrain(NamedTuple):
    """For each cell, the most and the least that a sum may rise. `structures` are its terms that are no powers."""

    most: Array
    least: Array
    structures: list[Structure]


class _Pieces(NamedTuple):
    """The distances that resolve a factor. If it is `endless`, it is still defined beyond the last."""

    edges: Array
    endless: bool


class WayOut:
    """Cells from the distance `near` to `far`, where the offset is `centre + side * distance`.

    Args:
        sums: The potential, and then each operator of the drive.
        axis: The coordinate that leads out.
        centre: The start's offset along it.
        side: -1 or 1.
        stops: The distances `near`, that of the absorber's front, and `far`.
        ranges: The offsets within which each other coordinate stays.
        negligible: The size of a structure that needs no resolving.
        wall: The distance of a wall, which turns everything back.

    Attributes:
        edges: The distances between the cells. They end early where the potential is not defined.
        front: The number of cells before the absorber.
        cells: The number of cells that count.
        blocked: Whether the potential is unknown beyond the last cell, so that anything may be turned back there.
        terrains: One for each of the `sums`.
    """

    def __init__(
        self,
        sums: Sequence[ProductSum],
        axis: int,
        centre: float,
        side: int,
        stops: tuple[float, float, float],
        ranges: Sequence[Range],
        negligible: float,
        wall: float = math.inf,
    ) -> None:
        self._centre = centre
        self._side = side
        near, front, far = stops
        terms = [_terms(total, axis) for total in sums]
        self._spans = {rest: _span(rest, ranges) for groups in terms for rest in groups}
        tolerances: dict[Factor, float] = defaultdict(lambda: math.inf)
        for groups in terms:
            for rest, members in groups.items():
                for factor, value in members:
                    size = abs(value) * max(map(abs, self._spans[rest]))
                    tolerances[factor] = min(tolerances[factor], negligible / size if size else math.inf)
        self._pieces = {
            factor: self._resolved(factor, near, far, tolerance)
            for factor, tolerance in tolerances.items()
            if factor.degree is None
        }
        end = min([far, wall, *(pieces.edges[-1] for pieces in self._pieces.values() if not pieces.endless)])
        count = math.ceil(math.log(far / near) / _CELL)
        marks = [np.geomspace(near, far, count + 1), *(pieces.edges for pieces in self._pieces.values())]
        edges = np.unique(np.append(np.concatenate(marks), front))
        self.edges = edges[edges <= end]
        with np.errstate(all="ignore"):
            self.terrains = [self._terrain(groups) for groups in terms]
            gone = np.cumsum(self.terrains[0].most) < -_ABYSS * negligible
        self.front = int(np.searchsorted(self.edges, front))
        self.blocked = end < far and not gone.any()
        self.cells = int(np.argmax(np.append(gone, True)))

    def _bounds(self, factor: Factor, near: float, far: float) -> tuple[float, float] | None:
        """The width of a factor's values between two distances, and that of their unresolved part."""
        ends = sorted(self._centre + self._side * distance for distance in (near, far))
        found = bounds(factor.formula, *ends)
        return None if found is None else (found.high - found.low, found.rough)

    def _resolved(self, factor: Factor, near: float, far: float, tolerance: float) -> _Pieces:
        def accepts(low: float, high: float) -> bool:
            found = self._bounds(factor, low, high) if high <= 2 * low else None
            is_at_jump = bool(factor.formula.switches) and high - low <= AT_A_JUMP * low
            return found is not None and (found[1] <= tolerance or is_at_jump)

        edges = [near]
        for edge in islice(walk(accepts, near, near), _MOST_PIECES):
            edges.append(edge)
            if edge >= far:
                break
        return _Pieces(np.array(edges), endless=len(edges) > _MOST_PIECES)

    def _course(self, factor: Factor) -> tuple[Array, Array, Array]:
        """For each cell: a factor's change, what more it may change by unseen, and the length over which it turns."""
        lengths = np.diff(self.edges)
        change = np.diff(factor(self._centre + self._side * self.edges))
        unseen = np.zeros_like(change)
        if factor.degree is not None:
            return change, unseen, lengths
        edges = self._pieces[factor].edges
        scales = np.diff(edges)
        scales = np.append(scales, scales[-_LAST_PIECES:].min(initial=math.inf))
        pieces = np.searchsorted(edges, self.edges[:-1], side="right") - 1
        for cell in np.flatnonzero(pieces == len(edges) - 1):
            found = self._bounds(factor, self.edges[cell], self.edges[cell + 1])
            change[cell] = 0.0
            unseen[cell] = math.inf if found is None else found[0] * max(lengths[cell] / scales[-1], 1)
        return change, unseen, scales[pieces]

    def _bends(self, factor: Factor) -> Array:
        """For each cell with a kink, how much each derivative changes across it."""
        u = self._centre + self._side * self.edges
        bends = np.zeros((len(BENDS), len(u) - 1))
        if factor.formula.switches:
            kinks = [may_break(factor.formula, *sorted(ends)) for ends in pairwise(u)]
            changes = np.abs(np.diff([factor(u, order) for order in BENDS.tolist()]))
            bends[:, kinks] = changes[:, kinks]
        return bends

    def _terrain(self, groups: dict[Factors, list[tuple[Factor, float]]]) -> Terrain:
        """The other coordinates may take their worst values anew in each cell, as they do at a resonance."""
        most = np.zeros(len(self.edges) - 1)
        least = np.zeros_like(most)
        structures = []
        for rest, members in groups.items():
            span = self._spans[rest]
            size = max(map(abs, span))
            total = np.zeros_like(most)
            for factor, value in members:
                change, unseen, scale = self._course(factor)
                total += value * change
                most += abs(value) * size * unseen
                least -= abs(value) * size * unseen
                if factor.degree is None:
                    height = abs(value) * size
                    bends = height * self._bends(factor)
                    structures.append(Structure(height * (np.abs(change) + unseen), scale, bends))
            corners = np.outer(span, total)
            most += corners.max(axis=0)
            least += corners.min(axis=0)
        return Terrain(most, least, structures)


def _terms(total: ProductSum, axis: int) -> dict[Factors, list[tuple[Factor, float]]]:
    """The factors along an axis with their coefficients, by the factors in other coordinates that they multiply."""
    groups = defaultdict(list)
    for factors, value in total.products:
        if own := dict(factors).get(axis):
            groups[tuple(pair for pair in factors if pair[0] != axis)].append((own, value))
    return groups


def _span(factors: Factors, ranges: Sequence[Range]) -> Range:
    """The least and the largest value of a product."""
    span = (1.0, 1.0)
    for index, factor in factors:
        found = bounds(factor.formula, *ranges[index])
        if found is None or not math.isfinite(found.size):
            return -math.inf, math.inf
        corners = np.outer(span, found[:2])
        span = (float(corners.min()), float(corners.max()))
    return span
