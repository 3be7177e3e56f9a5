"""kind = "potential": values, booking, factors, refusals and files."""

import copy
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import fd_eigen
from qdmodel import InputError, Model, Polynomial, Tabulated
from validation import best_reference, compare, load_case, polynomial_model, potential_model, read_result, run

X, Y = Polynomial.coordinate(0), Polynomial.coordinate(1)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
MORSE = "10*(1 - exp(-x/4))^2"


def built(text, names="x", **more):
    return potential_model(coordinates=[*names], potential=text, **more)


def saved(model):
    return Model.from_dict(json.loads(json.dumps(model.to_dict())))


def one_coordinate(generator, name, depth):
    """Random text in one coordinate, and the same in NumPy."""
    a, b = generator.uniform(-1, 1, 2).round(3).tolist()
    if depth == 0:
        return f"({a}*{name} + {b})", lambda q: a * q + b
    (left, f), (right, g) = (one_coordinate(generator, name, generator.integers(depth)) for _ in range(2))
    plain = str(generator.choice(["exp", "sin", "cos", "sinh", "cosh", "tanh"]))
    return [
        *[(f"{plain}({left})", lambda q: getattr(np, plain)(f(q)))] * 3,
        (f"({left} - {right})", lambda q: f(q) - g(q)),
        *[(f"({left}*{right})", lambda q: f(q) * g(q))] * 2,
        (f"({left}^3)", lambda q: f(q) ** 3),
        (f"({left}/(2 + cos({right})))", lambda q: f(q) / (2 + np.cos(g(q)))),
        (f"log(1 + {left}^2)", lambda q: np.log(1 + f(q) ** 2)),
        (f"sqrt(pi + sin({left}))", lambda q: np.sqrt(np.pi + np.sin(f(q)))),
        (f"((1 + {left}^2)^{a})", lambda q: (1 + f(q) ** 2) ** a),
        (f"tan(sin({left}))", lambda q: np.tan(np.sin(f(q)))),
        (f"(1.5^{left})", lambda q: 1.5 ** f(q)),
    ][generator.integers(13)]


@pytest.mark.parametrize("seed", range(60))
def test_random_formulas_have_the_values_and_derivatives_of_numpy(seed):
    generator = np.random.default_rng(seed)
    centre = generator.choice([0, 3, 1000]) * generator.uniform(-1, 1)
    (one, f), (two, g) = (one_coordinate(generator, name, 3) for name in ("(x - c)", "y"))
    name, (a, b) = str(generator.choice(["exp", "sin", "cos", "sinh", "cosh"])), generator.uniform(-1, 1, 2).tolist()
    text = f"{one} + {one}*{two}*{name}({a}*(x - c) + {b}*y - 0.3) - {two}"
    model = built(text, "xy", parameters={"c": centre}, q0=[centre, 0], gamma=[30, 30])

    def exact(x, y):
        return f(x) + f(x) * g(y) * getattr(np, name)(a * x + b * y - 0.3) - g(y)

    x, y = generator.uniform(-1, 1, (2, 20))
    u = x + (centre - model.origin[0])
    assert model.surface(u, y) == pytest.approx(exact(x, y), rel=1e-11, abs=1e-11)
    if abs(centre) < 3:
        assert model.potential(x + centre, y) == pytest.approx(exact(x, y), rel=1e-8, abs=1e-8)
    assert sum(term(u, y) for term in model.booked.values()) == pytest.approx(exact(x, y), rel=1e-10, abs=1e-10)
    # Cauchy's integral gives every derivative of an analytic function.
    turns, slope = np.exp(2j * np.pi * np.arange(24) / 24), model.surface
    for order in (1, 2, 3):
        wanted = math.factorial(order) * (exact(x[0] + 0.05 * turns, y[0]) / (0.05 * turns) ** order).mean().real
        slope = slope.derivative(0)
        found = [slope(u[0], y[0]), model.surface.cut(0, [0, y[0]]).along(u[0], order)]
        assert found == pytest.approx([wanted] * 2, rel=1e-7, abs=1e-7)
    assert saved(model) == copy.deepcopy(model) == model


