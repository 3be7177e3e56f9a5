"""A run that measures its residual, against the same run without."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.timing import in_turns
from validation import load_case, run
from validation._methods import get_method

RUNS = [
    *(("splitop", case, 30) for case in ("pencil-f0", "pencil-f1", "pencil-f2", "morse", "driven-well")),
    ("splitop", "pencil-f3", 5),
    *(("fock", case, 30) for case in ("pencil-f0", "pencil-f1", "pencil-f2", "pencil-f3", "morse", "driven-well")),
    ("fock", "pencil-f5", 5),
]


@pytest.mark.parametrize(("method", "case", "end"), RUNS)
def test_cost_of_the_residual(method, case, end, target):
    """From the set-up to the last row, with the case's own gaps between rows and settings that are resolved."""
    loaded, solver = load_case(case), get_method(method)
    settings, times = solver.resolve(loaded.model, solver.settings()), np.arange(0, end + 1e-9, loaded.every)

    def runner(residual):
        return lambda: run(loaded.model, method, times=times, settings=replace(settings, residual=residual), threads=1)

    measured, plain = in_turns(runner(True), runner(False), rounds=5)
    target("with the residual over without", measured / plain, at_most=1.25)
