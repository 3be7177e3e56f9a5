"""Folding is foreseen, also where the mean and the spread of the energy hide it. The truth is from plain grids."""

import math
import re

import numpy as np
import pytest
from scipy import constants

from qdmodel import InputError, Result
from validation import potential_model, spectrum

ROWS = np.arange(64)


def on_a_grid(model, low, high, count):
    """Levels and the start's and the target's amplitudes in them, between hard walls or on a ring."""
    spacing = (high - low) / (count + (not model.coordinates[0].period))
    q = low + spacing * np.arange(1, count + 1)
    if model.coordinates[0].period:
        momenta = math.tau * np.fft.fftfreq(count, spacing)
        waves = np.exp(1j * np.outer(q, momenta)) / math.sqrt(count)
    else:
        momenta = math.pi * np.arange(1, count + 1) / (high - low)
        waves = np.sin(np.outer(q - low, momenta)) * math.sqrt(2 / (count + 1))
    kinetic = (waves * momenta**2 @ waves.conj().T).real / (2 * model.masses[0])
    energies, vectors = np.linalg.eigh(kinetic + np.diag(model.potential(q)))
    states = (model.start, model.target or model.start)
    start, target = (state.amplitude(0, q) @ vectors * math.sqrt(spacing) for state in states)
    return energies, start * target.conj()


def in_two_oscillators(model, count=22):
    """The same on the Gauss-Hermite points of each coordinate's Gaussian."""
    lowering = np.diag(np.sqrt(np.arange(1, count)), 1)
    points, vectors = np.linalg.eigh((lowering + lowering.T) / math.sqrt(2))
    square = vectors.T @ np.diag(2 * np.arange(count) + 1) @ vectors - np.diag(points**2)
    first, second = model.start.gamma
    kinetic = (first * np.kron(square, np.eye(count)) + second * np.kron(np.eye(count), square)) / 2
    values = model.potential(points[:, None] / first**0.5, points / second**0.5)
    energies, states = np.linalg.eigh(kinetic + np.diag(values.ravel()))
    return energies, (np.kron(vectors[0], vectors[0]) @ states) ** 2


def line(potential, start=None, **more):
    start = start and {"x": {"formula": start}}
    return potential_model(coordinates=["x"], potential=potential, start=start, **more)


def plane(potential, gamma):
    return potential_model(coordinates=["x", "y"], potential=potential, gamma=gamma)


HIDING = {
    "a squeezed packet": lambda: on(line("x^2/2", gamma=[12]), -16, 16, 200),
    "a steep wall": lambda: on(line("x^2/2 + exp(-3*(x + 1.5))", gamma=[1]), -5, 12, 300),
    "a weak, fine lattice": lambda: on(line("x^2/2 + 6*cos(12*x)", gamma=[1]), -16, 16, 400),
    "a spike": lambda: on(line("x^2/2 + 60*exp(-(x/0.03)^2)", gamma=[1]), -6, 6, 700),
    "a step": lambda: on(line("x^2/2 + 40*step(x - 1.5)", gamma=[1]), -9, 9, 500),
    "a start with a kink": lambda: on(line("x^2/2", "exp(-2*abs(x))"), -9, 9, 700),
    "a far, faint part of the start": lambda: on(line("x^2/2", "exp(-x^2/2) + 0.07*exp(-(x-12)^2/2)"), -18, 18, 250),
    "a nearly stationary start": lambda: on(line("x^2/2", "(1 + 0.05*x^4)*exp(-x^2/2)"), -9, 9, 100),
    "a fast packet": lambda: on(line("0.01*x^2", gamma=[1], p0=[40]), -12, 12, 450),
    "a ring": lambda: on(line("3*cos(3*x)", gamma=[2], p0=[2], periods={"x": "2*pi"}), -math.pi, math.pi, 65),
    "a pole at a wall": lambda: on(line("-1/x", "x*exp(-1.5*x)", walls={"x": [0, math.inf]}, q0=[1]), 0, 25, 600),
    "a weak coupling to a stiff mode": lambda: two(plane("x^2/2 + 450*y^2 + 25*x*y", [1, 30])),
    "a quartic coupling": lambda: two(plane("x^2/2 + y^2/2 + 0.6*x^2*y^2", [1, 1])),
}