@pytest.mark.parametrize(
    "text", [MORSE, "x^2*sin(2*x)*cos(3*x - 1)*exp(-x)", "sin(x)^2*sin(3*x)", "cosh(x)^2 + x*sinh(x)"]
)
def test_exponentials_spell_the_factor(text):
    u = np.linspace(-2, 2, 7)
    for factors, _ in built(text).surface.products:
        for _, factor in factors:
            assert sum(c * u**n * np.exp(k * u) for c, n, k in factor.exponentials) == pytest.approx(factor(u))


@pytest.mark.parametrize("text", ["2/cosh(x)^2", "1/(1 + exp(x))", "exp(-exp(x))", "tanh(exp(x))"])
def test_derivatives_vanish_where_the_parts_of_a_flat_function_overflow(text):
    for order in (1, 2, 3):
        assert built(text).surface.along([400, 709.5, 710.2, 2000], order) == pytest.approx(0, abs=1e-100)


def test_other_factors_say_what_they_are():
    (((_, factor),), _), *_ = built("tanh(2*x - 1)").surface.products
    assert (factor.exponentials, factor.degree, factor.describe("r")) == (None, None, "tanh(2*r - 1)")


@pytest.mark.parametrize(
    "text",
    [
        MORSE,
        "x^3*cos(2*x)*exp(x)",
        "1/cosh(x)^2",
        "-1/sqrt(x^2 + 0.01)",
        "50*exp(-1e6*x^2)",
        "sqrt(x^2)",
        "tanh(1e15*x)",
    ],
)
def test_the_energy_of_the_start(text):
    model = built(text, q0=[0.4], gamma=[2], p0=[1])
    pieces = [-8, -0.01, 0, 0.01, 8]
    mean = integrate.quad(lambda q: model.potential(q) * abs(model.start.amplitude(0, q)) ** 2, -9, 9, points=pieces)[0]
    assert model.start_energy == pytest.approx(1 + mean, abs=1e-10)


def test_energy_is_booked_as_written():
    model = built("x^2/2 + (y - 5.04)^2/2 + 0.05*x*(y - 5.04)", "xy", q0=[0, 5.04])
    assert model.start_energies == pytest.approx(
        {"e_total": 1, "e_system": 0.5, "e_bath_1": 0.5, "e_coupling": 0, "e_counter": 0}
    )
    terms = built("3 - (x^2 + 2*(y^2 + x*y))/2 + (1 + x)*y + (x - y)^2", "xy").terms
    assert [terms[name] for name in ("system", "bath_1", "coupling")] == [3 - X**2 / 2, -(Y**2), Y + (X - Y) ** 2]
    assert built("x^4 + y^2 - x*y", "xy") == polynomial_model(coordinates=["x", "y"], potential="x^4 + y^2 - x*y")


