"""Results with the checks made on them: comparisons, and the built-in suite."""

from validation._studies._compare import compare
from validation._studies._study import Attempt, Study, Table

__all__ = ["Attempt", "Study", "Table", "compare"]
