"""Exact results that cost nothing, and faults to plant in them."""

from dataclasses import replace
from functools import cache

import numpy as np

from qdmodel import Result
from validation._cases import load_case
from validation.references import Reference, quadratic

CASE = load_case("quadratic", ["time.end=10", "time.every=0.5"])


@cache
def exact(method: str = "ccs") -> Result:
    """The closed form, under the name of any method."""
    return replace(quadratic(CASE.model, CASE.times), method=method, seconds=0.25)


def reference(error: float = 1e-12) -> Reference:
    return Reference(exact("closed form"), "the closed form", error)


def shifted(result: Result, column: str, by: float, since: float = 4.0) -> Result:
    """`by` added to one column from the time `since` on."""
    return replace(result, columns={**result.columns, column: result[column] + np.where(result.times >= since, by, 0)})


def only(result: Result, *names: str, rows: slice = slice(None)) -> Result:
    """Some of the rows, and the named columns or else all."""
    columns = {name: result[name][rows] for name in (("t", *names) if names else result.columns)}
    return replace(result, columns=columns, x=None, density=None)


def failed(checks) -> list[str]:
    return [check.name for check in checks if not check.passed]
