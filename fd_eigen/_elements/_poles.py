"""Poles on walls.

At the distance r from a pole c/r², a level goes as r^(1/2 + ν), where ν² = 1/4 + 2mc. No polynomial follows that, so
the elements shrink towards the pole and stop short of it. What is left out acts through ν = rφ'/φ - 1/2 at the first
point, and Riccati's equation keeps that within the values of √(1/4 + 2mr²(V - E)) between there and the pole.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fd_eigen._elements._mesh import End, Mesh, on_axis
from fd_eigen._hamiltonian import Array
from fd_eigen._wells import factors_of
from qdmodel import InputError, Model
from qdmodel._model_arguments import term_name
from qdmodel.formula import Expression, bounds, constant, enclose, power, product, total, variable

# A pole within this many widths of a wall stands on it.
_ON_WALL = 1e-9
# The potential is sampled this near to a pole: in widths, and as a share of its offset, which rounding blurs.
_NEAREST_WIDTHS = 1e-24
_NEAREST_SHARE = 1.5e-8
# Nor is it sampled where cancellation, as in 1/(exp(r) - 1), blurs a factor by more than this share.
_MOST_BLUR = 1e-7
_BLUR_SAMPLES = 80
_BLURRED_WIDTHS = 1e-3
# The elements stay this many times further away.
_LEAST_GAP = 16
_SAMPLES_PER_OCTAVE = 4
# Below ν² = 0 the particle falls into the pole. Rounding may fake this much.
_FALLING = -1e-6
# A ν² that is 0 to rounding is meant to be 0, as for an s wave in a plane. Its root would magnify the rounding.
_CRITICAL = 2 * math.ulp(1.0)
# However steep the pole, ν is at most 1 more than its largest value over this many octaves.
_NEAR_OCTAVES = 2
# In widths: where a term is tested for being an inverse square.
_TEST_DISTANCES = np.array([0.37, 1.0, 2.9])
_SAME = 1e-12


@dataclass(frozen=True)
class Pole:
    """On the wall at the offset `place`, which is the low end (`side` 0) or the high end (-1) of an `axis`."""

    axis: int
    side: int
    place: float
    nearest: float

    @property
    def least_gap(self) -> float:
        """How near the elements may come."""
        return _LEAST_GAP * self.nearest

    def at(self, distances: Array) -> Array:
        """The offsets at these distances inside the wall."""
        return self.place - distances if self.side else self.place + distances


def pole_on(model: Model, axis: int, side: int) -> Pole | None:
    """The pole on that end of the model's domain, if it is a wall and has one."""
    own = model.coordinates[axis]
    place = model.domain[axis][side]
    if own.period or not model.is_boundary(axis, 1 if side else -1):
        return None
    reach = _ON_WALL * own.width
    singular = [f.formula for f in factors_of(model, axis) if not bounds(f.formula, place - reach, place + reach)]
    if not singular:
        return None
    pole = Pole(axis, side, place, max(_NEAREST_WIDTHS * own.width, _NEAREST_SHARE * abs(place)))
    blurred = max(_blurred_within(formula, pole, _BLURRED_WIDTHS * own.width) for formula in singular)
    return replace(pole, nearest=max(pole.nearest, blurred))


@lru_cache(maxsize=64)
def _blurred_within(formula: Expression, pole: Pole, farthest: float) -> float:
    distances = np.geomspace(pole.nearest, farthest, _BLUR_SAMPLES)
    low, high = enclose(formula, [np.tile(pole.at(distances), (2, 1))]).value
    return float(distances[high - low > _MOST_BLUR * np.abs(high)].max(initial=0))


def poles_of(model: Model) -> list[Pole]:
    """All those on walls."""
    return [pole for axis in range(model.dimension) for side in (0, -1) if (pole := pole_on(model, axis, side))]


def reached_poles(model: Model, mesh: Mesh) -> list[Pole]:
    """Those at which the `mesh` ends."""
    return [pole for pole in poles_of(model) if mesh.partitions[pole.axis].kinds[pole.side] is End.POLE]


