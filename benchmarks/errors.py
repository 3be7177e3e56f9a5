"""The error that a benchmark of single steps records."""

from qdmodel import Propagator


def norm_error(propagator: Propagator) -> float:
    """|norm - 1| of the state as it stands."""
    return abs(propagator.measure().values["norm"] - 1)
