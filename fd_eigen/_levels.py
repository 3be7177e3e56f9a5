"""Levels to a measured accuracy."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fd_eigen._hamiltonian import Array, Grid, Ranges
from fd_eigen._origin import about_its_well
from fd_eigen._refinement import accuracy, aim, refined
from fd_eigen._settings import Settings
from fd_eigen._solver import MOST_BYTES, Solution, bytes_needed, solve
from fd_eigen._verification import FINER, Attempt, gaps
from fd_eigen._weights import weights
from fd_eigen._wells import NoLevelsError, first_grid, grid_between_walls
from qdmodel import Gaussian, InputError, Model
from qdmodel.support.arguments import items, whole

# A stencil chosen by the user gets more points, to make up for its order, up to this many in all.
MOST_CHOSEN_POINTS = 20_000
_SIZEABLE = 0.1  # of a state's largest value


@dataclass(frozen=True, eq=False, repr=False)
class Levels:
    """Solutions of H φ_n = E_n φ_n, the lowest first. A degenerate level appears once for each of its states.

    Attributes:
        energies: E_n, shaped (levels,).
        weights: |⟨φ_n|Ψ(0)⟩|², shaped (levels,). Within a degenerate level only their sum has a meaning.
        states: φ_n, shaped (levels, *points), with ∫ φ_n² = 1.
        axes: The grid's points along each coordinate.
        settings: The grid and stencil that were used.
        errors: The estimated error of each energy, shaped (levels,). It is infinite if a lower level may be missing.
        height: The energy of the highest level above the potential's minimum.
        quasi_bound: Whether the potential falls below the levels far from their well.
        between_walls: Whether these are the levels between hard walls at the ends of the given ranges, because the
            potential alone does not hold so many.
        left_out: A place below the highest level that the grid does not hold, if one was found.

    Example:
        >>> from fd_eigen import levels
        >>> from qdmodel import pencil
        >>> found = levels(pencil(), count=3)
        >>> found.converged, found.weights.round(3).tolist()
        (True, [0.654, 0.0, 0.323])
    """

    energies: Array
    weights: Array
    states: Array
    axes: tuple[Array, ...]
    settings: Settings
    errors: Array
    height: float
    quasi_bound: bool
    between_walls: bool = False
    left_out: tuple[float, ...] | None = None

    @property
    def error_estimate(self) -> float:
        """The largest of `errors`."""
        return float(self.errors.max())

    @property
    def accuracy(self) -> float:
        """What default settings should reach: 1e-8, and at most 1e-6 of `height`, as far as rounding allows."""
        return accuracy(self.energies, self.height)

    @property
    def converged(self) -> bool:
        """Whether `error_estimate` is within `accuracy`."""
        return self.error_estimate <= self.accuracy

    def __repr__(self) -> str:
        span = f"{self.energies[0]:.10g} to {self.energies[-1]:.10g}"
        verdict = "" if self.converged else ", NOT converged"
        return f"<Levels: {len(self.energies)} from {span}, error about {self.error_estimate:.1e}{verdict}>"


def levels(model: Model, count: int = 7, settings: Settings | None = None) -> Levels:
    """The lowest `count` solutions of [Σ p²/2m + V] φ = E φ, for a model of one or two coordinates.

    A potential that is unbounded below gives the quasi-bound levels of its well. Their leakage shows in the estimate.
    A drive is left out. Interval arithmetic finds every well, however far or narrow. If the grid cannot hold them all,
    the levels are not `converged`.

    Args:
        model: Its potential may be any.
        count: How many levels.
        settings: The grid and the stencil. What they leave out is chosen from the model.

    Returns:
        The levels, their states, and an estimate of each error.

    Raises:
        InputError: If no well holds that many levels, the grid would be too large, or it would cross a pole.

    Example:
        >>> from qdmodel import pencil
        >>> levels(pencil(a=-1, b=0), 2).energies.round(8).tolist()
        [0.5, 1.5]
    """
    settings = settings or Settings()
    count = whole("count", count, least=1, most=10**6)
    if model.dimension > 2:
        raise InputError(
            "coordinates",
            f"levels are found for one or two coordinates, and this model has {model.dimension}; "
            "propagate it and take the spectrum of c(t) instead",
        )
    for key, given in (("points", settings.points), ("ranges", settings.ranges)):
        if given is not None:
            items(key, given, length=model.dimension)
    if settings.points and count > math.prod(settings.points):
        raise InputError("count", f"{math.prod(settings.points)} points have no {count} levels; use more points")

    start = model.start
    model, wells = about_its_well(model)
    origin = np.array(model.origin)
    given_ranges = settings.ranges
    settings = replace(settings, ranges=given_ranges and _moved(given_ranges, -origin))
    for index, ((low, high), (least, most)) in enumerate(zip(settings.ranges or (), model.domain, strict=False)):
        if low <= least or high >= most:
            raise model.not_finite(index, least if low <= least else most)
    attempt, between_walls = _best_attempt(model, wells, count, settings.ranges)
    best = attempt.fine
    solution = best if settings == Settings() else _as_asked(model, settings, best)

    grid = solution.grid
    vectors = solution.vectors
    # The sign is fixed by the first sizeable value: the largest ones tie in an odd state.
    first = (np.abs(vectors) > _SIZEABLE * np.abs(vectors).max(axis=1, keepdims=True)).argmax(axis=1)
    states = vectors * np.sign(vectors[np.arange(count), first, None]) / math.sqrt(math.prod(grid.spacings))
    return Levels(
        energies=solution.energies,
        weights=weights(Gaussian(start.gamma, start.q0 - origin, start.p0), solution),
        states=states.reshape(count, *grid.points),
        axes=tuple(axis + shift for axis, shift in zip(grid.axes, origin, strict=True)),
        settings=Settings(grid.points, given_ranges or _moved(grid.ranges, origin), grid.order),
        errors=attempt.errors + gaps(solution, best),
        height=best.height,
        quasi_bound=attempt.outside.falls and not attempt.doubts,
        between_walls=between_walls,
        left_out=_left_out(attempt, origin),
    )


def _left_out(attempt: Attempt, origin: Array) -> tuple[float, ...] | None:
    places = (dips.points[0] + origin for dips in attempt.doubts if len(dips.points))
    return next((tuple(place.tolist()) for place in places), None)


def _moved(ranges: Ranges, shifts: Array) -> Ranges:
    return tuple((low + shift, high + shift) for (low, high), shift in zip(ranges, shifts, strict=True))


def _best_attempt(model: Model, wells: Array, count: int, ranges: Ranges | None) -> tuple[Attempt, bool]:
    """On the whole line or plane, or else between walls at the ends of the given `ranges`. Also returns which."""

    def refined_from(grid: Grid, between_walls: bool) -> tuple[Attempt, bool]:
        remedy = "ask for fewer levels, or leave out wells that are narrow and far from the others"
        _require_room(grid.finer(FINER), count, "count", remedy)
        return refined(model, grid, count, between_walls), between_walls

    try:
        return refined_from(first_grid(model, count, wells), between_walls=False)
    except NoLevelsError:
        if ranges and (grid := grid_between_walls(model, count, ranges)):
            return refined_from(grid, between_walls=True)
        raise


def _as_asked(model: Model, settings: Settings, best: Solution) -> Solution:
    """The solution with the user's settings. What they leave open follows `best`."""
    count = len(best.energies)
    ranges = settings.ranges or best.grid.ranges
    spans = zip(ranges, best.grid.spacings, strict=True)
    points = settings.points or tuple(count + 2 + round(min((b - a) / spacing, 1e18)) for (a, b), spacing in spans)
    grid = Grid(points, ranges, settings.order or best.grid.order)
    _require_room(grid, count, "points" if settings.points else "ranges", "use a smaller grid or a lower order")
    solution = solve(model, grid, count)
    while not settings.points and gaps(solution, best).max() > aim(model, best):
        grid = grid.finer(2)
        if math.prod(grid.points) > MOST_CHOSEN_POINTS or bytes_needed(grid, count) > MOST_BYTES:
            break
        solution = solve(model, grid, count)
    return solution


def _require_room(grid: Grid, count: int, key: str, remedy: str) -> None:
    if (need := bytes_needed(grid, count)) > MOST_BYTES:
        shape = " × ".join(f"{points:.7g}" for points in grid.points)
        raise InputError(
            key,
            f"{count} levels on {shape} points need about {need / 2**30:.3g} GiB, "
            f"past the limit of {MOST_BYTES / 2**30:g} GiB; {remedy}",
        )
