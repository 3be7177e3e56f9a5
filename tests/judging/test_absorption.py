"""Once part of the state is absorbed, overlaps are judged and the other columns are undecided."""

from dataclasses import replace

import numpy as np
import pytest

from qdmodel import ABSORBED, RETURNING
from tests.checks.results import exact, failed, reference, shifted
from validation import Reference
from validation._judging import judge


def absorbing(method="splitop", reported=0.01, returning=0.0):
    """One per cent leaves at t = 4, with its energy."""
    result = exact(method)
    for column, by in (("norm", -0.01), ("e_total", -0.3), ("e_system", -0.3)):
        result = shifted(result, column, by)
    gauges = {ABSORBED: np.where(result.times >= 4, reported, 0), RETURNING: np.where(result.times >= 6, returning, 0)}
    return replace(result, gauges=gauges)


def test_norm_and_absorbed_weight_must_add_up():
    study = judge("", (absorbing(),), named=False)
    assert study.passed and study.covered[0].columns == ("norm",)
    assert "From t = 4 on" in study.notes[0]
    for wrong in (0.0099, np.nan):
        assert "norm" in failed(judge("", (absorbing(reported=wrong),), named=False).checks)
    assert failed(judge("", (shifted(absorbing(), "e_total", 0.1, since=2),), named=False).checks) == ["energy drift"]


def test_columns_of_the_whole_state_are_undecided_on_either_side():
    for result, other in ((absorbing(), reference()), (exact(), Reference(absorbing(), "grid", 1e-9))):
        study = judge("", (result,), reference=other)
        assert study.undecided and {check.first_failure for check in study.failures} == {4}
        assert {"e_system", "x_mean", "c_s"} < {check.column for check in study.failures}
        assert judge("", (result,), reference=other, only=("c",)).passed
        assert not judge("", (shifted(result, "c_re", 0.01, since=8),), reference=other).undecided


def test_two_runs_that_lose_the_same_part_do_not_confirm_each_other():
    assert judge("", (absorbing(), absorbing("fock"))).undecided
    assert judge("", (absorbing(),), only=("e_system",)).undecided


@pytest.mark.parametrize("returning", [0.1, np.nan])
def test_what_may_have_come_back_leaves_an_overlap_undecided_on_either_side(returning):
    doubtful = absorbing(returning=returning)
    for result, other in ((doubtful, reference()), (exact(), Reference(doubtful, "grid", 1e-9))):
        study = judge("", (result,), reference=other, only=("c",))
        (failure,) = study.failures
        assert study.undecided and failure.first_failure == 6
        assert "move the absorber out" in failure.detail.lower()


def test_without_the_gauge_all_that_was_absorbed_may_have_come_back():
    older = replace(absorbing(), gauges={ABSORBED: absorbing().absorbed})
    assert older.returning[-1] == pytest.approx(0.1)
    assert judge("", (older,), reference=reference(), only=("c",)).undecided
    assert not exact().returning.any()
