"""Assertions for pytest, or any test runner: agreement, conservation and the rate of convergence.

Each takes a `Result`, a propagator with `times=`, or a dict of columns or a file with `model=`.
"""

from validation.testing._assertions import assert_agrees, assert_conserves
from validation.testing._rates import Rate, assert_converges

__all__ = ["Rate", "assert_agrees", "assert_conserves", "assert_converges"]
