"""One coordinate of the grid: a stretch of a line, a ring, or a stretch that ends at a wall."""

import math
from functools import cached_property

import numpy as np

from qdmodel import Factor
from qdmodel.formula import Array, gauss_rule

# A pole may stand on a wall. A formula is looked at only this share of a cell from it, and this share of its offset.
_OFF_WALL = 1e-9
_OFF_BY_ROUNDING = 1e-11
_NEAR_A_BREAK = 2  # cells
_GAUSS_NODES = 6


class Axis:
    """`count` cells from the offset `low` to `high`, with a point at the centre of each.

    If either end is at one of the `walls`, the mirror image of the cells follows them. The state is odd on that longer
    period and the potential even, so the Fourier series is one of sines.

    Attributes:
        free: The first and the last cell with their own potential. Cells beyond them share theirs.
        cut: For each end, whether the periodic state must be cut off there to be one of the model's.
    """

    def __init__(
        self, count: int, low: float, high: float, is_ring: bool = False, walls: tuple[bool, bool] = (False, False)
    ) -> None:
        self.count = count
        self.low = low
        self.high = high
        self.is_ring = is_ring
        self.walls = walls
        self.is_mirrored = any(walls)
        self.copies = 2 if self.is_mirrored else 1
        self.size = self.copies * count
        self.period = self.copies * (high - low)
        self.spacing = (high - low) / count
        self.free = (0, count - 1)
        self.cut = [not (is_ring or wall) for wall in walls]

    @cached_property
    def q(self) -> Array:
        """The points of the whole period."""
        return self.low + (np.arange(self.size) + 0.5) * self.spacing

    @property
    def open_ends(self) -> list[bool]:
        """For each end, whether the coordinate goes on beyond it."""
        return [not (self.is_ring or wall) for wall in self.walls]

    @property
    def fastest(self) -> float:
        """The largest momentum."""
        return math.pi / self.spacing

    @property
    def reach(self) -> tuple[float, float]:
        """The offsets between which a formula is taken as it is."""
        gap = max(_OFF_WALL * self.spacing, _OFF_BY_ROUNDING * max(-self.low, self.high))
        first, last = self.free
        low_open, high_open = self.open_ends
        low = self.q[first] if low_open or first > 0 else self.low + gap
        high = self.q[last] if high_open or last < self.count - 1 else self.high - gap
        return float(low), float(high)

    def folded(self, u: Array) -> Array:
        """Offsets in the mirror image, brought back between the ends."""
        if not self.is_mirrored:
            return u
        return np.asarray(self.high - np.abs((u - self.low) % self.period - self.period / 2))

    def held(self, u: Array) -> Array:
        """Where the potential of a point or a midpoint is taken."""
        return u if self.is_ring else np.clip(self.folded(u), *self.q[list(self.free)])

    def with_image(self, values: Array) -> Array:
        """An even function on the whole period, from its values in the cells."""
        return np.concatenate([values, values[::-1]]) if self.is_mirrored else values

    def sampled(self, factor: Factor) -> Array:
        """A factor of the potential at the points.

        The points near a step or a kink take its mean about them. Otherwise a step would move to the border of its
        cell, and a thin barrier could vanish: errors of first order, which two grids can share by chance.
        """
        values = factor(self.held(self.q))
        if not factor.formula.switches:
            return values
        knots = self.low + (np.arange(-_NEAR_A_BREAK, self.count + _NEAR_A_BREAK) + 0.5) * self.spacing
        breaks = self._breaks(factor, knots[0], knots[-1])
        u, weights = gauss_rule(np.union1d(knots, breaks), _GAUSS_NODES)
        weighted = weights / self.spacing * factor(u if self.is_ring else np.clip(self.folded(u), *self.reach))
        below = np.searchsorted(knots[1:-1], u)
        share = (u - knots[below]) / self.spacing
        under_hats = np.bincount(below, weighted * (1 - share))[1:] + np.bincount(below, weighted * share)[:-1]
        # A hat also adds h²/12 times the curvature.
        means = under_hats[1:-1] - np.diff(under_hats, 2) / 12
        is_near = np.searchsorted(breaks, knots[: self.count]) < np.searchsorted(breaks, knots[-self.count :])
        return self.with_image(np.where(is_near, means, values[: self.count]))

    def _breaks(self, factor: Factor, low: float, high: float) -> Array:
        """Those between two offsets, in order, with their mirror images."""
        found = np.array(factor.breaks(*((low, high) if self.is_ring else self.reach)))
        if self.is_mirrored:
            found = np.concatenate([found, 2 * self.low - found, 2 * self.high - found])
        return np.sort(found[(low < found) & (found < high)])