@pytest.mark.parametrize(
    ("text", "drive", "even"),
    [
        ("exp(x) + exp(-x) + cos(x - y)", None, True),
        ("cosh(x - 2*y) + y*sinh(x) + x*tanh(y) + 1/cosh(x)^2", "x*y*sin(t) + cosh(x)*t", True),
        ("x^2 + y^2", "x*sin(t)", False),
        ("exp(x) + 2*exp(-x)", None, False),
        ("cos(x - 1)", None, False),
        ("exp(-(x - 1)^2)", None, False),
        ("x^2 + tanh(y)", None, False),
    ],
)
def test_parity_respects_every_factor_and_the_drive(text, drive, even):
    model = built(text, "xy", drive=drive)
    assert model.has_parity == even
    assert model.surface(0.3, 0.7) == pytest.approx(model.potential(0.3, 0.7))
    for _, factor in (pair for factors, _ in model.surface.products for pair in factors if even):
        assert factor(-0.7) == pytest.approx(factor.parity * factor(0.7))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x^2 + 1/sqrt(1 + (x - y)^2)", "'sqrt(1 + (x - y)^2)' (character 9) mixes"),
        ("exp(-x*y)", "'exp(-x*y)'"),
        ("tanh(x - y)", "'tanh(x - y)'"),
        ("1/(x + y)", "'1/(x + y)'"),
        ("x^y", "'x^y'"),
        ("x*sin(t)", "drive"),
        ("tahn(x)", "Did you mean tan"),
        ("sin^2(x)", "brackets"),
        ("x*log(-1)", "'log(-1)'"),
        ("x/(2 - 2)", "divides by zero"),
        ("exp(1000)*x", "'exp(1000)'"),
        ("exp(x + 1000)", "floating point"),
        ("__import__('os')", "'__import__'"),
        ("1/x", "not finite at x = 0,"),
        ("x^2 + log(y + 2)", "not finite at y = -2,"),
        ("sqrt(1.25 - x)", "not finite at x = 1.25,"),
        ("tan(x)", "1.5708"),
        ("1/(x - 0.123)^2", "not finite at x = 0.123,"),
        ("exp(x^6)", "not finite at x = "),
        ("x^33", "limit"),
        ("(x + y)^33", "limit"),
        ("x^9^9^9", "limit"),
        ("sin(" * 51 + "x" + ")" * 51, "limit"),
        ("x+" * 100_000 + "x", "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_quote_the_part_or_give_the_place(text, words):
    with pytest.raises(InputError) as caught:
        built(text, "xy")
    assert caught.value.key == "potential"
    assert words in caught.value.problem


def test_the_work_of_multiplying_out_is_limited(monkeypatch):
    monkeypatch.setattr("qdmodel.formula._expansion.MAX_WORK", 2000)
    with pytest.raises(InputError, match="limit of 2000"):
        built("((1 + exp(x) + sin(y))^32)^32", "xy")


def test_nesting_at_the_limit_can_be_solved_copied_and_saved():
    model = built("2 + x/-cosh(" * 50 + "x/9" + ")^0.01" * 50)
    assert saved(model) == copy.deepcopy(model) == model
    assert np.isfinite(model.surface.along([0.1, 0.2], 2)).all()


PIECES = [
    *"xyt()+-*/^. e0129",
    "**",
    "pi",
    "1e308",
    "1e-300",
    "sin(",
    "exp(",
    "log(",
    "sqrt(",
    "tan(",
    "cosh(",
    "²",
    "\0",
]
WHOLE = st.recursive(
    st.sampled_from(["x", "y", "t", "0", "2", "0.5", "1e300", "1e-300", "-1", "pi"]),
    lambda parts: (
        st.builds("({}{}{})".format, parts, st.sampled_from("+-*/^"), parts)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "sin", "tan", "cosh", "tanh"]), parts)
    ),
    max_leaves=5,
)


@SEEDED
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | WHOLE, st.sampled_from(["potential", "drive"]))
def test_any_text_gives_a_case_or_a_clear_error(text, key):
    changes = {"model.kind": "potential", "model.q0": [3, 0], "model.gamma": [9, 9], f"model.{key}": text}
    try:
        model = load_case("henon-heiles").overridden(changes).model
    except InputError as error:
        assert error.key.startswith("model")
    else:
        assert saved(model) == model


def test_a_pole_that_the_start_avoids_bounds_the_domain():
    model = built("4*(1/x^12 - 1/x^6)", q0=[1.15], gamma=[300], masses=[2000])
    (low, high), origin = model.domain[0], model.origin[0]
    assert (low + origin, high) == pytest.approx((0, math.inf), abs=1e-9)
    assert -1 < model.start_energy < -0.8
    u = np.array([-1.0, 0.0, 1.0]) * origin
    with pytest.raises(InputError, match="not finite at x = 0,"), np.errstate(invalid="ignore"):
        model.require_finite(model.surface(u), u)
    with pytest.raises(InputError, match="not finite at x = 0,"):
        fd_eigen.levels(model, 2, fd_eigen.Settings(ranges=[(-1, 3)]))


def morse_levels(depth, a, mass, count):
    quanta = a * math.sqrt(2 * depth / mass) * (np.arange(count) + 0.5)
    return quanta - quanta**2 / (4 * depth)


@pytest.mark.parametrize(
    ("text", "start", "exact"),
    [
        (MORSE, 0, morse_levels(10, 0.25, 1, 18)),
        ("10*(1 - exp(-(x - 300)/4))^2", 305, morse_levels(10, 0.25, 1, 5)),
        ("-10/cosh(x)^2", 1, [-8, -4.5, -2, -0.5]),
        ("x^2/2 + 45/x^2", 6, [10.5, 12.5, 14.5]),
        ("-100/x + 210/x^2", 5, -5000 / (np.arange(3) + 21) ** 2),
    ],
    ids=["Morse", "far Morse", "Pöschl-Teller", "isotonic", "Kratzer"],
)
def test_levels_with_a_closed_form(text, start, exact):
    found = fd_eigen.levels(built(text, q0=[start]), len(exact))
    assert found.converged
    assert not found.quasi_bound
    assert np.abs(found.energies - exact).max() <= max(found.error_estimate, 1e-11)


