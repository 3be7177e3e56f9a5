"""Random terms of awkward potentials and drives, each with what a brute-force grid must know of it.

Lengths are about those of the start, and the mass is 1. A formula is in the variable `x` that the caller writes.
"""

import math
from dataclasses import dataclass

import numpy as np

# The wave number, over 1/width, past which a feature's Fourier transform is below 1e-7 of its peak.
_GAUSSIAN_BAND = 8.0
_TANH_BAND = 11.0
_LORENTZIAN_BAND = 16.0
# A pulse lasts this many of its widths each way.
PULSE_WIDTHS = 6
# (formula in u, its range over its height, its band)
_LOCAL_SHAPES = (
    ("exp(-{u}^2)", 1.0, _GAUSSIAN_BAND),
    ("tanh({u})", 2.0, _TANH_BAND),
    ("1/cosh({u})^2", 1.0, _TANH_BAND),
    ("tanh({u})/cosh({u})", 1.0, _TANH_BAND),
    ("1/(1 + {u}^2)", 1.0, _LORENTZIAN_BAND),
    ("1/sqrt(1 + {u}^2)", 1.0, _LORENTZIAN_BAND),
    ("cos(3*{u})*exp(-{u}^2)", 2.0, _GAUSSIAN_BAND + 3),
)


@dataclass(frozen=True)
class Term:
    """A `formula`, and the most that it does to the state.

    It gives at most the `energy`, the momentum `impulse`, and the momentum `force` in each unit of time. It holds wave
    numbers up to `band`, and beats at up to `frequency`. `pulse` is the time and the width of any pulse in it.
    """

    formula: str
    energy: float = 0.0
    impulse: float = 0.0
    force: float = 0.0
    band: float = 0.0
    frequency: float = 0.0
    pulse: tuple[float, float] | None = None


def between(random: np.random.Generator, low: float, high: float) -> float:
    """A number of three digits, drawn evenly in its logarithm."""
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def signed(random: np.random.Generator, low: float, high: float) -> float:
    """The same, of either sign."""
    return between(random, low, high) * float(random.choice([-1, 1]))


def background(random: np.random.Generator, x: str) -> Term:
    """What lies under the features: nothing, a slope, or a well that is closed, open on one side, or open on both."""
    size = between(random, 0.3, 3)
    rate = between(random, 0.15, 0.7)
    slope = signed(random, 0.03, 0.6)
    side = f"({random.choice([-1, 1])}*{x})"
    wall = between(random, 9, 16)
    choices = (
        Term("0"),
        Term("0"),
        Term(f"({slope})*{x}", force=abs(slope)),
        Term(f"{rate**2:.3g}*{x}^2"),
        Term(f"{between(random, 1e-4, 1e-2)}*{x}^2"),
        Term(f"{rate / 8:.3g}*{x}^4 - {size / 4:.3g}*{x}^2", energy=size**2 / 8 / rate),
        Term(f"{3 * size:.3g}*(1 - exp(-{rate / 2:.3g}*{side}))^2"),
        Term(f"-{size}/cosh({rate}*{x})^2", energy=size, band=_TANH_BAND * rate),
        Term(f"{size}*log(1 + ({rate}*{x})^2)", band=_LORENTZIAN_BAND * rate),
        Term(f"{size}*(1 + ({rate}*{x})^2)^0.75", band=_LORENTZIAN_BAND * rate),
        Term(f"{size}*cosh({rate}*{x}) + 0.3*sinh({rate / 2:.3g}*{x})", energy=1.0),
        Term(f"{size}*({wall}/2/({side} + {wall}))^6"),
    )
    return choices[random.integers(len(choices))]


def local_feature(random: np.random.Generator, x: str, farthest: float, narrowest: float, heading: float = 0.0) -> Term:
    """A well, a barrier, a step or a patch of ripples, at any distance and of any width within these limits.

    With a `heading` of ±1, half of them lie so far that way that their echo comes late.
    """
    shape, span, band = _LOCAL_SHAPES[random.integers(len(_LOCAL_SHAPES))]
    height = signed(random, 0.05, 8)
    width = between(random, narrowest, 3)
    late = heading and round(random.uniform(0.2, 0.45) * heading * farthest, 1)
    u = f"(({x} - ({late if heading and random.random() < 0.5 else signed(random, 0.5, farthest)}))/{width})"
    return Term(f"({height})*{shape.format(u=u)}", energy=abs(height) * span, band=band / width)


def periodic_feature(random: np.random.Generator, x: str, narrowest: float) -> Term:
    """A lattice, or ripples too fine or too weak to be one."""
    height = between(random, 0.01, 3)
    wave = between(random, 0.3, 1.5 / narrowest)
    phase = f"{wave}*{x} + {random.uniform(0, math.tau):.3f}"
    # A strong lattice scatters through several orders.
    orders = 1.5 + min(math.sqrt(height) / wave, 2)
    shape, harmonics = ((f"cos({phase})", 0), (f"sin(({phase})/2)^2", 0), (f"tan(0.5*sin({phase}))", 3))[
        random.integers(3)
    ]
    band = (orders + harmonics) * wave
    return Term(f"{height}*{shape}", energy=2 * height, band=band, frequency=band**2 / 8)