def with_langer_terms(model: Model) -> Model:
    """With 1/8mr² added at each pole. The kinetic energy is at least that (Hardy), so no level lies where this is high.

    An inverse square in the potential is merged with it, since intervals do not see that two terms cancel.
    """
    terms = dict(model.formulas)
    for pole in poles_of(model):
        own = model.coordinates[pole.axis]
        wall = own.walls[pole.side]
        name = term_name([pole.axis])
        strength = 1 / (8 * own.mass)
        others = []
        for part in terms[name].parts if terms[name].kind == "sum" else [terms[name]]:
            places = wall + own.width * _TEST_DISTANCES
            strengths = part.along(places) * (places - wall) ** 2
            if _is_monomial(part) and np.ptp(strengths) <= _SAME * abs(strengths[0]):
                strength += strengths[0]
            else:
                others.append(part)
        if abs(strength) > _SAME / own.mass:
            others.append(product([constant(strength), power(total([variable(pole.axis), constant(-wall)]), -2)]))
        terms[name] = total(others)
    return model if terms == model.formulas else model.replace(terms=terms)


def _is_monomial(formula: Expression) -> bool:
    return all(node.is_linear or node.kind in ("product", "power") for node in formula.nodes())


def boundary_term(model: Model, mesh: Mesh, pole: Pole, energies: Array) -> tuple[Array, Array]:
    """What the gap before a pole adds to the potential at the samples, and how far off that may be at the `energies`.

    Raises:
        InputError: If the pole is so attractive that there is no lowest level.
    """
    own = mesh.partitions[pole.axis]
    mass = model.masses[pole.axis]
    gap = abs(own.edges[pole.side] - pole.place)
    count = math.ceil(_SAMPLES_PER_OCTAVE * math.log2(gap / pole.nearest))
    places = pole.at(np.geomspace(gap, pole.nearest, count))
    axes = [places if axis == pole.axis else other.samples for axis, other in enumerate(mesh.partitions)]
    with np.errstate(all="ignore"):
        values = np.moveaxis(model.surface(*np.ix_(*axes)), pole.axis, -1)
        scales = 2 * mass * (places - pole.place) ** 2
        squares = 1 / 4 + scales * values
    _require_lowest_level(model, pole, squares)
    used = np.fmax(_signed_root(squares[..., 0]), 0)
    least = _signed_root(np.fmin.reduce(squares - scales * energies.max(), axis=-1))
    highest = _signed_root(squares - scales * energies.min())
    near = highest[..., : _NEAR_OCTAVES * _SAMPLES_PER_OCTAVE + 1].max(axis=-1)
    doubt = np.maximum(used - least, np.minimum(np.fmax.reduce(highest, axis=-1), near + 1) - used)
    first = np.zeros(len(own.samples))
    first[pole.side] = 1 / (2 * mass * gap * own.sample_weights[pole.side])
    term = on_axis(first, pole.axis, model.dimension)
    return term * np.expand_dims(used + 1 / 2, pole.axis), term * np.expand_dims(doubt, pole.axis)


def _signed_root(values: Array) -> Array:
    return np.asarray(np.sign(values) * np.sqrt(np.abs(values)) * (np.abs(values) > _CRITICAL))


def _require_lowest_level(model: Model, pole: Pole, squares: Array) -> None:
    """Nearest to the pole, the terms may overflow and leave no number."""
    known = ~np.isnan(squares).reshape(-1, squares.shape[-1]).any(axis=0)
    if known.any() and squares[..., known][..., -1].min() < _FALLING:
        own = model.coordinates[pole.axis]
        raise InputError(
            "potential",
            f"falls faster than -1/(8 m r²) at the distance r from the wall at {own.name} = {own.walls[pole.side]:g}, "
            "so it has no lowest level; move the wall away from the pole (walls), or soften the pole",
        )