@pytest.mark.parametrize(
    ("text", "words"),
    [(MORSE, "holds about 18"), ("1 - cos(x)", "periodic"), ("1/cosh(x)^2", "well"), ("-1/(x + 9)", "well")],
)
def test_levels_that_do_not_exist_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        fd_eigen.levels(built(text), 30)


@pytest.mark.parametrize(
    ("text", "exact"),
    [("sqrt(x^2)", 0.8086165175), ("x^2/2 + exp(-1e8*(x - 0.3)^2)", 0.5 + 1e-4 * math.exp(-0.09))],
    ids=["kink", "peak between the points"],
)
def test_the_error_of_a_level_covers_what_the_grid_cannot_see(text, exact):
    found = fd_eigen.levels(built(text), 1)
    assert not found.converged
    assert abs(found.energies[0] - exact) < found.error_estimate < 30 * abs(found.energies[0] - exact)


def test_a_case_says_when_opening_a_sum_moves_its_constant():
    opened, kept = (
        load_case("henon-heiles", ["model.kind=potential", f"model.potential=x^2 + 3*(1 - cos(y)){end}"])
        for end in ("", "^1")
    )
    assert "^1" in opened.notes[0]
    assert (opened.model.booked["system"].constant, kept.model.booked["bath_1"].constant) == (3, 3)
    assert not any("opened" in note for note in kept.notes)
    assert not load_case("morse-bath").notes


def morse(r):
    return 10 * (1 - math.exp(-r / 4)) ** 2


SCAN = np.linspace(-6, 12, 91)


@pytest.mark.parametrize(
    "function", [morse, (SCAN, [*map(morse, SCAN)]), Tabulated.of(morse, -7, 14)], ids=["callable", "scan", "range"]
)
def test_a_callable_or_a_table_serves_as_a_factor_and_survives_a_file(function):
    model = built("V(x - 2)", q0=[2.5], functions={"V": function})
    again = saved(model)
    assert again == model != built("V(x - 2)", q0=[2.5], functions={"V": lambda r: 1.001 * morse(r)})
    assert again.start_energy == pytest.approx(built(MORSE, q0=[0.5]).start_energy, abs=1e-8)
    assert again.surface.along(2.0, 2) == pytest.approx(1.25, abs=1e-6)
    assert fd_eigen.levels(again, 3).energies == pytest.approx(morse_levels(10, 0.25, 1, 3), abs=1e-8)


@pytest.mark.parametrize(
    ("function", "q0", "places"),
    [
        (lambda r: r**-12 - r**-6, 1.2, [0.8, 3]),
        (lambda r: math.exp(-(((r - 3) / 0.2) ** 2)), 1, [0, 3, 4]),
        (special.erf, 0, [-3, 1]),
    ],
    ids=["wall", "distant barrier", "step"],
)
def test_a_callable_is_tabulated_where_the_state_can_go(function, q0, places):
    model = built("V(x)", q0=[q0], gamma=[200], functions={"V": function})
    assert model.potential(places) == pytest.approx([*map(function, places)], rel=1e-9, abs=1e-10)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (([0, 1, 2], [0, 1, 2]), "at least 6"),
        (math.log, "not finite at"),
        (np.sign, "too rough"),
        ((range(9), range(9)), "x = 0,"),
    ],
)
def test_bad_functions_are_refused(function, words):
    with pytest.raises(InputError, match=words):
        built("V(x)", q0=[0.1], functions={"V": function})


def test_a_result_for_a_callable_is_judged_from_its_file_alone(tmp_path):
    times = [0, 1, 2]
    run(built("V(x)", q0=[1], functions={"V": morse}), "splitop", times=times, threads=1, out=tmp_path / "run.nc")
    result = read_result(tmp_path / "run.nc")
    reference = best_reference(result.model, times, threads=1)
    assert compare(result, reference.result, tol=1e-4).passed
    assert reference.result.c == pytest.approx(
        best_reference(built(MORSE, q0=[1]), times, threads=1).result.c, abs=2e-5
    )
