"""Blow-ups, bad settings, seeds and snapshots."""

import numpy as np
import pytest

import ccs
from qdmodel import BlowUpError, Gaussian, InputError, Model, Polynomial, pencil, record

X = Polynomial.coordinate(0)


@pytest.mark.parametrize(
    ("model", "settings", "remedy"),
    [
        (pencil(), ccs.Settings(size=199, step=0.25), "ccs.step"),
        (Model.from_potential([1.0], -(X**4), Gaussian([2.0], [1.0])), ccs.Settings(size=15), "confine"),
    ],
    ids=["a long step", "no floor"],
)
def test_a_blow_up_names_a_remedy_and_keeps_the_rows(model, settings, remedy):
    with pytest.raises(BlowUpError, match=remedy) as caught:
        ccs.propagate(model, np.linspace(0, 20, 41), settings, threads=1)
    kept = caught.value.result
    assert 1 <= len(kept.times) < 41
    assert np.abs(kept["norm"] - 1).max() < 0.5


def test_too_little_regularisation_is_named():
    with pytest.raises(InputError, match=r"ccs\.regularisation"):
        ccs.propagate(pencil(), [0, 1], ccs.Settings(size=299, regularisation=1e-30), threads=1)


def test_a_basis_that_misses_the_start_says_so():
    result = ccs.propagate(pencil(), [0], ccs.Settings(size=1, gamma=(8.0,)), threads=1)
    assert result["norm"][0] == pytest.approx(0.8)
    assert result["start_missing"][0] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("key", "value"),
    [("size", 0), ("size", 2.5), ("seed", -1), ("step", np.nan), ("width", 0), ("symmetry", 1), ("gamma", (1, 2))],
)
def test_a_bad_setting_names_its_key(key, value):
    with pytest.raises(InputError, match=f"ccs.{key}"):
        ccs.resolve(pencil(), ccs.Settings(**{key: value}))


def test_a_seed_fixes_the_result():
    first, again, other = (
        ccs.propagate(pencil(modes=1), [1], ccs.Settings(size=21, seed=seed), threads=1).c[0] for seed in (3, 3, 4)
    )
    assert first == again != other


def test_threads_change_only_rounding():
    one, two = (ccs.propagate(pencil(modes=3), [0.02], ccs.Settings(size=1299, step=0.02), threads=n) for n in (1, 2))
    assert all(one[name] == pytest.approx(two[name], abs=1e-9) for name in one.columns)


def test_a_snapshot_between_any_two_steps_continues_exactly():
    first, second = (ccs.Propagator(pencil(modes=1, x0=0.3), ccs.Settings(size=30), threads=1) for _ in range(2))
    for _ in range(17):
        first.step(2.0)
    second.restore(first.snapshot())
    assert record(first, [2.0]).c == record(second, [2.0]).c


def test_resolved_settings_resolve_to_themselves():
    model = pencil(modes=2, a=4.0, x0=0.5)
    resolved = ccs.resolve(model)
    assert ccs.resolve(model, resolved) == resolved
    assert not resolved.symmetry