def drive(random: np.random.Generator, x: str, end: float, p0: float, narrowest: float) -> Term:
    """A drive that is late, resonant, strong or travelling, that confines, or that sends the momentum `p0` back."""
    omega = between(random, 0.2, 3)
    weak = between(random, 0.02, 0.2)
    strong = between(random, 0.2, 1.2) * omega
    width = between(random, 2e-3, 0.1) * min(end, 10)
    pulse = (round(random.uniform(0.3, 0.8) * end, 3), float(f"{width:.3g}"))
    envelope = f"exp(-((t - {pulse[0]})/{pulse[1]})^2)/{pulse[1] * math.sqrt(math.pi):.4g}"
    kick = 3 * p0 if p0 and random.random() < 0.5 else signed(random, 0.3, 7)
    wave = round(random.uniform(1, 18), 2)
    # At this frequency a travelling wave is absorbed, and gives its whole momentum.
    recoil = float(f"{wave**2 / 2 * random.uniform(0.9, 1.1):.4g}")
    stiffness = between(random, 0.01, 0.5)
    travelling = Term(f"{weak / 2}*cos({wave}*{x} - {recoil}*t)", impulse=wave, band=wave, frequency=recoil / 2)
    bump = local_feature(random, x, 3 * end, narrowest, heading=1.0)
    choices = (
        Term(f"({kick:.3g})*{x}*{envelope}", impulse=abs(kick), pulse=pulse),
        Term(f"{weak}*cos({wave}*{x})*{envelope}", impulse=2 * wave, band=wave, pulse=pulse),
        Term(f"{weak}*{x}*sin({omega}*t)", force=weak / 2, frequency=omega),
        Term(f"{strong:.3g}*{x}*sin({omega}*t)", impulse=2 * strong / omega, force=strong / 4, frequency=omega),
        travelling,
        Term(f"{stiffness}*{x}^2/2*(1 + {weak}*cos({omega}*t))", force=weak / 2, frequency=omega),
        Term(f"{stiffness}*{x}^2/4*(1 + tanh(t - {pulse[0] / 2:.3g}))", impulse=4 * stiffness**0.5, frequency=5.0),
        Term(f"{bump.formula}*sin({omega}*t)", energy=2 * bump.energy + 4 * omega, band=bump.band, frequency=omega),
    )
    return choices[random.integers(len(choices))]


def ambush(random: np.random.Generator, x: str, end: float) -> tuple[float, Term, Term | None]:
    """A momentum for the start, a plain potential, and a drive. One thing in them a first guess is likely to miss.

    Among many features a grid comes out large anyway, and so holds the hidden one by luck.
    """
    p0 = signed(random, 2, 5)
    omega = between(random, 0.6, 2)
    wave = round(random.uniform(8, 15), 2)
    recoil = round(wave**2 / 2 / omega) * omega
    size = between(random, 0.005, 0.05)
    pulse = (round(random.uniform(0.4, 0.5) * end, 3), between(random, 0.02, 0.5))
    envelope = f"exp(-((t - {pulse[0]})/{pulse[1]})^2)/{pulse[1] * math.sqrt(math.pi):.4g}"
    slow = float(f"{random.uniform(1.1, 2.2) * math.pi / end:.3g}")
    field = between(random, 0.03, 0.15)
    width = between(random, 0.15, 0.6)
    distance = round(random.uniform(0.25, 0.45) * p0 * end, 1)
    height = signed(random, 0.3, 1.5) * p0**2 / 4
    well = Term(f"{omega**2 / 2:.6g}*{x}^2")
    travelling = Term(f"{size}*cos({wave}*{x} - {recoil:.6g}*t)", impulse=wave, band=wave, frequency=recoil / 2)
    choices = (
        (0.0, well, travelling),
        (0.0, well, Term(f"{2 * size}*cos({wave}*{x})*{envelope}", impulse=2 * wave, band=wave, pulse=pulse)),
        (p0, Term("0"), Term(f"({2 * p0})*{x}*{envelope}", impulse=2 * abs(p0), pulse=pulse)),
        (p0, Term("0"), Term(f"{slow**2 / 2:.4g}*{x}^2*(1 + {size}*cos({omega}*t))", frequency=omega)),
        (
            0.0,
            Term(f"-1/cosh({x})^2", energy=1.0, band=_TANH_BAND),
            Term(f"{field}*{x}*sin({2 * slow}*t)", impulse=field / slow, frequency=slow),
        ),
        (
            p0,
            Term(f"({height:.3g})*tanh(({x} - ({distance}))/{width})", 2 * abs(height), band=_TANH_BAND / width),
            None,
        ),
    )
    return choices[random.integers(len(choices))]


def coupling(random: np.random.Generator, x: str, y: str) -> Term:
    """An oscillator in `y`, and a bounded term that joins it to `x`."""
    size = between(random, 0.05, 0.6)
    wave = between(random, 0.3, 2)
    u = f"(({x} - ({signed(random, 0.5, 10)}))*{wave})"
    link = (
        f"{y}*tanh({u})",
        f"{y}*sin({wave}*{x})",
        f"{y}^2*exp(-{u}^2)/2",
        f"cos({wave}*{x} - {y})",
        f"3*exp(-{u}^2)*exp(-({y} - 1)^2)",
    )[random.integers(5)]
    return Term(f"{y}^2/2 + {size}*{link}", energy=3 * size + 2, band=_GAUSSIAN_BAND * wave)
