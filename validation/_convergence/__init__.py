"""Refines one method, using that method alone, and estimates the error that is left."""

from validation._convergence._converge import BUDGET, converge
from validation._convergence._outcome import Convergence

__all__ = ["BUDGET", "Convergence", "converge"]