def on(model, *grid):
    return model, *on_a_grid(model, *grid)


def two(model):
    return model, *in_two_oscillators(model)


def made(model, energies, heights, gap, column="c"):
    overlap = np.exp(-1j * np.outer(gap * ROWS, energies)) @ heights
    return Result(model, "grid", {"t": gap * ROWS, f"{column}_re": overlap.real, f"{column}_im": overlap.imag})


def advice(result, column="c"):
    """The spacing that a refusal asks for, or None."""
    try:
        spectrum(result, column, energies=[0.0])
    except InputError as refusal:
        assert refusal.key == "time.every"
        return float(re.search(r'time.every = "?([\d.e-]+)', refusal.problem)[1])
    return None


@pytest.mark.parametrize("name", HIDING)
def test_a_spectrum_is_right_or_refused_with_a_spacing_that_will_do(name):
    model, energies, heights = HIDING[name]()
    assert heights.sum().real == pytest.approx(1, abs=1e-3)

    def folded(gap):
        return np.abs(heights[np.abs(energies - model.start_energy) > math.pi / gap]).sum()

    needed = advice(made(model, energies, heights, 20.0))
    assert folded(needed) < 1e-3 and folded(5 * needed) > 5e-4
    assert advice(made(model, energies, heights, needed)) is None
    for gap in needed * np.geomspace(1, 100, 30):
        result = made(model, energies, heights, gap)
        if advice(result) is None:
            assert folded(gap) < max(1.5e-3, 0.015 * spectrum(result).heights.max())


def test_a_target_that_magnifies_a_faint_tail_needs_closer_rows():
    model = line("x^2/2", gamma=[1], q0=[1], target={"q0": [4]})
    energies, heights = on_a_grid(model, -12, 12, 120)
    own = on_a_grid(model.with_target(None), -12, 12, 120)[1]
    assert advice(made(model, energies, own, 0.7)) is None
    needed = advice(made(model, energies, heights, 0.7, "cross"), "cross")
    assert np.abs(heights[energies > model.start_energy + math.pi / 0.7]).sum() > 3e-3
    assert np.abs(heights[energies > model.start_energy + math.pi / needed]).sum() < 1e-3


def test_iodine_is_told_its_spacing_in_femtoseconds():
    parameters = {"Te": "15769 cm-1", "D": "4381.8 cm-1", "a": "1.849 1/angstrom", "re": "3.0247 angstrom"}
    given = {"masses": ["63.452 amu"], "parameters": parameters, "gamma": [112.34], "q0": [5.04455], "units": "atomic"}
    model = line("Te + D*(1 - exp(-a*(x - re)))^2", **given)
    energies, heights = on_a_grid(model, 4.3, 9, 300)
    femtosecond = 1e-15 / constants.value("atomic unit of time")
    with pytest.raises(InputError, match=r'rows 20 fs apart .* time.every = "3 fs" or less'):
        spectrum(made(model, energies, heights, 20 * femtosecond))
    coarse = spectrum(made(model, energies, heights, 3 * femtosecond), units="cm-1")
    times = np.linspace(0, 3 * femtosecond * ROWS[-1], 1000)
    terms = np.exp(-1j * np.outer(times, energies)) @ heights * np.cos(math.pi * times / (2 * times[-1])) ** 2
    right = np.trapezoid(np.exp(1j * np.outer(coarse.energies / 219474.6314, times)) * terms, times).real
    assert coarse.heights == pytest.approx(2 * right / times[-1], abs=1e-4)
