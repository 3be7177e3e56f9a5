import copy
import math
from dataclasses import dataclass

import numpy as np
import pytest

from qdmodel import BlowUpError, Gauge, InputError, Recorder, Result, Sample, pencil, record


@dataclass(frozen=True)
class Settings:
    broken_from: float = math.inf


class Clock:
    """Every curve is t²."""

    method, model, x = "clock", pencil(), np.linspace(-1, 1, 3)
    gauges = (Gauge("wear", "", 1.0, ""),)

    def __init__(self, broken_from=math.inf, time=0.0):
        self.settings, self.time = Settings(broken_from), time

    def step(self, until):
        self.time = min(self.time + 0.3, until)

    def measure(self):
        value = self.time**2 if self.time < self.settings.broken_from else math.nan
        return Sample(dict.fromkeys((*self.model.columns[1:], "wear"), value), np.full(3, value))


def test_each_time_gets_its_row_and_the_mean_weighs_the_intervals():
    result = record(Clock(), [0, 1, 3])
    assert result["e_system"].tolist() == result["wear"].tolist() == result.density[:, 0].tolist() == [0, 1, 9]
    assert result.mean_e_system == pytest.approx((0.5 + 10) / 3)
    assert result.c[2] == 9 + 9j


def test_a_nan_stops_the_run_and_keeps_the_rows_before():
    with pytest.raises(BlowUpError, match="t = 2") as caught:
        record(Clock(broken_from=2), [0, 1, 2, 3])
    assert caught.value.result.times.tolist() == [0, 1]
    assert "blew up" in caught.value.result.failure


def test_earlier_rows_are_taken_over():
    recorder = Recorder(Clock(time=1.0), [0, 1, 2], record(Clock(), [0, 1]))
    while not recorder.done:
        recorder.advance()
    assert recorder.result()["wear"].tolist() == [0, 1, 4]


@pytest.mark.parametrize("times", [[], [1, 0], [0, 0], [-1, 0], [0, math.nan], [[0, 1]], "soon"])
def test_bad_times_are_refused(times):
    with pytest.raises(InputError, match="times"):
        record(Clock(), times)


def test_a_result_is_read_only_and_can_be_copied():
    result = copy.deepcopy(record(Clock(), [0, 2]))
    assert result["wear"][1] == 4
    with pytest.raises(ValueError, match="read-only"):
        result["norm"][0] = 1


def test_columns_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="norm"):
        Result(pencil(), "mine", {"t": [0, 1], "norm": [1]})
