"""Results with the checks made on them: comparisons, and the built-in suite."""

from validation._studies._compare import compare, judge
from validation._studies._published import TABLE_1_ENERGIES, TABLE_1_WEIGHTS, rounding_of, table_1
from validation._studies._saved import compare_files
from validation._studies._side_by_side import compare_case
from validation._studies._study import Attempt, Study, Table
from validation._studies._suite import SUITE_NAMES, validate

__all__ = [
    "SUITE_NAMES",
    "TABLE_1_ENERGIES",
    "TABLE_1_WEIGHTS",
    "Attempt",
    "Study",
    "Table",
    "compare",
    "compare_case",
    "compare_files",
    "judge",
    "rounding_of",
    "table_1",
    "validate",
]
