import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qdmodel import InputError, Polynomial, pencil
from validation._cases import polynomial_model

X, Y = Polynomial.coordinate(0), Polynomial.coordinate(1)
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def parsed(text):
    return polynomial_model(coordinates=["x", "y"], potential=text, parameters={"lam": 0.5, "n": 3, "ω": 2}).potential


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(X**2)),
        ("x**2^3", X**8),
        ("1 - x - y", 1 - X - Y),
        ("x/2/4*y", X * Y / 8),
        ("x*-y - -1", 1 - X * Y),
        ("2^-2*x^n", X**3 / 4),
        ("(-2)^3*x^2.0 + y^0", -8 * X**2 + 1),
        ("lam*(x^2*y - y^3/(1 + 1))", X**2 * Y / 2 - Y**3 / 4),
        ("−x^2\u00a0+\n.5e1×ω·y – 1.", -(X**2) + 10 * Y - 1),
        ("0", Polynomial()),
    ],
)
def test_the_usual_rules_of_algebra_hold(text, expected):
    assert parsed(text) == expected


@pytest.mark.parametrize(
    ("text", "culprit"),
    [
        ("x^2 + sin(x)", "'sin'"),
        ("x^2 + z", "'z'"),
        ("lamb*x", "did you mean lam"),
        ("x^2 + 1/x", "'1/x'"),
        ("x/(lam - 0.5)", "divides by zero"),
        ("0^-1", "divides by zero"),
        ("x^-1", "'x^-1'"),
        ("x^0.5", "'x^0.5'"),
        ("2^x", "'2^x'"),
        ("2x", "write products with *"),
        ("x²", "x^2"),
        ("0,5*x", "','"),
        ("(x + 1", "')'"),
        ("x)", "')'"),
        ("", "ends where"),
        ("1e999*x", "'1e999'"),
        ("1e-999*x", "'1e-999'"),
        ("1e200*x*1e200", "floating point"),
        ("__import__('os')", "'__import__'"),
        ("x.real", "'.'"),
    ],
)
def test_anything_else_is_refused_by_name(text, culprit):
    with pytest.raises(InputError) as caught:
        parsed(text)
    assert caught.value.key == "potential"
    assert culprit in caught.value.problem


def test_a_pencil_typed_as_a_polynomial_is_the_pencil():
    typed = polynomial_model(
        coordinates=["x", "y"], potential="-x^2 + x^4/4 + y^2 - x*y/8", masses=[1, 0.5], gamma=[2, 1]
    )
    assert typed == pencil(frequencies=[2], bath_mass=0.5, g=0.125, counter_term=False)


def test_input_at_the_limits_is_read():
    assert parsed("(" * 50 + "x" + ")" * 50) == X
    assert parsed("(x + y)^32").degree == 32
    names = [f"q{index}" for index in range(1000)]
    text = " + ".join(f"0.5*1.25^2*({name} - 0.01*q0)^2" for name in names)
    assert len(polynomial_model(coordinates=names, potential=text).potential.monomials) == 1999


PAST_THE_LIMITS = """
import resource
from qdmodel import InputError
from validation._cases import load_case, polynomial_model
import psutil, validation._cases._schema
cap = psutil.Process().memory_info().vms + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
names = [f"q{index}" for index in range(200)]
total = "(" + "+".join(names) + ")"
def potential(text):
    return lambda: polynomial_model(coordinates=["x", *names], potential=text)
def file(text):
    return lambda: (open("case.toml", "w").write(text), load_case("case.toml"))
for attempt in (
    potential("x^9^9^9"), potential("x^33"), potential("(x^6)^6"), potential("x" + "*x" * 32),
    potential("(" * 51 + "x" + ")" * 51), potential("x" + "^1" * 5000), potential("x+" * 100_000 + "x"),
    potential(total + "^2"), potential(total + "^32"), potential("*".join([total] * 9)),
    file("#" * 1_000_001), file("a" + ".a" * 400_000 + "=1"), file("a=" + "[" * 100_000),
    lambda: load_case("pencil-f0", ["time.every=1e-300"]),
):
    try:
        attempt()
        print("accepted")
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_input_past_each_limit_is_refused_under_a_memory_cap(tmp_path):
    done = subprocess.run([sys.executable, "-c", PAST_THE_LIMITS], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    messages = done.stdout.splitlines()
    assert len(messages) == 14
    assert all("limit" in message and len(message) < 300 for message in messages), messages


MONOMIALS = st.tuples(st.integers(0, 6), st.integers(0, 6), st.floats(-1e30, 1e30))


@SEEDED
@given(st.lists(MONOMIALS, min_size=1, max_size=6), st.sampled_from(["^", "**", " ^ "]))
def test_a_printed_polynomial_reads_back_exactly(monomials, power):
    text = " + ".join(f"{value!r}*x{power}{i}*y{power}{j}" for i, j, value in monomials)
    assert parsed(text) == Polynomial((((0, i), (1, j)), value) for i, j, value in monomials)


def combined(parts):
    rules = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, "*": lambda a, b: a * b}
    return st.tuples(parts, st.sampled_from("+-*"), parts).map(
        lambda three: (f"({three[0][0]} {three[1]} {three[2][0]})", rules[three[1]](three[0][1], three[2][1]))
    )


LEAVES = st.sampled_from([("x", 1.5), ("-y", 0.25), ("lam", 0.5), ("x^2/4", 0.5625), ("3", 3.0)])


@SEEDED
@given(st.recursive(LEAVES, combined, max_leaves=10))
def test_multiplying_out_keeps_the_value(expression):
    text, value = expression
    assert parsed(text)(1.5, -0.25) == pytest.approx(value)


PIECES = st.sampled_from([*"xy()+-*/^. e0129", "**", "lam", "1e308", "sin", "−", "²", "٣", "\0"])


@SEEDED
@given(st.lists(PIECES, max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_gives_a_polynomial_or_a_clear_error(text):
    try:
        assert parsed(text).degree <= 32
    except InputError as error:
        assert error.key == "potential"
