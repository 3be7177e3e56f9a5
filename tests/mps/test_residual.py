"""What the site bases leave out of HΨ, and whether it shows."""

import math
from dataclasses import replace

import numpy as np
import pytest

from validation import potential_model
from validation.references import mps
from validation.references.mps._ladder import MpsLadder, with_bases

SMALL = mps.Settings(levels=24)
# It lifts the oscillator by 100 levels, and leaves those between empty.
WAVE = "0.02*cos(14*x - 100*t)"


def parts(model, settings, end, columns=("c",)):
    result = mps.propagate(model, [end], settings)
    found = MpsLadder(model, 1e-3, end, columns=columns).residuals(result)
    return {name: float(part.curve[-1]) for name, part in found.items()}, result


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_wave_that_jumps_past_the_bases_shows_in_both_runs(count):
    """Its cosine and its sine each send out all that they make, which has the length 1/√2."""
    names = ["x", *(f"y{n}" for n in range(1, count))]
    potential = " + ".join(["x^2/2", *(f"{name}^2 + 0.1*x*{name}" for name in names[1:])])
    model = potential_model(coordinates=names, potential=potential, drive=WAVE)
    settings = mps.resolve(model, replace(SMALL, rank=4))
    for each in (settings, with_bases(settings, 1)):
        found, result = parts(model, each, 0.2)
        assert found["residual_drive_far"] == pytest.approx(0.02 * 0.2 * 4 / math.pi / math.sqrt(2), rel=0.05)
        assert result["residual_energy"][-1] > 14**2 / 2


def test_a_coupling_that_jumps_past_the_bases_shows():
    model = potential_model(coordinates=["x", "y"], potential="(x^2 + y^2)/2 + 0.01*cos(30*x)*y")
    assert parts(model, SMALL, 2.0)[0]["residual_coupling"] == pytest.approx(0.01 * 2 / 2, rel=0.05)


def test_a_short_kick_between_the_output_times_shows_with_its_area():
    drive = "0.1*cos(30*x)*exp(-((t - 3.3)/0.001)^2)/(0.001*sqrt(pi))"
    model = potential_model(coordinates=["x"], potential="x^2/2", drive=drive)
    assert parts(model, SMALL, 7.0)[0]["residual_drive_far"] == pytest.approx(0.1 / math.sqrt(2), rel=0.01)


@pytest.mark.parametrize("q0", [0.0, 0.5], ids=["even", "no parity"])
def test_barriers_between_the_points_of_the_grid_count_by_the_phase_that_they_give(q0):
    barriers = "100*exp(-1e8*(x - 1)^2) + 100*exp(-1e8*(x + 1)^2)"
    model = potential_model(coordinates=["x"], potential=f"x^2/2 + {barriers}", q0=[q0])
    phase = 2 * 100 * 1e-4 * math.exp(-1)
    assert parts(model, SMALL, 1.0)[0]["residual_grid"] ** 2 > phase


@pytest.mark.parametrize("q0", [0.0, 0.5], ids=["two sectors", "no parity"])
def test_a_smooth_model_leaves_nothing_to_count(q0):
    potential = "(x^2 + y^2)/2 + 0.5/cosh(x)^2 + 0.2*sin(x/2)*y"
    model = potential_model(coordinates=["x", "y"], potential=potential, drive="0.1*x^2*sin(t)", q0=[q0, 0.0])
    assert max(parts(model, mps.Settings(), 2.0)[0].values()) < 1e-3


def test_a_target_outside_the_bases_meets_the_residual_at_first_order():
    model = potential_model(coordinates=["x"], potential="x^2/2", drive=WAVE, target={"p0": [14.0]})
    plain = parts(model, SMALL, 0.2)[0]["residual_drive_far"]
    found, result = parts(model, SMALL, 0.2, columns=("cross",))
    assert result["target_missing"] == pytest.approx(1)
    assert found["residual_drive_far"] ** 2 == pytest.approx(plain * (1 + plain))


@pytest.mark.parametrize("coupling", ["0*x*y", "0.1*x*y"], ids=["each even", "two sectors"])
def test_the_odd_part_of_a_target_is_not_missed(coupling):
    potential = f"(x^2 + y^2)/2 + {coupling}"
    model = potential_model(coordinates=["x", "y"], potential=potential, target={"q0": [0.2, 0.0]})
    assert np.max(mps.propagate(model, [0.0])["target_missing"]) < 1e-6
