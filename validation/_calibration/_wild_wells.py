"""Awkward potentials for `levels`, each with the places where a brute-force mesh must be fine.

They are drawn with a mass of 1 and a start of width 1 at 0. A formula is in the variables that the caller writes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from validation._calibration._elements import Zone
from validation._calibration._wild_potentials import between, local_feature, periodic_feature, signed

# An element holds this many radians of a feature's highest wave number.
_BAND_ANGLE = 12.0
# No shape of a local feature is wider than this over its band.
_WIDTH_TIMES_BAND = 16.0
# The shortest element, at a pole where the state goes as a power.
_AT_POLE = 1e-4
# A feature is this narrow at least, and up to width 1 so many widths away at most: finer grids take minutes.
_NARROWEST = 0.02
_MOST_WIDTHS_AWAY = 2000


@dataclass(frozen=True)
class Basin:
    """What lies under the features: a `formula`, its `value` at a place, and the `zones` where its states lie.

    Features are put within `farthest` of 0, and a lattice is resolved within `reach`. The truth ends at the `walls`.
    A basin that is not `closed` takes no lattice, as its levels would be bands.
    """

    formula: str
    value: Callable[[float], float]
    zones: tuple[Zone, ...]
    farthest: float
    reach: float = 0.0
    walls: tuple[float, float] = (-math.inf, math.inf)

    @property
    def closed(self) -> bool:
        """Whether it rises on both sides."""
        return self.reach > 0


@dataclass(frozen=True)
class Feature:
    """A `formula`, with one zone for each coordinate that it is in."""

    formula: str
    zones: tuple[Zone, ...]


def _oscillator(random: np.random.Generator, x: str) -> Basin:
    stiffness = between(random, 1e-4, 2)
    width = (2 * stiffness) ** -0.25
    zone = Zone(0, 6 * width, width)
    # A lattice flattens the bands, so their states spread as far as its height allows.
    reach = 8 * width + math.sqrt(2 / stiffness)
    return Basin(f"{stiffness}*{x}^2", lambda q: stiffness * q**2, (zone,), 50 * width, reach)


def _double_well(random: np.random.Generator, x: str) -> Basin:
    apart = between(random, 1, 40)
    size = float(f"{between(random, 0.1, 2) / (2 * apart) ** 2:.3g}")
    tilt = signed(random, 1e-6, 1) / apart * (random.random() < 0.7)
    formula = f"{size}*({x}^2 - {apart}^2)^2 + ({tilt:.3g})*{x}"
    zones = (Zone(-apart, 8, 1.5), Zone(apart, 8, 1.5))
    return Basin(formula, lambda q: size * (q**2 - apart**2) ** 2, zones, apart + 4, apart + 12)


def _logarithm(random: np.random.Generator, x: str) -> Basin:
    size = between(random, 1, 6)
    return Basin(f"{size}*log(1 + {x}^2)", lambda q: size * math.log1p(q**2), (Zone(0, 6, 0.8),), 1000, 40)


def _morse(random: np.random.Generator, x: str) -> Basin:
    depth = between(random, 0.2, 30)
    rate = signed(random, 0.1, 1)
    formula = f"{depth}*(exp(-2*({rate})*{x}) - 2*exp(-({rate})*{x}))"
    length = min(1 / abs(rate), 2 / math.sqrt(abs(rate) * math.sqrt(depth)))
    return Basin(formula, lambda q: 0.0, (Zone(0, 4 / abs(rate), length / 2),), 300)


def _shallow(random: np.random.Generator, x: str) -> Basin:
    depth = between(random, 0.1, 20)
    width = between(random, 0.5, 5)
    return Basin(f"-{depth}/cosh({x}/{width})^2", lambda q: 0.0, (Zone(0, 3 * width, width / 3),), 1000)


def _flat(random: np.random.Generator, x: str) -> Basin:
    return Basin("0", lambda q: 0.0, (Zone(0, 0, 1),), between(random, 10, 1000) if random.random() < 0.7 else 3e6)


def _bond(random: np.random.Generator, x: str) -> Basin:
    """A Lennard-Jones, Kratzer or Coulomb well beside a pole."""
    length = between(random, 5, 12)
    depth = between(random, 0.03, 10)
    power = int(random.choice([1, 1, 2, 6]))
    ratio = f"({length}/({x} + {length}))"
    zones = (Zone(-length, 0, _AT_POLE if power == 1 else 1), Zone(0, length / 2, 0.7), Zone(0, 4 * length, 3))
    formula = f"{depth}*({ratio}^{2 * power} - 2*{ratio}^{power})"
    return Basin(formula, lambda q: 0.0, zones, 200, walls=(-length, math.inf))


def _leaking(random: np.random.Generator, x: str) -> Basin:
    """A well on a slope that falls for ever. The truth's wall stands behind the crest, where no level is allowed."""
    cubic = between(random, 0.015, 0.05)
    crest = 1 / (3 * cubic)
    walls = (-3 * crest, 1.25 * crest)
    return Basin(f"{x}^2/2 - {cubic}*{x}^3", lambda q: 0.0, (Zone(0, crest, 1),), crest / 3, walls=walls)


