"""The survey against closed forms."""

import math

import numpy as np
import pytest

from qdmodel import InputError
from qdmodel.survey import REACH, bisect, count_levels, exits, forcing, landscape, leaks, passes
from validation import potential_model

MORSE = "8*(1 - exp(-x/4))^2"
HENON_HEILES = "(x^2 + y^2)/2 + 0.1*(x^2*y - y^3/3)"


def surveyed(potential, with_drive=True, **keys):
    model = potential_model(coordinates=["x", "y"][: 1 + ("y" in potential)], potential=potential, **keys)
    return landscape(model, with_drive)


def sides(land):
    return [[way.side for way in ways] for ways in exits(land)]


def test_an_oscillator_has_its_energies_and_turning_points():
    (profile,) = surveyed("4.5*x^2", masses=[4], gamma=[6], p0=[2]).profiles
    assert profile.energy(3) == pytest.approx((2 + 3 * math.sqrt(3)) ** 2 / 8)
    assert profile.surplus() == pytest.approx(0.5)
    assert profile.turning_points(18) == pytest.approx((-2, 2), rel=1e-4)
    assert profile.count(18, -10, 10) == pytest.approx(18 / 1.5, rel=1e-3)


def test_a_morse_bond_has_its_count_and_one_turning_point_above_its_limit():
    (profile,) = surveyed(MORSE).profiles
    assert profile.count(profile.start + 6, -50, 50) == pytest.approx(16 * (1 - math.sqrt(1 - 6 / 8)), rel=1e-3)
    assert profile.turning_points(profile.start + 32) == pytest.approx((-4 * math.log(3), math.inf), rel=1e-4)


def test_a_double_well_has_its_stationary_points():
    (profile,) = surveyed("x^4/4 - x^2", q0=[0.3]).profiles
    assert profile.stationary_points() + profile.model.origin == pytest.approx([-(2**0.5), 0, 2**0.5], abs=1e-3)


def test_a_level_decays_under_a_slope_as_an_airy_function():
    (profile,) = surveyed("2*x").profiles
    u, _ = profile.outward(1)
    assert u[profile.decayed(0.0, 1, 36.0)] == pytest.approx(9, rel=0.01)


def test_two_oscillators_have_weyls_count():
    x, y = np.linspace(-9, 9, 301), np.linspace(-4, 4, 201)
    kinetic = 20 - x[:, None] ** 2 / 2 - 6 * y**2
    assert count_levels(kinetic, [x, y], [1, 3]) == pytest.approx(20**2 / (2 * 1 * 2), rel=1e-3)


def test_bisection_brackets_a_root():
    low, high = bisect(lambda x: x * x < 2, 0, 2, 20)
    assert low < math.sqrt(2) < high == low + 2**-19


@pytest.mark.parametrize(
    ("potential", "expected"),
    [
        ("x^4 - x^2", [[]]),
        ("x^2/2 + y^2 + x*y/2", [[], []]),
        ("0*x", [[-1, 1]]),
        (MORSE, [[1]]),
        ("x^2/2 + x^3/12", [[-1]]),
        (HENON_HEILES, [[-1, 1], [-1, 1]]),
    ],
)
def test_a_well_is_open_on_the_sides_where_it_does_not_rise(potential, expected):
    assert sides(surveyed(potential, q0=[1.0] * len(expected))) == expected


def test_an_exit_lies_beyond_a_barrier_and_the_target():
    ((below, above),) = exits(surveyed("3*exp(-(x - 30)^2)", target={"q0": [-12]}))
    assert 31 < above.distance < 33
    assert below.distance == pytest.approx(12 + REACH / math.sqrt(2))


def test_the_weight_that_leaks_is_that_outside_the_ring_which_touches_the_barrier():
    """A ring of radius r has the momentum r/√2, and the weight exp(-r²/2) beyond it."""
    land = surveyed("5*exp(-(x - 20)^2/4) + 5*exp(-(x + 20)^2/4)")
    assert leaks(land, math.exp(-10) / 2)
    assert not leaks(land, math.exp(-10) * 2)


@pytest.mark.parametrize(
    ("potential", "height", "falls"),
    [
        ("x^2/2 - x^3/12", 8 / 3, True),
        (HENON_HEILES, 50 / 3, True),
        (MORSE, 8, False),
        (f"{MORSE} + (y - x/4)^2/2", 8, False),
    ],
)
def test_the_lowest_pass_has_its_height(potential, height, falls):
    land = surveyed(potential)
    found = [(float(land.model.surface(*point)), steep) for point, steep in passes(land, 40)]
    assert min(found) == (pytest.approx(height, rel=0.02), falls)


def test_a_state_that_reaches_a_pole_is_refused_and_one_behind_a_wall_is_not():
    surveyed("1/x^2", q0=[8]).profiles[0].require_finite(10)
    with pytest.raises(InputError, match="not finite at x = 0,"):
        surveyed("-1/x", q0=[8]).profiles[0].require_finite(10)


@pytest.mark.parametrize("time", [5, 3000])
def test_a_kick_gives_its_impulse_however_late(time):
    model = surveyed("x^2/2", drive=f"300/sqrt(pi)*x*exp(-1e4*(t - {time})^2)").model
    assert forcing(model).pushes == pytest.approx([3], rel=0.01)


def test_a_resonant_force_pushes_for_sixty_radians():
    assert forcing(surveyed("x^2/2", drive="0.1*x*sin(t)").model).pushes == pytest.approx([3], rel=0.05)


def test_a_drive_confines_only_if_it_is_always_on():
    trap = "x^2*(0.02 + 0.002*cos(2*t))"
    assert sides(surveyed("0*x", drive=trap)) == [[]]
    assert sides(surveyed("0*x", False, drive=trap)) == [[-1, 1]]
    assert sides(surveyed("0*x", drive="x^2*exp(-(t - 30)^2)")) == [[-1, 1]]
