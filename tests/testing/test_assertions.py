"""The public assertions, on a propagator as a user would write it."""

from dataclasses import dataclass

import numpy as np
import pytest

from qdmodel import BlowUpError, Gaussian, InputError, Model, Polynomial, Sample
from validation.references import Reference, quadratic
from validation.testing import assert_agrees, assert_conserves, assert_converges

MODEL = Model([1], {"system": Polynomial.coordinate(0) ** 2 / 2}, Gaussian([1], [1]))
TIMES = np.arange(5.0)
EXACT = quadratic(MODEL, TIMES)
STEPS = [0.2, 0.1, 0.05]


@dataclass(frozen=True)
class Settings:
    step: float


class Coherent:
    """One coherent state z, moved by a Taylor series of exp(-ih) of the given order."""

    method, model, gauges, x = "mine", MODEL, (), np.zeros(1)

    def __init__(self, step, order=2, lifetime=np.inf):
        self.settings, self.order, self.lifetime = Settings(step), order, lifetime
        self.time, self.z = 0.0, 0.5**0.5 + 0j

    def step(self, until):
        if until > self.lifetime:
            raise BlowUpError("it is lost")
        count = round((until - self.time) / self.settings.step)
        turn = -1j * (until - self.time) / count
        self.z *= (1 + turn + (self.order > 1) * turn**2 / 2) ** count
        self.time = until

    def measure(self):
        z, energy = self.z, abs(self.z) ** 2 + 0.5
        c = np.exp(z * 0.5**0.5 - abs(z) ** 2 / 2 - 0.25 - 0.5j * self.time)
        values = {name: curve[round(self.time)] for name, curve in EXACT.columns.items()}
        return Sample(values | {"e_total": energy, "e_system": energy, "c_re": c.real, "c_im": c.imag}, np.zeros(1))


def test_agreement():
    assert_agrees(Coherent(0.01), times=TIMES, tol=1e-4)
    with pytest.raises(AssertionError, match=r"(?s)first goes wrong at t = 1: c is.*Reference: the closed form"):
        assert_agrees(Coherent(0.2), times=TIMES, tol=1e-4)


def test_plain_columns_and_files(tmp_path):
    assert_agrees({"t": TIMES, "c": EXACT.c}, model=MODEL, tol=1e-10)
    with pytest.raises(AssertionError, match="conjugated"):
        assert_agrees({"t": TIMES, "c": EXACT.c.conj()}, EXACT, model=MODEL, tol=1e-10)
    np.savetxt(tmp_path / "mine.txt", np.c_[TIMES, np.cos(TIMES)], header="t x_mean")
    assert_agrees(tmp_path / "mine.txt", model=MODEL, tol=1e-10)


def test_agreement_needs_every_row():
    with pytest.raises(AssertionError, match="without a reference"):
        assert_agrees(EXACT, quadratic(MODEL, TIMES[:3]), tol=1e-3)
    with pytest.raises(AssertionError, match="bad rows"):
        assert_agrees({"t": [1, np.nan], "x_mean": [np.cos(1), 0]}, model=MODEL, tol=1e-3)


def test_conservation():
    assert_conserves(Coherent(0.01), times=TIMES, tol=1e-5)
    with pytest.raises(AssertionError, match=r"energy drift .* FAIL from t = 1"):
        assert_conserves(Coherent(0.01, order=1), times=TIMES, tol=1e-5)
    for columns in ({"norm": 1 + TIMES / 100}, {"norm": TIMES * np.nan}, {"c_s": EXACT["c_s"]}):
        with pytest.raises(AssertionError):
            assert_conserves({"t": TIMES, **columns}, model=MODEL)


@pytest.mark.parametrize(
    "assertion",
    [
        lambda make: assert_agrees(make(0.01), times=TIMES, tol=1),
        lambda make: assert_conserves(make(0.01), times=TIMES),
        lambda make: assert_converges(make, STEPS, order=1, tol=1, times=TIMES),
    ],
)
def test_a_blow_up_fails(assertion):
    with pytest.raises(AssertionError, match="it is lost"):
        assertion(lambda step: Coherent(step, lifetime=2))


def test_order():
    assert assert_converges(Coherent, STEPS, order=1.9, tol=1e-3, times=TIMES).slope == pytest.approx(2, abs=0.1)
    with pytest.raises(AssertionError, match=r"(?s)fitted order is 1\.\d+, below 1.9.*local order"):
        assert_converges(lambda step: Coherent(step, order=1), STEPS, order=1.9, tol=1, times=TIMES)
    with pytest.raises(AssertionError, match=r"error at 0\.1 is"):
        assert_converges(Coherent, STEPS, order=1.9, tol=[1, 1e-4, 1], times=TIMES)


def off_by(error):
    return lambda size: {"t": TIMES, "c_s": EXACT["c_s"] + error(size)}


def test_sizes():
    sizes, options = [2, 4, 8], {"model": MODEL, "tol": 1}
    assert assert_converges(off_by(lambda n: np.exp(-n)), sizes, rate=0.9, **options).slope == pytest.approx(1)
    assert assert_converges(off_by(lambda n: n**-3), sizes, order=2.9, **options).slope == pytest.approx(3)
    for error in (lambda n: 1 / n, lambda n: np.exp(n - 9), lambda n: np.nan):
        with pytest.raises(AssertionError, match="fitted rate"):
            assert_converges(off_by(error), sizes, rate=0.9, **options)
    with pytest.raises(AssertionError, match="hides the rate"):
        assert_converges(off_by(lambda n: np.exp(-n)), sizes, rate=0.9, reference=Reference(EXACT, "", 0.01), **options)


@pytest.mark.parametrize(
    ("misuse", "key"),
    [
        (lambda: assert_agrees(Coherent(0.1), tol=1), "times"),
        (lambda: assert_agrees({"t": TIMES, "c_s": TIMES}, tol=1), "model"),
        (lambda: assert_agrees(EXACT, tol=np.inf), "tol"),
        (lambda: assert_converges(Coherent, STEPS, tol=1), "order"),
        (lambda: assert_converges(Coherent, [0.1, 0.2, 0.05], order=2, tol=1), "values"),
        (lambda: assert_converges(lambda _: {"t": TIMES, "norm": TIMES}, STEPS, order=2, tol=1, model=MODEL), "result"),
    ],
)
def test_misuse_is_an_error_and_not_a_pass(misuse, key):
    with pytest.raises(InputError) as error:
        misuse()
    assert error.value.key == key
