"""Parts that the tensor train absorbs, and that would have come back."""

import pytest

from validation import potential_model
from validation.references import mps

FAR_STEP = {"potential": "-0.2*x - 5*tanh((x - 25)/0.25)"}
RECOLLISION = {"potential": "-1/cosh(x)^2", "gamma": [0.8], "drive": "0.1*x*sin(0.057*t)"}


@pytest.mark.parametrize(
    ("keys", "time", "right"),
    [(FAR_STEP, 32.5, 0.048387 + 0.040199j), (RECOLLISION, 194.0, -0.370345 - 0.834891j)],
    ids=["far step", "recollision"],
)
def test_what_may_have_returned_covers_the_error(keys, time, right):
    """The right values are from a plain grid that was refined twice."""
    result = mps.propagate(potential_model(coordinates=["x"], **keys), [time], mps.Settings(absorber=1))
    assert 1e-2 < abs(result.c[-1] - right) < result.returning[-1]
