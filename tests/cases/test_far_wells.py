"""Moving a model along its coordinates moves its results, and changes nothing else."""

import numpy as np
import pytest

import ccs
import fd_eigen
import splitop
from validation import load_case, polynomial_model, run
from validation._sweeps._plan import plan
from validation.references import fock, mps, quadratic
from validation.references._identical import reduce_identical

TIMES = [0, 0.5, 1]
UNMOVED = ("norm", "e_total", "c_re", "c_im", "c_s", "purity")
WELLS = "k*X^2/2 + c*X^3 + q*X^4 + w*Y^2/2 + g*X*Y + h*X^2*Y^2"


def random_pair(seed, potential=WELLS):
    """A model near 0, the same one up to 1000 away, and the distance."""
    generator = np.random.default_rng(seed)
    sizes = {"k": 1, "c": 0.03, "q": 0.05, "w": 1, "g": 0.2, "h": 0.02}
    parameters = {name: size * generator.uniform(0.7, 1.3) for name, size in sizes.items()}
    masses, gamma = generator.uniform(0.8, 1.3, (2, 2))
    q0, p0 = generator.uniform(-0.6, 0.6, (2, 2))
    shift = generator.uniform(-1, 1, 2) * generator.permutation([1000, 10 ** generator.uniform(0, 3)])
    text = potential.replace("X", "(x - a)").replace("Y", "(y - b)")
    common = {"coordinates": ["x", "y"], "potential": text, "masses": masses, "gamma": gamma, "p0": p0}
    near, far = (
        polynomial_model(**common, parameters={**parameters, "a": a, "b": b}, q0=q0 + np.array([a, b]))
        for a, b in ((0, 0), shift)
    )
    return near, far, shift


def assert_moved(near, far, shift, tolerance):
    for column in UNMOVED:
        assert far[column] == pytest.approx(near[column], abs=tolerance), column
    assert far["x_mean"] - shift[0] * far["norm"] == pytest.approx(near["x_mean"], abs=tolerance)
    assert far.x[far.density[0].argmax()] == pytest.approx(far.model.start.q0[0], abs=0.5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("method", "tolerance"),
    [(splitop, 1e-7), (fock, 1e-7), (mps, 1e-7), (ccs, 5e-4)],
    ids=["splitop", "fock", "mps", "ccs"],
)
def test_propagation(method, tolerance, seed):
    near, far, shift = random_pair(seed)
    settings = ccs.Settings(size=100) if method is ccs else None
    assert_moved(*(method.propagate(model, TIMES, settings, threads=1) for model in (near, far)), shift, tolerance)


@pytest.mark.parametrize("seed", range(5))
def test_closed_form(seed):
    near, far, shift = random_pair(seed, "k*X^2/2 + w*Y^2/2 + g*X*Y")
    assert_moved(quadratic(near, TIMES), quadratic(far, TIMES), shift, 1e-11)


def test_levels():
    near, far, shift = random_pair(1)
    here, there = fd_eigen.levels(near, 2), fd_eigen.levels(far, 2)
    assert there.energies == pytest.approx(here.energies, abs=1e-8)
    assert there.weights == pytest.approx(here.weights, abs=1e-7)
    assert [axis.mean() for axis in there.axes] == pytest.approx(shift, abs=1)


@pytest.mark.parametrize(("centre", "q0"), [(70.3, 70.8), (1000, 1000.5), (70.3, 0), (-1000.1, 0)])
def test_the_quartic_level_wherever_the_well_and_the_start_are(centre, q0):
    model = polynomial_model(coordinates=["x"], potential="(x - a)^4", parameters={"a": centre}, gamma=[2], q0=[q0])
    for settings in (None, fd_eigen.Settings(ranges=[(centre - 4, centre + 4)])):
        found = fd_eigen.levels(model, 2, settings)
        assert found.converged
        assert found.energies[0] == pytest.approx(0.667986259156, abs=1e-10)


def test_merging_oscillators_keeps_the_digits_of_a_far_well():
    text = "x^2/2 + (y^2 + z^2)/2 + x*(y + z)/10 + (r - 1000.3)^4*(1 + x^2)"
    model = polynomial_model(coordinates=[*"xyzr"], potential=text, q0=[0, 0, 0, 1000.3])
    assert reduce_identical(model).smaller.start_energy == pytest.approx(model.start_energy - 0.5, abs=1e-13)


def test_a_case_says_when_multiplying_out_moves_energy_between_columns():
    case = load_case("henon-heiles")
    (note,) = case.overridden({"model.potential": "x^2/2 + (y - 5.04)^2/2 + 0.05*x*(y - 5.04)"}).notes
    assert "'(y - 5.04)^2'" in note
    assert 'kind = "potential"' in note
    assert not case.overridden({"model.potential": "(x - 3)^2 + (1 + x/10)*y^2"}).notes
    assert not case.notes + load_case("pushed-bath").notes


def test_a_sweep_tells_far_wells_apart_and_knows_the_name_that_release_0_1_0_gave(tmp_path):
    case = load_case(
        "henon-heiles", ["model.potential=(x - 70.3)^4 + y^2", "model.q0=[70.8,0]", "splitop.points=[32,32]"]
    )
    run(case.overridden({"time.end": 1}), "splitop", out=tmp_path / "run-4e244fbecd089376.nc")
    assert plan(case, splitop.METHOD, {"time.end": [2]}, tmp_path)[0].file != "run-4e244fbecd089376.nc"
    assert plan(case, splitop.METHOD, {"time.end": [1]}, tmp_path)[0].file == "run-4e244fbecd089376.nc"
    alike = ["(x - 70.3)^4 + y^2", "(x - 70.3)^4 + y^2 + 1e-10"]
    assert len({job.file for job in plan(case, splitop.METHOD, {"model.potential": alike})}) == 2
