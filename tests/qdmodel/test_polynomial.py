import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qdmodel import InputError, Polynomial

X, Y = Polynomial.coordinate(0), Polynomial.coordinate(1)
POWERS = st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), max_size=3)
POLYNOMIALS = st.lists(st.tuples(POWERS, st.integers(-4, 4)), max_size=4).map(Polynomial)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(POLYNOMIALS, POLYNOMIALS)
def test_arithmetic_agrees_with_the_values(left, right):
    point = (0.5, -1.5, 2.0)
    a, b = left(*point), right(*point)
    assert (left + right)(*point) == pytest.approx(a + b)
    assert (left * right)(*point) == pytest.approx(a * b)
    assert (3 - left / 4 - right**2)(*point) == pytest.approx(3 - a / 4 - b**2)


def test_equal_polynomials_have_one_form():
    assert Polynomial({((1, 2),): -1, ((0, 1), (0, 1), (1, 0)): 1}) == (X + Y) * (X - Y)
    assert hash(X * Y) == hash(Y * X)
    assert not X - X


def test_degree_indices_and_parity():
    assert (X**2 * Y + 1).degree == 3
    assert (Y**2 + 1).indices == {1}
    assert (X * Y + 2).is_even
    assert not (X**2 * Y).is_even


def test_values_broadcast():
    values = (X * Y + 1)(np.array([[1.0], [2.0]]), [1.0, 2.0, 3.0])
    assert values.tolist() == [[2, 3, 4], [3, 5, 7]]


@pytest.mark.parametrize("build", [lambda: X * math.nan, lambda: X * 1e200 * 1e200, lambda: X**-1, lambda: X**0.5])
def test_what_is_no_finite_polynomial_is_refused(build):
    with pytest.raises(InputError):
        build()
