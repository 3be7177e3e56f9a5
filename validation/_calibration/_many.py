"""Random models with 6 to 30 coordinates: baths, chains, and wells that change the stiffness of oscillators."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model
from validation._calibration._cases import Trial
from validation._cases import case_from_dict
from validation._checks import Reference
from validation._methods import get_method
from validation.references._refined import refined
from validation.references._request import Request

Table = dict[str, Any]

_TOLERANCES, _REFERENCE_TOLERANCE = (3e-2, 1e-2, 3e-3), 2e-4


def _around(random: np.random.Generator, usual: float, count: int | None = None, octaves: float = 0.6) -> Any:
    return np.round(usual * 2 ** random.uniform(-octaves, octaves, count), 3).tolist()


def _polynomial(terms: list[str], q0: list[float], gamma: list[float]) -> Table:
    names = [f"q{index}" for index in range(len(q0))]
    return {"kind": "polynomial", "coordinates": names, "potential": " + ".join(terms), "q0": q0, "gamma": gamma}


def _well(random: np.random.Generator) -> tuple[str, float, float]:
    """A single or double well in q0, with the position and γ of its start."""
    if random.random() < 0.5:
        depth = _around(random, 1.4, octaves=0.4)
        return (
            f"-q0^2/2 + q0^4/{16 * depth:.4g}",
            round(-2 * depth**0.5 * random.uniform(0.9, 1.15), 3),
            _around(random, 1.2, octaves=0.3),
        )
    start = round(random.uniform(0.3, 1.5), 3) if random.random() < 0.6 else 0.0
    return f"q0^2/2 + {_around(random, 0.04, octaves=1)}*q0^4", start, _around(random, 1.1, octaves=0.3)


def bath(random: np.random.Generator, dimension: int) -> Table:
    """A pencil in a bath of oscillators, all different. Two in five start off centre."""
    modes, mass = dimension - 1, _around(random, 0.1)
    frequencies = np.sort(np.round(random.uniform(0.3, _around(random, 2.5), modes), 3))
    # The counter term's coefficient measures the coupling, and the exponent tilts the spectral density.
    shares = frequencies ** random.uniform(-2, 0) * random.uniform(0.5, 1.5, modes)
    counter = _around(random, 0.08, octaves=1.5) * shares / shares.sum()
    couplings = np.round(frequencies * np.sqrt(2 * mass * counter), 4)
    well = {"kind": "pencil", "a": _around(random, 2), "b": _around(random, 1), "gamma": _around(random, 2)}
    if random.random() < 0.4:
        well |= {"x0": round(random.uniform(-1, 1), 3), "p0": round(random.uniform(-0.5, 0.5), 3)}
    return {**well, "bath": {"mass": mass, "frequencies": frequencies, "couplings": couplings}}


def chain(random: np.random.Generator, dimension: int) -> Table:
    """Oscillators joined by Hénon-Heiles terms or by quartic springs. In half of them, up to three start displaced."""
    frequencies = _around(random, 1, dimension, octaves=random.uniform(0, 0.4))
    terms = [f"{frequency**2 / 2:.6g}*q{j}^2" for j, frequency in enumerate(frequencies)]
    if random.random() < 0.5:
        strength = _around(random, 0.07)
        terms += [f"{strength}*(q{j}^2*q{j + 1} - q{j + 1}^3/3)" for j in range(dimension - 1)]
        # This closes the wells, since a state that escapes has no reference for e_system.
        terms += [f"{strength**2 / 2:.3g}*q{j}^4" for j in range(dimension)]
    else:
        hopping, strength = _around(random, 0.06, octaves=1), _around(random, 0.006, octaves=1)
        terms += [f"-{hopping}*q{j}*q{j + 1} + {strength}*(q{j} - q{j + 1})^4" for j in range(dimension - 1)]
    q0 = np.zeros(dimension)
    if random.random() < 0.5:
        q0[[0, *random.integers(0, dimension, 2)]] = np.round(random.uniform(-1.5, 1.5, 3), 3)
    return _polynomial(terms, q0.tolist(), frequencies)


def stiffness(random: np.random.Generator, dimension: int) -> Table:
    """A well coupled to oscillators by x·y², and in two of five by x·y too. It is slower or faster than they are."""
    well, start, gamma = _well(random)
    frequencies = _around(random, 1, dimension - 1, octaves=random.uniform(0, 0.8))
    strengths = _around(random, _around(random, 0.025), dimension - 1)
    pull = _around(random, 0.1) / dimension**0.5 if random.random() < 0.4 else 0.0
    terms = [well]
    for j, (frequency, strength) in enumerate(zip(frequencies, strengths, strict=True), 1):
        terms.append(f"{frequency**2:.6g}*(0.5 + {strength}*q0)*q{j}^2 + {pull:.3g}*q0*q{j}")
    mass, rest = _around(random, 0.7, octaves=2), dimension - 1
    model = _polynomial(terms, [start, *[0.0] * rest], [round(gamma * mass**0.5, 3), *frequencies])
    return {**model, "masses": [mass, *[1.0] * rest]}


def resonance(random: np.random.Generator, dimension: int) -> Table:
    """A displaced or squeezed oscillator that feeds pairs of quanta to others of about half its frequency, by x·y².

    What a basis misses here adds up in step, so a small residual goes with a large error.
    """
    own, rest = _around(random, 2), dimension - 1
    frequencies = _around(random, own / 2, rest, octaves=random.uniform(0, 0.3))
    strengths = _around(random, _around(random, 0.07, octaves=1) / dimension**0.5, rest)
    terms = [f"{own**2 / 2:.6g}*q0^2 + {_around(random, 0.02, octaves=2)}*q0^4"]
    for j, (frequency, strength) in enumerate(zip(frequencies, strengths, strict=True), 1):
        terms.append(f"{frequency**2:.6g}*(0.5 + {strength}*q0)*q{j}^2")
    start, gamma = (_around(random, 1), own) if random.random() < 0.6 else (0.0, _around(random, own / 3))
    return _polynomial(terms, [start, *[0.0] * rest], [gamma, *frequencies])


KINDS: tuple[Callable[[np.random.Generator, int], Table], ...] = (bath, chain, stiffness, resonance)


def _by_tensor_train(model: Model, times: NDArray[np.float64]) -> Reference:
    return refined(get_method("mps"), Request(model, times, _REFERENCE_TOLERANCE, threads=1))


def many_trial(seed: int) -> Trial:
    """Any twelve seeds in a row cover each kind of model at each tolerance."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    model = kind(random, round(6 * 5 ** random.random()))
    # A resonance takes time to build up.
    end = int(random.integers(3, 9)) * (2 if kind is resonance else 1)
    case = case_from_dict({"model": model, "time": {"end": end, "every": 0.5}}, f"{kind.__name__}-{seed}")
    return Trial(seed, case, _TOLERANCES[seed // len(KINDS) % 3], answer=_by_tensor_train)
