import os
import shutil
import signal
import time
from dataclasses import replace

import h5netcdf
import numpy as np
import pytest

from qdmodel import BlowUpError, InputError, pencil
from validation._cases import load_case
from validation._files import read_result, write_result
from validation._methods import METHOD_NAMES, get_method
from validation._runner import Interrupted, run

CASE = load_case("pencil-f1", ["time.end=1", "ccs.size=41"])


def watched(name, before_step):
    """The method, calling `before_step(time)` ahead of each step."""
    method = get_method(name)

    class Watched(method.propagator):
        def step(self, until):
            before_step(self.time)
            super().step(until)

    return replace(method, propagator=Watched)


def interrupted(out, name="splitop", case=CASE):
    """The times at which steps began, when SIGTERM arrives during the first one from t = 0.5."""
    starts = []

    def before_step(now):
        starts.append(now)
        if now >= 0.5:
            os.kill(os.getpid(), signal.SIGTERM)

    with pytest.raises(Interrupted):
        run(case, watched(name, before_step), out=out)
    return starts


def assert_same(result, alone):
    assert result.failure is None
    for name in (*alone.columns, *(gauge.name for gauge in alone.gauges)):
        np.testing.assert_allclose(result[name], alone[name], rtol=0, atol=1e-9, err_msg=name)
    np.testing.assert_allclose(result.density, alone.density, rtol=0, atol=1e-9)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "a.nc"
    run(CASE, "splitop", out=path)
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "a.nc"


@pytest.mark.parametrize("name", METHOD_NAMES)
def test_a_signal_stops_within_a_step_and_nothing_is_done_twice(name, out):
    case, handler = CASE.overridden({"time.end": 2}), signal.getsignal(signal.SIGTERM)
    first, second = interrupted(out, name, case), []
    assert sum(start >= 0.5 for start in first) == 1
    assert signal.getsignal(signal.SIGTERM) is handler
    assert read_result(out).times.tolist() == [0, 0.5]
    assert_same(run(case, watched(name, second.append), out=out, resume=True), run(case, name))
    assert min(second) >= 0.5


@pytest.mark.parametrize("end", [1, 1.2])
@pytest.mark.parametrize("name", METHOD_NAMES)
def test_a_finished_run_is_extended_to_the_rows_of_a_longer_one(name, end, out):
    longer, starts = CASE.overridden({"time.end": 2}), []
    run(CASE.overridden({"time.end": end}), name, out=out, resume=True)
    run(longer, watched(name, starts.append), out=out, resume=True)
    assert min(starts) == 1
    assert_same(read_result(out), run(longer, name))


def test_resuming_a_finished_run_computes_and_writes_nothing(finished):
    starts, written = [], finished.stat().st_mtime_ns
    assert_same(run(CASE, watched("splitop", starts.append), out=finished, resume=True), read_result(finished))
    assert (starts, finished.stat().st_mtime_ns) == ([], written)


@pytest.mark.parametrize(
    ("method", "changes", "key"),
    [
        ("fock", {}, "method"),
        ("splitop", {"model.a": 2.1}, "model.a"),
        ("splitop", {"model.bath.g": 0.1000001}, "model.bath.g"),
        ("splitop", {"model.a": 2.0, "model.bath.counter_term": False}, "model.bath.counter_term"),
        ("splitop", {"splitop.step": 0.001}, "splitop.step"),
        ("splitop", {"time.every": 0.25, "time.end": 2}, "time.every"),
        ("splitop", {"time.every": 1, "time.end": 2}, "time.every"),
        ("splitop", {"time.end": 0.5}, "time.end"),
    ],
)
def test_another_run_is_refused_by_the_differing_key(method, changes, key, finished):
    before = finished.read_bytes()
    with pytest.raises(InputError) as caught:
        run(CASE.overridden(changes), method, out=finished, resume=True)
    assert caught.value.key == key
    assert finished.read_bytes() == before


def test_what_changes_no_number_is_no_difference(finished, out):
    shutil.copy(finished, out)
    same = CASE.overridden({"name": "other", "model.a": 2, "ccs.size": 7, "time.end": 1.5})
    assert run(same, "splitop", out=out, resume=True, threads=1).times[-1] == 1.5


@pytest.mark.parametrize("resume", [True, False])
@pytest.mark.parametrize("fault", ["damaged", "newer"])
def test_a_damaged_or_newer_file_is_named_and_left_alone(fault, resume, finished, out):
    out.write_bytes(finished.read_bytes()[: 5000 if fault == "damaged" else None])
    if fault == "newer":
        with h5netcdf.File(out, "a") as file:
            file.attrs["format_version"] = 99
    before = out.read_bytes()
    with pytest.raises(InputError, match=rf"a\.nc: .*{fault}"):
        run(CASE, "splitop", out=out, resume=resume)
    assert out.read_bytes() == before


def test_unfinished_work_is_not_overwritten_but_a_finished_run_is(out):
    interrupted(out)
    before = out.read_bytes()
    with pytest.raises(InputError, match=r"unfinished run.*--resume"):
        run(CASE, "splitop", out=out)
    assert out.read_bytes() == before
    run(CASE, "splitop", out=out, resume=True)
    run(CASE, "fock", out=out)
    assert read_result(out).method == "fock"


def test_a_result_without_a_state_cannot_be_extended(finished, out):
    write_result(out, read_result(finished), CASE)
    with pytest.raises(InputError, match="no state"):
        run(CASE.overridden({"time.end": 2}), "splitop", out=out, resume=True)


def test_a_blow_up_keeps_its_rows_and_is_not_tried_again(out):
    def blow_up(now):
        if now >= 0.5:
            raise BlowUpError("lost; use a smaller step")

    assert run(CASE, watched("splitop", blow_up), out=out).times.tolist() == [0, 0.5]
    again = run(CASE, "splitop", out=out, resume=True)
    assert (again.times.tolist(), again.failure) == ([0, 0.5], "lost; use a smaller step")


def test_a_run_out_of_time_can_be_resumed(out):
    assert run(CASE, "splitop", out=out, deadline=time.monotonic()).failure == "out of time at t = 0 of 1"
    assert_same(run(CASE, "splitop", out=out, resume=True), run(CASE, "splitop"))


def test_checkpoints_come_as_often_as_asked(out):
    seen = []
    method = watched("splitop", lambda now: seen.append(len(read_result(out).times) if out.exists() else None))
    run(CASE, method, out=out, checkpoint_every=1e3)
    out.unlink()
    run(CASE, method, out=out, checkpoint_every=0)
    assert seen == [None, None, 1, 2]


def test_a_bare_model_is_resumed_too(out):
    run(pencil(), "splitop", times=[0, 0.3], out=out)
    with pytest.raises(InputError, match="another model"):
        run(pencil(a=1), "splitop", times=[0, 0.3, 1], out=out, resume=True)
    whole = run(pencil(), "splitop", times=[0, 0.3, 1])
    assert_same(run(pencil(), "splitop", times=[0, 0.3, 1], out=out, resume=True), whole)
