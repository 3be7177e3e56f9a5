"""What a wild case may have beyond a formula and a Gaussian: a start of its own, a ring, walls, corners, observables.

Lengths are about those of the start, as for the potentials.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from validation._calibration._wild_potentials import PULSE_WIDTHS, Term, between, signed

# The wave number up to which a truth follows what a step or a kink scatters.
_CORNER_BAND = 30.0
# In widths, for an amplitude of 1e-7: the tail of a Gaussian, and that of a sech in position and in momentum.
TAIL = 5.7
_SECH_TAIL = 17.0
_SECH_BAND = 11.0


@dataclass(frozen=True)
class Start:
    """The keys of a start, none for a Gaussian, and how far it reaches in position and in momentum."""

    reach: float
    band: float
    keys: dict[str, str | int] = field(default_factory=dict)


def own_start(random: np.random.Generator, x: str, gamma: float, q0: float) -> Start:
    """An excited level, one of another well times a dipole, two packets, a sech, or one with a weak, fast part."""
    root = math.sqrt(gamma)
    u = f"(({x} - ({q0}))*{root:.4g})"
    level = int(random.integers(7))
    excited = TAIL + math.sqrt(2 * level + 1)
    apart = between(random, 2, 12)
    wave = between(random, 6, 16)
    packet = f"exp(-{u}^2/2)"
    choices = (
        Start(excited, excited, {"potential": f"{gamma}*{u}^2/2", "level": level}),
        Start(2 * TAIL, 1.5 * TAIL, {"potential": f"{12 * gamma:.4g}*(1 - exp(-{u}/5))^2", "times": f"1 + 0.3*{u}"}),
        Start(TAIL, 2 * excited, {"potential": f"{gamma}*({u}^4/20 - 0.3*{u}^2 + 0.1*{u})", "level": level // 2}),
        Start(TAIL + apart, TAIL, {"formula": f"{packet} + ({signed(random, 0.01, 1)})*exp(-({u} - {apart})^2/2)"}),
        Start(_SECH_TAIL, _SECH_BAND, {"formula": f"sech({u})"}),
        Start(TAIL, TAIL + wave, {"formula": f"{packet}*(1 + {between(random, 0.003, 0.3)}*cos({wave}*{u}))"}),
    )
    chosen = choices[random.integers(len(choices))]
    return Start(chosen.reach / root, chosen.band * root, chosen.keys)


def ring_potential(random: np.random.Generator, angle: str, length: float) -> Term:
    """A free or hindered rotor, with a tilt of its wells or a narrow bump."""
    wave = math.tau / length
    height = between(random, 0.1, 6)
    folds = int(random.integers(1, 7))
    sharpness = between(random, 3, 60)
    bump = signed(random, 0.2, 4)
    hindered = f"{height}*(1 - cos({folds}*{angle}))"
    band = (2 + math.sqrt(height) / (folds * wave)) * folds * wave
    choices = (
        Term("0"),
        Term(hindered, energy=2 * height, band=band),
        Term(f"{hindered} + 0.3*sin({angle})", energy=2 * height + 0.6, band=band),
        Term(f"({bump})*exp({sharpness}*(cos({angle} - 2) - 1))", energy=abs(bump), band=6 * sharpness**0.5 * wave),
    )
    return choices[random.integers(len(choices))]


def ring_drive(random: np.random.Generator, angle: str, length: float) -> Term:
    """A dipole in a field that swings, or a wave that travels round the ring."""
    omega = between(random, 0.3, 3)
    size = between(random, 0.03, 0.5)
    folds = int(random.integers(1, 12))
    wave = folds * math.tau / length
    choices = (
        Term(f"{size}*cos({angle})*sin({omega}*t)", energy=2 * size + 4 * omega, frequency=omega),
        Term(f"{size / 8}*cos({folds}*{angle} - {wave**2 / 2:.4g}*t)", impulse=wave, band=wave, frequency=wave**2 / 4),
    )
    return choices[random.integers(len(choices))]


def switched_drive(random: np.random.Generator, operator: str, end: float) -> Term:
    """A square pulse, or a piece of a wave that begins and ends with a jump."""
    length = between(random, 1e-3, 0.4) * min(end, 10)
    first = round(random.uniform(0.1, 0.55) * end, 3)
    last = first + length
    impulse = signed(random, 0.2, 2.5)
    omega = between(random, 0.5, 4) * (random.random() < 0.5)
    formula = f"({impulse / length:.4g})*{operator}*cos({omega}*t)*(step(t - {first}) - step(t - {last}))"
    # The truth ends a step where a pulse begins and ends.
    pulse = ((first + last) / 2, length / (2 * PULSE_WIDTHS))
    return Term(formula, impulse=2 * abs(impulse), frequency=omega, pulse=pulse)


def corner(random: np.random.Generator, x: str, farthest: float) -> tuple[Term, tuple[float, ...]]:
    """A step, a square barrier or well, a wedge, or a softened step; and the places at which it is not smooth."""
    place = signed(random, 0.3, farthest)
    height = signed(random, 0.1, 4)
    width = between(random, 0.05, 3)
    u = f"({x} - ({place}))"
    choices = (
        (f"({height})*step({u})", (place,)),
        (f"({height / 2})*(sign({u}) - sign({u} - {width}))", (place, place + width)),
        (f"{abs(height) / 4}*abs({u})", (place,)),
        (f"({height / 3:.3g})*atan({u}/{width + 0.5:.3g})", ()),
    )
    formula, places = choices[random.integers(len(choices))]
    return Term(formula, energy=abs(height) * (1 + abs(place) / 4), band=_CORNER_BAND), places


def observable(random: np.random.Generator, x: str, y: str | None, rough: bool) -> tuple[str, tuple[float, ...]]:
    """Unbounded, far away, finely rippled or of two coordinates; and the place of any step in it."""
    place = signed(random, 0.3, 8)
    choices = (
        f"{between(random, 0.01, 3)}*{x}^2",
        f"cos({between(random, 0.5, 25)}*{x})",
        f"{between(random, 1, 30)}*exp(-(({x} - ({place}))/{between(random, 0.03, 1)})^2)",
        f"{x}*{y} + {y}^2" if y else f"{x}^3/30",
        f"step({x} - ({place}))" if rough else f"tanh({x} - ({place}))",
    )
    return choices[random.integers(len(choices))], (place,)
