"""Random models with 3 to 30 coordinates whose answers owe nothing to a tensor train."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qdmodel import Model
from validation._calibration._cases import TOLERANCES, Trial, around
from validation._cases import case_from_dict
from validation._checks import Reference
from validation._methods import get_method
from validation.references._identical import reduce_identical
from validation.references._quadratic import quadratic_reference
from validation.references._refined import refined
from validation.references._request import Request
from validation.references._tunnelling import tunnelling_reference

Table = dict[str, Any]
Solved = tuple[Table, Callable[[Model, NDArray[np.float64]], Reference]]

_NUMBER_BASIS_TOLERANCE = 1e-5


def _polynomial(terms: list[str], **start: list[float]) -> Table:
    names = [f"q{index}" for index in range(len(start["q0"]))]
    return {"kind": "polynomial", "coordinates": names, "potential": " + ".join(terms), **start}


def _oscillators(random: np.random.Generator, dimension: int) -> tuple[list[str], Table]:
    """Unequal frequencies and masses. The system and one other coordinate start displaced and squeezed."""
    frequencies, masses = np.array(around(random, 1, dimension, 0.8)), np.array(around(random, 1, dimension))
    gamma, (q0, p0) = masses * frequencies, np.zeros((2, dimension))
    terms = [f"{stiffness / 2:.6g}*q{j}^2" for j, stiffness in enumerate(gamma * frequencies)]
    for j in (0, random.integers(1, dimension)):
        q0[j], p0[j] = random.uniform(-1.2, 1.2) / gamma[j] ** 0.5, random.uniform(-0.5, 0.5) * gamma[j] ** 0.5
        gamma[j] *= around(random, 1, octaves=0.5)
    start = {"masses": masses, "gamma": gamma, "q0": q0, "p0": p0}
    return terms, {key: values.round(4).tolist() for key, values in start.items()}


def quadratic(random: np.random.Generator, dimension: int) -> Solved:
    """A chain or a star of oscillators, with up to three further couplings at random and one from end to end."""
    terms, start = _oscillators(random, dimension)
    chain = random.random() < 0.5
    links = {(j - 1 if chain else 0, j): 0.1 if chain else 0.2 / dimension**0.5 for j in range(1, dimension)}
    for _ in range(random.integers(4)):
        first, second = sorted(random.choice(dimension, 2, replace=False).tolist())
        links[first, second] = 0.05
    links[0, dimension - 1] = 0.06
    roots = np.array(start["gamma"]) / np.sqrt(start["masses"])
    for (j, k), usual in links.items():
        terms.append(f"{random.choice([-1, 1]) * around(random, usual) * roots[j] * roots[k]:.4g}*q{j}*q{k}")
    return _polynomial(terms, **start), quadratic_reference


def identical(random: np.random.Generator, dimension: int) -> Solved:
    """A pencil whose oscillators have one or two frequencies, in no order, and unequal couplings."""
    mass, modes = around(random, 0.1), dimension - 1
    frequencies = random.choice(around(random, 1, 1 if modes < 3 else int(random.integers(1, 3))), modes)
    counter = around(random, 0.12) * random.dirichlet(np.full(modes, 3))
    bath = {
        "mass": mass,
        "frequencies": frequencies,
        "couplings": np.round(frequencies * np.sqrt(2 * mass * counter), 4),
    }
    well = {"kind": "pencil", "a": around(random, 2), "b": around(random, 1), "gamma": around(random, 2)}
    if random.random() < 0.4:
        well |= {"x0": round(random.uniform(-1, 1), 3), "p0": round(random.uniform(-0.5, 0.5), 3)}
    return {**well, "bath": bath}, _by_reduction


def tunnelling(random: np.random.Generator, dimension: int) -> Solved:
    """A double well that changes the stiffness of equal oscillators, with a target in the other well."""
    depth, coupling, rest = around(random, 1.35, octaves=0.4), around(random, 0.07, octaves=0.7), dimension - 1
    squares = " + ".join(f"q{j}^2" for j in range(1, dimension))
    terms = [f"-q0^2/2 + q0^4/{16 * depth:.4g}", f"(1 + {coupling}*q0)*({squares})/2"]
    q0 = round(-2 * depth**0.5 * random.uniform(0.8, 1.15), 3)
    model = _polynomial(terms, q0=[q0, *[0.0] * rest], gamma=[around(random, 1.2, octaves=0.3), *[1.0] * rest])
    return {**model, "target": {"q0": [-q0, *[0.0] * rest]}}, partial(tunnelling_reference, coupling=coupling)


def anharmonic(random: np.random.Generator, dimension: int) -> Solved:
    """Three anharmonic oscillators, coupled in pairs and all together. More would make the answer too dear."""
    terms, start = _oscillators(random, 3)
    gamma = start["gamma"]
    terms += [f"{around(random, 0.02) * g**2:.4g}*q{j}^4" for j, g in enumerate(gamma)]
    groups = [(0, 1), (0, 2), (1, 2), (0, 1, 2)]
    for group in groups:
        size = random.uniform(-0.1, 0.1) * np.prod([gamma[j] ** 0.5 for j in group]) / (len(group) - 1)
        terms.append("*".join([f"{size:.4g}", *(f"q{j}" for j in group)]))
    return _polynomial(terms, **start), _by_number_basis


def _by_number_basis(model: Model, times: NDArray[np.float64]) -> Reference:
    return refined(get_method("fock"), Request(model, times, _NUMBER_BASIS_TOLERANCE, threads=1))


def _by_reduction(model: Model, times: NDArray[np.float64]) -> Reference:
    reduction = reduce_identical(model)
    assert reduction
    small = _by_number_basis(reduction.smaller, times)
    return replace(small, result=reduction.expand(small.result), errors=None)


KINDS = (quadratic, identical, tunnelling, anharmonic)


def exact_trial(seed: int) -> Trial:
    """Any twelve seeds in a row cover each kind of model at each tolerance."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    model, answer = kind(random, round(3 * 10 ** random.random()))
    time = {"end": int(random.integers(4, 13)), "every": 0.5}
    case = case_from_dict({"model": model, "time": time}, f"{kind.__name__}-{seed}")
    return Trial(seed, case, TOLERANCES[seed // len(KINDS) % 3], answer=answer)
