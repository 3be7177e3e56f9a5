"""The number-basis solver, against closed forms, a grid and finer runs of its own."""

import numpy as np
import pytest

import splitop
from qdmodel import Gaussian, InputError, Model, Polynomial, pencil, record
from validation._checks import conservation_checks
from validation.references import fock, quadratic, stored
from validation.references.fock import _chebyshev
from validation.testing import assert_agrees, assert_conserves

X, Y, Z = map(Polynomial.coordinate, range(3))


def model_of(masses, potential, *start):
    return Model.from_potential(masses, potential, Gaussian(*start))


@pytest.mark.parametrize(("modes", "end"), [(0, 300), (1, 300), (2, 300), (3, 300), (4, 30), (5, 3)])
def test_defaults_follow_the_exact_curves(modes, end):
    model = pencil(modes=modes)
    result = fock.propagate(model, np.linspace(0, end, 7))
    assert tuple(result.columns) == model.columns
    assert_agrees(result, stored(model), tol=1e-5)
    assert_conserves(result)


@pytest.mark.parametrize(
    "model",
    [
        model_of([2], 0.7 * X**2 - 0.3 * X + 1, [0.8], [0.5], [-1]),
        model_of([1, 0.5], X**2 / 2 + Y**2 - 0.3 * X * Y, [2, 0.7]),
        model_of(
            [1, 1.5, 1], X**2 + Y**2 + Z**2 + 0.3 * X * Y + 0.2 * Y * Z + Z / 4, [1, 2, 1.5], [0.5, 0, 0], [0, 0.4, 0]
        ),
    ],
)
def test_every_column_and_the_density_match_the_closed_form(model):
    times = [0, 0.3, 2, 11]
    result, exact = fock.propagate(model, times), quadratic(model, times)
    assert_agrees(result, exact, tol=1e-4)
    assert np.abs(np.interp(exact.x, result.x, result.density[-1]) - exact.density[-1]).max() < 2e-3


@pytest.mark.parametrize(
    ("model", "end"),
    [
        pytest.param(model_of([1], -20 * X**2 + X**4 / 4, [9], [6]), 3, id="deep"),
        pytest.param(model_of([1], -(X**2) + X**4 / 4 + X / 2, [2], [1]), 10, id="tilted"),
        pytest.param(model_of([1], 5000 * X**2 + 1e5 * X**4, [100], [0.1]), 0.1, id="narrow"),
        pytest.param(model_of([1], (X - 30) ** 2 / 2 + (X - 30) ** 4 / 20, [1], [31]), 10, id="far from the origin"),
        pytest.param(model_of([1836.15], (X**2 - 1) ** 2 / 100, [12], [-1]), 3000, id="proton"),
        pytest.param(
            model_of([1836.15, 2e4], (X**2 - 1) ** 2 / 100 + 0.04 * Y**2 + 0.004 * X * Y, [12, 40], [-1, 0]),
            1000,
            id="proton and a heavy atom",
        ),
        pytest.param(model_of([1, 1], (X**2 + Y**2) / 2 + X**2 * Y**2 / 20, [1, 1], [1, 0.5]), 5, id="x²y²"),
        pytest.param(model_of([1, 1], X**4 / 4 - X**2 + Y**4 / 4 - Y**2 / 2 + X * Y / 5, [2, 1.5]), 5, id="two wells"),
        pytest.param(pencil(modes=1, y0=[1.5], p0=0.3), 5, id="pushed bath"),
    ],
)
def test_other_potentials_match_a_grid(model, end):
    times = np.linspace(0, end, 4)
    result = fock.propagate(model, times)
    grid = splitop.propagate(model, times, splitop.Settings(step=splitop.resolve(model).step / 2))
    assert_agrees(result, grid, tol=3e-5 * max(1, abs(result["e_total"][0]) / 10))
    assert_conserves(result)


def test_parity_and_output_spacing_change_nothing():
    model, times = pencil(modes=2), np.arange(41) / 4
    dense = fock.propagate(model, times, fock.Settings(12, 8))
    assert_agrees(fock.propagate(model, times[[3, 40]], fock.Settings(12, 8, symmetry=False)), dense, tol=1e-10)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(_chebyshev, "_WORK_PER_THREAD", 1)
    one, three = (fock.propagate(pencil(modes=2), [1, 2], fock.Settings(8, 6), threads=n) for n in (1, 3))
    assert np.array_equal(one.c, three.c)


@pytest.mark.parametrize("model", [pencil(modes=2), pencil(modes=1, x0=0.4)])
def test_a_restored_snapshot_has_the_same_future(model):
    first, second, times = fock.Propagator(model), fock.Propagator(model), np.arange(1, 21) / 2
    record(first, times[:7])
    record(second, [0.5, 1])
    second.restore({name: array.copy() for name, array in first.snapshot().items()})
    assert np.array_equal(first.snapshot()["state"], second.snapshot()["state"])
    assert_agrees(record(second, times[6:]), record(first, times[6:]), tol=1e-11)
    with pytest.raises(InputError, match="another basis"):
        fock.Propagator(model, fock.Settings(cut=3)).restore(first.snapshot())


@pytest.mark.parametrize(
    ("model", "settings", "gauge"),
    [
        (pencil(modes=1), fock.Settings(levels=6), "top_levels"),
        (pencil(modes=2), fock.Settings(cut=3), "at_cut"),
        (pencil(x0=2.5), fock.Settings(levels=8), "start_missing"),
        (model_of([1], X**2 / 2 - 0.3 * X**3, [1], [1]), None, "top_levels"),
    ],
)
def test_a_basis_too_small_fails_its_gauge(model, settings, gauge):
    checks = conservation_checks(fock.propagate(model, np.arange(11), settings))
    assert gauge in [check.name for check in checks if not check.passed]


@pytest.mark.parametrize(
    ("model", "settings", "key"),
    [
        (pencil(modes=20), None, "fock.cut"),
        (pencil(modes=50), fock.Settings(14, 40), "fock.cut"),
        (pencil(mass=1e6), None, "fock.levels"),
        (pencil(gamma=1e-200), None, "fock.levels"),
    ],
)
def test_what_does_not_fit_is_refused(model, settings, key):
    with pytest.raises(InputError) as refusal:
        fock.Propagator(model, settings)
    assert refusal.value.key == key