def _turning_slope(random: np.random.Generator, x: str) -> Basin:
    """A well on a slope that turns round far away, into a deeper well."""
    far = between(random, 15, 1000)
    size = between(random, 0.3, 2)
    drop = between(random, 0.1, 10)
    formula = f"{size}*{x}^2*({x}/{far} - 1)^2 - {drop}*{x}/{far}"
    return Basin(formula, lambda q: 0.0, (Zone(0, 6, 1), Zone(far, 6, 1)), 4)


_BASINS = (_oscillator, _oscillator, _double_well, _logarithm, _morse, _shallow, _flat, _bond, _leaking, _turning_slope)


def basin(random: np.random.Generator, x: str) -> Basin:
    """A well that is closed, open, shallow, leaking or beside a pole, or none."""
    return _BASINS[random.integers(len(_BASINS))](random, x)


def _narrowest(distance: float) -> float:
    return min(max(_NARROWEST, abs(distance) / _MOST_WIDTHS_AWAY), 1)


def dimple(random: np.random.Generator, x: str, under: Basin) -> Feature:
    """A well of any width at any distance, about deep enough for a level among the lowest."""
    centre = signed(random, under.farthest / 10, under.farthest)
    width = between(random, _narrowest(centre), 1)
    depth = float(f"{under.value(centre) + between(random, 0.1, 10) / width**1.5:.4g}")
    u = f"(({x} - ({centre}))/{width})"
    shape = random.choice([f"exp(-{u}^2)", f"1/cosh({u})^2", f"exp(-{u}^4)", f"1/(1 + {u}^2)^2"])
    length = min(width / 2, 3 / math.sqrt(depth))
    return Feature(f"-{depth}*{shape}", (Zone(centre, 2 * width, length),))


def bump(random: np.random.Generator, x: str, under: Basin) -> Feature:
    """A well, a barrier, a step or a patch of ripples. It may be far too weak to show on a plot."""
    centre = signed(random, under.farthest / 100, under.farthest)
    scale = between(random, _narrowest(centre), 1)
    strength = 1.0 if random.random() < 0.7 else between(random, 1e-8, 1)
    term = local_feature(random, f"(({x} - ({centre}))/{scale})", farthest=0.5, narrowest=0.5)
    band = term.band / scale
    zone = Zone(centre, scale / 2 + 2 * _WIDTH_TIMES_BAND / band, min(_BAND_ANGLE / 2 / band, 1))
    return Feature(f"{strength}*{term.formula}", (zone,))


def lattice(random: np.random.Generator, x: str, under: Basin) -> Feature:
    """A lattice or ripples, all through a closed basin."""
    term = periodic_feature(random, x, narrowest=min(under.reach / 150, 1))
    strength = between(random, 1, 6) if random.random() < 0.7 else between(random, 1e-5, 1)
    return Feature(f"{strength}*{term.formula}", (Zone(0, under.reach, min(_BAND_ANGLE / 2 / term.band, 2)),))


def on_a_line(random: np.random.Generator, x: str, basin: Basin) -> list[Feature]:
    """Any dimples, bumps and lattices."""
    features = [dimple(random, x, basin) for _ in range(random.choice([0, 1, 1, 2]))]
    features += [bump(random, x, basin) for _ in range(random.choice([0, 0, 1, 2]))]
    features += [lattice(random, x, basin) for _ in range(random.choice([0, 1, 2]) * basin.closed)]
    return features


def plane(random: np.random.Generator, x: str, y: str) -> Feature:
    """A closed or an open well in two coordinates, which are coupled."""
    size = between(random, 0.3, 1)
    link = signed(random, 0.02, 0.3)
    formulas = (
        f"{size}*({x}^2/2 + {y}^2/3 + ({link})*{x}*{y})",
        f"{size}*({x}^2 + {y}^2)/2 + {abs(link) / 5:.3g}*{x}^2*{y}^2",
        f"{size}*({x}^2 + {y}^2)/2 + {link}*cos({x} - 2*{y} + 1)",
        f"{size}*{x}^2/2 + ({y} - {3 * link:.3g}*tanh({x}/2))^2/2",
        f"-{10 * size:.3g}*exp(-{x}^2/9)*exp(-{y}^2/7)",
        f"{10 * size:.3g}*(log(1 + {x}^2/16) + log(1 + {y}^2/9)) + {link}*sin({x})*sin({y})",
    )
    return Feature(formulas[random.integers(len(formulas))], (Zone(0, 4, 1.8), Zone(0, 4, 1.8)))


def pit(random: np.random.Generator, x: str, y: str, value: Callable[[float, float], float]) -> Feature:
    """A well in two coordinates, in any direction, that reaches about as low as the `value` of the plane at 0.

    It is either near, or too far and narrow for any even grid: the grids between take minutes.
    """
    near = random.random() < 0.6
    distance = between(random, 1.5, 4.5) if near else between(random, 60, 1000)
    width = between(random, 0.9, 1.5) if near else between(random, 0.05, 0.2)
    angle = random.uniform(0, math.tau)
    centre = [round(distance * math.cos(angle), 2), round(distance * math.sin(angle), 2)]
    depth = float(f"{value(*centre) - value(0, 0) + between(random, 0.3, 6) / width**2:.6g}")
    shape = "*".join(f"exp(-(({name} - ({at}))/{width})^2)" for name, at in zip((x, y), centre, strict=True))
    length = min(width, 4 * math.sqrt(width / math.sqrt(2 * abs(depth))) / 2)
    return Feature(f"-({depth})*{shape}", tuple(Zone(at, 1.5 * length, length) for at in centre))
